"""`expand`: turn the control constructs inside terms into processes (§5.1.3)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import is_expanded
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.simplify.finds import FindWalker
from cvrepl.transforms.simplify.passes import run_pass, step_of


def expand(game: Game, settings: Settings) -> Step:
    """The code that follows a term is copied into each of its branches that the facts do not rule out."""
    walker, process = run_pass(
        lambda pinned: FindWalker(game, settings, Prover(game, settings, tidying=True), pinned), lambda _: None
    )
    if not walker.notes and is_expanded(game.process):
        process = game.process
    walker.duplicated = True
    step = step_of(walker, process, "expand", "Expand if/find/let")
    return step if step.game.expanded else attrs.evolve(step, game=attrs.evolve(step.game, expanded=True))
