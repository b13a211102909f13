"""What a transformation returns: a `Step`, or a `Refusal`."""

from __future__ import annotations

from typing import Literal

import attrs

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.coincidences import Coincidence
from cvrepl.calculus.details import Detail, Reason
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import ZERO, Poly
from cvrepl.calculus.terms import Variable


@attrs.frozen
class Advice:
    """A command that may unblock another: `remove_assign binder x`, `SArename x`..."""

    command: Literal["remove_assign", "SArename", "global_dep_anal", "merge_arrays", "move", "reuse"]
    variables: tuple[Variable, ...]
    lists: int = 1  # merge_arrays: `variables` are this many lists of one length, end to end

    @property
    def groups(self) -> tuple[tuple[Variable, ...], ...]:
        width = len(self.variables) // self.lists
        return tuple(self.variables[n * width : (n + 1) * width] for n in range(self.lists))


@attrs.frozen(eq=False)
class Step:
    """`game` is indistinguishable from the previous one up to `loss` (§2.7).

    Each `Unreachable` query that `game` adds stands for an event whose probability is part
    of the loss. When there is nothing to do, `game.process` is the previous process.
    """

    game: Game
    title: str
    loss: Poly = ZERO
    details: tuple[Detail, ...] = ()
    uses: tuple[Equivalence | Collision | Equation, ...] = ()
    advice: tuple[Advice, ...] = ()
    copies: tuple[tuple[Variable, tuple[Variable, ...]], ...] = ()  # each variable that was split, and its parts
    assumed: bool = False  # taken on trust, so nothing after it counts as proved
    coincidences: tuple[Coincidence, ...] = ()  # their prices are parts of `loss`
    redraws: bool = False  # it adds a definition of a variable that the game had

    def then(self, second: Step, title: str) -> Step:
        """This step and the next, as one."""
        details, uses, advice = self.details + second.details, self.uses + second.uses, self.advice + second.advice
        assumed = self.assumed or second.assumed
        both = Step(second.game, title, self.loss + second.loss, details, uses, advice, assumed=assumed)
        coincidences = self.coincidences + second.coincidences
        return attrs.evolve(both, coincidences=coincidences, redraws=self.redraws or second.redraws)


@attrs.frozen
class Refusal:
    """The condition that failed, where, and what might help. Each `advice` is one plan to try."""

    reason: Reason
    occurrence: int | None = None
    advice: tuple[tuple[Advice, ...], ...] = ()
