"""The interpreter's settings for a run: the garbage collector, the streams, and the way out."""

from __future__ import annotations

import gc
import io
import sys
from typing import NoReturn

from cvrepl.session.faults import describe_fault

__all__ = ["describe_fault", "leave", "tune"]


def tune() -> None:
    """A proof makes many objects that live long and few cycles, so the collector runs seldom."""
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace" if stream is sys.stdin else "backslashreplace")


def leave(status: int) -> NoReturn:
    """Exit without the last collection, which would walk the whole proof."""
    gc.freeze()
    sys.exit(status)
