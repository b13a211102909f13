"""How a step, a guess or a verdict enters the tree. These take them on trust, so only the kernel may import them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType
from typing import TYPE_CHECKING

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import violation
from cvrepl.calculus.probability import Atom, MaxLength, Poly, atom
from cvrepl.calculus.queries import Indistinguishability, Query, Unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.symbols import Function
from cvrepl.criteria.indistinguishability import OtherSide
from cvrepl.criteria.outcome import Success
from cvrepl.criteria.success import success
from cvrepl.kernel.paid import Draws
from cvrepl.kernel.rules import Focus, Rule
from cvrepl.kernel.seal import changed, sealed
from cvrepl.kernel.snapshots import Edge, Granted, Pairing, ProvedQuery, Route, SameEvent, Snapshot
from cvrepl.kernel.tree import BrokenInvariant, Proof
from cvrepl.transforms.guess.step import Guess, Image

if TYPE_CHECKING:
    from cvrepl.logic.cost.lengths import InputLengths
    from cvrepl.transforms.hybrid.step import Premise


def plant(games: list[Game], model: tuple[Game, ...], settings: Settings) -> Proof:
    for root in games:
        _check(root, "reading the model")
    roots = tuple(_snapshot(root, side, side) for side, root in enumerate(games))
    other, stated = roots[1] if len(roots) > 1 else None, settings.suppositions
    return sealed(Proof, roots=roots, current=roots[0], game=games[0], model=model, other=other, stated=stated)


def supposing(proof: Proof, settings: Settings) -> Proof:
    """Two settings are assumptions. A proof that turns on one that its model does not have rests on it."""
    beyond = settings.suppositions - proof.stated - proof.supposed
    return changed(proof, supposed=proof.supposed | beyond) if beyond else proof


def extend(proof: Proof, step: Step, rule: Rule | None = None, draws: Draws | None = None) -> Proof:
    before, after = proof.game, step.game
    if after.process is before.process and after.queries == before.queries and not step.loss:
        return _stay(proof, after)
    _check(after, step.title)
    added = [query for query in after.queries if query not in before.queries]
    events = tuple(query for query in added if isinstance(query, Unreachable))
    if len(events) != len(added) or any(query not in after.queries for query in before.queries):
        raise BrokenInvariant(f"{step.title} changed the queries")
    loss = _marked(proof, step.loss)
    edge = Edge(
        proof.current, "step", rule, step.title, loss, step.details, step.uses, step.assumed, events, draws=draws
    )
    return _grow(proof, edge, [(after, {query: Image((query, *events)) for query in before.queries})])


def _stay(proof: Proof, after: Game) -> Proof:
    """A step that changes nothing makes no game. The names that it drew stay drawn, and what it found stays known."""
    before = proof.game
    if after.expanded != before.expanded:
        return changed(proof, game=after, expanded=MappingProxyType({**proof.expanded, proof.current: after.expanded}))
    old, new = before.names, after.names
    if new is old or (new.counters == old.counters and new.issued == old.issued):
        return proof
    return changed(proof, game=attrs.evolve(before, names=new))


def split(proof: Proof, guess: Guess, rule: Rule | None = None) -> Proof:
    for case in guess.cases:
        _check(case.game, guess.title)
    losses = MappingProxyType({query: _marked(proof, loss) for query, loss in guess.losses.items()})
    edge = Edge(proof.current, "guess", rule, guess.title, uses=guess.uses, losses=losses)
    return _grow(proof, edge, [(case.game, case.images) for case in guess.cases])


def both_sides(proof: Proof) -> tuple[Snapshot, Snapshot] | None:
    """The two cursors, the left one first, if their games may be compared: they follow the same hybrid arguments."""
    if proof.other is None:
        return None
    left, right = (proof.current, proof.other) if proof.current.side == 0 else (proof.other, proof.current)
    pairings = [[one.edge.pairing for one in end.path() if one.edge and one.edge.pairing] for end in (left, right)]
    return (left, right) if pairings[0] == pairings[1] else None


def pair(proof: Proof, sides: tuple[Snapshot, Snapshot], premise: Premise, rule: Rule) -> Proof:
    """Each side goes on with its game of `premise`, and all that it loses from there on counts `factor` times."""
    pairing, here = Pairing(premise.copied), proof.current
    for source, game in sorted(zip(sides, premise.games, strict=True), key=lambda side: side[0] is here):
        _check(game, premise.title)
        edge = Edge(source, "guess", rule, premise.title, details=premise.details, pairing=pairing)
        images = {query: Image((query,), premise.factor) for query in game.queries}
        proof = _grow(proof.go_to(source), edge, [(game, images)])
    return proof


def focus(proof: Proof, rule: Focus) -> Proof:
    kept = tuple(query for query in proof.game.queries if query in rule.queries)
    edge = Edge(proof.current, "focus", rule, "focus on queries", draws=Draws())
    return _grow(proof, edge, [(attrs.evolve(proof.game, queries=kept), {query: Image((query,)) for query in kept})])


def _grow(proof: Proof, edge: Edge, cases: list[tuple[Game, Mapping[Query, Image]]]) -> Proof:
    side = edge.source.side
    targets = tuple(
        _snapshot(game, proof.made + n, side, edge, images, proof.supposed) for n, (game, images) in enumerate(cases)
    )
    object.__setattr__(edge, "targets", targets)  # ties the knot, before anyone else sees the edge
    return changed(proof, current=targets[0], game=cases[0][0], made=proof.made + len(cases))


def _snapshot(
    game: Game,
    serial: int,
    side: int,
    edge: Edge | None = None,
    images: Mapping[Query, Image] | None = None,
    supposed: frozenset[str] = frozenset(),
) -> Snapshot:
    return sealed(
        Snapshot,
        held=[game],
        queries=game.queries,
        serial=serial,
        side=side,
        edge=edge,
        images=MappingProxyType(dict(images or {})),
        depth=0 if edge is None else edge.source.depth + 1,
        origin=object() if edge is None else edge.source.origin,
        supposed=supposed,
    )


def _marked(proof: Proof, formula: Poly) -> Poly:
    """`formula`, with each `maxlength` over the inputs of the model, or else marked as that of the current game."""
    here = proof.current

    @cache
    def inputs() -> InputLengths:
        from cvrepl.logic.cost.lengths import InputLengths

        return InputLengths(proof.game, proof.model[here.side], proof.roots[here.side].mark, copied_channels(here))

    def marked(unknown: Atom) -> Poly | None:
        if isinstance(unknown, MaxLength) and unknown.process is proof.game.process:
            return inputs().bound(unknown.term) or atom(MaxLength(unknown.term, here.mark))
        return None

    return formula.substitute(marked)


def copied_channels(snapshot: Snapshot) -> dict[str, str]:
    """For each channel that a hybrid argument has added above `snapshot`, the model's channel that it copies."""
    copied: dict[str, str] = {}
    for one in snapshot.path():
        if one.edge is not None and one.edge.pairing is not None:
            copied.update({new: copied.get(old, old) for new, old in one.edge.pairing.copied.items()})
    return copied


def verdicts(proof: Proof, settings: Settings) -> Success:
    other = None
    if proof.other is not None and both_sides(proof):
        events = _bounded_events(proof.current), _bounded_events(proof.other)
        other = OtherSide(proof.game_at(proof.other), *events, is_right=proof.other.side == 1)
    return success(proof.game, settings, other)


def record(proof: Proof, outcome: Success, *, move: bool = True) -> Proof:
    """Store what `success` proved here, then go to the next game that has something left to prove."""
    if not outcome.proved:
        return proof
    here, there = proof.current, proof.other
    routes, proved_queries = dict(proof.routes), list(proof.proved_queries)
    for proved in outcome.proved:
        two_sided = isinstance(proved.query, Indistinguishability)
        priced = attrs.evolve(proved, loss=_marked(proof, proved.loss))
        verdict = ProvedQuery(here, priced, there if two_sided else None)
        proved_queries.append(verdict)
        routes[here, proved.query] = verdict
        if two_sided and there is not None:
            for query in proof.active(there):
                if isinstance(query, Indistinguishability) or query in proved.allowed:
                    routes[there, query] = Granted(verdict)
            routes.update({(here, query): Granted(verdict) for query in proved.allowed if query in proof.game.queries})
            routes.update({(there, theirs): SameEvent(here, ours) for theirs, ours in proved.shared})
    for leaf in (here, there):
        if leaf is not None:
            _settle_above(leaf, routes)
    proof = changed(proof, routes=MappingProxyType(routes), proved_queries=tuple(proved_queries))
    if not move:
        return proof
    return proof.go_to(_next_open(proof, here) or (there and _next_open(proof, there)) or here)


def _next_open(proof: Proof, leaf: Snapshot) -> Snapshot | None:
    """`leaf`, else the next case of the last guess or the game before the last `focus`, if it has open queries."""
    if proof.active(leaf):
        return leaf
    for snapshot in reversed(leaf.path()):
        edge = snapshot.edge
        if edge is not None:
            for candidate in [edge.source] if edge.kind == "focus" else edge.targets:
                if candidate is not snapshot and proof.active(candidate):
                    return candidate
    return None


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
