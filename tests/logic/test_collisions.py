"""Which collisions are eliminated, and what they cost."""

import re
from pathlib import Path

import attrs
import pytest

import cvrepl
from cvrepl.calculus.settings import CollElim, CollisionBound
from cvrepl.calculus.terms import conjuncts
from cvrepl.syntax.print.probability import show_probability
from tests.logic.probe import Probe, ask, oracle

XOR = "fun xor(big, big): big. const zero: big. equation builtin ACUN(xor, zero)."
HALF = "type half [large, fixed]. const h: half. fun first(big): half [uniform]."
HASH = """proba P. fun hash(big, big): big.
collision k <-R big; forall m: big, n: big; return(hash(k, m) = hash(k, n)) <=(P)=> return(m = n)."""
PUBLIC = """proba P. fun pk(big): big.
collision k <-R big; forall m: big; return(pk(k) = m) <=(P)=> return(false) if m independent-of k."""
TWO_KEYS = """proba P. fun pk(big): big.
collision k <-R big; l <-R big; return(pk(k) = pk(l)) <=(P)=> return(false)."""
KEYED = "fun g(big, big): big. equation forall m: big, n: big, k: big; (g(k, m) = g(k, n)) = (m = n)."
RANDOMS = "r <-R big; s <-R big;"


@pytest.mark.parametrize(
    ("declarations", "before", "question", "answer", "loss"),
    [
        ("", RANDOMS, "r = s", "false", "1 / |big|"),
        ("", RANDOMS, "r = f(s)", "false", "1 / |big|"),
        ("", RANDOMS, "r = f(r)", None, "0"),
        ("", RANDOMS, "f(r) = f(s)", None, "0"),
        ("", "r <-R small; s <-R small;", "r = s", None, "0"),
        ("const c: bitstring.", RANDOMS, "pair(x, r) = c", "false", "1 / |big|"),
        (XOR, RANDOMS, "xor(r, f(s)) = a", "false", "1 / |big|"),
        (XOR, RANDOMS, "xor(r, f(r)) = a", None, "0"),
        (HALF, RANDOMS, "first(r) = h", "false", "1 / |half|"),
        (HALF + "fun wrap(big): big [data].", RANDOMS, "first(wrap(r)) = h", None, "0"),
        ("equation forall m: big, n: big; (f(m) = f(n)) = (m = n).", RANDOMS, "f(r) = a", "false", "1 / |big|"),
        (HASH, RANDOMS + "if x <> y then", "hash(r, x) = hash(r, y)", "false", "P"),
        (HASH, RANDOMS, "hash(a, x) = hash(a, y)", None, "0"),
        (HASH, RANDOMS, "hash(r, x) = hash(s, y)", None, "0"),
        (PUBLIC, RANDOMS, "pk(r) = f(s)", "false", "P"),
        (PUBLIC, RANDOMS, "pk(r) = f(r)", None, "0"),
        (TWO_KEYS, RANDOMS, "pk(r) = pk(s)", "false", "P"),
    ],
)
def test_one_call(declarations, before, question, answer, loss):
    assert ask(oracle(question, before), declarations) == (answer, loss)


def lookup(question):
    return (
        "foreach i <= N do O() := r <-R big; return() | "
        f"foreach j <= M do Q(x: big) := find u <= N, v <= N suchthat defined(r[u], r[v]) then event ask({question})"
    )


def test_two_cells_of_a_random_are_equal_only_at_equal_indices():
    answer, loss = ask(lookup("r[u] = r[v]").replace("foreach i", "(foreach i").replace(" | ", ") | "))
    assert answer == "u_1 = v_1"
    assert loss == "0.5 * N^2 / |big|"


@pytest.mark.parametrize(
    ("declarations", "question", "loss"),
    [("", "r[u] = f(r[v])", "N^2 / |big|"), (TWO_KEYS, "pk(r[u]) = pk(r[v])", "N^2 * P")],
)
def test_the_case_of_one_cell_is_kept(declarations, question, loss):
    probe = Probe(lookup(question).replace("foreach i", "(foreach i").replace(" | ", ") | "), declarations)
    assert "u_1 = v_1" in probe.answer or "v_1 = u_1" in probe.answer
    assert probe.loss == loss


def test_an_input_may_depend_on_an_earlier_random():
    assert ask("S() := r <-R big; return(r); " + oracle("x = r")) == (None, "0")


def test_a_collision_is_counted_once():
    probe = Probe("foreach i <= N do " + oracle("r = a", RANDOMS))
    assert probe.answer == probe.answer == "false"
    assert probe.loss == "N / |big|"


def test_a_failed_attempt_is_charged_again_when_the_state_is_used():
    probe = Probe(oracle("r = s", RANDOMS))
    state = probe.state.add(probe.term)
    assert probe.loss == "0"
    assert not probe.prover.attempt(lambda: not state.contradictory)
    assert probe.loss == "0"
    assert state.contradictory
    assert probe.loss == "1 / |big|"


def test_a_password_needs_coll_elim_and_few_tries():
    process = "foreach i <= {} do " + oracle("p = c", "p <-R pw;")
    declarations = "const c: pw. param Few [small]."
    named = {"coll_elim": lambda game: CollElim(variables=(game.variables["p"],))}
    assert ask(process.format("Few"), declarations) == (None, "0")
    assert ask(process.format("Few"), declarations, **named) == ("false", "Few / |pw|")
    assert ask(process.format("N"), declarations, **named) == (None, "0")


@pytest.mark.parametrize(
    ("change", "answer"),
    [
        ({"allowed_collisions": ()}, None),
        ({"allowed_collisions": (CollisionBound(((30, 1),), 160),)}, "false"),
        ({"allowed_collisions": (CollisionBound(((2, 3),), 160),)}, None),
        ({"collision_threshold": 130}, "false"),
        ({"collision_threshold": 131}, None),
    ],
)
def test_allowed_collisions(change, answer):
    process = "foreach i <= N do " + oracle("r = a", RANDOMS)
    assert ask(process, settings=lambda given: attrs.evolve(given, **change))[0] == answer


def test_an_index_chosen_by_a_find_counts_for_every_cell():
    process = "(foreach i <= N do O() := r <-R big; return()) | "
    process += "foreach j <= M do Q(x: big) := find u <= N suchthat defined(r[u]) && x = r[u] then event ask(r[u] = a)"
    assert ask(process) == ("false", "N / |big|")


def test_two_variables_of_random_cells_count_for_every_pair():
    process = "(foreach i <= N do O() := r <-R big; return()) | foreach j <= M do Q() := s <-R big; "
    answer, loss = ask(process + "find u <= N suchthat defined(r[u]) then event ask(r[u] = s)")
    assert answer == "false"
    assert loss in ("N * M / |big|", "M * N / |big|")


def test_cells_under_two_replications_are_counted_by_calls():
    process = "foreach i <= N do S() := return(); foreach j <= M do " + oracle("r = a", RANDOMS)
    assert ask(process) == ("false", "#O / |big|")


def refuted_at(loss):
    return [("false", loss), ("false", loss.replace("N * M", "M * N"))]


@pytest.mark.parametrize(
    ("declarations", "question", "loss"),
    [
        ("", "k = f(r)", "N * M / |big|"),
        ("", "r = f(k)", "#O / |big|"),
        ("", "t = f(r)", "#O / |big|"),
        ("fun g(big, big): big.", "t = g(r, s)", "#O / |big|"),
        ("fun g(big, big): big.", "t = g(r, k)", "N * M / |big|"),
        ("fun g(bitstring): big.", "t = g((r, i))", "N * M / |big|"),
        (PUBLIC, "pk(k) = f(r)", "N * M * P"),
        (PUBLIC, "pk(r) = f(k)", "#O * P"),
        (TWO_KEYS, "pk(k) = pk(r)", "N * M * P"),
        (TWO_KEYS, "pk(r) = pk(s)", "#O * P"),
    ],
)
def test_calls_do_not_count_the_tries_of_one_who_looks_before_it_calls(declarations, question, loss):
    """If `f` is constant, `k = f(r)` takes a single call to `O`: at the one `i` in `N` whose key has that value."""
    process = "T() := t <-R big; return(t); foreach i <= N do S() := k <-R big; return(k); foreach j <= M do "
    assert ask(process + oracle(question, RANDOMS), declarations) in refuted_at(loss)


@pytest.mark.parametrize(("of", "loss"), [("big", "#O / |big|"), ("odd", "N * M * Pcoll2rand(odd)")])
def test_calls_count_the_pairs_with_a_shared_index_only_if_no_value_is_likelier(of, loss):
    process = f"foreach i <= N do S() := k <-R {of}; return(k); foreach j <= M do " + oracle("r = k", f"r <-R {of};")
    assert ask(process, "type odd [large, nonuniform].") in refuted_at(loss)


def test_different_guesses_add_up():
    assert ask(oracle("r = a || r = b", RANDOMS)) == ("false", "2 / |big|")


def test_guesses_with_the_same_functions_at_other_places_add_up():
    assert ask(oracle("r = g(a, b) || r = g(b, a)", RANDOMS), "fun g(big, big): big.") == ("false", "2 / |big|")


def test_a_guess_at_one_index_does_not_cover_all_pairs():
    process = """foreach i <= N do O() := r <-R big; s <-R big; find u <= N suchthat defined(s[u]) then
        event ask({})"""
    for question in ("r = f(s) || r = f(s[u])", "r = f(s[u]) || r = f(s)"):
        assert ask(process.format(question)) == ("false", "N^2 / |big|")


@pytest.mark.parametrize(
    ("declarations", "before", "question", "answer", "loss"),
    [
        ("type odd [large, nonuniform]. const c: odd.", "r <-R odd;", "r = c", "false", "Pcoll1rand(odd)"),
        ("type odd [large, nonuniform].", "r <-R odd; s <-R odd;", "r = s", "false", "Pcoll2rand(odd)"),
        (HALF + "type odd [large, nonuniform]. fun top(odd): half [uniform].", "r <-R odd;", "top(r) = h", None, "0"),
        ("const c: small. fun low(big): small [uniform].", RANDOMS, "low(r) = c", None, "0"),
        (XOR, RANDOMS, "xor(r, x) = a", None, "0"),
        ("fun mul(big, big): big. equation builtin AC(mul).", RANDOMS, "mul(r, s) = a", None, "0"),
        (KEYED, RANDOMS, "g(s, r) = a", "false", "1 / |big|"),
        (KEYED, RANDOMS, "g(x, r) = a", None, "0"),
        (PUBLIC, RANDOMS, "pk(r) = x", None, "0"),
        (PUBLIC + "fun wrap(big): big [data].", RANDOMS, "wrap(pk(r)) = f(s)", "false", "P"),
        (PUBLIC, RANDOMS, "f(pk(r)) = f(s)", None, "0"),
        (PUBLIC.replace("independent-of k", "independent-of k && m <> a"), RANDOMS, "pk(r) = b", "false", "P"),
        (PUBLIC.replace("independent-of k", "independent-of k && m <> a"), RANDOMS, "pk(r) = a", None, "0"),
        (PUBLIC.replace("proba P", "proba P [password]"), "", "pk(x) = a", None, "0"),
        (TWO_KEYS.replace("= pk(l)", "= f(l)"), RANDOMS, "pk(r) = f(r)", None, "0"),
    ],
)  # fmt: skip
def test_side_conditions(declarations, before, question, answer, loss):
    assert ask(oracle(question, before), declarations) == (answer, loss)


def test_a_statement_is_not_applied_when_it_is_too_likely():
    process = "foreach i <= N do " + oracle("pk(r) = a", RANDOMS)
    assert ask(process, PUBLIC) == ("false", "N * P")
    assert ask(process, PUBLIC.replace("proba P", "proba P [password]")) == (None, "0")


def test_a_statement_keeps_the_case_of_a_value_made_of_the_same_cell():
    probe = Probe(lookup("pk(r[u]) = f(r[v])").replace("foreach i", "(foreach i").replace(" | ", ") | "), PUBLIC)
    assert not probe.state.refutes(probe.term)
    assert probe.answer is not None


def test_an_inverse_that_may_be_slow_is_used_only_with_a_statement_without_time():
    injective = "equation forall m: big, n: big; (f(m) = f(n)) = (m = n)."
    process = oracle("f(pk(r)) = a", RANDOMS)
    assert ask(process, PUBLIC + injective) == ("false", "P")
    assert ask(process, PUBLIC.replace("(P)", "(P(time))") + injective) == (None, "0")


def test_the_time_of_a_statement_includes_the_game():
    assert "time(" in ask(oracle("pk(r) = a", RANDOMS), PUBLIC.replace("(P)", "(P(time))"))[1]


def test_a_collision_inside_a_value_is_charged_each_time_that_it_is_used():
    process = """(foreach i <= N do O() := r <-R big; s <-R big; y: big <- if_fun(r = s, a, b); return()) |
        Q() := find u <= N suchthat defined(y[u]) then event ask(y[u] = b)"""
    probe = Probe(process)
    for _ in range(2):
        equal, cost = probe.prover.ask(lambda: probe.state.equal(*probe.term.args)).with_cost()
        assert equal
        assert show_probability(cost.loss) == "N / |big|"


def test_a_kept_answer_carries_the_collisions_that_were_paid_when_it_was_given():
    probe = Probe(oracle("r = s", RANDOMS))
    state, kept = probe.state.add(probe.term), []

    def pay_then_ask():
        assert state.contradictory
        kept.append(probe.prover.ask(lambda: state.contradictory))

    probe.prover.attempt(pay_then_ask)
    assert (probe.loss, kept[0].unpaid(), show_probability(kept[0].price())) == ("0", 1, "1 / |big|")
    assert kept[0].use()
    assert (probe.loss, kept[0].unpaid()) == ("1 / |big|", 0)


def test_only_a_claim_is_charged():
    probe = Probe(oracle("r = s", RANDOMS))
    state = probe.state.add(probe.term)
    assert probe.prover.obstacle(lambda: state.contradictory and "a leak") == "a leak"
    assert list(probe.prover.alternatives(state.contradictory for _ in range(2))) == [True, True]
    assert probe.loss == "0"
    assert probe.prover.obstacle(lambda: None if state.contradictory else "a leak") is None
    assert probe.loss == "1 / |big|"


def test_only_the_logic_touches_the_ledger():
    package = Path(cvrepl.__file__).parent
    outside = [path for path in package.rglob("*.py") if package / "logic" not in path.parents]
    assert [path.name for path in outside if re.search(r"\._?ledger\b(?! import)", path.read_text())] == []


def test_unknown_parts_multiply_a_guess():
    probe = Probe(oracle("r = a", RANDOMS), "type tag [fixed, size2].")
    cell, value = probe.term.args
    assert probe.prover.context.ledger.eliminate(
        cell, cell, value, cell.type, (probe.game.declarations.symbols["tag"],)
    )
    assert probe.loss == "|tag| / |big|"


def test_a_statement_on_a_value_is_not_used_on_two_cells_of_one_random():
    declarations = """proba P. fun g(big, big): big.
        collision k <-R big; forall m: big; return(g(k, m)) <=(P)=> return(a) if m independent-of k."""
    process = lookup("g(r[u], r[v]) = a").replace("foreach i", "(foreach i").replace(" | ", ") | ")
    probe = Probe(process, declarations)
    assert probe.state.normal(probe.term.args[0]) is probe.term.args[0]
    assert ask(process.replace("r[v]) then", "r[v]) && u <> v then"), declarations) == (None, "0")


@pytest.mark.parametrize(("base", "normal"), [("b", "false"), ("f(b)", "=")])
def test_a_statement_on_two_cells_of_one_random_only_refutes(base, normal):
    declarations = """proba P. fun g(big, big): big. fun weak(big): bool.
        equation forall k: big; weak(g(b, k)) = false.
        collision k <-R big; forall m: big, n: big; return(g(m, k) = n) <=(P)=> return(weak(n))
        if m independent-of k && n independent-of k."""
    process = lookup(f"g(a, r[u]) = g({base}, r[v])").replace("foreach i", "(foreach i").replace(" | ", ") | ")
    probe = Probe(process.replace("r[v]) then", "r[v]) && u <> v then"), declarations)
    assert probe.state.normal(probe.term).function.name == normal


def test_a_function_that_equations_do_not_make_injective_is_not_inverted():
    declarations = PUBLIC + "fun g(big): big. equation forall m: big, n: big; (f(m) = f(n)) = (g(m) = g(n))."
    assert ask(oracle("f(pk(r)) = a", RANDOMS), declarations) == (None, "0")


@pytest.mark.parametrize(("condition", "loss"), [("t[u] = x", "Few / |pw| + 0.5 * N^2 / |big|"), ("true", "0")])
def test_a_guess_is_counted_only_for_the_indices_that_determine_it(condition, loss):
    process = f"""S() := p <-R pw; return(); ((foreach i <= N do O(c: pw) := t <-R big; return(t)) |
        foreach j <= Few do Q(x: big) := find u <= N suchthat defined(t[u], c[u]) && {condition} && p = c[u] then
        event ask(true))"""
    probe = Probe(process, "param Few [small].")
    point = probe.point.parent.children()[-2]
    *known, test = conjuncts(point.node)
    cell, guess = test.args
    assert probe.prover.eliminate_at(point, tuple(known), cell, cell, guess, cell.type) is (loss != "0")
    assert sorted(probe.loss.split(" + ")) == sorted(loss.split(" + "))


def test_a_part_of_a_conjunction_spares_the_collisions_of_the_others():
    process = """foreach i <= N do O() := r <-R big; s <-R big; find u <= N suchthat defined(r[u], s[u]) then
        event ask(pair(r, f(s)) = pair(r[u], s[u]) && u <> i)"""
    probe = Probe(process)
    assert probe.state.refutes(probe.term)
    assert probe.loss == "0.5 * N^2 / |big|"


def test_a_fact_that_a_statement_rewrote_carries_its_cost():
    probe = Probe(oracle("hash(r, x) = hash(r, y)", RANDOMS), HASH)
    state = probe.state.add(probe.term)
    assert probe.loss == "0"
    assert state.equal(*(side.args[1] for side in probe.term.args))
    assert probe.loss == "P"


BIASED = """type near [large, bounded]. type skewed [large, bounded, nonuniform]. const n: near. const w: skewed.
fun to_near(big): near [uniform]. fun to_skewed(big): skewed [uniform].
fun of_near(near): big [uniform]. fun of_skewed(skewed): big [uniform].
fun add(near, near): near. const nil: near. equation builtin ACUN(add, nil).
fun mix(skewed, skewed): skewed. const none: skewed. equation builtin ACUN(mix, none)."""


@pytest.mark.parametrize(
    ("ignored", "before", "question", "loss"),
    [
        (3, "r <-R near;", "r = n", "1 / |near|"),
        (0, "r <-R near;", "r = n", "1 / |near| + eps_rand(near)"),
        (0, "r <-R near; s <-R near;", "r = s", "1 / |near| + eps_rand(near)"),
        (0, "r <-R big;", "to_near(r) = n", "1 / |near| + eps_rand(near)"),
        (0, "r <-R big;", "r = a", "1 / |big|"),
        (3, "r <-R big;", "to_skewed(r) = w", "Pcoll1rand(skewed)"),
        (3, "r <-R big;", "mix(to_skewed(r), w) = none", "Pcoll1rand(skewed)"),
        (3, "r <-R big;", "of_skewed(mix(to_skewed(r), w)) = a", None),
        (3, "r <-R near;", "of_near(add(r, n)) = a", "1 / |big|"),
        (0, "r <-R near;", "of_near(add(r, n)) = a", None),
    ],
)
def test_a_type_that_is_not_drawn_uniformly(ignored, before, question, loss):
    answer = ask(oracle(question, before), f"set ignoreSmallTimes = {ignored}. {BIASED}")
    assert answer == ((None, "0") if loss is None else ("false", loss))


NESTED = "(foreach i <= N do O() := return(); foreach j <= M do Q() := r <-R big; return())"


def pairs(question, indices):
    search = f"Ask() := find {indices} suchthat defined({question}) then event ask({question.replace('], ', '] = ')})"
    return ask(f"{NESTED} | {search}")[1]


def test_two_cells_under_one_outer_index_meet_only_their_neighbours():
    assert pairs("r[u, w], r[v, w]", "u <= M, v <= M, w <= N") == "0.5 * #Q * M / |big|"
    assert pairs("r[u, w], r[v, t]", "u <= M, v <= M, w <= N, t <= N") == "0.5 * #Q^2 / |big|"
    assert pairs("r[u, w], r[u, t]", "u <= M, w <= N, t <= N") == "0.5 * #Q^2 / |big|"


def test_a_pair_of_randoms_costs_what_its_most_general_use_does():
    search = "find u <= M, v <= M, w <= N, t <= N suchthat defined(r[u, w], r[v, w], r[v, t])"
    asked = f"Ask() := {search} then event ask(if_fun(r[u, w] = r[v, w], r[u, w] = r[v, t], false))"
    assert ask(f"{NESTED} | {asked}")[1] == "0.5 * #Q^2 / |big|"


def test_one_event_that_two_statements_bound_is_paid_for_once():
    both = PUBLIC + "collision k <-R big; forall m: big; return(f(k) = m) <=(P)=> return(false) if m independent-of k."
    assert ask(oracle("if_fun(pk(r) = f(s), x = y, f(s) = pk(r))", RANDOMS), both) == ("false", "P")
    assert ask(oracle("if_fun(pk(r) = f(s), x = y, f(r) = pk(s))", RANDOMS), both) == ("false", "2 * P")
