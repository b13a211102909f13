"""One of many keys or sessions is attacked while the others may be corrupted: guess which."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Event, EventAbort, Repl
from cvrepl.calculus.queries import Correspondence, Query, Secrecy
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading
from cvrepl.strategy.search.recipes.pruning import focus, prune
from cvrepl.strategy.search.recipes.splitting import rename_copies
from cvrepl.strategy.search.script import Player, at
from cvrepl.syntax.print.printer import show_query


def claims(reading: Reading, query: Query) -> list[Point]:
    """The places that `query` makes a claim about: its premise, or the definitions of its secret."""
    if isinstance(query, Secrecy):
        return reading.game.definitions.get(query.variable, [])
    events = [premise.event for premise in query.premises] if isinstance(query, Correspondence) else []
    return [
        point
        for point in reading.points
        if (isinstance(point.node, Event) and point.node.call.function in events)
        or (isinstance(point.node, EventAbort) and point.node.event in events)
    ]


def replications(reading: Reading, query: Query) -> list[Point]:
    """Those above all the claims of `query`, the outermost first."""
    above = [[one for one in point.ancestors() if isinstance(one.node, Repl)] for point in claims(reading, query)]
    common = set.intersection(*[{one.occurrence for one in points} for points in above]) if above else set()
    return [one for one in reversed(above[0]) if one.occurrence in common] if above else []


def guess(player: Player, replication: Point, *, alone: bool = False) -> bool:
    """Guess the copy that is attacked, with those above it unless `alone`, and name its randoms apart."""
    before, node = player.game, replication.node
    if not isinstance(node, Repl):
        return False
    above = " && above" * (bool(replication.indices) and not alone)
    if not (player.run(f"guess {node.index.name}{above}") or player.run(f"guess {at(replication)}{above}")):
        return False
    prune(player)
    rename_copies(player, before)
    return True


def _focus_and_guess(player: Player, query: Query, replication: Point, alone: bool) -> bool:
    return focus(player, query) and guess(player, replication, alone=alone)


def moves(position: Position) -> Iterator[Move]:
    if position.used("guessing"):
        return
    for query in [query for query in position.game.queries if query not in position.dropped][::-1]:
        for replication in replications(position.reading, query):
            for alone in [False, True] if replication.indices else [False]:
                idea = f"guess {len(replication.indices)} deep{' alone' * alone} for {show_query(query)}"
                yield Move(idea, partial(_focus_and_guess, query=query, replication=replication, alone=alone))
