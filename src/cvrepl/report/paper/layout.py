"""Procedures on the page: the lines that change, long lines folded, and small boxes side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from cvrepl.report.paper.notation import BREAK, width
from cvrepl.report.paper.pseudocode import Procedure, Statement

_PAGE = 57
"""The width of a column, as `width` counts."""
_GAP, _INDENT, _DEEPEST = 4, 2, 12
_TALLEST = 20
"""A box cannot be broken between two columns."""
_MOST_REMOVED = 3
_DOTS = Statement(0, r"\cdots"), "skip"


class Box(NamedTuple):
    heading: str
    lines: tuple[str, ...]
    width: int


def whole(game: Sequence[Procedure]) -> list[Box]:
    return [box for one in game for box in _boxes(one.heading, one.context, [(line, "") for line in one.body])]


def changed(old: Sequence[Procedure], new: Sequence[Procedure]) -> list[Box]:
    """The new lines of each oracle. The old ones are shown only where nothing takes their place."""
    before, kept = {one.name: one for one in old}, {one.name for one in new}
    boxes = []
    for one in new:
        lines = list(_differences(before[one.name].body if one.name in before else (), one.body))
        if any(mark != "skip" for _, mark in lines):
            boxes += _boxes(
                one.heading, "", [line for n, line in enumerate(lines) if line != _DOTS or 0 < n < len(lines) - 1]
            )
    for one in old:
        if one.name not in kept:
            boxes += _boxes(one.heading, "", [(Statement(0, r"\text{the whole oracle}"), "removed")])
    return boxes


def _differences(old: Sequence[Statement], new: Sequence[Statement]) -> Iterator[tuple[Statement, str]]:
    before, after = ([line.text for line in side] for side in (old, new))
    for kind, start, end, first, last in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if kind == "equal":
            yield (new[first], "skip") if last - first == 1 and width(new[first].text) < 40 else _DOTS
        elif kind == "delete":
            yield from ((line, "removed") for line in old[start:end][:_MOST_REMOVED])
            if (more := end - start - _MOST_REMOVED) > 0:
                yield Statement(old[start].depth, rf"\text{{and {more} more}}"), "removed"
        else:
            yield from ((line, "") for line in new[first:last])


def _folded(line: Statement, mark: str) -> Iterator[tuple[str, int]]:
    depth = min(line.depth, _DEEPEST)
    rows = [""]
    for piece in line.text.split(BREAK):
        if rows[-1] and _INDENT * (depth + 2) + width(rows[-1] + piece) > _PAGE:
            rows.append("")
        rows[-1] += piece
    for number, row in enumerate(rows):
        indent = depth + 2 * bool(number)
        text = {"removed": rf"\cvremoved{{{row}}}", "skip": rf"\cvsame{{{row}}}"}.get(mark, row)
        yield (rf"\pcind[{indent}] " if indent else "") + text, _INDENT * (indent + 1) + width(row)


def _boxes(heading: str, context: str, lines: Sequence[tuple[Statement, str]]) -> list[Box]:
    heading = heading.replace(BREAK, "")
    if context and width(heading + context) > _PAGE - _GAP:
        lines = [(Statement(0, context), "skip"), *lines]
    elif context:
        heading += rf"\quad {context}"
    rows = [row for line, mark in lines for row in _folded(line, mark)]
    parts = [rows[start : start + _TALLEST] for start in range(0, len(rows), _TALLEST)]
    return [
        Box(
            rf"{heading}\quad\text{{continued}}" if number else heading,
            tuple(text for text, _ in part),
            max(width(heading), *(room for _, room in part)),
        )
        for number, part in enumerate(parts)
    ]


def placed(boxes: Sequence[Box]) -> Iterator[str]:
    """The source of `boxes`, in rows as wide as a column."""
    rows: list[list[Box]] = []
    for box in boxes:
        if not rows or sum(one.width + _GAP for one in rows[-1]) + box.width > _PAGE:
            rows.append([])
        rows[-1].append(box)
    for row in rows:
        yield r"\par\nopagebreak" * (row is rows[0]) + r"\cvrow{%"
        for box in row:
            lines = [f"  {line} \\\\" for line in box.lines[:-1]] + [f"  {box.lines[-1]}}}"]
            yield from [rf"\procedure{{${box.heading}$}}{{", *lines]
        yield "}"
