"""The interpreter's settings for a run: the garbage collector, the streams, and the way out."""

from __future__ import annotations

import gc
import io
import os
import sys
from typing import NoReturn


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


def describe_fault(error: Exception) -> str:
    """An internal error on one line, after its traceback if `CVREPL_DEBUG` is set."""
    import traceback

    from cvrepl.syntax.errors import printable

    frames = traceback.extract_tb(error.__traceback__, limit=-1)
    where = "".join(f" ({frame.filename.rpartition('cvrepl' + os.sep)[2]}:{frame.lineno})" for frame in frames)
    whole = "".join(traceback.format_exception(error, limit=-60)) if os.environ.get("CVREPL_DEBUG") else ""
    cause = "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
    return printable(f"{whole}Internal error: {cause}{where}")
