"""How an analysis of the game tells the prover what is independent of a random."""

from __future__ import annotations

from cvrepl.calculus.terms import Term, Var
from cvrepl.logic.prover.reasoner import Reasoner


class DependencyAnalysis:
    """The terms that it receives are in normal form."""

    def independent(self, state: Reasoner, term: Var, cell: Var) -> bool:
        """Whether `term`, indices included, is independent of the random `cell`."""
        return False

    def collide(self, state: Reasoner, left: Term, right: Term) -> Term | None:
        """A term equivalent to `left = right`, when the prover finds none. Its cost goes to `state.rely_on`."""
        return None
