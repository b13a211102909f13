"""Keeps the table of interned nodes from growing with the terms that each step builds and drops."""

from __future__ import annotations

from cvrepl.calculus.terms import INTERNED, forget_unused_nodes

FIRST_SWEEP = 200_000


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
