"""`crypto` against the semantics."""

import random
from collections import Counter

from cvrepl.strategy.crypto import Choices
from cvrepl.syntax.fragments import read_game
from cvrepl.syntax.print.printer import show_game
from tests.differential.assumptions import SHAPES, declarations, trial
from tests.differential.checks import Bench
from tests.transforms.crypto.applying import apply


def test_an_exact_assumption_leaves_the_distribution_as_it_is():
    reached = Counter()
    for seed in range(120):
        trial(seed, reached)
    assert all(reached[f"crypto {name}"] for name in SHAPES)
    assert reached["refused: crypto once"]


def test_a_cell_at_an_index_argument_is_that_of_the_argument():
    loaded = declarations()
    (shown,) = (one for one in loaded.game.declarations.equivalences if one.name == "shown")
    process = """(foreach i <= N do Okey(m: S) := ka <-R S; return(ka))
        | Ouse(q: S) := kb <-R S;
          find u = t <= N suchthat defined(ka[t], m[t]) && m[t] = q then return(mix(kb, ka[u]))"""
    game = read_game(process, loaded.game)
    step = apply(game, loaded.settings, shown, Choices(tuple((game.variables[key], None) for key in ("ka", "kb"))))
    for seed in range(12):
        bench = Bench(random.Random(seed), calls=3)
        bench.instance.functions["mix"] = lambda left, right: left ^ right
        bench.check_step(game, step.game, step.loss)
    assert "defined(y" in show_game(step.game)
