"""A claim holds in some of the places where it is made, and the others look unreachable. Abort in those.

The new event ends the run, so it may be bounded in a game from which `success simplify` has removed a later leak.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.queries import Unreachable
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Writer
from cvrepl.strategy.search.recipes.guessing import Guess, called_for, claims, guess
from cvrepl.strategy.search.recipes.pruning import focus, prune
from cvrepl.strategy.search.script import Player, at
from cvrepl.syntax.print.printer import show_query

MOST_PLACES = 3


def _abort(player: Player, place: Point, choice: Guess | None) -> bool:
    known = player.game.queries
    if not player.run(f"insert_event {Writer(player.game).name('reached')} {at(place)}"):
        return False
    added = [query for query in player.game.queries if query not in known]
    return focus(player, added[0]) and (prune(player) if choice is None else guess(player, added[0], choice))


def moves(position: Position) -> Iterator[Move]:
    for query in position.game.queries:
        failing = {failure.occurrence for failure in position.failures if failure.query is query}
        places = [] if isinstance(query, Unreachable) else claims(position.reading, query)
        bad = [place for place in places if place.occurrence in failing]
        if 0 < len(bad) < len(places) and len(bad) <= MOST_PLACES:
            for choice in [*called_for(position, bad[-1:]), None]:
                idea = f"abort, {choice or 'no guess'}, where {show_query(query)} fails"
                yield Move(idea, partial(_abort, place=bad[-1], choice=choice))
