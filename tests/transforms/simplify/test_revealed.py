import pytest

from cvrepl.calculus.steps import Refusal
from cvrepl.transforms.simplify.global_analysis import global_dep_anal
from cvrepl.transforms.simplify.revealed import plainly_revealed
from cvrepl.transforms.syntactic.expand import expand
from tests.support import model


@pytest.mark.parametrize(
    ("rest", "revealed"),
    [
        ("return(f(r))", True),
        ("y <- f(r); return(); P() := return(y)", True),
        ("if x = r then return(r)", False),
        ("return(x); P(=r) := return(r)", False),
        ("return(r); (P(b: bool) := if b then y: T <- r else y: T <- x) | (Q() := if defined(y) then yield)", False),
    ],
)
def test_the_analysis_is_spared_only_where_it_would_fail_without_advice(rest, revealed):
    loaded = model(f"type T [large, fixed]. fun f(T): T. process O(x: T) := r <-R T; {rest}")
    game = expand(loaded.game, loaded.settings).game
    random = game.variables["r"]
    assert (random in plainly_revealed(game)) is revealed
    if revealed:
        outcome = global_dep_anal(game, loaded.settings, random)
        assert isinstance(outcome, Refusal)
        assert not outcome.advice
