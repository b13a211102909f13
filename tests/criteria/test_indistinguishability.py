import attrs
import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Output
from cvrepl.calculus.queries import Indistinguishability
from cvrepl.proof.bounds import open_events, results
from cvrepl.proof.tree import Proof
from cvrepl.transforms.insert_event import insert_event
from tests.support import model

HEAD = "type T [large, fixed]. param N, M. channel c, d. const a, b: T. fun f(T): T. event e1. event e2."


def is_proved(left, right, public=""):
    loaded = model(f"{HEAD} equivalence ({left}) ({right}) {public}")
    proof, _ = Proof.start(loaded.game, loaded.other).success(loaded.settings)
    return proof.finished


@pytest.mark.parametrize(
    ("left", "right", "same"),
    [
        ("in(c, x: T); out(c, f(x))", "in(c, y: T); out(c, f(y))", True),
        ("in(c, x: T); out(c, f(x))", "in(c, y: T); out(c, y)", False),
        ("in(c, x: T); out(c, x)", "in(d, x: T); out(c, x)", False),
        ("in(c, x: T); new r: T; out(c, (x, r))", "in(c, r: T); new x: T; out(c, (x, r))", False),
        ("in(c, x: T); if x = a then out(c, x)", "in(c, x: T); if x = a then out(c, a)", True),
        ("in(c, x: T); if x = a then yield else out(c, x)", "in(c, x: T); if x = a then yield else out(c, a)", False),
        ("! N in(c, ()); out(c, a)", "! M in(c, ()); out(c, a)", False),
        ("in(c, ()); event e1; out(c, a)", "in(c, ()); event e2; out(c, a)", False),
        ("in(c, ()); event_abort e1", "in(c, ()); event_abort e2", False),
        ("in(c, ()); event_abort e1", "in(c, ()); event_abort e1", True),
    ],
)
def test_games_are_compared_up_to_names_and_equal_terms(left, right, same):
    assert is_proved(left, right) is same


def test_arrays_must_correspond():
    game = """(! N in(c, ()); new x: T; new y: T; out(c, x))
        | (in(d, ()); find j <= N suchthat defined({0}[j]) then out(d, {0}[j]))"""
    assert is_proved(game.format("x"), game.format("x"))
    assert not is_proved(game.format("x"), game.format("y"))


def test_a_public_variable_must_have_the_same_value():
    game = "in(c, ()); let x: T = {} in out(c, ())"
    assert is_proved(game.format("a"), game.format("a"), "public_vars x")
    assert not is_proved(game.format("a"), game.format("b"), "public_vars x")


def test_a_public_variable_must_face_itself():
    left, right = "in(c, ()); new x: T; new y: T; out(c, x)", "in(c, ()); new y: T; new x: T; out(c, y)"
    assert is_proved(left, right)
    assert not is_proved(left, right, "public_vars x")


@pytest.mark.parametrize(("up_to_events", "left"), [(True, []), (False, ["bad"])])
def test_only_a_query_equiv_gives_up_to_the_events_of_its_right_side(up_to_events, left):
    game = "in(c, x: T); if x = a then {} else out(c, x)"
    loaded = model(f"{HEAD} equivalence ({game.format('out(c, b)')}) ({game.format('event_abort e1')})")
    queries = (Indistinguishability(up_to_events),)
    proof = Proof.start(attrs.evolve(loaded.game, queries=queries), attrs.evolve(loaded.other, queries=queries))
    output = next(point for point in walk(Point(proof.game.process)) if isinstance(point.node, Output))
    proof, _ = proof.apply(insert_event(proof.game, loaded.settings, "bad", output.occurrence)).success(loaded.settings)
    assert [query.event.name for query in open_events(proof)] == left
    assert results(proof)[0].proved is up_to_events
