"""The other syntax errors of one process, found by patching up the first.

They are believed only if the whole process parses in the end. A patch keeps the length of the text, and so its places.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cvrepl.syntax.errors import InputError, Place
from cvrepl.syntax.parse.elements import Text
from cvrepl.syntax.source import Source

MOST_PATCHES = 4


class _Patched(Source):
    """`failed` is the stretch whose place was last asked for, which is that of the error."""

    def __init__(self, original: Source, text: str) -> None:
        super().__init__(original.name, text)
        self._original = original
        self.failed = (0, 0)

    def place(self, start: int, end: int) -> Place:
        self.failed = (start, end)
        return self._original.place(start, end)


def _patches(text: str, start: int, end: int) -> Iterator[str]:
    """Add a sign before the token from `start` to `end`, drop the token, or drop its line."""
    if text[start - 1 : start].isspace():
        yield from (text[: start - 1] + sign + text[start:] for sign in ";)")
    for first, last in ((start, end), (text.rfind("\n", 0, start) + 1, text.find("\n", start) % (len(text) + 1))):
        yield text[:first] + " " * (last - first) + text[last:]


def _failure(text: Text, patched: str, parse: Callable[[Text], object]) -> tuple[int, int, str, InputError] | None:
    source = _Patched(text.source, patched)
    try:
        parse(Text.of(source, text.keywords))
    except InputError as error:
        return *source.failed, patched, error
    return None


def later_errors(text: Text, limit: int, parse: Callable[[Text], object]) -> list[InputError]:
    """The errors that `parse` would find in `text` after its first one, up to the offset `limit`.

    Of the patches for an error, the one that gets furthest is kept. It must get past the start of the next line.
    """
    found: list[InputError] = []
    candidates, passed = [str(text)], -1
    while len(found) <= MOST_PATCHES:
        failures = []
        for candidate in candidates:
            if (failure := _failure(text, candidate, parse)) is None:
                return found[1:]
            failures.append(failure)
        start, end, patched, error = max(failures, key=lambda one: one[0])
        if not passed < start < limit:
            break
        found.append(error)
        candidates = list(_patches(patched, start, end))
        passed = len(patched) - len(patched[start:].partition("\n")[2].lstrip())
    return []
