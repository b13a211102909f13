"""Errors and warnings on an input, with their places."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b-\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_WIDTH = 160


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a terminal shows it as text and XML can hold it."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


class Place(NamedTuple):
    """Lines count from 1 and columns from 0. `text` is the first line; `end` is a column of the last."""

    file: str
    line: int
    start: int
    end: int
    end_line: int
    text: str = ""

    def __str__(self) -> str:
        file = printable(self.file)
        if self.end_line != self.line:
            return (
                f'File "{file}", line {self.line}, character {self.start + 1}'
                f" - line {self.end_line}, character {self.end + 1}"
            )
        return f'File "{file}", line {self.line}, characters {self.start + 1}-{self.end + 1}'

    def underlined(self) -> list[str]:
        """The source line, cut to a window if it is long, and the marks under it."""
        if not self.text.strip():
            return []
        first = max(0, self.start - _WIDTH // 2) if len(self.text) > _WIDTH else 0
        last = first + _WIDTH
        end = min(self.end if self.end_line == self.line else len(self.text), last)
        before, inside, after = (
            printable(self.text[a:b]).replace("\t", " ")
            for a, b in ((first, self.start), (self.start, end), (end, last))
        )
        return [f"  {before}{inside}{after}".rstrip(), "  " + " " * len(before) + "^" * max(1, len(inside))]


def _render(kind: str, message: str, place: Place | None) -> list[str]:
    text = printable(f"{kind}: {message}")
    return [text] if place is None else [f"{place}:", text, *place.underlined()]


class InputError(Exception):
    """Bad input. Each of `notes` is another place that matters, such as the `expand` that led here."""

    def __init__(self, message: str, place: Place | None = None, notes: tuple[tuple[str, Place], ...] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.place = place
        self.notes = notes

    def render(self) -> str:
        lines = _render("Error", self.message, self.place)
        for note, place in self.notes:
            lines += _render("Note", note, place)
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.render()


def system_error(error: OSError) -> InputError:
    """A full disk or a deleted folder is no fault of the program."""
    if isinstance(error, FileNotFoundError) and error.filename is None:  # from `os.getcwd`
        return InputError("the working folder no longer exists")
    cause = error.strerror or str(error)
    return InputError(f"{error.filename}: {cause}" if error.filename else cause)


class InputWarning(NamedTuple):
    message: str
    place: Place | None = None

    def render(self) -> str:
        return "\n".join(_render("Warning", self.message, self.place))


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the closest of `known`, if one is close."""
    from difflib import get_close_matches

    close = get_close_matches(name[:100], list(known), n=1, cutoff=0.75)
    return f" Did you mean {close[0]}?" if close else ""


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number} {plural or noun + 's'}"
