"""Each query's verdict and bound, from the proof tree alone (§2.7.4-6).

The queries that go through an edge together pay its loss once: twice if one of them is a secrecy query.
A coincidence that several edges rely on is paid for at the first: see `paid`.
"""

from __future__ import annotations

from collections.abc import Container

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.lemmas import Lemma
from cvrepl.calculus.probability import ONE, ZERO, Cardinal, Count, Monomial, Poly, number, total
from cvrepl.calculus.queries import Indistinguishability, NoQuery, Query, Secrecy, Unreachable
from cvrepl.calculus.values import frozen
from cvrepl.criteria.outcome import Proved, Success
from cvrepl.kernel.growth import record
from cvrepl.kernel.paid import Paid, are_about_runs
from cvrepl.kernel.seal import changed
from cvrepl.kernel.snapshots import Edge, Granted, ProvedQuery, Route, SameEvent, Snapshot
from cvrepl.kernel.tree import Proof

Statement = Equivalence | Collision | Equation


@frozen(eq=False)
class Contribution:
    """The part of a bound that comes from the step that made `snapshot`, or from `success` there."""

    amount: Poly
    snapshot: Snapshot
    title: str


@frozen(eq=False)
class Goal:
    """The advantage in breaking one of `queries` in a game."""

    snapshot: Snapshot
    queries: tuple[Query, ...]


@frozen(eq=False)
class Inequality:
    """`left <= loss + factor * sum(right)`, over the runs without the coincidences that are paid for by then."""

    left: Goal
    loss: Poly
    factor: Poly
    right: tuple[Goal, ...]


@frozen(eq=False)
class Result:
    """Unless `proved`, `bound` is what has been lost so far. An `assumed` query has a proof that rests on `assume`.

    `uses` has what each proved lemma rests on, in its place. A query is not proved if it uses any other lemma.
    """

    query: Query
    proved: bool
    assumed: bool
    bound: Poly
    terms: tuple[Contribution, ...]
    uses: tuple[Statement, ...]
    derivation: tuple[Inequality, ...]
    unproved_lemmas: tuple[Lemma, ...] = ()

    @property
    def vacuous(self) -> bool:
        """Whether the query is proved up to a bound that is 1 or more for all replication bounds and sizes."""
        terms = self.bound.terms
        if not self.proved or any(coefficient < 0 for _, coefficient in terms):
            return False
        return sum(coefficient for monomial, coefficient in terms if _is_one_or_more(monomial)) >= 1


def _is_one_or_more(monomial: Monomial) -> bool:
    return all(isinstance(unknown, (Count, Cardinal)) and exponent > 0 for unknown, exponent in monomial)


def results(proof: Proof) -> list[Result]:
    """The result of each query of the model."""
    proof = _at_final_game(proof)
    annotations = {root: tuple(filter(_is_non_unique, root.queries)) for root in proof.roots}
    return [_result(proof, query, annotations) for query in proof.roots[0].queries if not _is_non_unique(query)]


def open_queries(proof: Proof) -> list[Query]:
    """What is left to prove of the model. A query that only waits for a `[unique]` annotation gives way to it."""
    ended = _at_final_game(proof)
    left = [query for root in proof.roots for query in root.queries if (root, query) not in ended.routes]
    waiting = any(map(_is_non_unique, left))
    flawed = [result.query for result in results(proof) if result.assumed or not (result.proved or waiting)]
    unproved = {*left, *flawed}
    return [query for query in dict.fromkeys(proof.roots[0].queries + tuple(left)) if query in unproved]


def open_events(proof: Proof) -> list[Query]:
    """The events that the steps up to the cursors introduced, and that are still to be bounded."""
    return [
        query
        for cursor in (proof.current, proof.other)
        for snapshot in ([] if cursor is None else cursor.path())
        for query in proof.active(snapshot)
        if snapshot.edge is not None and query in snapshot.edge.introduced
    ]


def _is_non_unique(query: Query) -> bool:
    return isinstance(query, Unreachable) and query.non_unique


def _at_final_game(proof: Proof) -> Proof:
    """Without a query, the last game that was reached is what the model is compared with."""
    for snapshot in reversed(proof.current.path()):
        for query in proof.active(snapshot):
            if isinstance(query, NoQuery):
                ended = record(changed(proof, current=snapshot), Success((Proved(query),)), move=False)
                return changed(ended, current=proof.current)
    return proof


def _result(proof: Proof, query: Query, annotations: dict[Snapshot, tuple[Query, ...]]) -> Result:
    """A model's `[unique]` annotations are claims too: their events count against every query (§2.7.4)."""
    goals = []
    for root in proof.roots if isinstance(query, Indistinguishability) else proof.roots[:1]:
        claim = query if root.side == 0 else next(q for q in root.queries if isinstance(q, Indistinguishability))
        goals.append(Goal(root, (claim, *annotations[root])))
    walk = _Walk(proof, goals)
    if walk.compared:
        walk = _Walk(proof, goals, walk.compared)
    settled = all((goal.snapshot, goal.queries[0]) in proof.routes for goal in goals)
    closed = walk.closed and all((goal.snapshot, q) in proof.routes for goal in goals for q in goal.queries)
    unproved = tuple([one for one in walk.uses if isinstance(one, Lemma) and one.flaw is not None])
    uses = [part for one in walk.uses for part in (one.rests_on if isinstance(one, Lemma) else (one,))]
    return Result(
        query,
        proved=closed and not walk.assumed and not unproved,
        assumed=settled and walk.assumed and not unproved,
        bound=total(term.amount for term in reversed(walk.terms)),
        terms=tuple(walk.terms),
        uses=tuple(dict.fromkeys(uses)),
        derivation=tuple(walk.derivation),
        unproved_lemmas=unproved,
    )


class _Walk:
    """Goes down the tree from `goals`, and adds up what it meets.

    `compared` are the queries that reach the two equal games together with indistinguishability. An event
    of one side is free only if its twin is in `earlier`, the `compared` of an earlier walk.
    """

    def __init__(self, proof: Proof, goals: list[Goal], earlier: Container[tuple[Snapshot, Query]] = ()) -> None:
        self.terms: list[Contribution] = []
        self.uses: dict[Statement, None] = {}
        self.derivation: list[Inequality] = []
        self.assumed = False
        self.compared: set[tuple[Snapshot, Query]] = set()
        self._earlier = earlier
        self._comparisons: set[ProvedQuery] = set()
        self._open = False
        self._routes = proof.routes
        cursors = [cursor for cursor in (proof.current, proof.other) if cursor is not None]
        self._onward = {step.parent: step.edge for cursor in cursors for step in cursor.path()}
        for goal in goals:
            self._bound(goal, ONE, Paid())

    @property
    def closed(self) -> bool:
        """Whether every goal was bounded, and both sides of an equivalence end at the same comparison."""
        return not self._open and len(self._comparisons) <= 1

    def _route(self, snapshot: Snapshot, query: Query) -> Route | None:
        """How `query` is settled; for an open one, the edge towards the cursor."""
        route = self._routes.get((snapshot, query))
        if route is not None:
            return route
        edge = self._onward.get(snapshot)
        return edge if edge is not None and query in edge.targets[0].images else None

    def _groups(self, goal: Goal) -> list[tuple[Route | None, tuple[Query, ...]]]:
        """The queries of `goal`, gathered by the step that they take together."""
        groups: dict[object, tuple[Route | None, list[Query]]] = {}
        ends_here = any(
            isinstance(query, Indistinguishability) and not isinstance(self._route(goal.snapshot, query), Edge)
            for query in goal.queries
        )
        if ends_here:
            self.compared.update((goal.snapshot, query) for query in goal.queries)
        for query in goal.queries:
            route = self._route(goal.snapshot, query)
            if isinstance(route, SameEvent) and ends_here and (route.snapshot, route.query) in self._earlier:
                continue  # the other side pays for it, once (§2.7.5)
            key: object = query
            if isinstance(route, Edge) and not route.targets[0].images[query].separate:
                key = (route, route.targets[0].images[query].factor)
            groups.setdefault(key, (route, []))[1].append(query)
        return [(route, tuple(queries)) for route, queries in groups.values()]

    def _bound(self, goal: Goal, scale: Poly, paid: Paid) -> None:
        start, loss = goal, ZERO
        groups = self._groups(goal)
        while len(groups) == 1 and isinstance(edge := groups[0][0], Edge) and edge.kind != "guess":
            paid, saved = paid.across(edge.draws)
            loss += self._cross(edge, edge.loss - saved, groups[0][1], scale)
            goal = _images(edge.targets[0], groups[0][1])
            groups = self._groups(goal)
        if goal is not start:
            self.derivation.append(Inequality(start, loss, ONE, (goal,)))
        if len(groups) == 1:
            self._leave(goal.snapshot, *groups[0], scale, paid)
            return
        parts = [Goal(goal.snapshot, queries) for _, queries in groups]
        if any(isinstance(query, Secrecy) for query in goal.queries):
            # Apart from the secret, a non-unique event also counts for the adversary's wrong guesses.
            apart = [part for part in parts if not any(isinstance(query, Secrecy) for query in part.queries)]
            again = [Goal(goal.snapshot, tuple(filter(_is_non_unique, part.queries))) for part in apart]
            parts += [part for part in again if part.queries]
        self.derivation.append(Inequality(goal, ZERO, ONE, tuple(parts)))
        for part in parts:
            self._bound(part, scale, paid.in_parts(goal.queries))

    def _leave(
        self, snapshot: Snapshot, route: Route | None, queries: tuple[Query, ...], scale: Poly, paid: Paid
    ) -> None:
        goal = Goal(snapshot, queries)
        if isinstance(route, ProvedQuery):
            if route.partner is not None:
                self._comparisons.add(route)
            self.uses.update(dict.fromkeys(route.proved.uses))
            _, saved = paid.with_all(route.proved.coincidences if are_about_runs(queries) else ())
            loss = route.proved.loss - saved
            self._pay(loss * scale, snapshot, "success")
            self.derivation.append(Inequality(goal, loss, ONE, ()))
        elif isinstance(route, SameEvent):
            twin = Goal(route.snapshot, (route.query,))
            self.derivation.append(Inequality(goal, ZERO, ONE, (twin,)))
            self._bound(twin, scale, Paid())
        elif isinstance(route, Edge):
            loss = total(route.losses.get(query, ZERO) for query in queries)
            self._pay(loss * scale, route.targets[0], route.title)
            self.uses.update(dict.fromkeys(route.uses))
            factor = route.targets[0].images[queries[0]].factor
            cases = tuple(_images(target, queries) for target in route.targets)
            self.derivation.append(Inequality(goal, loss, factor, cases))
            for case in cases:
                self._bound(case, scale * factor, paid.in_cases(route.rule, queries))
        elif isinstance(route, Granted) and (snapshot, queries[0]) in self.compared:
            self._comparisons.add(route.verdict)
        else:
            self._open = True

    def _cross(self, edge: Edge, loss: Poly, queries: tuple[Query, ...], scale: Poly) -> Poly:
        loss = loss * number(2) if any(isinstance(query, Secrecy) for query in queries) else loss
        self.uses.update(dict.fromkeys(edge.uses))
        self.assumed = self.assumed or edge.assumed
        self._pay(loss * scale, edge.targets[0], edge.title)
        return loss

    def _pay(self, amount: Poly, snapshot: Snapshot, title: str) -> None:
        if amount:
            self.terms.append(Contribution(amount, snapshot, title))


def _images(target: Snapshot, queries: tuple[Query, ...]) -> Goal:
    return Goal(target, tuple(dict.fromkeys(image for query in queries for image in target.images[query].queries)))
