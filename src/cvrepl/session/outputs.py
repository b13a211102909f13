"""The one way to write a file, which never replaces an input of the run, a model or a library."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cvrepl.syntax.errors import InputError
from cvrepl.syntax.source import read_text

_ALWAYS_SOURCES = (".pcv", ".cvl", ".ocvl")
_SOURCES_OR_GAMES = (".cv", ".ocv")  # scripts give these suffixes to the files of `out_game` too
_DECLARATION = r"(?m)(?:^|\*\)|\. )[ \t]*(?:process|equivalence|query_equiv|query|type|fun|param|def)\b"


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def _is_source(path: Path) -> bool:
    """Whether the existing file `path` holds a model or a library. One that cannot be read is taken to."""
    suffixes = {path.suffix.lower(), Path(os.path.realpath(path)).suffix.lower()}
    if suffixes.isdisjoint(_ALWAYS_SOURCES + _SOURCES_OR_GAMES):
        return False
    try:
        text = read_text(path)
    except InputError:
        return True
    return bool(re.search(_DECLARATION, text) if suffixes.isdisjoint(_ALWAYS_SOURCES) else text.strip())


def check(path: Path, inputs: Iterable[Path]) -> None:
    """Raises InputError if `path` is one of `inputs` under any name, or another model or library.

    `write` checks too. Call this before a long run, so that it is refused at once.
    """
    if not os.path.isfile(path):
        return
    if any(_is_same_file(path, known) for known in inputs):
        raise InputError(f"{path} is an input file, so it may not be overwritten")
    if _is_source(path):
        raise InputError(f"{path} is a model or a library, so it may not be overwritten")


def write(path: Path, contents: str | bytes, inputs: Iterable[Path], *, append: bool = False) -> None:
    """After a crash or a full disk, a plain file has either its old text or the new one. Raises InputError."""
    check(path, inputs)
    data = contents.encode(errors="backslashreplace") if isinstance(contents, str) else contents
    try:
        if append or _must_be_written_in_place(path):
            with path.open("ab" if append else "wb") as file:
                file.write(data)
        else:
            _replace(path, data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


def _must_be_written_in_place(path: Path) -> bool:
    """A link, a device or a pipe must stay one, and permissions must hold as for any program."""
    if os.path.islink(path):
        return True
    return os.path.exists(path) and not (path.is_file() and all(os.access(p, os.W_OK) for p in (path, path.parent)))


def _replace(path: Path, data: bytes) -> None:
    scratch = path.parent / f".{os.urandom(8).hex()}.tmp"
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        scratch.replace(path)
    except BaseException:
        with suppress(OSError):
            scratch.unlink()
        raise
