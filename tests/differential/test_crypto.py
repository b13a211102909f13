"""`crypto` against the semantics."""

import random

from cvrepl.strategy.crypto import Choices
from cvrepl.syntax.print.printer import show_game
from tests.differential.assumptions import SHAPES, WORLD
from tests.differential.checks import Bench
from tests.differential.kinds import run_trials
from tests.transforms.crypto.applying import apply


def test_an_exact_assumption_leaves_the_distribution_as_it_is():
    reached = run_trials("assumptions", 120)
    assert all(reached[f"crypto {name}"] for name in SHAPES)
    assert reached["refused: crypto once"]


def test_a_computational_assumption_changes_the_events_no_more_than_it_costs():
    reached = run_trials("computational", 150)
    assert all(reached[f"crypto {name}"] > 20 for name in ("guess", "hard", "forge"))


def test_no_run_exceeds_the_counts_the_lengths_and_the_time_of_a_step():
    assert run_trials("efforts", 150)["crypto effort"] > 100


def test_a_cell_at_an_index_argument_is_that_of_the_argument():
    game = WORLD.game("""(foreach i <= N do Okey(m: S) := ka <-R S; return(ka))
        | Ouse(q: S) := kb <-R S;
          find u = t <= N suchthat defined(ka[t], m[t]) && m[t] = q then return(mix(kb, ka[u]))""")
    keys = Choices(tuple((game.variables[key], None) for key in ("ka", "kb")))
    step = apply(game, WORLD.model.settings, WORLD.equivalence("shown"), keys)
    for seed in range(12):
        Bench(random.Random(seed), calls=3, world=WORLD).check_step(game, step.game, step.loss)
    assert "defined(y" in show_game(step.game)
