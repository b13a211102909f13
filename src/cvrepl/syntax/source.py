"""Source texts: decoding, comments, and the way back from an offset to a line."""

from __future__ import annotations

import codecs
import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]")
_LINE_ENDS = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_OUTSIDE_COMMENT = re.compile(rf"\(\*|{STRING}", re.DOTALL)
_INSIDE_COMMENT = re.compile(r"\(\*|\*\)")
_UNSAVED: ContextVar[Mapping[str, str] | None] = ContextVar("unsaved", default=None)


def decode(data: bytes) -> str:
    """Decode by the byte-order mark if there is one, else as UTF-16 or UTF-8; other bytes are Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return data.decode(encoding, errors="replace")
    text = data.decode("utf-8-sig", errors="surrogateescape")
    return _STRAY_BYTES.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def clean(text: str) -> str:
    """`text` with plain spaces and line ends, and its accents composed."""
    text = text.removeprefix("\ufeff").rstrip("\x1a")
    if not text.isascii():
        from unicodedata import normalize

        text = _SPACES.sub(" ", normalize("NFC", text))
    elif "\r" not in text:
        return text
    return _LINE_ENDS.sub("\n", text)


@contextmanager
def unsaved(texts: Mapping[str, str]) -> Iterator[None]:
    """Inside, `read_text` gives an editor's `texts`, which are listed by real path, in the place of the files."""
    token = _UNSAVED.set(texts)
    try:
        yield
    finally:
        _UNSAVED.reset(token)


def read_text(path: Path) -> str:
    """The clean text of a file, however it was saved."""
    return clean(read_verbatim(path))


def read_verbatim(path: Path) -> str:
    try:
        if (texts := _UNSAVED.get()) and (text := texts.get(os.path.realpath(path))) is not None:
            return text
        if path.exists() and not path.is_file() and not path.is_fifo():
            raise InputError(f"{path} is not a file.")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return decode(data)


class Source:
    """A text whose first line is the line `first_line` of the file `name`."""

    def __init__(self, name: str, text: str, first_line: int = 1) -> None:
        self.name = name
        self.text = text
        self.first_line = first_line
        self.code = text
        """The text without its comments, once it has been parsed."""

    def place(self, start: int, end: int) -> Place:
        text = self.text
        start = min(start, len(text.rstrip()))
        end = start + len(text[start:end].rstrip())
        line = self.first_line + text.count("\n", 0, start)
        margin = text.rfind("\n", 0, start) + 1
        shown = text[margin : stop if (stop := text.find("\n", start)) >= 0 else len(text)]
        last_margin = text.rfind("\n", 0, end) + 1
        return Place(self.name, line, start - margin, end - last_margin, line + text.count("\n", start, end), shown)


class Excerpt(NamedTuple):
    """A piece of text that comes from the offset `start` of `source`."""

    text: str
    source: Source
    start: int


class Patchwork(Source):
    """A text made of excerpts. Its places are those of the originals."""

    def __init__(self, name: str, excerpts: list[Excerpt]) -> None:
        super().__init__(name, "".join([excerpt.text for excerpt in excerpts]))
        self._excerpts = [excerpt for excerpt in excerpts if excerpt.text]
        self._offsets: list[int] = []
        offset = 0
        for excerpt in self._excerpts:
            self._offsets.append(offset)
            offset += len(excerpt.text)

    def excerpts(self, start: int, end: int) -> list[Excerpt]:
        """The originals of `text[start:end]`."""
        result = []
        number = bisect_right(self._offsets, start) - 1
        while start < end:
            text, source, origin = self._excerpts[number]
            skipped = start - self._offsets[number]
            result.append(Excerpt(text[skipped : skipped + end - start], source, origin + skipped))
            start += len(result[-1].text)
            number += 1
        return result

    def place(self, start: int, end: int) -> Place:
        start = max(0, min(start, len(self.text.rstrip()) - 1))
        excerpts = self.excerpts(start, min(max(end, start + 1), len(self.text)))
        if not excerpts:
            return super().place(start, end)
        first, last = excerpts[0], excerpts[-1]
        if last.source is not first.source or last.start < first.start:
            last = first
        return first.source.place(first.start, last.start + len(last.text))


class Span(NamedTuple):
    """A stretch of a source; `via` is the `expand` declaration that brought it in, if any."""

    source: Source
    start: int
    end: int
    via: Span | None = None

    @property
    def place(self) -> Place:
        return self.source.place(self.start, self.start + len(self.source.code[self.start : self.end].rstrip()))

    @property
    def outermost(self) -> Span:
        """The stretch that the user wrote: this one, or the `expand` that led to it."""
        return self if self.via is None else self.via.outermost

    @property
    def key(self) -> tuple[object, ...]:
        """The same for one piece of a file, however often and by whichever path the file is read."""
        return os.path.realpath(self.source.name), self.start, self.via and self.via.key

    def error(self, message: str) -> InputError:
        notes = []
        outer = self.via
        while outer is not None:
            notes.append(("in the macro that is expanded here.", outer.place))
            outer = outer.via
        return InputError(message, self.place, tuple(notes if len(notes) <= 4 else [*notes[:3], notes[-1]]))


def blank_comments(source: Source) -> str:
    """The text with spaces in the place of its comments, which may be nested."""
    text = source.text
    parts = []
    kept = position = 0
    while opening := _OUTSIDE_COMMENT.search(text, position):
        position = opening.end()
        if opening[0] != "(*":
            continue
        depth, nested = 1, False
        while depth:
            mark = _INSIDE_COMMENT.search(text, position)
            if mark is None:
                hint = " Comments nest: each (* inside it needs its own *)." if nested else ""
                raise InputError(f"This comment is never closed.{hint}", source.place(*opening.span()))
            position = mark.end()
            depth += 1 if mark[0] == "(*" else -1
            nested = nested or depth > 1
        parts += [text[kept : opening.start()], " " * (position - opening.start())]
        kept = position
    return "".join([*parts, text[kept:]])
