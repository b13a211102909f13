"""The calls by which the engine's loops let themselves be stopped. `stopping.py` sets the limits.

Compiled code neither runs signal handlers nor lets another thread run, so every loop or recursion
that can be long must reach `spend` or `pulse`. Both may raise: whatever outlives the step must be
whole when they are called.
"""

from __future__ import annotations

from contextlib import nullcontext
from contextvars import ContextVar
from typing import Any, Final

INTERVAL: Final = 2000
"""The units of work, or the pulses, between two looks at the clock and at the signals: a few milliseconds."""
NO_SIZE_LIMIT: Final = 1 << 60


class Meter:
    """The countdowns of one thread. `limit` is the `stopping.Limit` that they serve, if any."""

    __slots__ = ("limit", "pulses", "size", "work")

    def __init__(self, limit: Any, size: int) -> None:
        self.limit: Final = limit
        self.size: Final = size
        self.work = INTERVAL
        self.pulses = INTERVAL

    def look(self, size: int) -> None:
        """Both ways enter the interpreter, which runs the pending signal handlers and switches threads."""
        self.pulses = INTERVAL
        if self.limit is None:
            self.work = INTERVAL
            nullcontext()
        else:
            self.limit.check(size)


METER: Final[ContextVar[Meter]] = ContextVar("meter", default=Meter(None, NO_SIZE_LIMIT))  # noqa: B039
_current: Final = METER.get


def spend(units: int) -> None:
    """Count work. The same steps in the same order must count the same, so code behind a cache uses `pulse`.

    The exception is what a pass skips as settled: that depends only on the passes that the model has had.
    """
    meter = _current()
    meter.work -= units
    if meter.work < 0:
        meter.look(0)


def pulse(size: int) -> None:
    """Let the step be stopped, and count nothing. `size` is that of the part of a game in hand, or 0."""
    meter = _current()
    meter.pulses -= 1
    if meter.pulses < 0 or size > meter.size:
        meter.look(size)
