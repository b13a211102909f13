"""After `rom`, the hash oracle returns a secret to an adversary who knows its input. Abort there with a new event."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Output
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, body_of, fields, is_under, oracle_of, variables_in
from cvrepl.strategy.search.script import Player, at

MOST_BRANCHES = 6


def _leaks(reading: Reading, branch: Point) -> bool:
    """Whether the branch only outputs a random of another oracle, which that oracle does not output itself."""
    body, oracle = body_of(branch).node, oracle_of(branch)
    if not isinstance(body, Output) or oracle is None:
        return False
    definitions, outputs = reading.game.definitions, reading.all(Output)
    return any(
        one in reading.game.randoms
        and not any(is_under(point, oracle) for point in definitions[one])
        and not any(one.term in fields(output.node.children[-2]) for output in outputs if not is_under(output, oracle))
        for one in variables_in(body.message)
    )


def _abort(branches: Sequence[Point], cost: float) -> Move:
    def play(player: Player) -> bool:
        writer = Writer(player.game)
        return all(player.run(f"insert_event {writer.name('found')} {at(body_of(one))}") for one in branches[::-1])

    return Move(f"abort at {', '.join(str(one.occurrence) for one in branches)}", play, cost)


def moves(position: Position) -> Iterator[Move]:
    branches = [point for point in position.reading.all(Branch) if _leaks(position.reading, point)]
    if 1 < len(branches) <= MOST_BRANCHES:
        yield _abort(branches, 0)
    for branch in branches[:MOST_BRANCHES]:
        yield _abort([branch], 0.5 * (len(branches) > 1))
