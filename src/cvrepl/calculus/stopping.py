"""Limits on a block of work: its time, its counted work, and the size of the games that it builds.

    with move_on(work=100_000) as limit:
        runner.apply(rule)
    if limit.reached: ...

Blocks nest, and each thread has its own. This module must stay interpreted: see `work.Meter.look`.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from types import TracebackType
from typing import Any, NoReturn, Self

from cvrepl.calculus.work import INTERVAL, METER, NO_SIZE_LIMIT, Meter


class Stopped(BaseException):
    """A limit was reached. The steps that were finished are kept.

    It may be raised by a signal handler at any point, so no `except Exception` may catch it.
    """


class _Abandoned(BaseException):
    """Leaves the block of a `move_on`, past any handler of `Stopped`."""


class Limit:
    """A context manager that raises `Stopped` inside its block, once, when one of its bounds is passed.

    `work` is in the units of `work.spend`, a few microseconds each, which are the same in every run and in both
    builds. `size` bounds each part of a game that is built or copied. `poll` is called every few milliseconds, and
    may raise. `spent` is the work done in the block, and `reached` says which bound was passed.
    """

    def __init__(
        self,
        *,
        work: int | None = None,
        size: int | None = None,
        seconds: float | None = None,
        poll: Callable[[], object] | None = None,
    ) -> None:
        self.spent = 0
        self._wound = 0
        self.reached: str | None = None
        self.memo: dict[object, Any] = {}
        self._work, self._size, self._seconds, self._poll = work, size, seconds, poll

    def __enter__(self) -> Self:
        outer = METER.get()
        self._outer: Limit | None = outer.limit
        self._chain: tuple[Limit, ...] = (self,)
        if self._outer is not None:
            self._outer._settle()
            self._chain = (*self._outer._chain, self)
        self._began = time.monotonic()
        self._meter = Meter(self, min(outer.size, NO_SIZE_LIMIT if self._size is None else self._size))
        self._wind()
        self._token = METER.set(self._meter)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        METER.reset(self._token)
        self._settle()
        self.memo.clear()
        if self._outer is not None:
            self._outer._wind()
        return isinstance(error, _Abandoned) and error.args[0] is self

    def _settle(self) -> None:
        """Charge the work that the meter has counted to this limit and to those around it."""
        units, self._wound = self._wound - self._meter.work, self._meter.work
        for limit in self._chain:
            limit.spent += units

    def _wind(self) -> None:
        left = [limit._work - limit.spent for limit in self._chain if limit._work is not None and not limit.reached]
        self._wound = min([INTERVAL, *left])
        self._meter.work = self._wound

    def check(self, size: int = 0) -> None:
        """Raise if a bound is passed, the outermost first."""
        self._settle()
        self._wind()
        for limit in self._chain:
            if limit._poll is not None:
                limit._poll()
            if not limit.reached:
                limit._check_own(size)

    def _check_own(self, size: int) -> None:
        if self._seconds is not None and time.monotonic() - self._began >= self._seconds:
            self.expire()
        if self._work is not None and self.spent > self._work:
            self._reach(f"the limit of {self._work} units of work is reached")
        if self._size is not None and size > self._size:
            self._reach(f"the game grows above the size of {self._size}")

    def expire(self) -> None:
        """The time is up. A timer's signal handler may say so, for the code that never looks."""
        if not self.reached:
            self._reach(f"the time limit of {self._seconds:g} s is reached")

    def _reach(self, reason: str) -> NoReturn:
        self.reached = reason
        raise self._exception(reason)

    def _exception(self, reason: str) -> BaseException:
        return Stopped(reason)


class move_on(Limit):
    """A `Limit` that raises nothing to the code around it: its block is abandoned, and `reached` tells so."""

    def _exception(self, reason: str) -> BaseException:
        return _Abandoned(self)


def check_limits() -> None:
    """Look at the limits now, and not at the next turn of the meter."""
    METER.get().look(0)


def block_memo() -> dict[object, Any]:
    """A place for what a stop could leave half filled: it is dropped with the innermost block, stopped or not."""
    limit: Limit | None = METER.get().limit
    return {} if limit is None else limit.memo
