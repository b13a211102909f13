"""Gives back the memory of the sessions that a program has dropped."""

from __future__ import annotations

import gc
import weakref

from cvrepl.calculus.terms import forget_unused_nodes
from cvrepl.session import listing

_FULL = 2
"""The generation of a full collection."""


class _Sweep:
    """A session is a web of cycles, so its nodes are unused only once a full collection has ended."""

    def __init__(self) -> None:
        self.due = 0

    def ask(self) -> None:
        self.due = 2  # the nodes that one sweep drops hold other cycles, which the next collection frees

    def __call__(self, phase: str, details: dict[str, int]) -> None:
        if self.due and phase == "stop" and details["generation"] == _FULL:
            self.due -= 1
            listing.forget()
            forget_unused_nodes()


_sweep = _Sweep()
gc.callbacks.append(_sweep)


def release_after(owner: object) -> None:
    """When `owner` has gone, the table of interned nodes lets go of those that were only its own."""
    weakref.finalize(owner, _sweep.ask).atexit = False
