"""Which deductions a prover makes: all that it can, or those that CryptoVerif makes in the same transformation.

Scripts name the tests that CryptoVerif's `simplify` and `expand` leave in place, and users compare the bounds, so
these two imitate it. Each choice only keeps a fact from being used or adds to a loss: none bears on soundness.
"""

from __future__ import annotations

from typing import Final


class Policy:
    """Each field is true when the prover is thorough. restraint.py has the tests for the facts that it leaves out."""

    def __init__(self, *, imitates: bool, exclusions: bool = True, guesses: bool = True) -> None:
        self.exclusions: Final = exclusions
        """Cells that are defined in different outcomes of a test have different indices."""
        self.guesses: Final = guesses
        """A random differs from what is independent of it, and not only from another random."""
        self.nested_equalities: Final = not imitates
        """A fact `f(..., M, ...) = f(..., N, ...)` is used even if `M` is inside `N`."""
        self.refuted_comparisons: Final = not imitates
        """Two conditions are compared even if the facts only say that one of them is false."""
        self.respelled_predicates: Final = not imitates
        """A predicate contradicts its negation up to the known equalities."""
        self.chained_equalities: Final = not imitates
        """An equation on a conjunction applies to a conjunct that takes several facts to show."""
        self.whole_conjunctions: Final = not imitates
        """A conjunction is put in normal form as a whole, even if the model has equations on conjunctions."""
        self.through_applications: Final = not imitates
        """A pattern matches through an equality between two applications, whatever the settings."""
        self.unused_pairs_are_free: Final = not imitates
        """A collision between two randoms is charged only if an answer relies on it."""


THOROUGH: Final = Policy(imitates=False)
AS_SIMPLIFY: Final = Policy(imitates=True)
"""For `simplify` and `expand`."""
AS_PRUNING: Final = Policy(imitates=True, exclusions=False, guesses=False)
"""For `simplify` on a game that is not expanded."""
