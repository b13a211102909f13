from cvrepl.calculus.alignment import Alignment
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import NIL, YIELD, Branch
from tests.support import game


def branches(first, second):
    text = f"""param N. type T [fixed]. process (foreach i <= N do O(x: T) := return())
      | (P(b: bool) := if b then (find {first} then return()) else (find {second} then return()))"""
    definitions = game(text).definitions
    points = dict.fromkeys(point for found in definitions.values() for point in found)
    return Alignment(*[point for point in points if isinstance(point.node, Branch)])


def test_code_with_other_names_has_the_same_shape():
    alignment = branches("u <= N suchthat defined(x[u])", "v <= N suchthat defined(x[v])")
    assert alignment.difference is None
    assert [(one.name[0], other.name[0]) for one, other, _ in alignment.bound] == [("u", "v")]


def test_branches_over_other_indices_differ():
    alignment = branches("u <= N suchthat defined(x[u])", "v <= N, w <= N suchthat defined(x[v], x[w])")
    assert isinstance(alignment.difference.here.node, Branch)


def test_constructs_of_two_kinds_differ():
    assert Alignment(Point(YIELD), Point(NIL)).difference is not None
