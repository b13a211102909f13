"""The passes of `simplify`, and the global dependency analyses that it starts on its own."""

from __future__ import annotations

import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Advice, Refusal, Step
from cvrepl.calculus.terms import Variable
from cvrepl.logic.cost.estimates import is_allowed
from cvrepl.logic.prover.dependency import Watcher
from cvrepl.logic.prover.policy import AS_PRUNING, AS_SIMPLIFY
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.simplify.global_analysis import global_dep_anal, with_coll_elim
from cvrepl.transforms.simplify.nonexpanded import Pruner
from cvrepl.transforms.simplify.passes import run_pass, step_of
from cvrepl.transforms.simplify.revealed import plainly_revealed
from cvrepl.transforms.simplify.simplifier import Simplifier

_PASS = Detail(Did.SIMPLIFICATION_PASS)


class _Restart(Exception):
    """A global dependency analysis has succeeded: the pass that started it is given up."""

    def __init__(self, step: Step) -> None:
        super().__init__()
        self.step = step


class _Analyses(Watcher):
    """Tries the global analysis once on each random that a test compares with something else."""

    def __init__(self, game: Game, settings: Settings, coll_elim: CollElim) -> None:
        super().__init__()
        self.game = game
        self.settings = settings
        self.coll_elim = coll_elim
        self.tried: set[Variable] = set()
        self._revealed: set[Variable] | None = None
        self.advice: dict[Advice, None] = {}

    def wants(self, random: Variable) -> bool:
        """An analysis that may not eliminate a single guess would only give advice, which renames variables in vain."""
        return random not in self.tried and is_allowed(self.settings, [], random.type.pcoll)

    def compared(self, random: Variable) -> None:
        self.tried.add(random)
        if self._revealed is None:
            self._revealed = plainly_revealed(self.game)
        if random in self._revealed:
            return
        result = global_dep_anal(self.game, self.settings, random, self.coll_elim)
        if isinstance(result, Refusal):
            self.advice.update(dict.fromkeys([advice for plan in result.advice for advice in plan]))
        elif result.game.process is not self.game.process:
            raise _Restart(result)


def simplify(game: Game, settings: Settings, coll_elim: CollElim = NO_COLL_ELIM) -> Step:
    """One pass, or the first global dependency analysis that succeeds during that pass."""
    if not game.expanded:
        return simplify_nonexpanded(game, settings, coll_elim)
    title = with_coll_elim("simplify", coll_elim)
    analyses = _Analyses(game, settings, coll_elim)
    try:
        walker, process = run_pass(
            lambda pinned: Simplifier(game, settings, Prover(game, settings, coll_elim, AS_SIMPLIFY), pinned),
            analyses,
        )
    except _Restart as restart:
        return attrs.evolve(restart.step, title=title)
    advice = (*[Advice("SArename", (variable,)) for variable in walker.to_rename], *reversed(analyses.advice))
    return step_of(walker, process if walker.notes else game.process, title, _PASS, advice)


def simplify_steps(game: Game, settings: Settings, coll_elim: CollElim = NO_COLL_ELIM) -> list[Step]:
    """The steps of one `simplify` command: up to `maxIterSimplif` passes, and the analyses between them.

    A last step that changes nothing is there only if it has advice.
    """
    steps: list[Step] = []
    passes = 0
    while True:
        step = simplify(game, settings, coll_elim)
        if step.game.process is game.process:
            return [*steps, step] if step.advice else steps
        steps.append(step)
        passes += step.details[0] == _PASS
        if passes == settings.max_iter_simplif > 0 or not game.expanded:
            return steps
        game = step.game


def simplify_nonexpanded(game: Game, settings: Settings, coll_elim: CollElim = NO_COLL_ELIM) -> Step:
    """Remove the branches of `if` and `find` terms that are never taken, before `expand` copies code into them."""
    title = with_coll_elim("simplify (non-expanded game)", coll_elim)
    pruner = Pruner(game, Prover(game, settings, coll_elim, AS_PRUNING))
    process = pruner.walk(Point(game.process))
    if not pruner.notes:
        return Step(game, title)
    return pruner.prover.charged(Step(game.with_process(process), title, details=(_PASS, *pruner.notes)))
