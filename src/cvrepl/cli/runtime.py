"""The interpreter's settings for a run: the garbage collector, the streams, and the way out."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from cvrepl.session.faults import describe_fault
from cvrepl.syntax.errors import printable

__all__ = ["build", "describe_fault", "give_up_output", "leave", "say", "tune"]


def tune() -> None:
    """A proof makes many objects that live long and few cycles, so the collector runs seldom."""
    gc.set_threshold(1_000_000, 4, 20)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # it was closed before the start
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace" if stream is sys.stdin else "backslashreplace")


def give_up_output(last_words: str) -> None:
    """Drop what is still to be printed, or the interpreter would try again as it exits."""
    with suppress(OSError):
        sys.stderr.write(last_words)
        sys.stderr.flush()
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def build() -> str:
    """The version, and whether the engine is compiled."""
    import cvrepl
    from cvrepl.calculus import terms

    return f"cvrepl {cvrepl.__version__} ({'pure Python' if terms.__file__.endswith('.py') else 'compiled'})"


def leave(status: int) -> NoReturn:
    """Exit without the last collection, which would walk the whole proof."""
    gc.freeze()
    sys.exit(status)


def say(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))
