"""The ways to designate an occurrence of a game, and the choice of one that survives edits to the model."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeAlias

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Input
from cvrepl.session import regex
from cvrepl.session.tokens import Meaning, TokenReader, quoted
from cvrepl.syntax.print.printer import process_lines

_LABEL = re.compile(r"\{([0-9]+)\}")
_SUFFIX = re.compile(r"(?<=[\w'])_[0-9]+\b")
_OPTIONS = ("nth", "label", "plus")


class Beside(NamedTuple):
    """`before` or `after` the `nth` line that matches; without `nth`, the only one."""

    after: bool
    nth: int | None
    expression: str


class Inside(NamedTuple):
    """`at`: the label number `label` inside the `nth` match; without `nth`, inside the only one."""

    nth: int | None
    label: int
    expression: str


class AtLine(NamedTuple):
    """`at_line`: the label number `label`, plus `plus`, of the `nth` line of the oracle `channel` that reads `text`.

    Lines are compared without their labels and without the numeric suffixes of names.
    """

    channel: str
    text: str
    nth: int | None = None
    label: int = 1
    plus: int = 0

    def __str__(self) -> str:
        options = [("nth", self.nth, None), ("label", self.label, 1), ("plus", self.plus, 0)]
        given = [f"{name} {value}" for name, value, default in options if value != default]
        return f"at_line({', '.join([self.channel or quoted(''), quoted(self.text), *given])})"


Form: TypeAlias = int | Beside | Inside | AtLine


class Designator(NamedTuple):
    """An occurrence as it is written, from `start` to `end` in its command."""

    form: Form
    start: int
    end: int


def _number(reader: TokenReader) -> int:
    return int(reader.take(Meaning.NUMBER, "number").value)


def _string(reader: TokenReader) -> str:
    return reader.take(Meaning.STRING, "string").value


def _read_at_line(reader: TokenReader) -> AtLine:
    reader.require("(")
    channel = reader.take(Meaning.CHANNEL, "word", "string").value
    reader.require(",")
    text = _string(reader)
    options: dict[str, int] = {}
    while reader.accept(","):
        name = reader.require(*_OPTIONS)
        options[name] = _number(reader)
    reader.require(")")
    return AtLine(channel, text, options.get("nth"), options.get("label", 1), options.get("plus", 0))


def maybe_designator(reader: TokenReader) -> Designator | None:
    start = reader.peek().start
    form: Form
    if number := reader.maybe(Meaning.OCCURRENCE, "number"):
        form = int(number.value)
    elif reader.accept("before") or reader.accept("after"):
        form = Beside(reader.previous.value == "after", None, _string(reader))
    elif reader.accept("before_nth") or reader.accept("after_nth"):
        form = Beside(reader.previous.value == "after_nth", _number(reader), _string(reader))
    elif reader.accept("at"):
        form = Inside(None, _number(reader), _string(reader))
    elif reader.accept("at_nth"):
        form = Inside(_number(reader), _number(reader), _string(reader))
    elif reader.accept("at_line"):
        form = _read_at_line(reader)
    else:
        return None
    return Designator(form, start, reader.previous.end)


def read_designator(reader: TokenReader) -> Designator:
    designator = maybe_designator(reader)
    if designator is None:
        reader.expected = [one for one in reader.expected if one is Meaning.OCCURRENCE or not _is_keyword(one)]
        reader.fail()
    return designator


def _is_keyword(expected: Meaning | str) -> bool:
    return isinstance(expected, str) and expected.split("_")[0] in ("before", "after", "at")


def _chosen(count: int, nth: int | None, what: str, hint: str) -> int:
    """The position of the match that `nth` asks for, among `count`."""
    if count == 0:
        raise ValueError(f"no line of the game {what}")
    if nth is None and count > 1:
        raise ValueError(f"more than one place of the game {what}: there are {count}; choose one with {hint}")
    if nth is not None and not 1 <= nth <= count:
        raise ValueError(f"there is no match number {nth}: the count of places where the game {what} is {count}")
    return (nth or 1) - 1


def _label(labels: list[int], position: int) -> int:
    if not 1 <= position <= len(labels):
        raise ValueError(f"there is no occurrence number {position} in the matched text, which has {len(labels)}")
    return labels[position - 1]


def _labels(text: str) -> list[int]:
    return [int(label) for label in _LABEL.findall(text)]


def _plain(text: str) -> str:
    return " ".join(_SUFFIX.sub("", _LABEL.sub("", text)).split())


class Layout:
    """The printed lines of one game. Its methods raise ValueError with the cause when a designator finds nothing."""

    def __init__(self, game: Game, *, as_oracles: bool = False) -> None:
        self.game = game
        self._oracles = as_oracles or game.declarations.oracles

    @cached_property
    def _process_lines(self) -> list[tuple[str, int | None]]:
        return [(line.text, line.occurrence) for line in process_lines(self.game.process, self._oracles, "processes")]

    @cached_property
    def _lines(self) -> list[str]:
        return [line.text for line in process_lines(self.game.process, self._oracles, "all")]

    @cached_property
    def _inputs(self) -> list[tuple[str, int, int]]:
        points = walk(Point(self.game.process))
        return [(p.node.channel.name, p.occurrence, p.last) for p in points if isinstance(p.node, Input)]

    def _channel_at(self, occurrence: int) -> str:
        """The channel of the innermost input that holds `occurrence`; empty above all inputs."""
        return next((name for name, first, last in reversed(self._inputs) if first <= occurrence <= last), "")

    def _alike(self, channel: str, text: str) -> list[list[int]]:
        """The labels of each line of `channel` that reads `text`."""
        found = [_labels(line) for line in self._lines if _plain(line) == text]
        return [labels for labels in found if labels and self._channel_at(labels[0]) == channel]

    def resolve(self, form: Form) -> int:
        """CryptoVerif prints a channel game as oracles since 2.11, so a pattern is also tried on that view."""
        try:
            return self._resolve(form)
        except ValueError:
            if not self._oracles and isinstance(form, (Beside, Inside)):
                oracles = Layout(self.game, as_oracles=True)
                if not self._finds(form) and oracles._finds(form):
                    return oracles.resolve(form)  # its error is then the one that helps
                with suppress(ValueError):
                    return oracles.resolve(form)
            raise

    def _finds(self, form: Beside | Inside) -> bool:
        return bool(self._rows(form.expression) if isinstance(form, Beside) else self._matches(form.expression))

    def _resolve(self, form: Form) -> int:
        if isinstance(form, Beside):
            return self._beside(form)
        if isinstance(form, Inside):
            matches = self._matches(form.expression)
            match = matches[_chosen(len(matches), form.nth, f"matches {quoted(form.expression)}", "at_nth")]
            return _label(_labels(match[1][0]), form.label)
        if isinstance(form, AtLine):
            lines = self._alike(form.channel, _plain(form.text))
            what = f"reads {quoted(form.text)}" + (f" in {form.channel}" if form.channel else "")
            return _label(lines[_chosen(len(lines), form.nth, what, "nth")], form.label) + form.plus
        return form

    def _matches(self, expression: str) -> list[tuple[int, re.Match[str]]]:
        pattern = regex.compile_str(expression)
        return [(row, match) for row, line in enumerate(self._lines) for match in pattern.finditer(line) if match[0]]

    def _rows(self, expression: str) -> list[int]:
        pattern = regex.compile_str(expression)
        return [row for row, (text, _) in enumerate(self._process_lines) if pattern.search(text)]

    def _beside(self, form: Beside) -> int:
        rows = self._rows(form.expression)
        hint = "after_nth" if form.after else "before_nth"
        row = rows[_chosen(len(rows), form.nth, f"matches {quoted(form.expression)}", hint)]
        for _, occurrence in self._process_lines[row + 1 :] if form.after else self._process_lines[row : row + 1]:
            if occurrence is not None:
                return occurrence
        raise ValueError(f"no occurrence number {'follows' if form.after else 'starts'} the line that matches")

    def lasting(self, occurrence: int) -> str:
        """A designator of `occurrence` that depends only on its own oracle. One that is not printed is counted on."""
        printed = [(label, line) for line in self._lines for label in _labels(line) if label <= occurrence]
        if not printed:
            return str(occurrence)
        nearest, line = max(printed)
        labels = _labels(line)
        channel, text = self._channel_at(labels[0]), _plain(line)
        alike = self._alike(channel, text)
        nth = alike.index(labels) + 1 if len(alike) > 1 else None
        return str(AtLine(channel, text, nth, labels.index(nearest) + 1, occurrence - nearest))

    def portable(self, occurrence: int) -> str:
        """A designator of `occurrence` in the forms that CryptoVerif has too."""
        for row, (text, start) in enumerate(self._process_lines):
            if start == occurrence:
                expression = regex.escape(_LABEL.sub("", text).strip())
                rows = self._rows(expression)
                if row in rows:
                    return f"before{f'_nth {rows.index(row) + 1}' * (len(rows) > 1)} {quoted(expression)}"
        for row, line in enumerate(self._lines):
            column = line.find(f"{{{occurrence}}}")
            if column >= 0:
                expression = "{[0-9]+}".join(map(regex.escape, _LABEL.split(line[column:].rstrip())[:8:2]))
                places = [(at, match.start()) for at, match in self._matches(expression)]
                if (row, column) in places:
                    nth = f"_nth {places.index((row, column)) + 1}" * (len(places) > 1)
                    return f"at{nth} 1 {quoted(expression)}"
        return str(occurrence)
