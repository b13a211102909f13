"""The printed lines of a game, indexed so that a command can cite them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property, lru_cache

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Process
from cvrepl.session.views import Row
from cvrepl.syntax.printer import process_lines

LABEL = re.compile(r"\{([0-9]+)\}")
_MARGIN = re.compile(r" *\{[0-9]+\}")
_INPUT = re.compile(r"([\w']+)\(.* :=$|in\(([\w']+)")


class Listing:
    """`labelled` and `plain` are the same lines, with every label and with none."""

    def __init__(self, process: Process, oracles: bool) -> None:
        lines = process_lines(process, oracles, "all")
        self.labelled = [line.text for line in lines]
        self._starts = [line.occurrence for line in lines]

    @cached_property
    def plain(self) -> list[str]:
        return [LABEL.sub("", " " * len(self.margin(row)) + self._body(row)) for row in range(len(self.labelled))]

    def margin(self, row: int) -> str:
        """The label of the process that starts on `row`, with the blanks before it."""
        found = None if self._starts[row] is None else _MARGIN.match(self.labelled[row])
        return found[0] if found else ""

    def _body(self, row: int) -> str:
        return self.labelled[row][len(self.margin(row)) :]

    def with_margin(self, row: int) -> str:
        """The line with the label of its process only."""
        margin = self.margin(row)
        return margin + self.plain[row][len(margin) :]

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
