from fractions import Fraction
from pathlib import Path

import pytest

import cvrepl
from cvrepl.calculus.steps import Step
from cvrepl.kernel.bounds import results
from cvrepl.kernel.entry import start
from cvrepl.kernel.growth import extend
from cvrepl.report.evaluation import evaluate, show_power
from cvrepl.session.values import checked, parse_value
from cvrepl.syntax.fragments import read_probability
from tests.support import game

MODEL = (
    "type T [large, fixed]. param N, M."
    " proba P. fun f(T): T. fun h(bitstring): T. channel c. event e. query event(e) ==> false. process 0"
)


def evaluation(losses, *values):
    proof = start(game(MODEL))
    for title, loss in losses.items():
        proof = extend(proof, Step(proof.game, title, read_probability(loss, proof.game.declarations)))
    return evaluate(results(proof)[0], checked(map(parse_value, values)))


def test_each_term_has_its_exact_share_and_its_step():
    found = evaluation({"one": "N * N / |T|", "two": "N * P(time, M)"}, "N=2^30", "|T| = 2^4000", "P=2^-100")
    assert found.total == Fraction(1, 2**70) + Fraction(1, 2**3940)
    assert [(share.title, show_power(share.value)) for share in found.shares] == [("two", "2^-70"), ("one", "2^-3940")]
    assert show_power(found.total) == "2^-69.9"


def test_missing_values_are_listed_and_give_no_total():
    found = evaluation({"one": "max(N, M) / |T| + P + N / |bool|"}, "N=4", "Q=1")
    assert (found.total, found.known, found.missing, found.used) == (None, 2, ("M", "|T|", "P"), ("N",))


def test_an_advantage_may_be_given_for_its_arguments():
    assert evaluation({"one": "P(N) + P(M)"}, "P=1/8", "P(N)=1/2").total == Fraction(5, 8)


@pytest.mark.parametrize(
    ("text", "value"), [("N=1e3", 1000), ("N=3*2^-2", Fraction(3, 4)), ("N=0.5^(2)/5", Fraction(1, 20)), ("N=0", 0)]
)
def test_values(text, value):
    assert parse_value(text)[1].constant == value


@pytest.mark.parametrize(
    "text",
    [
        "N",
        "=2",
        "N=",
        "N=-1",
        "N=2^0.5",
        "N=1/0",
        "N=0^-1",
        "N=9^999999999",
        "|T|=0",
        "N=f(2)",
        "N=2+",
        "N=(1,2)",
        "N=a.b",
    ],
)
def test_bad_values(text):
    with pytest.raises(ValueError, match=r"expected|zero|beyond|at least"):
        parse_value(text)


@pytest.mark.parametrize("text", ["2**-256", "2^{-256}", "2^\N{MINUS SIGN}256", f"1/{2**256}"])
def test_other_spellings_of_a_power(text):
    assert parse_value(f"P={text}")[1].constant == Fraction(1, 2**256)


def test_an_advantage_is_a_function_of_the_runtime():
    found = evaluation({"one": "N * P(time + N * time(f), M)"}, "P(t)=t^2/2^256", "time=2^80", "time(f)=2^50", "N=2^30")
    assert found.total == Fraction(2**30 * (2**81) ** 2, 2**256)
    assert found.runtimes == (("time_1", 2**81),)


def test_a_function_reads_its_arguments_by_position_and_other_values_by_name():
    found = evaluation({"one": "P(time, N)"}, "'P(t, q) = t/|T| + q^2/2^10'", "time=8", "N=2*M", "M=2", "|T|=16")
    assert found.total == Fraction(8, 16) + Fraction(16, 1024)


def test_a_cost_may_depend_on_a_length_and_has_a_default():
    loss = {"one": "P(time + time(h, length(T)) + time(f))"}
    assert evaluation(loss, "P(t)=t", "time=1", "maxlength(_)=10", "time(h,l)=3*l", "time(_)=100").total == 131
    assert evaluation(loss, "P(t)=t", "N=10").missing == ("time", "time(h)", "time(f)")


@pytest.mark.parametrize(
    ("values", "missing"),
    [(["N=M", "M=N"], "N (other than by itself)"), (["N=1", "P(t,a,b)=b"], "P (it has no argument for b)")],
)
def test_a_value_that_cannot_be_computed_is_missing(values, missing):
    assert missing in evaluation({"one": "N + P(time)"}, *values).missing


@pytest.mark.parametrize(
    ("loss", "target", "count"),
    [
        ("N^2 / |T|", "2^-60", 2**34),
        ("3 * N / |T| + 1 / |T|", "2^-100", (2**28 - 1) // 3),
        ("N / |T|", "2^-200", 0),
        ("1 / |T|", "2^-60", None),
    ],
)
def test_the_largest_count_is_exact(loss, target, count):
    assert evaluation({"one": loss}, "N=?", f"target={target}", "|T|=2^128").largest == ("N", count)


def test_a_limit_is_rounded_down_and_a_bound_up():
    assert (show_power(Fraction(3), down=True), show_power(Fraction(3))) == ("2^1.5", "2^1.6")
    assert show_power(Fraction(4), down=True) == "2^2"


@pytest.mark.parametrize("values", [["N=?"], ["N=?", "M=?", "target=1"]])
def test_one_count_is_sought_against_a_target(values):
    with pytest.raises(ValueError, match=r"target=|only one"):
        checked(map(parse_value, values))


def test_the_command_and_the_result_answer_both_questions():
    session = cvrepl.load(Path(__file__).parents[2] / "sessions" / "gallery" / "pedersen_binding.ocv")
    session.prove()
    shown = session.run("bound 'Pdl(t)=t^2/|Z|' |Z|=2^256 time=2^80 time(_)=0")
    assert "Runtimes: time_1 = 2^80" in shown and ": 2^-95.9" in shown
    shown = session.run("bound Pdl(t)=t^2/|Z| |Z|=2^256 time=? time(_)=0 target=2^-40")
    assert "The bound stays under 2^-40 up to time = 2^107.9" in shown
    values = {"Pdl(t)": "t^2/|Z|", "|Z|": "2^256", "time": "?", "time(_)": 0, "target": "2^-40"}
    assert session.result(values)["queries"][0]["value"]["largest"] == {"name": "time", "count": 2**108 - 1}
