"""Offsets in the text that the engine reads, and the lines and columns that an editor counts."""

from __future__ import annotations

import os
import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from cvrepl.syntax.errors import InputError, Place
from cvrepl.syntax.source import Patchwork, Span, clean, read_text

_LINE_END = re.compile(r"\r\n|\r|\n")
_MOVES_TEXT = re.compile("[\ufeff\x85\u2028\u2029]")
"""`clean` would drop these or break a line at them, which an editor does not."""
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Stretch(NamedTuple):
    """Two offsets in the clean text of the file whose real path is `file`."""

    file: str
    start: int
    end: int

    def touches(self, offset: int) -> bool:
        return self.start <= offset <= self.end


def _cleaned(line: str) -> str:
    return line if line.isascii() else clean(_MOVES_TEXT.sub(" ", line) + " ")[:-1]


class TextMap:
    """`text` is what the engine reads of the editor's `raw` text. They have the same lines."""

    def __init__(self, raw: str, encoding: str = "utf-16") -> None:
        self.raw = raw
        self.encoding = encoding
        self._raw_lines = _LINE_END.split(raw)
        self.lines = [_cleaned(line) for line in self._raw_lines]
        self.text = "\n".join(self.lines)
        self._starts = [0, *accumulate(len(line) + 1 for line in self.lines[:-1])]

    @property
    def newline(self) -> str:
        return "\r\n" if "\r\n" in self.raw else "\n"

    def _units(self, text: str) -> int:
        codec, width = _CODECS[self.encoding]
        return len(text.encode(codec, "surrogatepass")) // width

    def _raw_column(self, row: int, character: int) -> int:
        line = self._raw_lines[row]
        return bisect_left(range(len(line)), character, key=lambda column: self._units(line[:column]))

    def row(self, offset: int) -> int:
        return bisect_right(self._starts, max(0, offset)) - 1

    def at(self, row: int, column: int) -> int:
        """The offset of a column of the clean text, or of the nearest one that exists."""
        return len(self.text) if row >= len(self.lines) else self._starts[row] + min(column, len(self.lines[row]))

    def offset(self, row: int, character: int) -> int:
        """The offset of the editor's position."""
        if row >= len(self.lines):
            return len(self.text)
        return self.at(row, len(_cleaned(self._raw_lines[row][: self._raw_column(row, character)])))

    def position(self, offset: int) -> tuple[int, int]:
        """The editor's line and character."""
        row = self.row(offset)
        line, column = self._raw_lines[row], min(offset - self._starts[row], len(self.lines[row]))
        if len(line) != len(self.lines[row]):  # an accent has been composed with its letter
            column = bisect_right(range(len(line) + 1), column, key=lambda end: len(_cleaned(line[:end]))) - 1
        return row, column if line.isascii() else self._units(line[:column])

    def edited(self, start: tuple[int, int], end: tuple[int, int], new: str) -> TextMap:
        """With `new` in the place of what lies between two of the editor's positions."""
        starts = [0, *(found.end() for found in _LINE_END.finditer(self.raw))]
        first, last = sorted(
            starts[row] + self._raw_column(row, character) if row < len(starts) else len(self.raw)
            for row, character in (start, end)
        )
        return TextMap(self.raw[:first] + new + self.raw[last:], self.encoding)


def _common_start(one: str, other: str) -> int:
    return bisect_left(range(min(len(one), len(other))), True, key=lambda last: not other.startswith(one[: last + 1]))


class Shift:
    """From an offset in one version of a text to the other, by what they start and end with."""

    def __init__(self, old: str, new: str) -> None:
        self._head = _common_start(old, new)
        self._tail = len(old) - _common_start(old[self._head :][::-1], new[self._head :][::-1])
        self._growth = len(new) - len(old)

    def moved(self, offset: int) -> int:
        """An offset inside what has changed goes to the start of the change."""
        return offset + self._growth if offset >= self._tail else min(offset, self._head)


class Files:
    """The texts that one reading sees: those that are open in the editor, else those on the disk."""

    def __init__(self, opened: Mapping[str, TextMap], encoding: str) -> None:
        self.unsaved = {file: one.text for file, one in opened.items()}
        self._maps = dict(opened)
        self._encoding = encoding
        self._real: dict[str, str] = {}

    def real(self, name: str) -> str:
        if name not in self._real:
            self._real[name] = name if "\0" in name else os.path.realpath(name)
        return self._real[name]

    def __getitem__(self, file: str) -> TextMap:
        if file not in self._maps:
            try:
                self._maps[file] = TextMap(read_text(Path(file)), self._encoding)
            except InputError:
                self._maps[file] = TextMap("", self._encoding)
        return self._maps[file]

    def text_of(self, stretch: Stretch) -> str:
        return self[stretch.file].text[stretch.start : stretch.end]

    def of_place(self, place: Place) -> Stretch:
        file = self.real(place.file)
        text = self[file]
        return Stretch(file, text.at(place.line - 1, place.start), text.at(place.end_line - 1, place.end))

    def of_span(self, span: Span) -> Stretch:
        if isinstance(span.source, Patchwork) or span.source.first_line != 1:
            return self.of_place(span.place)
        length = len(span.source.code[span.start : span.end].rstrip())
        return Stretch(self.real(span.source.name), span.start, span.start + length)
