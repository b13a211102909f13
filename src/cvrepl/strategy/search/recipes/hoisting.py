"""A key is drawn later than the hash function, so the hash oracle cannot use it. Draw it at the start."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.processes import New
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import body_of, oracle_of
from cvrepl.strategy.search.script import at

MOST_KEYS = 4


def moves(position: Position) -> Iterator[Move]:
    game = position.game
    tools = [tool.assumption for tool in position.openings.tools if tool.assumption and not tool.kind]
    types = {random.type for one in tools for level in one.levels if level.parent is None for random in level.randoms}
    keys = [one for one in game.definitions if one in game.randoms and one.type in types]
    for key in sorted(keys, key=lambda one: len(one.indices))[:MOST_KEYS]:
        point = game.definitions[key][0]
        own = oracle_of(point)
        draws = [one for one in point.ancestors() if isinstance(one.node, New)]
        if own is not None and draws and draws[-1].occurrence < own.occurrence:
            yield commands(f"move up {key.name} to {at(body_of(draws[-1]))}")
