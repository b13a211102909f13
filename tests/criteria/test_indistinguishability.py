import attrs
import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Find, Output, make_event_abort, make_find
from cvrepl.calculus.queries import Indistinguishability
from cvrepl.criteria.indistinguishability import OtherSide
from cvrepl.criteria.success import success
from cvrepl.kernel import entry, rules
from cvrepl.kernel.bounds import open_events, results
from cvrepl.session.formulas import formula_printer
from tests.kernel.test_tree import check
from tests.support import model

HEAD = "type T [large, fixed]. param N, M. channel c, d. const a, b: T. fun f(T): T. event e1. event e2."
HEAD += " fun wrap(T): T [data]. fun box(T): T [data]."
BRANCH = "j <= N suchthat x = a then out(c, x)"


def is_proved(left, right, public=""):
    loaded = model(f"{HEAD} equivalence ({left}) ({right}) {public}")
    proof = check(entry.start(loaded.game, loaded.other), loaded.settings).proof
    return bool(proof.proved_queries)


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
        ("in(c, ()); event_abort e1", "in(c, ()); yield", False),
        ("in(c, x: T); yield", "in(c, x: bool); yield", False),
        ("in(c, wrap(x: T)); out(c, a)", "in(c, box(x: T)); out(c, a)", False),
        (f"in(c, x: T); find {BRANCH}", f"in(c, x: T); find {BRANCH} orfind {BRANCH}", False),
        ("in(c, ()); find j <= N suchthat true then yield", "in(c, ()); find j <= M suchthat true then yield", False),
        (f"in(c, x: T); find {BRANCH}", f"in(c, x: T); find[unique] {BRANCH}", False),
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
    proof = entry.start(attrs.evolve(loaded.game, queries=queries), attrs.evolve(loaded.other, queries=queries))
    proof = check(aborting(proof, loaded.settings, "bad"), loaded.settings).proof
    assert [query.event.name for query in open_events(proof)] == left
    assert results(proof)[0].proved is up_to_events


def test_an_event_that_was_inserted_twice_is_granted_twice():
    game = "in(c, x: T); if x = a then {} else out(c, x)"
    loaded = model(f"{HEAD} equivalence ({game.format('out(c, b)')}) ({game.format('event_abort e1')})")
    queries = (Indistinguishability(up_to_events=True),)
    proof = entry.start(attrs.evolve(loaded.game, queries=queries), attrs.evolve(loaded.other, queries=queries))
    left = aborting(proof, loaded.settings, "bad").game
    left = attrs.evolve(left, queries=(*left.queries, attrs.evolve(left.queries[-1])))
    (proved,) = success(left, loaded.settings, OtherSide(proof.other.game, frozenset([left.queries[-1].event]))).proved
    assert proved.allowed == left.queries[1:]


def test_a_test_of_definition_is_unique_whether_or_not_it_says_so():
    game = "(in(c, x: T); out(c, x)) | (in(d, ()); if defined(x) then out(d, x))"
    loaded = model(f"{HEAD} equivalence ({game}) ({game})")
    (point,) = (point for point in walk(Point(loaded.game.process)) if isinstance(point.node, Find))
    flipped = make_find(point.node.branches, point.node.otherwise, not point.node.unique)
    assert success(loaded.game.with_process(point.replace(flipped)), loaded.settings, OtherSide(loaded.other)).proved


def test_an_array_has_one_counterpart_at_all_its_definitions():
    game = "(in(c, m: bool); if m then (let x: T = a) else let {}: T = a) | (in(d, ()); {})"
    reader = "if defined(x) then out(d, x)"
    assert is_proved(game.format("x", reader), game.format("x", reader))
    assert not is_proved(game.format("x", reader), game.format("y", reader))


def test_defined_conditions_must_imply_each_other():
    game = "(in(c, m: bool); let x: T = a in if m then let y: T = a) | (in(d, ()); if defined({}) then out(d, a))"
    assert is_proved(game.format("y"), game.format("x, y"))
    assert not is_proved(game.format("x"), game.format("x, y"))


def test_terms_that_differ_only_on_a_collision_cost_that_collision():
    game = "in(c, ()); new x: T; new y: T; out(c, {})"
    loaded = model(f"{HEAD} equivalence ({game.format('x = y')}) ({game.format('false')})")
    proof = check(entry.start(loaded.game, loaded.other), loaded.settings).proof
    assert formula_printer(proof).show(results(proof)[0].bound) == "1 / |T|"


def aborting(proof, settings, *names):
    """`proof`, with an event in place of each output in turn."""
    for name in names:
        output = next(point for point in walk(Point(proof.game.process)) if isinstance(point.node, Output))
        proof = entry.apply(proof, rules.InsertEvent(name, output.occurrence), settings).proof
    return proof


def test_an_event_that_the_right_side_introduced_is_not_granted():
    game = "in(c, x: T); if x = a then out(c, x)"
    loaded = model(f"{HEAD} equivalence ({game}) ({game})")
    queries = (Indistinguishability(up_to_events=True),)
    proof = entry.start(attrs.evolve(loaded.game, queries=queries), attrs.evolve(loaded.other, queries=queries))
    proof = aborting(aborting(proof, loaded.settings, "ours").other_end(), loaded.settings, "theirs").other_end()
    (proved,) = check(proof, loaded.settings).verdicts.proved
    assert (proved.allowed, len(proved.shared)) == ((), 1)


def test_an_event_that_faces_two_others_keeps_its_own_bound():
    loaded = model(f"{HEAD} equivalence (in(c, x: T); if x = a then out(c, a) else out(c, b)) (in(c, y: T); yield)")
    proof = aborting(entry.start(loaded.game, loaded.other), loaded.settings, "one", "two")
    one, two = (query.event for query in open_events(proof))
    test = proof.game.process.body
    both = test.rebuild((test.condition, make_event_abort(one), make_event_abort(one)))
    merged = proof.game.with_process(proof.game.process.rebuild((*proof.game.process.children[:-1], both)))
    other = OtherSide(merged, frozenset([one, two]), frozenset([one]))
    (proved,) = success(proof.game, loaded.settings, other).proved
    assert proved.shared == ()
