"""The nodes and the edges of the proof tree."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import attrs

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import ZERO, Poly
from cvrepl.calculus.queries import Query, Unreachable
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import Node
from cvrepl.criteria.outcome import Proved
from cvrepl.transforms.guess.step import Image


class ForgottenGame(Exception):
    """The game of a snapshot was asked for after `forget_old_games`."""


class Snapshot:
    """One game of the tree, with the queries that were active when it was made.

    `images` says what each query of the parent has become here. `serial` is the order of
    creation. `mark` stands for the process in `maxlength`, so that no formula keeps a game alive.
    """

    __slots__ = ("_game", "depth", "edge", "images", "mark", "queries", "serial", "side")

    def __init__(
        self,
        game: Game,
        serial: int,
        edge: Edge | None = None,
        images: Mapping[Query, Image] | None = None,
        side: int = 0,
    ) -> None:
        self._game: Game | None = game
        self.queries = game.queries
        self.serial = serial
        self.edge = edge
        self.images = images or {}
        self.side: int = side if edge is None else edge.source.side
        self.depth: int = 0 if edge is None else edge.source.depth + 1
        self.mark = Node(PROCESS, ())
        if edge is not None:
            edge.targets.append(self)

    @property
    def game(self) -> Game:
        if self._game is None:
            raise ForgottenGame
        return self._game

    @property
    def forgotten(self) -> bool:
        return self._game is None

    def note_expanded(self, expanded: bool) -> None:
        """Record a property that a step found the process to have already."""
        if self._game is not None:
            self._game = attrs.evolve(self._game, expanded=expanded)

    def forget(self) -> None:
        """Free the game. No bound depends on it."""
        self._game = None

    @property
    def parent(self) -> Snapshot | None:
        return None if self.edge is None else self.edge.source

    def path(self) -> list[Snapshot]:
        """The snapshots from the root to this one."""
        result = [self]
        while result[-1].edge is not None:
            result.append(result[-1].edge.source)
        return result[::-1]


@attrs.frozen(eq=False)
class Edge:
    """A transformation of `source` into `targets`; only `guess_branch` has several.

    `loss` counts for every query, and each entry of `losses` for that query alone.
    """

    source: Snapshot
    kind: Literal["step", "focus", "guess"]
    title: str
    loss: Poly = ZERO
    details: tuple[str, ...] = ()
    uses: tuple[Equivalence | Collision | Equation, ...] = ()
    assumed: bool = False
    introduced: tuple[Unreachable, ...] = ()
    losses: Mapping[Query, Poly] = attrs.Factory(dict)
    targets: list[Snapshot] = attrs.field(factory=list, repr=False)


@attrs.frozen(eq=False)
class ProvedQuery:
    """`success` proved a query at `snapshot`; for indistinguishability, against `partner`."""

    snapshot: Snapshot
    proved: Proved
    partner: Snapshot | None = None


@attrs.frozen(eq=False)
class SameEvent:
    """An event that stands at the same places as `query` in `snapshot`, a game of the other side."""

    snapshot: Snapshot
    query: Query


@attrs.frozen(eq=False)
class Granted:
    """Nothing to pay: the second end of `verdict`, or an event that its statement itself gives up to."""

    verdict: ProvedQuery


Route = Edge | ProvedQuery | SameEvent | Granted
"""How a query is settled at a snapshot."""
