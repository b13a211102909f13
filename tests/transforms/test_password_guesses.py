"""A guess of a password is counted only for the indices that can differ between two guesses."""

import attrs
import pytest

from cvrepl.calculus.settings import CollElim
from cvrepl.syntax.print.probability import show_probability
from cvrepl.transforms.simplify.global_analysis import global_dep_anal
from tests.support import model

MODEL = """
param N [small]. param Q [noninteractive].
type pw [bounded, password]. type tag [large, fixed].
fun mask(tag, pw): tag.
event guessed.
query event(guessed) ==> false.
process Ostart() := w <-R pw; return();
  ((foreach k <= Q do Ohash(q: pw, chosen: tag) := h <-R tag; return(h))
  | foreach i <= N do Otry(t: tag) :=
      find j <= Q suchthat defined(q[j], h[j], chosen[j]) && {} && q[j] = w then event_abort guessed)
"""


def analysed(condition):
    loaded = model(MODEL.format(condition), name="guesses.ocv")
    game = attrs.evolve(loaded.game, expanded=True)
    return global_dep_anal(game, loaded.settings, game.variables["w"], CollElim(variables=(game.variables["w"],)))


def test_a_tag_that_names_one_query_leaves_one_guess_a_session():
    assert show_probability(analysed("h[j] = t").loss) == "0.5 * Q^2 / |tag| + N / |pw|"


@pytest.mark.parametrize("condition", ["true", "chosen[j] = t", "h[j] = mask(t, w)"])
def test_otherwise_each_query_is_a_guess(condition):
    assert "depends on w" in analysed(condition).reason
