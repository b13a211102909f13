"""What commands return: data for a front end to show. `cvrepl.report.text.render` gives the text of each."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from cvrepl.calculus.assumptions import Equivalence, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Query
from cvrepl.calculus.values import frozen
from cvrepl.kernel.tree import Proof
from cvrepl.logic.facts.facts import Facts
from cvrepl.syntax.errors import Place

if TYPE_CHECKING:
    from cvrepl.session.history import Entry
    from cvrepl.session.values import Values


@frozen(eq=False)
class View:
    """The base of all that a command can return."""


@frozen(eq=False)
class Message(View):
    text: str


Role: TypeAlias = Literal[
    "text", "verbatim", "heading", "faint", "good", "warning", "error", "command", "code", "marked", "added", "removed"
]


class Row(NamedTuple):
    """A line, and what a terminal needs to style it: `stress` are spans of `text`, `hang` indents it when it wraps."""

    text: str
    role: Role = "text"
    stress: tuple[tuple[int, int], ...] = ()
    hang: int | None = None


@frozen(eq=False)
class Page(Message):
    """A message whose `text` is `rows`. `commands` are those that it proposes."""

    rows: Sequence[Row]
    commands: tuple[str, ...] = ()

    @staticmethod
    def of(rows: Sequence[Row], commands: tuple[str, ...] = ()) -> Page:
        return Page("\n".join(row.text for row in rows), rows, commands)


@frozen(eq=False)
class GameView(View):
    """The whole of `game`, or only the processes and terms at the occurrences `parts`."""

    game: Game
    labels: bool = False
    parts: tuple[int, ...] | None = None


@frozen(eq=False)
class ProofView(View):
    """The sequence of games of `proof`, then its results."""

    proof: Proof


@frozen(eq=False)
class FactsView(View):
    game: Game
    facts: Facts


@frozen(eq=False)
class EquivalencesView(View):
    """One equivalence, or all of them, `numbered` as `crypto N` takes them."""

    game: Game
    equivalences: tuple[Equivalence | SpecialEquivalence, ...]
    numbered: bool = False


@frozen(eq=False)
class OpenQueries(View):
    """The active queries that `success` has not proved."""

    queries: tuple[Query, ...]


@frozen(eq=False)
class QueriesView(View):
    """The state of each query of `proof`, and its bound so far."""

    proof: Proof


@frozen(eq=False)
class BoundsView(View):
    """The bounds of `proof`, evaluated for `values`."""

    proof: Proof
    values: Values


@frozen(eq=False)
class TreeView(View):
    root: Entry
    current: Entry


class Write(NamedTuple):
    """The text of `view` is to go into the file `path`, which has passed the checks on output files."""

    path: Path
    view: View
    append: bool = False
    place: Place | None = None
