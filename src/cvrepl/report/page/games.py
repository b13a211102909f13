"""The games of a page, stored so that a line costs its text once, however many games have it."""

from __future__ import annotations

import base64
import json
import re
import zlib
from collections.abc import Sequence
from itertools import pairwise

from cvrepl.calculus.game import Game
from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.syntax.print.printer import game_lines

_LABEL = re.compile(r"\{([0-9]+)\}")


def packed(value: object) -> str:
    """JSON, deflated, in base 64."""
    return base64.b64encode(zlib.compress(json.dumps(value, separators=(",", ":")).encode())).decode()


def _differences(numbers: Sequence[int]) -> list[int]:
    return [after - before for before, after in pairwise([0, *numbers])]


class GameStore:
    """A game is four columns with a row for each line: its number in the tables, its indentation, its first label,
    and whether that label is a process's. In the table of labelled lines, labels count from the line's first.
    """

    def __init__(self) -> None:
        self._lines: dict[tuple[str, str], int] = {}
        self._games: dict[Snapshot, str] = {}

    def keep(self, proof: Proof) -> None:
        """Call it before the old games of `proof` are freed."""
        for snapshot in proof.snapshots():
            self.game(snapshot)

    def game(self, snapshot: Snapshot) -> str | None:
        """None if the game was freed before it was stored."""
        if snapshot not in self._games and not snapshot.forgotten:
            self._games[snapshot] = self._columns(snapshot.game)
        return self._games.get(snapshot)

    def _columns(self, game: Game) -> str:
        plain = game_lines(game)
        margin = len(plain[0].text) - len(plain[0].text.lstrip())
        numbers, indents, bases, base = [], [], [], 0
        for line, labelled in zip(plain, game_lines(game, "all"), strict=True):
            text = line.text.lstrip()
            start = len(line.text) - len(text)
            pieces = _LABEL.split(labelled.text[start:])
            base = line.occurrence or (int(pieces[1]) if len(pieces) > 1 else base)
            pieces[1::2] = [f"{{{int(label) - base}}}" for label in pieces[1::2]]
            numbers.append(self._lines.setdefault((text, "".join(pieces)), len(self._lines)))
            indents.append(start - margin)
            bases.append(base)
        starts_process = [int(line.occurrence is not None) for line in plain]
        return packed([_differences(numbers), _differences(indents), _differences(bases), starts_process])

    def tables(self) -> dict[str, str]:
        """The lines of all the games stored so far, without their labels and with them."""
        return {
            "plain": packed([text for text, _ in self._lines]),
            "labelled": packed([labelled for _, labelled in self._lines]),
        }
