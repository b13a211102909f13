"""The arithmetic of the tree, on made-up steps and verdicts that only code inside the kernel can add."""

import attrs
import pytest

from cvrepl.calculus.probability import Advantage, MaxLength, atom
from cvrepl.calculus.processes import make_par
from cvrepl.calculus.queries import unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.symbols import Proba, event_symbol
from cvrepl.calculus.terms import Variable
from cvrepl.criteria.outcome import Proved, Success
from cvrepl.kernel import entry, rules
from cvrepl.kernel.bounds import open_events, open_queries, results
from cvrepl.kernel.growth import extend, record
from cvrepl.kernel.tree import BrokenInvariant, ForgottenGame
from cvrepl.session.formulas import formula_printer
from tests.support import model

HEAD = "type T [large, fixed]. channel c. event e."
BODY = "in(c, m: bitstring); new k: T; out(c, ())"


def start(queries="query secret k. query event(e) ==> false.", body=f"process {BODY}"):
    loaded = model(f"{HEAD} {queries} {body}")
    return entry.start(loaded.game, loaded.other)


def p(name):
    return atom(Advantage(Proba(name)))


def lose(proof, name, *events, **options):
    """A step that only costs the advantage `name`, and introduces `events`."""
    game = attrs.evolve(proof.game, queries=proof.game.queries + events)
    return extend(proof, Step(game, name, p(name), **options))


def prove(proof, *queries, **options):
    return record(proof, Success(tuple(Proved(query, **options) for query in queries)))


def focus(proof, *queries):
    return entry.apply(proof, rules.Focus(queries), Settings()).proof


def check(proof, settings):
    return entry.apply(proof, rules.CheckSuccess(), settings)


def bounds(proof):
    return [formula_printer(proof).show(result.bound) if result.proved else None for result in results(proof)]


def event(non_unique=False):
    return unreachable(event_symbol("bad"), (), non_unique=non_unique)


def test_secrecy_pays_twice_for_a_step_and_once_for_its_own_proof():
    proof = lose(start(), "A")
    proof = prove(proof, *proof.game.queries, loss=p("S"))
    assert bounds(proof) == ["S + 2 * A", "S + A"]
    assert proof.finished


def test_a_query_does_not_pay_for_the_steps_after_its_proof():
    proof = start()
    secret, trace = proof.game.queries
    proof = lose(prove(lose(proof, "A"), trace), "B")
    assert proof.game.queries == (secret,)
    assert bounds(proof) == [None, "A"]
    assert formula_printer(proof).show(results(proof)[0].bound) == "2 * B + 2 * A"
    assert open_queries(proof) == [secret]


def test_an_introduced_event_must_be_bounded_too():
    bad = event()
    proof = start()
    queries = proof.game.queries
    proof = prove(lose(lose(proof, "A", bad), "B"), *queries)
    assert bounds(proof) == [None, None]
    assert (open_queries(proof), open_events(proof)) == (list(queries), [bad])
    proof = prove(lose(proof, "C"), bad)
    assert bounds(proof) == ["C + 2 * B + 2 * A", "C + B + A"]


def test_a_non_unique_event_proved_apart_counts_twice_against_a_secret():
    bad = event(non_unique=True)
    proof = start()
    queries = proof.game.queries
    proof = prove(lose(prove(lose(proof, "A", bad), *queries), "C"), bad)
    assert bounds(proof) == ["2 * C + 2 * A", "C + A"]


def test_focus_goes_back_for_the_other_queries():
    proof = lose(start(), "A")
    secret, trace = proof.game.queries
    before = proof.current
    proof = prove(lose(focus(proof, trace), "B"), trace)
    assert proof.current is before
    assert proof.game.queries == (secret,)
    assert not proof.finished
    assert bounds(prove(lose(proof, "C"), secret)) == ["2 * C + 2 * A", "B + A"]


def test_going_back_keeps_only_complete_proofs():
    bad = event()
    root = start()
    secret, trace = root.game.queries
    proof = prove(lose(prove(lose(root, "A"), trace), "B", bad), secret).go_to(root.current)
    assert proof.game.queries == (secret,)
    assert bounds(proof) == [None, "A"]
    assert bounds(root) == [None, None]


def test_nothing_is_proved_after_an_assumed_step():
    proof = start()
    secret, trace = proof.game.queries
    proof = prove(lose(prove(proof, trace), "A", assumed=True), secret)
    assert [(result.proved, result.assumed) for result in results(proof)] == [(False, True), (True, False)]
    assert open_queries(proof) == [secret]


def test_both_sides_of_an_equivalence_count_and_a_shared_event_once():
    ours, theirs = event(), event()
    proof = lose(start("", f"equivalence ({BODY}) ({BODY})"), "A", theirs).other_end()
    proof = lose(proof, "B", ours)
    proof = prove(proof, proof.game.queries[0], shared=((theirs, ours),))
    assert bounds(proof) == [None]
    assert bounds(prove(proof, ours, loss=p("E"))) == ["E + B + A"]


def test_an_event_of_the_other_side_is_proved_there():
    bad = event()
    proof = lose(start("", f"equivalence ({BODY}) ({BODY})"), "A", bad).other_end()
    proof = prove(proof, *proof.game.queries)
    assert proof.game.queries == (bad,)
    assert bounds(proof) == [None]
    assert bounds(prove(proof, bad, loss=p("E"))) == ["E + A"]


def test_without_a_query_the_bound_is_the_distance_to_the_last_game():
    bad = event()
    proof = lose(start(""), "A")
    assert bounds(proof) == ["A"]
    proof = lose(proof, "B", bad)
    assert bounds(proof) == [None]
    assert open_events(proof) == [bad]


def test_an_ill_formed_step_is_an_internal_error():
    proof = start()
    game = proof.game
    with pytest.raises(BrokenInvariant, match="two definitions"):
        extend(proof, Step(game.with_process(make_par(game.process, game.process)), "copy"))
    with pytest.raises(BrokenInvariant, match="changed the queries"):
        extend(proof, Step(attrs.evolve(game, queries=game.queries[:1]), "drop"))


def test_a_forgotten_game_keeps_its_number_in_the_bound():
    proof = lose(start(), "A")
    given = proof.game.variables["m"]
    lengths = tuple(atom(MaxLength(one.term, proof.game.process)) for one in (given, Variable("v", given.type)))
    proof = extend(proof, Step(proof.game, "B", atom(Advantage(Proba("B"), args=lengths)))).forget_old_games()
    with pytest.raises(ForgottenGame):
        _ = proof.roots[0].game
    assert bounds(prove(proof, *proof.game.queries))[1] == "B(maxlength(game 1: m), maxlength(game 2: v)) + A"


def test_a_query_is_not_proved_before_the_unique_annotations_of_the_model():
    body = "param N. process ! N in(c, m: T); find[unique] j <= N suchthat defined(m[j]) then yield"
    proof = start("query event(e) ==> false.", body)
    query, unique = proof.game.queries
    proof = prove(proof, query)
    assert (bounds(proof), open_queries(proof)) == ([None], [unique])
    assert bounds(prove(lose(proof, "U"), unique)) == ["U"]


def test_the_two_sides_must_end_at_the_same_comparison():
    ours, theirs = event(), event()
    root = start("", f"equivalence ({BODY}) ({BODY})")
    (query,) = root.game.queries
    proof = lose(lose(root, "A", ours).other_end(), "B", event())
    first = proof.other
    proof = prove(proof, query).go_to(root.roots[0])
    proof = lose(lose(proof, "C", event()).go_to(root.roots[1]), "D", theirs)
    proof = prove(prove(proof, query), theirs)
    proof = prove(proof.go_to(first), ours)
    assert (bounds(proof), open_queries(proof)) == ([None], [query])


def test_a_side_that_has_left_the_equivalence_is_not_compared():
    bad = event()
    proof = focus(lose(start("", f"equivalence ({BODY}) ({BODY})"), "A", bad), bad).other_end()
    assert not check(proof, Settings()).verdicts.proved


def test_a_shared_event_is_paid_again_when_its_twin_is_bounded_in_an_earlier_game():
    ours, theirs = event(), event()
    proof = lose(lose(start("", f"equivalence ({BODY}) ({BODY})"), "A", theirs).other_end(), "B", ours)
    earlier = proof.current
    proof = lose(proof, "C")
    last = proof.current
    proof = prove(proof, proof.game.queries[0], shared=((theirs, ours),))
    proof = prove(proof.go_to(earlier), ours, loss=p("E"))
    proof = prove(proof.go_to(last), ours, loss=p("F"))
    assert sorted(bounds(proof)[0].split(" + ")) == ["A", "B", "C", "E", "F"]
