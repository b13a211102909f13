"""A random is compared with a value from the adversary, who would have to guess it.

If it is revealed later, `move array` draws it only then. If its type is small, as a password's, the collision has to
be asked for; `allowed_collisions` still decides.
"""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import Var
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import is_comparison

MOST_RANDOMS = 5


def moves(position: Position) -> Iterator[Move]:
    reading, game = position.reading, position.game
    sides = [reading.value(side) for call in reading.applications if is_comparison(call) for side in call.args]
    compared = dict.fromkeys(side.variable for side in sides if isinstance(side, Var) and side.variable in game.randoms)
    randoms = [one for one in compared if one.type is not BOOL and one not in game.public_variables]
    small = [one for one in randoms if one.type.pcoll < position.stage.settings.min_auto_coll_elim]
    if small:
        yield commands(f"simplify coll_elim(variables: {' '.join(one.name for one in small)})")
    for random in randoms[:MOST_RANDOMS]:
        yield commands(f"move array {random.name}")
    for random in randoms[:MOST_RANDOMS]:
        yield commands(f"global_dep_anal {random.name}", cost=0.5)
