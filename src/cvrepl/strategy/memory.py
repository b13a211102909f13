"""Frees what the steps of a proof leave behind: interned terms, and the analyses of the earlier games."""

from __future__ import annotations

from cvrepl.calculus.terms import INTERNED, forget_unused_nodes
from cvrepl.kernel.tree import Proof

FIRST_SWEEP = 200_000


def free_passed_games(before: Proof, after: Proof) -> None:
    """Free the analyses of the games that the cursor has passed in one piece of work."""
    before.game.free_analyses()
    snapshot = after.current.parent
    while snapshot is not None and snapshot.depth >= before.current.depth and not snapshot.forgotten:
        snapshot.game.free_analyses()
        snapshot = snapshot.parent


class Sweeper:
    """Sweeps the table each time it has doubled, so that the cost for each node is constant."""

    def __init__(self, first: int = FIRST_SWEEP) -> None:
        self._first = self._next = first

    def sweep(self) -> None:
        forget_unused_nodes()
        self._next = max(self._first, 2 * len(INTERNED))

    def sweep_if_due(self) -> None:
        if len(INTERNED) >= self._next:
            self.sweep()
