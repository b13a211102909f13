"""Games, terms and queries as text."""

from __future__ import annotations

from collections.abc import Container
from typing import Literal, TypeAlias

from cvrepl.calculus.details import Reason
from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Pattern, Process
from cvrepl.calculus.terms import Term
from cvrepl.syntax.print.assumptions import show_collision, show_equation, show_equivalence
from cvrepl.syntax.print.processes import Line, ProcessPrinter
from cvrepl.syntax.print.queries import show_public, show_query
from cvrepl.syntax.print.terms import TermPrinter

__all__ = [
    "Labels",
    "Line",
    "game_lines",
    "process_lines",
    "show_collision",
    "show_equation",
    "show_equivalence",
    "show_game",
    "show_public",
    "show_query",
    "show_reason",
    "show_term",
]

Labels: TypeAlias = Literal["none", "processes", "all"] | frozenset[int] | set[int]
"""Which occurrences get a label `{n}`."""


def show_term(term: Term, oracles: bool = False) -> str:
    """A term or a pattern. Current indices are left implicit."""
    printer = TermPrinter(oracles)
    return printer.pattern(term, 0) if isinstance(term, Pattern) else printer.term(term, 0)


def show_reason(reason: Reason) -> str:
    """Why a step is refused, or a query not proved."""
    pieces = (reason,) if isinstance(reason, str) else reason.pieces
    return "".join([piece if isinstance(piece, str) else show_term(piece) for piece in pieces])


def process_lines(process: Process, oracles: bool, labels: Labels = "none", occurrence: int = 1) -> list[Line]:
    """The lines of `process`, which is at `occurrence` in its game."""
    end = occurrence + process.size
    chosen: Container[int] | None = None
    if labels and labels != "none":
        chosen = range(end) if isinstance(labels, str) else labels
    printer = ProcessPrinter(oracles, end - 1, chosen, None if labels == "processes" else chosen)
    printer.process(process, occurrence, 0)
    return printer.lines


def game_lines(game: Game, labels: Labels = "none") -> list[Line]:
    return process_lines(game.process, game.declarations.oracles, labels)


def show_game(game: Game, occurrences: bool = False) -> str:
    return "\n".join([line.text for line in game_lines(game, "all" if occurrences else "none")])
