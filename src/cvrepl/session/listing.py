"""The printed lines of a game, indexed so that a command can cite them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property, lru_cache

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Process
from cvrepl.session.views import Row
from cvrepl.syntax.print.printer import process_lines

LABEL = re.compile(r"\{([0-9]+)\}")
_INPUT = re.compile(r"([\w']+)\(.* :=$|in\(([\w']+)")


class Listing:
    """`labelled`, `margined` and `plain` are the same lines: with every label, those of processes, and none."""

    def __init__(self, process: Process, oracles: bool) -> None:
        self._process = process
        self._oracles = oracles

    @cached_property
    def labelled(self) -> list[str]:
        return [line.text for line in process_lines(self._process, self._oracles, "all")]

    @cached_property
    def margined(self) -> list[str]:
        return [line.text for line in process_lines(self._process, self._oracles, "processes")]

    @cached_property
    def plain(self) -> list[str]:
        return [LABEL.sub(lambda label: " " * len(label[0]), line) for line in self.margined]

    @cached_property
    def rows(self) -> dict[int, int]:
        """The row of each label. Some occurrences have none: `yield`, the current indices, an implicit tuple."""
        return {int(label): row for row, line in enumerate(self.labelled) for label in LABEL.findall(line)}

    @cached_property
    def labels(self) -> list[int]:
        return sorted(self.rows)

    def row_of(self, occurrence: int) -> int:
        """The row of `occurrence`, or else of the last label before it."""
        return self.rows[self.labels[max(0, bisect_right(self.labels, occurrence) - 1)]]

    @cached_property
    def channels(self) -> list[str]:
        """For each row, the oracle or the channel of the innermost input that holds it; empty above all inputs."""
        result: list[str] = []
        above: list[tuple[int, str]] = []
        for line in self.plain:
            text = line.lstrip()
            indent = len(line) - len(text)
            while above and above[-1][0] > indent:
                above.pop()
            if found := _INPUT.match(text):
                above.append((indent, found[1] or found[2]))
            result.append(above[-1][1] if above else "")
        return result

    def heading(self, row: int) -> Row:
        return Row(f"  in {self.channels[row] or 'the main process'}:", "faint")

    def excerpt(self, occurrence: int, context: int) -> list[Row]:
        """The line of `occurrence`, marked, between `context` lines on each side."""
        marked = self.row_of(occurrence)
        result = [self.heading(marked)]
        for row in range(max(0, marked - context), min(len(self.labelled), marked + context + 1)):
            text = f"{'>' if row == marked else ' '} {self.labelled[row]}"
            stress = spans(re.finditer(rf"\{{{occurrence}\}} *[\w']*", text))
            result.append(Row(text, "marked" if row == marked else "code", stress))
        return result


def spans(matches: Iterable[re.Match[str]]) -> tuple[tuple[int, int], ...]:
    return tuple(match.span() for match in matches)


_listing = lru_cache(maxsize=4)(Listing)


def listing(game: Game) -> Listing:
    """The last few are kept, since most commands that show something are about the same two games."""
    return _listing(game.process, game.declarations.oracles)


def forget() -> None:
    """Let go of the games whose listings are kept."""
    _listing.cache_clear()
