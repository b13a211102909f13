"""The state of a proof: the tree of games, what is settled in it, and a cursor.

Anyone may read a proof and move its cursor. Only `entry.apply` makes it longer.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names
from cvrepl.calculus.queries import Query
from cvrepl.kernel.seal import Sealed, changed
from cvrepl.kernel.snapshots import Edge, ForgottenGame, ProvedQuery, Route, Snapshot

__all__ = ["BrokenInvariant", "Edge", "ForgottenGame", "Proof", "ProvedQuery", "Snapshot"]


class BrokenInvariant(Exception):
    """A transformation gave an ill-formed game. This is a fault of the prover, not of its input."""


@attrs.frozen(eq=False, init=False)
class Proof(Sealed):
    """`game` is the game at `current`, with only its active queries; `other` is the cursor of the other side.

    `routes` has an entry for a query at a snapshot once the subtree below bounds it, together
    with every event that was introduced on the way. Of the settings that are assumptions, `stated` are
    the model's, and `supposed` those that were turned on later. `expanded` is what steps have found out of a game.
    """

    roots: tuple[Snapshot, ...]
    current: Snapshot
    game: Game
    model: tuple[Game, ...]  # the games as they were given, before their lemmas were judged
    other: Snapshot | None = None
    routes: Mapping[tuple[Snapshot, Query], Route] = MappingProxyType({})
    proved_queries: tuple[ProvedQuery, ...] = ()
    made: int = 2  # the next serial number
    stated: frozenset[str] = frozenset()
    supposed: frozenset[str] = frozenset()
    expanded: Mapping[Snapshot, bool] = MappingProxyType({})

    def active(self, snapshot: Snapshot) -> tuple[Query, ...]:
        """The queries of `snapshot` that are still to be proved."""
        return tuple(query for query in snapshot.queries if (snapshot, query) not in self.routes)

    @property
    def finished(self) -> bool:
        return not any(self.active(root) for root in self.roots)

    def go_to(self, snapshot: Snapshot) -> Proof:
        """Move the cursor. What is proved stays proved, and the names that were drawn stay drawn."""
        if type(snapshot) is not Snapshot or all(snapshot.origin is not root.origin for root in self.roots):
            raise ValueError("that game belongs to another proof")
        other = self.other if snapshot.side == self.current.side else self.current
        supposed = self.supposed | snapshot.supposed  # it may come from a proof that went on from this one
        return changed(self, current=snapshot, game=self.game_at(snapshot), other=other, supposed=supposed)

    def game_at(self, snapshot: Snapshot) -> Game:
        """The game of `snapshot`, as a step from there would find it."""
        game = self.game if snapshot is self.current else snapshot.game
        queries, names = self.active(snapshot), _both(self.game.names, game.names)
        expanded = self.expanded.get(snapshot, game.expanded)
        if queries == game.queries and names is game.names and expanded == game.expanded:
            return game
        return attrs.evolve(game, queries=queries, names=names, expanded=expanded)

    def undo_focus(self) -> Proof | None:
        for snapshot in reversed(self.current.path()):
            if snapshot.edge is not None and snapshot.edge.kind == "focus":
                return self.go_to(snapshot.edge.source)
        return None

    def other_end(self) -> Proof | None:
        return None if self.other is None else self.go_to(self.other)

    def forget_old_games(self, keep: Iterable[Snapshot] = ()) -> Proof:
        """Free the games behind the cursors, except `keep` and those that a `focus` goes back to."""
        kept = {*keep, self.current, self.other}
        path = self.current.path()
        kept.update(step.edge.source for step in path if step.edge is not None and step.edge.kind == "focus")
        for snapshot in path:
            if snapshot not in kept:
                snapshot.forget()
        return self

    def snapshots(self) -> list[Snapshot]:
        """The snapshots that lead to a verdict or to a cursor, in depth-first order; the side in use comes last."""
        leaves = [end for one in self.proved_queries for end in (one.snapshot, one.partner)] + [
            self.current,
            self.other,
        ]
        children: dict[Snapshot | None, dict[Snapshot, None]] = {}
        for leaf in leaves:
            while leaf is not None and leaf not in children.setdefault(leaf.parent, {}):
                children[leaf.parent][leaf] = None
                leaf = leaf.parent
        result: list[Snapshot] = []
        last = next((one.snapshot for one in self.proved_queries if one.partner is not None), self.current)
        stack = sorted(self.roots, key=lambda root: root.side != last.side)
        while stack:
            result.append(stack.pop())
            stack += sorted(children.get(result[-1], ()), key=lambda child: -child.serial)
        return result

    def numbers(self) -> dict[Snapshot, int]:
        """The number of each game, in the order in which they are shown; then the cases of a guess not yet reached."""
        shown = [self.roots[0], *self.snapshots()]
        shown += [case for snapshot in shown if snapshot.edge is not None for case in snapshot.edge.targets]
        return {snapshot: number for number, snapshot in enumerate(dict.fromkeys(shown), 1)}


def _both(one: Names, other: Names) -> Names:
    """`other`, once it has also drawn all the names of `one`."""
    if one is other:
        return one
    counters = {**one.counters, **{base: max(n, one.counters.get(base, 0)) for base, n in other.counters.items()}}
    return attrs.evolve(other, written=one.written | other.written, issued=one.issued | other.issued, counters=counters)
