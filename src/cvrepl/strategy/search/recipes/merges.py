"""A secret bit only chooses between two branches that do the same, up to names and to equal terms."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find, If
from cvrepl.calculus.queries import Secrecy
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.terms import App, Term
from cvrepl.strategy.search.facing import Facing
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, branch_text, variables_in
from cvrepl.strategy.search.recipes.splitting import Insertion, insert_all
from cvrepl.strategy.search.script import Player, at
from cvrepl.syntax.print.printer import show_term

MOST_TERMS = 6


def _choices(reading: Reading) -> list[Facing]:
    """The two branches of each test on a secret."""
    secrets = {query.variable for query in reading.game.queries if isinstance(query, Secrecy)}
    tests = [point.children() for point in reading.all(If)]
    chosen = [test for test in tests if secrets.intersection(variables_in(test[0].node))]
    return [Facing(then, otherwise, reading) for _, then, otherwise in chosen]


def _in_one_find(point: Point, writer: Writer) -> Insertion | None:
    """A `find` in the `else` of another, as one with the branches of both, which no longer tells them apart."""
    branches, node = [], point.node
    if point.parent is not None and isinstance(point.parent.node, Find):
        return None
    count = 0
    while isinstance(node, Find) and all(branch.condition.simple for branch in node.branches):
        for branch in node.branches:
            fresh = writer.indices(branch.indices)
            *needed, condition = (at_indices(one, branch.indices, fresh) for one in branch.children[:-1])
            branches.append(branch_text(fresh, needed, condition))
        node, count = node.otherwise, count + 1
    return (point, f"find {' orfind '.join(branches)}") if count > 1 else None


def _merge(player: Player) -> bool:
    for sides in _choices(Reading(player.game)):
        game = player.game
        pairs = [pair for pair in sides.variables.items() if pair[0] is not pair[1] and game.has_array_access(pair[0])]
        if pairs:
            player.run(f"merge_arrays {', '.join(f'{first.name} {second.name}' for first, second in pairs)}")
    return player.run("merge_branches")


def _flatten_and_merge(player: Player) -> bool:
    reading, writer = Reading(player.game), Writer(player.game)
    if not insert_all(player, list(filter(None, [_in_one_find(one, writer) for one in reading.all(Find)]))):
        return False
    player.run("simplify")
    return _merge(player)


def _differing(reading: Reading, point: Point, wanted: Term) -> Iterator[tuple[Point, Term]]:
    """The largest parts of the term at `point` that have no part in common with those of `wanted`."""
    term = point.node
    if reading.value(term) is wanted:
        return
    parts = list(zip(point.children(), wanted.children, strict=False))
    head = term.function if isinstance(term, App) else None
    if (
        isinstance(wanted, App)
        and head is wanted.function
        and (head.data or any(reading.value(ours.node) is theirs for ours, theirs in parts))
    ):
        for ours, theirs in parts:
            yield from _differing(reading, ours, theirs)
    else:
        yield point, wanted


def _equate_and_merge(player: Player) -> bool:
    reading = Reading(player.game)
    terms = [
        pair
        for sides in _choices(reading)
        for here, there in sides.terms
        if (term := sides.translated(there.node, {}, reading)) is not None
        for pair in _differing(reading, here, term)
    ]
    replaced = [player.run(f'replace {at(here)} "{show_term(term)}"') for here, term in terms[:MOST_TERMS][::-1]]
    return any(replaced) and _merge(player)


def moves(position: Position) -> Iterator[Move]:
    if any(not sides.differences for sides in _choices(position.reading)):
        yield Move("merge", _merge)
        yield Move("merge the finds, then the branches", _flatten_and_merge)
        yield Move("equate the terms, then merge", _equate_and_merge)
