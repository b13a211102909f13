"""How an analysis of the game tells the prover what is independent of a random."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cvrepl.calculus.terms import Term, Var

if TYPE_CHECKING:
    from cvrepl.logic.prover.state import State


class DependencyAnalysis:
    """The terms that it receives are in normal form."""

    def independent(self, state: State, term: Var, cell: Var) -> bool:
        """Whether `term`, indices included, is independent of the random `cell`."""
        return False

    def collide(self, state: State, left: Term, right: Term) -> Term | None:
        """A term equivalent to `left = right`, when the prover finds none. Its cost goes to `state.eliminate`."""
        return None
