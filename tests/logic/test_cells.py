"""The number of cells that a collision may involve."""

import pytest

from cvrepl.calculus.processes import If, Repl
from cvrepl.kernel import rules
from cvrepl.logic.cost.cells import Cells
from cvrepl.syntax.print.probability import show_probability
from tests.differential.coincidences import DECLARATIONS, Steps, watched

KEYS = """foreach i <= N do Okey() := x <-R K; event seen(x); return();
    foreach j <= M do Ouse() := z <-R K; return()"""
QUERY = "event seen(K). query k: K; event(seen(k)) ==> event(bad)."


def guessed(process=f"({KEYS})"):
    """After `guess i`, and a test of `i` above all the rest."""
    steps = Steps(process, DECLARATIONS + QUERY)
    assert steps.apply(rules.GuessSession(steps.points(Repl)[0].occurrence))
    return steps


def counted(steps, name):
    cells, variables = Cells(steps.proof.game), steps.proof.game.definitions
    return sorted(show_probability(cells.of(one)) for one in variables if one.name.split("_")[0] == name)


def test_an_index_that_a_guess_has_tested_counts_for_one_value_only_where_the_test_holds():
    steps = guessed()
    assert steps.points(If)
    assert (counted(steps, "x"), counted(steps, "z")) == (["N"], ["#Ouse"])
    for name in "xz":
        steps.apply(rules.SARename(steps.variable(name)))
    assert (counted(steps, "x"), counted(steps, "z")) == (["1", "N"], ["#Ouse", "M"])


@pytest.mark.parametrize("function", ["", "pk"])
def test_a_random_with_one_cell_does_not_collide_with_itself(function):
    steps = guessed(watched(("x[a]", "x[b]", function), draws=f"({KEYS})"))
    assert steps.apply(rules.SARename(steps.variable("x")))
    losses = []
    while steps.comparisons():
        assert steps.remove_test()
        losses.append(show_probability(steps.proof.current.edge.loss))
    assert sorted(losses) == sorted(["0", "N / |K|", "N / |K|", f"{'' if function else '0.5 * '}N^2 / |K|"])
