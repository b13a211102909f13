"""How a row is cut at the width of a terminal. Only the display changes: designators match the whole lines."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cvrepl.session.views import Row

_LEAD = re.compile(r"[-+> ]*(?:\{[0-9]+\} *)?")


def _cut(text: str, first: int, last: int) -> int:
    """At a space in the second half, else after a bracket or at any space, so that names and labels stay whole."""
    space = text.rfind(" ", (first + last) // 2, last + 1)
    if space > first:
        return space
    end = max(text.rfind(" ", first, last + 1), *(text.rfind(mark, first, last) + 1 for mark in "(["))
    return end if end > first else last


def pieces(row: Row, width: int) -> Iterator[tuple[int, int, int]]:
    """The screen lines of `row`, each as its indentation and its span."""
    text, start, indent = row.text, 0, 0
    if len(text) > width:
        lead = _LEAD.match(text)
        margin = lead.end() if lead else 0
        hang = min(margin + 4 if row.hang is None else row.hang, width // 2)
        while len(text) - start > (room := max(1, width - indent)):
            end = _cut(text, max(start, min(margin, start + room)), start + room)
            yield indent, start, end
            start, indent = end + (text[end] == " " and end >= margin), hang
    yield indent, start, len(text)


def wrapped(text: str, width: int) -> str:
    parts = ((line, piece) for line in text.split("\n") for piece in pieces(Row(line), width))
    return "\n".join(" " * indent + line[start:end] for line, (indent, start, end) in parts)
