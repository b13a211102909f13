"""The state of a proof: the tree of games, what is settled in it, and a cursor."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import violation
from cvrepl.calculus.names import Names
from cvrepl.calculus.probability import Atom, MaxLength, Poly, atom
from cvrepl.calculus.queries import Indistinguishability, Query, Unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.symbols import Function
from cvrepl.criteria.indistinguishability import OtherSide
from cvrepl.criteria.outcome import Success
from cvrepl.criteria.success import success
from cvrepl.kernel.snapshots import Edge, ForgottenGame, Granted, ProvedQuery, Route, SameEvent, Snapshot
from cvrepl.transforms.guess.step import Guess, Image

__all__ = ["BrokenInvariant", "Edge", "ForgottenGame", "Proof", "ProvedQuery", "Snapshot"]


class BrokenInvariant(Exception):
    """A transformation gave an ill-formed game. This is a fault of the prover, not of its input."""


@attrs.frozen(eq=False)
class Proof:
    """`game` is the game at `current`, with only its active queries; `other` is the cursor of the other side.

    `routes` has an entry for a query at a snapshot once the subtree below bounds it, together
    with every event that was introduced on the way.
    """

    roots: tuple[Snapshot, ...]
    current: Snapshot
    game: Game
    other: Snapshot | None = None
    routes: Mapping[tuple[Snapshot, Query], Route] = attrs.Factory(dict)
    proved_queries: tuple[ProvedQuery, ...] = ()
    made: int = 2  # the next serial number

    @staticmethod
    def start(game: Game, other: Game | None = None) -> Proof:
        roots = tuple(Snapshot(root, side, side=side) for side, root in enumerate([game, other]) if root is not None)
        for root in roots:
            _check(root.game, "reading the model")
        return Proof(roots, roots[0], game, roots[1] if len(roots) > 1 else None)

    def active(self, snapshot: Snapshot) -> tuple[Query, ...]:
        """The queries of `snapshot` that are still to be proved."""
        return tuple(query for query in snapshot.queries if (snapshot, query) not in self.routes)

    @property
    def finished(self) -> bool:
        return not any(self.active(root) for root in self.roots)

    def apply(self, step: Step) -> Proof:
        before, after = self.game, step.game
        if after.process is before.process and after.queries == before.queries and not step.loss:
            if after.expanded == before.expanded:
                return self
            self.current.note_expanded(after.expanded)
            return attrs.evolve(self, game=after)
        _check(after, step.title)
        added = [query for query in after.queries if query not in before.queries]
        events = tuple(query for query in added if isinstance(query, Unreachable))
        if len(events) != len(added) or any(query not in after.queries for query in before.queries):
            raise BrokenInvariant(f"{step.title} changed the queries")
        loss = self._marked(step.loss)
        edge = Edge(self.current, "step", step.title, loss, step.details, step.uses, step.assumed, events)
        return self._grow(edge, [(after, {query: Image((query, *events)) for query in before.queries})])

    def split(self, guess: Guess) -> Proof:
        for case in guess.cases:
            _check(case.game, guess.title)
        losses = {query: self._marked(loss) for query, loss in guess.losses.items()}
        edge = Edge(self.current, "guess", guess.title, uses=guess.uses, losses=losses)
        return self._grow(edge, [(case.game, case.images) for case in guess.cases])

    def focus(self, queries: Sequence[Query]) -> Proof:
        kept = tuple(query for query in self.game.queries if query in queries)
        edge = Edge(self.current, "focus", "focus on queries")
        return self._grow(edge, [(attrs.evolve(self.game, queries=kept), {query: Image((query,)) for query in kept})])

    def _grow(self, edge: Edge, cases: list[tuple[Game, Mapping[Query, Image]]]) -> Proof:
        for offset, (game, images) in enumerate(cases):
            Snapshot(game, self.made + offset, edge, images)
        return attrs.evolve(self, current=edge.targets[0], game=cases[0][0], made=self.made + len(cases))

    def _marked(self, formula: Poly) -> Poly:
        """`formula`, with the current snapshot's mark for the process in each `maxlength`."""
        process, mark = self.game.process, self.current.mark

        def marked(unknown: Atom) -> Poly | None:
            if isinstance(unknown, MaxLength) and unknown.process is process:
                return atom(MaxLength(unknown.term, mark))
            return None

        return formula.substitute(marked)

    def with_names(self, names: Names) -> Proof:
        """The same proof, going on with another state of the name supply."""
        return self if names is self.game.names else attrs.evolve(self, game=attrs.evolve(self.game, names=names))

    def go_to(self, snapshot: Snapshot) -> Proof:
        """Move the cursor. What is proved stays proved, and the names that were drawn stay drawn."""
        other = self.other if snapshot.side == self.current.side else self.current
        return attrs.evolve(self, current=snapshot, game=self._game_at(snapshot), other=other)

    def _game_at(self, snapshot: Snapshot) -> Game:
        game = self.game if snapshot is self.current else snapshot.game
        queries, names = self.active(snapshot), _both(self.game.names, game.names)
        if queries == game.queries and names is game.names:
            return game
        return attrs.evolve(game, queries=queries, names=names)

    def undo_focus(self) -> Proof | None:
        for snapshot in reversed(self.current.path()):
            if snapshot.edge is not None and snapshot.edge.kind == "focus":
                return self.go_to(snapshot.edge.source)
        return None

    def other_end(self) -> Proof | None:
        return None if self.other is None else self.go_to(self.other)

    def success(self, settings: Settings) -> tuple[Proof, Success]:
        other = None
        if self.other is not None:
            events = _bounded_events(self.current), _bounded_events(self.other)
            other = OtherSide(self._game_at(self.other), *events, is_right=self.other.side == 1)
        outcome = success(self.game, settings, other)
        return self.record(outcome), outcome

    def record(self, outcome: Success, *, move: bool = True) -> Proof:
        """Store what `success` proved here, then go to the next game that has something left to prove."""
        if not outcome.proved:
            return self
        here, there = self.current, self.other
        routes, proved_queries = dict(self.routes), list(self.proved_queries)
        for proved in outcome.proved:
            two_sided = isinstance(proved.query, Indistinguishability)
            priced = attrs.evolve(proved, loss=self._marked(proved.loss))
            proved_queries.append(ProvedQuery(here, priced, there if two_sided else None))
            routes[here, proved.query] = proved_queries[-1]
            if two_sided and there is not None:
                for query in self.active(there):
                    if isinstance(query, Indistinguishability) or query in proved.allowed:
                        routes[there, query] = Granted(proved_queries[-1])
                routes.update(
                    {
                        (here, query): Granted(proved_queries[-1])
                        for query in proved.allowed
                        if query in self.game.queries
                    }
                )
                routes.update({(there, theirs): SameEvent(here, ours) for theirs, ours in proved.shared})
        for leaf in (here, there):
            if leaf is not None:
                _settle_above(leaf, routes)
        proof = attrs.evolve(self, routes=routes, proved_queries=tuple(proved_queries))
        if not move:
            return proof
        return proof.go_to(proof._next_open(here) or (there and proof._next_open(there)) or here)

    def _next_open(self, leaf: Snapshot) -> Snapshot | None:
        """`leaf`, else the next case of the last guess or the game before the last `focus`, if it has open queries."""
        if self.active(leaf):
            return leaf
        for snapshot in reversed(leaf.path()):
            edge = snapshot.edge
            if edge is not None:
                for candidate in [edge.source] if edge.kind == "focus" else edge.targets:
                    if candidate is not snapshot and self.active(candidate):
                        return candidate
        return None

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


def _check(game: Game, title: str) -> None:
    fault = violation(game)
    if fault is not None:
        raise BrokenInvariant(f"after {title}: {fault}")


def _bounded_events(leaf: Snapshot) -> frozenset[Function]:
    """The events whose probability is part of the distance from the root to `leaf`."""
    return frozenset(q.event for snapshot in leaf.path() for q in snapshot.queries if isinstance(q, Unreachable))


def _settle_above(leaf: Snapshot, routes: dict[tuple[Snapshot, Query], Route]) -> None:
    """Settle each query above `leaf` whose images are now settled in every target of an edge."""
    edge = leaf.edge
    while edge is not None:
        for query in edge.targets[0].images:
            if all((target, image) in routes for target in edge.targets for image in target.images[query].queries):
                routes.setdefault((edge.source, query), edge)
        edge = edge.source.edge


def _both(one: Names, other: Names) -> Names:
    """`other`, once it has also drawn all the names of `one`."""
    if one is other:
        return one
    counters = {**one.counters, **{base: max(n, one.counters.get(base, 0)) for base, n in other.counters.items()}}
    return attrs.evolve(other, written=one.written | other.written, issued=one.issued | other.issued, counters=counters)
