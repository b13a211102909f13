"""The difference between two printed games. Labels, indentation and final separators are not changes."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

from cvrepl.session.listing import Listing, spans
from cvrepl.session.views import Row

CONTEXT = 2
_WORD = re.compile(r"(?<![\w'{])[^\W\d][\w']*")
_MOST_PAIRS = 250_000
"""Above this many pairs of lines, `difflib` leaves out the frequent ones so as not to take quadratic time."""


class Change(NamedTuple):
    """A line of the old game, of the new one, or of both."""

    old: int | None
    new: int | None


def _increasing(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A longest subsequence of `pairs` whose second members increase."""
    tops: list[int] = []
    ends: list[int] = []
    before: list[int] = []
    for position, (_, value) in enumerate(pairs):
        pile = bisect_left(tops, value)
        before.append(ends[pile - 1] if pile else -1)
        tops[pile : pile + 1], ends[pile : pile + 1] = [value], [position]
    result, position = [], ends[-1] if ends else -1
    while position >= 0:
        result.append(pairs[position])
        position = before[position]
    return result[::-1]


def _common(old: Sequence[str], new: Sequence[str], left: int = 0, right: int = 0) -> Iterator[tuple[int, int]]:
    """Patience diff: the lines that each side has once are anchors. `left` and `right` are the sides' offsets."""
    if old == new:
        yield from ((left + step, right + step) for step in range(len(old)))
        return
    if not old or not new:
        return
    in_old, in_new, places = Counter(old), Counter(new), {line: row for row, line in enumerate(new)}
    anchors = _increasing([(row, places[line]) for row, line in enumerate(old) if in_old[line] == in_new[line] == 1])
    if not anchors:
        for a, b, size in SequenceMatcher(None, old, new, len(old) * len(new) > _MOST_PAIRS).get_matching_blocks():
            yield from ((left + a + step, right + b + step) for step in range(size))
        return
    a = b = 0
    for next_a, next_b in anchors:
        yield from _common(old[a:next_a], new[b:next_b], left + a, right + b)
        yield left + next_a, right + next_b
        a, b = next_a + 1, next_b + 1
    yield from _common(old[a:], new[b:], left + a, right + b)


def changes(old: Listing, new: Listing) -> list[Change]:
    """Every line of both games, in order; what is removed comes before what is added."""
    before, after = ([line.strip().removesuffix(";").removesuffix(" in") for line in one.plain] for one in (old, new))
    result: list[Change] = []
    a = b = 0
    for next_a, next_b in [*_common(before, after), (len(before), len(after))]:
        result += [Change(row, None) for row in range(a, next_a)]
        result += [Change(None, row) for row in range(b, next_b)]
        result.append(Change(next_a, next_b))
        a, b = next_a + 1, next_b + 1
    return result[:-1]


def _stressed(text: str, others: set[str]) -> tuple[tuple[int, int], ...]:
    """The words of `text` that the other side of the change lacks; none if the line is new as a whole."""
    words = list(_WORD.finditer(text))
    fresh = [word for word in words if word[0] not in others]
    return spans(fresh) if 2 * len(fresh) <= len(words) else ()


def marked_rows(old: Listing, lines: Sequence[str], found: Sequence[Change]) -> list[Row]:
    """One row for each of `found`. `lines` are those of the new game, with the labels to be shown."""
    result: list[Row] = []
    for same, run in groupby(found, lambda change: None not in change):
        block = list(run)
        added = [lines[change.new] for change in block if change.new is not None]
        if same:
            result += [Row(f"  {line}", "code") for line in added]
            continue
        removed = [old.plain[change.old] for change in block if change.old is not None]
        old_words, new_words = (set(_WORD.findall(" ".join(side))) for side in (removed, added))
        result += [Row(f"- {line}", "removed", _stressed(f"- {line}", new_words)) for line in removed]
        result += [Row(f"+ {line}", "added", _stressed(f"+ {line}", old_words)) for line in added]
    return result


def diff_rows(old: Listing, new: Listing) -> list[Row]:
    """The changes between a few unchanged lines. Each group of them is headed by its oracle."""
    found = changes(old, new)
    rows = marked_rows(old, new.margined, found)
    shown: dict[int, int] = {}  # each row that is shown, and the first change near it
    for at, change in enumerate(found):
        if None in change:
            for near in range(max(0, at - CONTEXT), min(len(found), at + CONTEXT + 1)):
                shown.setdefault(near, at)
    result = []
    for at, cause in shown.items():
        if at - 1 not in shown:
            in_old, in_new = found[cause]
            result.append(new.heading(in_new or 0) if in_old is None else old.heading(in_old))
        result.append(rows[at])
    return result
