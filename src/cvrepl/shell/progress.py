"""A line that says what a long command is doing, and for how long."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prompt_toolkit.output import Output

from cvrepl.syntax.errors import printable

PATIENCE = 0.4
"""The seconds that a command may take before the line appears."""
PERIOD = 0.1


class Ticker:
    """A thread redraws it, so that the clock runs during a single long step. Anybody may assign `doing`."""

    def __init__(self, output: Output) -> None:
        self.doing = ""
        self._output = output
        self._lock = threading.Lock()
        self._drawn = False

    def _draw(self, text: str) -> None:
        self._output.write_raw("\r")
        self._output.write(text[: self._output.get_size().columns - 1])
        self._output.erase_end_of_line()
        self._output.write_raw("\r")
        self._output.flush()
        self._drawn = bool(text)

    def _tick(self, command: str, done: threading.Event) -> None:
        began = time.monotonic()
        with suppress(OSError):  # the terminal is gone
            while not done.wait(PERIOD):
                elapsed = time.monotonic() - began
                with self._lock:
                    if elapsed >= PATIENCE and not done.is_set():
                        doing = f"{command}: {self.doing}" if self.doing else command
                        self._draw(f"[{elapsed:.1f} s] {' '.join(printable(doing).split())}  (Ctrl-C cancels)")

    @contextmanager
    def running(self, command: str) -> Iterator[None]:
        self.doing, done = "", threading.Event()
        try:
            threading.Thread(target=self._tick, args=(command, done), daemon=True).start()
            yield
        except KeyboardInterrupt:
            self._drawn = True  # the terminal has echoed ^C
            raise
        finally:
            done.set()
            with self.erased():
                pass

    @contextmanager
    def erased(self) -> Iterator[None]:
        """Around anything else that is printed."""
        with self._lock:
            if self._drawn:
                self._draw("")
            yield
