from fractions import Fraction

import pytest

from cvrepl.calculus.steps import Step
from cvrepl.kernel.bounds import results
from cvrepl.kernel.entry import start
from cvrepl.kernel.evaluate import evaluate, parse_value, show_power
from cvrepl.kernel.growth import extend
from cvrepl.syntax.fragments import read_probability
from tests.support import game

MODEL = "type T [large, fixed]. param N, M. proba P. channel c. event e. query event(e) ==> false. process 0"


def evaluation(losses, *values):
    proof = start(game(MODEL))
    for title, loss in losses.items():
        proof = extend(proof, Step(proof.game, title, read_probability(loss, proof.game.declarations)))
    return evaluate(results(proof)[0], dict(map(parse_value, values)))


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
    assert parse_value(text) == ("N", value)


@pytest.mark.parametrize("text", ["N", "=2", "N=", "N=-1", "N=2^0.5", "N=1/0", "N=0^-1", "N=9^999999999", "|T|=0"])
def test_bad_values(text):
    with pytest.raises(ValueError, match=r"expected|zero|beyond|at least"):
        parse_value(text)


@pytest.mark.parametrize("text", ["2**-256", "2^{-256}", "2^\N{MINUS SIGN}256", f"1/{2**256}"])
def test_other_spellings_of_a_power(text):
    assert parse_value(f"P={text}") == ("P", Fraction(1, 2**256))
