"""A key is given away, but only in runs where no query can be broken any more: `success simplify` removes those."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.queries import Correspondence, Notion, Query, Secrecy
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.script import Player
from cvrepl.syntax.print.printer import show_public, show_query

MOST_QUERIES = 4
_OPTIONS = {Notion.REAL_OR_RANDOM: [], Notion.REACHABILITY: ["cv_reachability"], Notion.BIT: ["cv_bit"]}


def focus(player: Player, query: Query) -> bool:
    """Leave the other queries for later, if there are any."""
    if player.game.queries == (query,):
        return True
    if isinstance(query, Secrecy):
        options = ", ".join(_OPTIONS[query.notion] + ["cv_onesession"] * query.one_session)
        text = f"secret {query.variable.name}{options and f' [{options}]'}"
    elif isinstance(query, Correspondence):
        text = show_query(query).removesuffix(show_public(query)).removeprefix("forall ")
    else:
        return False
    return player.run(f'focus "query {text}"')


def prune(player: Player) -> bool:
    size = player.game.process.size
    return player.run("success simplify") and player.game.process.size != size


def moves(position: Position) -> Iterator[Move]:
    queries = [query for query in position.game.queries if query not in position.dropped]
    if len(queries) == len(position.game.queries):
        yield Move("success simplify", prune)
    for query in queries[::-1][:MOST_QUERIES] if len(position.game.queries) > 1 else ():

        def play(player: Player, query: Query = query) -> bool:
            return focus(player, query) and prune(player)

        yield Move(f"success simplify for {show_query(query)}", play, 1)
