"""Faults of the program itself, as a user sees them."""

from __future__ import annotations

import os


def describe_fault(error: Exception) -> str:
    """An internal error on one line, after its traceback if `CVREPL_DEBUG` is set."""
    import traceback

    from cvrepl.syntax.errors import printable

    frames = traceback.extract_tb(error.__traceback__, limit=-1)
    where = "".join(f" ({frame.filename.rpartition('cvrepl' + os.sep)[2]}:{frame.lineno})" for frame in frames)
    whole = "".join(traceback.format_exception(error, limit=-60)) if os.environ.get("CVREPL_DEBUG") else ""
    cause = "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
    return printable(f"{whole}Internal error: {cause}{where}")
