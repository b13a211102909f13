"""What a batch run does with the progress of its commands: a time limit, a status line and a profile."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from cvrepl.calculus.stopping import Limit, Stopped, check_limits
from cvrepl.strategy.runner import Finished, Progress, Started, SuccessTried
from cvrepl.syntax.errors import printable

_AGAIN = 0.01


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise Stopped after `seconds`. Where there are signals, it comes even in code that never looks at the limits."""
    with Limit(seconds=seconds) as limit:
        if (
            seconds is None
            or not hasattr(signal, "setitimer")
            or threading.current_thread() is not threading.main_thread()
        ):
            yield
            return

        def ring_again(lost: sys.UnraisableHookArgs) -> None:
            """Python drops what is raised in a finaliser or in the callback of a weak reference."""
            if isinstance(lost.exc_value, Stopped):
                limit.reached = None
                signal.setitimer(signal.ITIMER_REAL, _AGAIN)
            else:
                hook(lost)

        hook, sys.unraisablehook = sys.unraisablehook, ring_again
        handler = signal.signal(signal.SIGALRM, lambda *_: limit.expire())
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)
            sys.unraisablehook = hook


class StatusLine:
    """One line of the standard error, which is rewritten in place. It is drawn only on a terminal."""

    def __init__(self, *, wanted: bool = True) -> None:
        self.live = wanted and sys.stderr.isatty()
        self._shown = 0

    def show(self, text: str) -> None:
        if self.live:
            print(f"\r{text:{self._shown}}", end="\r", file=sys.stderr, flush=True)
            self._shown = len(text)

    def clear(self) -> None:
        """Erase it, before something else is printed."""
        if self._shown:
            self.show("")


class Watch:
    """`checked` is the last `success`; `seconds` and `calls` are the CPU time and the count of each command."""

    def __init__(self, *, status_line: bool = False) -> None:
        self.checked: SuccessTried | None = None
        self.seconds: Counter[str] = Counter()
        self.calls: Counter[str] = Counter()
        self._line = StatusLine(wanted=status_line)
        self._began = time.monotonic()
        self._running: tuple[str, float] | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def __call__(self, event: Progress) -> None:
        if isinstance(event, Started):
            check_limits()
            self.begin(event.command)
            if self._line.live and self.elapsed >= 1:
                doing = f"[{self.elapsed:.0f} s] {event.command} {event.subject}"
                self._line.show(printable(doing.replace("\n", " "))[:60])
        elif isinstance(event, (Finished, SuccessTried)):
            self.end()
            self.checked = event if isinstance(event, SuccessTried) else self.checked

    def begin(self, command: str) -> None:
        self.end()
        self._running = (command, time.process_time())

    def end(self) -> None:
        if self._running is not None:
            command, since = self._running
            self.seconds[command] += time.process_time() - since  # type: ignore[assignment]
            self.calls[command] += 1
            self._running = None

    def clear(self) -> None:
        """Erase the status line, before something else is printed."""
        self._line.clear()

    def profile(self) -> list[dict[str, str | int | float]]:
        """The commands by decreasing time; the last row is all that is in none of them."""
        self.end()
        rows = [(command, self.calls[command], float(seconds)) for command, seconds in self.seconds.most_common()]
        rows.append(("other", 1, max(0.0, time.process_time() - sum(self.seconds.values()))))
        return [{"command": command, "calls": calls, "seconds": round(seconds, 4)} for command, calls, seconds in rows]

    def profile_lines(self) -> list[str]:
        rows = self.profile()
        whole = sum(float(row["seconds"]) for row in rows) or 1
        return [f"{'command':20}{'calls':>7}{'CPU s':>10}{'share':>7}"] + [
            f"{row['command']:20}{row['calls']:>7}{row['seconds']:>10.3f}{float(row['seconds']) / whole:>7.0%}"
            for row in rows
        ]
