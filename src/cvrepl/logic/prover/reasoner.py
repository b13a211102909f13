"""What the search for collisions asks of a solver, and where it records them."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.terms import (
    Term,
    Var,
)
from cvrepl.logic.cost.ledger import ReliedOn, UnlikelyEvent
from cvrepl.logic.prover.context import Context
from cvrepl.logic.rewriting.matching import View

NOTHING: Final = 0
PAIRS: Final = 1
EVERYTHING: Final = 2
"""Which collisions a solver eliminates: `PAIRS` are those between two randoms."""


class Reasoner(View):
    """`relied_on` lists the collisions on which its conclusions rely, and `assumption` is what they suppose besides."""

    __slots__ = ("assumption", "context", "eliminating", "has_relied", "relied_on")

    def __init__(self, context: Context) -> None:
        self.context: Final = context
        self.relied_on: ReliedOn | None = None
        self.has_relied = False
        self.assumption: object = None
        self.eliminating: int = EVERYTHING

    def known_independent(self, term: Var, cell: Var) -> bool:
        """Whether an analysis of the game shows that `term` is independent of the random `cell`."""
        return False

    def rely_on(self, entry: UnlikelyEvent) -> bool:
        """Eliminate a collision, if that is allowed."""
        if self.eliminating == NOTHING or not self.context.ledger.allows(entry):
            return False
        self.relied_on = ReliedOn(entry, self.relied_on)
        self.has_relied = True
        return True

    def without_facts(self, term: Term) -> Term:
        """The normal form of `term` under the model's equations alone."""
        raise NotImplementedError
