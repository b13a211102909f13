import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Find, If, Output, Repl, make_if
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.terms import TRUE, make_app, make_var
from cvrepl.criteria.guess_session import guess_session
from cvrepl.criteria.outcome import Proved, Success
from cvrepl.kernel.bounds import open_queries, results
from cvrepl.kernel.entry import start
from cvrepl.kernel.growth import extend, record, split
from cvrepl.session.formulas import formula_printer
from cvrepl.syntax.print.printer import show_query
from cvrepl.transforms.guess.branch import guess_branch
from cvrepl.transforms.guess.value import guess_value
from cvrepl.transforms.syntactic.insert_event import insert_event
from tests.kernel.test_tree import check, focus, lose
from tests.support import model, show

HEAD = "type T [large, fixed]. param N. channel c, d. const a: T. event sent(T). event got(T). event bad."
SECRET = "query secret k."
AGREE = "query x: T; event(got(x)) ==> event(sent(x))."
INJECTIVE = "query x: T; inj-event(got(x)) ==> inj-event(sent(x))."
NEVER = "query event(bad) ==> false."


def first(game, kind):
    return next(point.occurrence for point in walk(Point(game.process)) if isinstance(point.node, kind))


def attempt(transformation, queries, process, target, *flags):
    loaded = model(f"{HEAD} {queries} process {process}")
    game = loaded.game
    where = game.variables[target].term if isinstance(target, str) else first(game, target)
    guess = transformation(game, loaded.settings, where, *flags)
    return guess if isinstance(guess, Refusal) else split(start(game), guess)


def finish(proof):
    """The bounds when each game that is left costs the advantage P."""
    while not proof.finished:
        proof = lose(proof, "P")
        proof = record(proof, Success(tuple(map(Proved, proof.game.queries))))
    return [formula_printer(proof).show(result.bound) for result in results(proof)]


def queries_of(proof):
    return [show_query(query) for query in proof.game.queries]


def test_the_other_sessions_of_a_secret_become_public():
    proof = attempt(guess_session, SECRET, "! i <= N in(c, ()); new k: T; out(c, ())", Repl)
    assert queries_of(proof) == ["secrecy of k_1 with public variables k_2"]
    assert "if i = i_tested then" in show(proof.game)
    assert finish(proof) == ["2 * N * P"]


def test_a_secret_bound_by_the_first_input_is_copied_too():
    proof = attempt(guess_session, SECRET, "! i <= N in(c, k: T); out(c, ())", Repl)
    assert "let k_1: T = k in" in show(proof.game)


def test_only_the_queries_of_the_replication_pay_for_the_guess():
    process = "(! N in(c, m: T); event got(m)) | (in(d, ()); event bad)"
    proof = attempt(guess_session, AGREE + NEVER, process, Repl)
    assert queries_of(proof) == ["forall x: T; event(got_1(x)) ==> event(sent(x))", "event(bad) ==> false"]
    assert finish(proof) == ["N * P", "P"]


def test_an_event_that_also_occurs_elsewhere_is_not_guessed():
    refusal = attempt(guess_session, AGREE, "(! N in(c, m: T); event got(m)) | (in(d, ()); event got(a))", Repl)
    assert "useless" in refusal.reason


def test_an_event_that_a_conclusion_needs_is_still_executed():
    proof = attempt(
        guess_session, "query x: T; event(got(x)) ==> event(got(a)).", "! N in(c, m: T); event got(m)", Repl
    )
    assert show(proof.game).count("event got(m)") == 2
    assert show(proof.game).count("event got_1(m)") == 1


def test_injectivity_is_proved_before_the_guess():
    assert isinstance(attempt(guess_session, INJECTIVE, "! N in(c, m: T); event got(m)", Repl), Refusal)
    proof = attempt(guess_session, INJECTIVE, "! N in(c, ()); new m: T; event got(m)", Repl)
    assert finish(proof) == ["N * P + 0.5 * N^2 / |T|"]


def test_uniqueness_is_proved_again_for_a_guessed_secret():
    process = "! N in(c, m: T); new k: T; find[unique] j <= N suchthat defined(m[j]) && m[j] = a then out(c, ())"
    loaded = model(f"{HEAD} {SECRET} process {process}")
    proof = focus(start(loaded.game), loaded.game.queries[0])
    proof = split(proof, guess_session(proof.game, loaded.settings, 1))
    assert len(proof.game.queries) == 2
    half = record(proof, Success((Proved(proof.game.queries[-1]),)))
    assert loaded.game.queries[0] in open_queries(half)


def test_a_wrong_value_aborts_and_the_bound_is_multiplied():
    proof = attempt(guess_value, NEVER, "in(c, b: bool); if b then event bad", "b")
    assert "if b = b_tested then" in show(proof.game)
    assert "event_abort bad_guess" in show(proof.game)
    assert finish(proof) == ["P * |bool|"]


def test_a_guessed_value_may_equal_any_constant():
    proof = attempt(
        guess_value, f"type S [bounded, size2]. const s: S. {NEVER}", "in(c, x: S); if x = s then event bad", "x"
    )
    assert not check(proof, Settings()).verdicts.proved


@pytest.mark.parametrize(
    ("queries", "process", "no_test", "cause"),
    [
        (NEVER, "in(c, k: T); event bad", False, "maxGuess"),
        (SECRET, "in(c, ()); new k: bool; out(c, ())", False, "secret"),
        (NEVER, "in(c, k: bool); event bad", True, "assignments"),
        (NEVER, "in(c, ()); out(c, (new k: bool; k))", False, "inside a term"),
        ("query secret s.", "in(c, ()); new s: T; let k = (s = a) in out(c, k)", True, "no_test"),
        ("", "in(c, k: bool); event bad", False, "indistinguishability"),
    ],
)
def test_refused_values(queries, process, no_test, cause):
    assert cause in attempt(guess_value, queries, process, "k", no_test).reason


def test_every_branch_must_be_proved_and_their_bounds_add_up():
    proof = attempt(guess_branch, SECRET, "in(c, m: T); new k: T; if m = a then out(c, m) else out(c, a)", If)
    assert queries_of(proof) == ["secrecy of k with public variables guess_br_defined"]
    assert "out(c, a)" in show(proof.game)
    half = record(proof, Success((Proved(proof.game.queries[0]),)))
    assert not results(half)[0].proved
    assert "out(c, m)" in show(half.game)
    assert finish(proof) == ["2 * P + 2 * P"]


def test_a_find_has_a_case_for_each_branch():
    process = "in(c, m: T); find suchthat m = a then event bad orfind suchthat m <> a then yield"
    assert len(attempt(guess_branch, NEVER, process, Find).current.edge.targets) == 3


def test_a_test_that_may_run_twice_is_refused():
    assert "at most once" in attempt(guess_branch, NEVER, "! N in(c, m: T); if m = a then event bad", If).reason


def test_no_test_removes_the_test():
    proof = attempt(guess_branch, NEVER, "in(c, m: T); if m = a then event bad else out(c, m)", If, True)
    assert "if" not in show(proof.game)
    assert isinstance(attempt(guess_branch, SECRET, "in(c, ()); new k: T; if k = a then out(c, a)", If, True), Refusal)


def test_no_session_is_guessed_for_indistinguishability():
    assert "indistinguishability" in attempt(guess_session, "", "! N in(c, ()); event bad", Repl).reason


def test_a_secret_that_is_also_defined_elsewhere_is_not_guessed():
    loaded = model(f"{HEAD} {SECRET} process in(c, ()); out(c, ()); ! N in(d, ()); new k: T")
    game = loaded.game
    block = game.process.body
    twice = game.with_process(game.process.rebuild((*game.process.children[:-1], make_if(TRUE, block, block))))
    assert "useless" in guess_session(twice, loaded.settings, first(twice, Repl)).reason


def test_the_indices_above_multiply_the_bound():
    loaded = model(f"param M. {HEAD} {NEVER} process ! M in(c, ()); out(c, ()); ! N in(d, ()); event bad")
    inner = [point.occurrence for point in walk(Point(loaded.game.process)) if isinstance(point.node, Repl)][1]
    assert finish(split(start(loaded.game), guess_session(loaded.game, loaded.settings, inner, True))) == ["N * M * P"]


def test_an_existential_argument_does_not_give_injectivity():
    queries = """fun xor(T, T): T. const zero: T. equation builtin ACUN(xor, zero).
        query x, y: T; inj-event(got(x)) ==> inj-event(sent(xor(x, y)))."""
    assert isinstance(attempt(guess_session, queries, "! N in(c, ()); new m: T; event got(m)", Repl), Refusal)


def test_aborts_of_the_tested_session_raise_the_new_events():
    process = "! N in(c, m: T); find[unique] j <= N suchthat defined(m[j]) then event_abort bad"
    proof = attempt(guess_session, NEVER, process, Repl)
    assert "event_abort bad_1" in show(proof.game)
    assert not check(proof, Settings()).verdicts.proved


def test_a_guessed_value_multiplies_the_bound_of_a_secret():
    assert finish(attempt(guess_value, SECRET, "in(c, b: bool); new k: T; out(c, b)", "b")) == ["2 * P * |bool|"]


def test_a_cell_is_guessed_only_where_its_indices_are_known():
    loaded = model(f"{HEAD} {NEVER} process ! i <= N in(c, b: bool); out(c, ()); in(d, e: bool); event bad")
    game = guess_session(loaded.game, loaded.settings, 1).cases[0].game
    tested = (make_app(game.declarations.symbols["i_tested"]),)
    assert "not known" in guess_value(game, loaded.settings, make_var(game.variables["b"], tested)).reason
    (case,) = guess_value(game, loaded.settings, make_var(game.variables["e"], tested)).cases
    assert show(case.game).count("if e = e_tested") == 1


def test_no_test_still_evaluates_a_term_that_has_effects():
    effect = "(event bad; true)"
    assert "event bad" in show(attempt(guess_value, NEVER, f"in(c, ()); let b: bool = {effect}", "b", True).game)
    assert "event bad" in show(attempt(guess_branch, NEVER, f"in(c, ()); if {effect} then out(c, a)", If, True).game)


def test_a_test_that_runs_once_only_up_to_a_collision_is_refused():
    process = "in(d, m: T); out(d, ()); ! N in(c, b: bool); new r: T; find suchthat r = m then if b then event bad"
    assert "at most once" in attempt(guess_branch, NEVER, process, If).reason


def test_each_query_of_a_guessed_session_pays_for_itself():
    loaded = model(f"{HEAD} {NEVER} process ! N in(c, m: T); if m = a then out(c, m) else event bad")
    game = insert_event(loaded.game, loaded.settings, "shoup", first(loaded.game, Output)).game
    proof = extend(start(loaded.game), Step(game, "insert"))
    assert finish(split(proof, guess_session(proof.game, loaded.settings, 1))) == ["2 * N * P"]


@pytest.mark.parametrize(("secret", "guessed"), [("k", True), ("u", False)])
def test_the_branch_that_follows_a_replication_is_not_under_it(secret, guessed):
    process = """in(c, b: bool); find suchthat b then (out(c, ()); ! i <= N in(d, ()); new k: T)
        orfind u = j <= N suchthat not(b) then out(c, (u, a))"""
    assert isinstance(attempt(guess_session, f"query secret {secret}.", process, Repl), Refusal) != guessed
