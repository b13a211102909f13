import pytest

from cvrepl.calculus.probability import Advantage, NamedTime, Time, atom, number
from cvrepl.calculus.symbols import Proba
from cvrepl.syntax.fragments import read_probability
from cvrepl.syntax.print.probability import ProbabilityPrinter, show_probability
from tests.support import game


@pytest.mark.parametrize(
    "text",
    [
        "0",
        "0.5 * N^2 / |T|",
        "N / (3 * |T|)",
        "(N^2 - N) / |T| + 2 * M * P(time + N * time(f), max(N, M))",
        "N / (|T| - N)",
        "1 - Pcoll1rand(U) + Pcoll2rand(U)",
        "P(time(let f) + time((T, U)))",
    ],
)
def test_a_formula_is_printed_as_it_is_read(text):
    declared = "type T [fixed]. type U [bounded, nonuniform]. param N, M. proba P. fun f(T): T [data]. channel c."
    assert show_probability(read_probability(text, game(f"{declared} process 0").declarations)) == text


def test_runtimes_are_named_once_and_defined_apart():
    times = [atom(NamedTime(args=(atom(Time()) + number(extra),))) for extra in (1, 2, 1)]
    formula = atom(Advantage(Proba("P"), args=(*times, times[0] + number(1))))
    printer = ProbabilityPrinter()
    assert printer.show(formula) == "P(time_1, time_2, time_1, time_2)"
    assert printer.definitions() == [("time_1", "time + 1"), ("time_2", "time + 2")]
    assert show_probability(formula) == "P((time + 1), (time + 2), (time + 1), (time + 1) + 1)"
