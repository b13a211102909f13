"""The nodes and the edges of the proof tree."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal

import attrs

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.details import Detail
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import ZERO, Poly
from cvrepl.calculus.queries import Query, Unreachable
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import Node
from cvrepl.criteria.outcome import Proved
from cvrepl.kernel.paid import Draws
from cvrepl.kernel.rules import Rule
from cvrepl.kernel.seal import Sealed
from cvrepl.transforms.guess.step import Image


class ForgottenGame(Exception):
    """The game of a snapshot was asked for after `forget_old_games`."""


@attrs.frozen(eq=False, init=False, repr=False)
class Snapshot(Sealed):
    """One game of the tree, with the queries that were active when it was made. It never changes.

    `images` says what each query of the parent has become here. `serial` is the order of creation, and `origin` is
    shared by the games under one root. `mark` stands for the process in `maxlength`, so that no formula keeps a
    game alive: no bound depends on the game itself, which can therefore be freed. `supposed` is that of the proof
    that made it.
    """

    _held: list[Game]
    queries: tuple[Query, ...]
    serial: int
    side: int
    edge: Edge | None
    images: Mapping[Query, Image]
    depth: int
    origin: object
    supposed: frozenset[str]
    mark: Node = attrs.Factory(lambda: Node(PROCESS, ()))

    @property
    def game(self) -> Game:
        if not self._held:
            raise ForgottenGame
        return self._held[0]

    @property
    def forgotten(self) -> bool:
        return not self._held

    def forget(self) -> None:
        """Free the game's memory."""
        self._held.clear()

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
class Pairing:
    """Marks the two edges of a hybrid argument, one on each side. `copied` is that of its `Premise`."""

    copied: Mapping[str, str]


@attrs.frozen(eq=False)
class Edge:
    """What `rule` made of `source`: the `targets`, of which only `guess_branch` has several.

    `loss` counts for every query, and each entry of `losses` for that query alone.
    """

    source: Snapshot
    kind: Literal["step", "focus", "guess"]
    rule: Rule | None
    title: str
    loss: Poly = ZERO
    details: tuple[Detail, ...] = ()
    uses: tuple[Equivalence | Collision | Equation, ...] = ()
    assumed: bool = False
    introduced: tuple[Unreachable, ...] = ()
    losses: Mapping[Query, Poly] = MappingProxyType({})
    pairing: Pairing | None = None
    draws: Draws | None = attrs.field(default=None, kw_only=True)
    targets: tuple[Snapshot, ...] = attrs.field(default=(), repr=False)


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
