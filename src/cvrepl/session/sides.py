"""The two sides of an equivalence, next to each other."""

from __future__ import annotations

from itertools import zip_longest
from textwrap import dedent, wrap

from cvrepl.calculus.game import Game
from cvrepl.session.listing import listing
from cvrepl.session.views import Row

WIDTH = 56
"""Of each column."""
CONTEXT = 3


def _column(game: Game, occurrence: int) -> list[list[str]]:
    """The lines around `occurrence`, each cut to the width; its own is the middle one."""
    lines = listing(game)
    middle = lines.row_of(occurrence)
    rows = range(middle - CONTEXT, middle + CONTEXT + 1)
    text = dedent("\n".join(lines.plain[row] if 0 <= row < len(lines.plain) else "" for row in rows))
    return [wrap(line, WIDTH, subsequent_indent="    ") for line in text.split("\n")]


def side_by_side(ours: Game, here: int, theirs: Game, there: int) -> list[Row]:
    places = [
        f"{side}, at {occurrence} in {listing(game).channels[listing(game).row_of(occurrence)] or 'the main process'}:"
        for side, game, occurrence in (("this side", ours, here), ("the other side", theirs, there))
    ]
    rows = [Row(f"  {places[0]:{WIDTH}} | {places[1]}", "faint")]
    for position, (left, right) in enumerate(zip(_column(ours, here), _column(theirs, there), strict=True)):
        mark = ">" if position == CONTEXT else " "
        rows += [
            Row(f"{mark} {one:{WIDTH}} | {other}".rstrip(), "marked" if position == CONTEXT else "code")
            for one, other in zip_longest(left, right, fillvalue="")
        ]
    return rows
