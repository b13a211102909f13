import attrs
import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.probability import ZERO, Time, atom
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import App
from cvrepl.logic.cost.runtime import equivalence_time, game_time, max_length, named
from cvrepl.syntax.print.probability import ProbabilityPrinter
from tests.support import game

PRELUDE = """
param N, M. type T [fixed]. const c: T. table t(T). event e(T).
fun f(T): T. fun g(T): T. fun h(bitstring): T. fun pad(bitstring): bitstring. fun box(T, bitstring): bitstring [data].
"""


def terms(formula, of):
    return set(ProbabilityPrinter({of.process: 1}, oracles=True).show(formula).split(" + "))


def time_of(process, ignore=3):
    of = game(f"{PRELUDE} process {process}")
    return terms(game_time(of, attrs.evolve(Settings(), ignore_small_times=ignore)), of)


def calls_of(of, name):
    points = walk(Point(of.process), into_simple=True)
    return [point for point in points if isinstance(point.node, App) and point.node.function.name == name]


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("foreach i <= N do O(x: T) := return(f(f(x)))", {"2 * N * time(f)"}),
        ("(O(x: T) := return(f(x))) | (P(y: T) := return(f(y)))", {"2 * time(f)"}),
        ("O(x: T, b: bool) := if b then return(f(f(x))) else return(g(f(x)))", {"2 * time(f)", "time(g)"}),
        (
            "O(x: bitstring) := return(h(pad(x)))",
            {"time(pad, maxlength(game 1: x))", "time(h, length(pad, maxlength(game 1: x)))"},
        ),
        ("O(x: bitstring) := let box(a, b) = x in return()", {"time(let box, maxlength(game 1: b))"}),
        (
            "O(x: bitstring, y: T) := if x <> x && y = c then return()",
            {"time(= bitstring, maxlength(game 1: x), maxlength(game 1: x))"},
        ),
        (
            "foreach i <= N do O(x: T) := find u <= N suchthat defined(x[u]) && f(x[u]) = c then return(g(x)) "
            "orfind v <= N suchthat defined(x[v]) && f(x[v]) = x then return(g(x))",
            {"2 * N^2 * time(f)", "N * time(g)"},
        ),
        (
            "(foreach i <= N do O(x: T) := insert t(x); return()) | "
            "(P() := get t(y) suchthat f(y) = c in return(g(y)))",
            {"N * time(f)", "time(g)"},
        ),
        ("O(x: T, b: bool) := if b then return(f(x)) else return(f(f(x)))", {"2 * time(f)"}),
        (
            "foreach i <= N do O(x: T) := find u <= N suchthat defined(x[u]) then yield else return(f(x))",
            {"N * time(f)"},
        ),
        (
            "O(x: bitstring, y: bitstring, b: bool) := return(h(if b then x else y))",
            {"time(h, max(maxlength(game 1: x), maxlength(game 1: y)))"},
        ),
        ("O(x: T) := event e(f(x)); return()", {"time(e)", "time(f)"}),
    ],
)
def test_runtime(process, expected):
    assert time_of(process) == expected


def test_each_level_ignores_more():
    process = "O(x: T) := r <-R T; if x = c && r = x then return(f(x), r)"
    levels = [time_of(process, ignore) for ignore in range(4)]
    assert levels[3] == {"time(f)"}
    assert levels[2] - levels[3] == {"2 * time(= T)", "time(c)"}
    assert levels[1] - levels[2] == {"time(&&)", "time((T, T))", "time(let (T))"}
    assert {"time(if)", "time(<-R T)"} <= levels[0] - levels[1]


def test_a_variable_with_two_values_is_not_measured_by_one_of_them():
    of = game(
        f"""{PRELUDE} equiv k <-R T; foreach i <= N do O(x: bitstring) := return((f(k), x))
        <=(0)=> k <-R T; foreach i <= N do O(y: bitstring) :=
        find j <= N suchthat defined(z[j]) then (z: bitstring <- pad(y); return((h(z), y)))
        else (z: bitstring <- y; return((h(z), y))). process 0"""
    )
    (equivalence,) = of.declarations.equivalences
    assert "N * time(h, maxlength(z))" in terms(equivalence_time(equivalence, Settings()), of)


def test_an_equivalence_costs_its_dearer_side_over_the_lengths_on_the_left():
    of = game(
        f"""{PRELUDE} equiv k <-R T; foreach i <= N do O(x: bitstring) := return((f(g(k)), h(x)))
        <=(0)=> k <-R T; foreach i <= N do O(y: bitstring) := let z = y in return((f(f(k)), h(z))). process 0"""
    )
    (equivalence,) = of.declarations.equivalences
    shown = {term.replace("LHS: ", "") for term in terms(equivalence_time(equivalence, Settings()), of)}
    assert shown == {"2 * N * time(f)", "N * time(g)", "N * time(h, maxlength(x))", "N * time((T, T))"}


def test_lengths():
    of = game(f"{PRELUDE} process O(x: bitstring, y: T) := return(box(y, x))")
    shown = terms(max_length([calls_of(of, "box")[0].node, of.variables["y"].term], of), of)
    assert shown == {"max(length(box, maxlength(game 1: x)), maxlength(T))"}


def test_an_empty_context_leaves_the_adversary_alone():
    assert named(ZERO) == atom(Time())
