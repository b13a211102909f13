"""What the recipes that insert a test have in common: the copies that it makes have to be told apart."""

from __future__ import annotations

from collections.abc import Sequence

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.strategy.search.position import Move
from cvrepl.strategy.search.script import Player, at

Insertion = tuple[Point, str]
MOST_RENAMED = 8


def insert_all(player: Player, insertions: Sequence[Insertion]) -> bool:
    """The last first, so that the other occurrences stay as they are."""
    ordered = sorted(insertions, key=lambda insertion: -insertion[0].occurrence)
    return any([player.run(f'insert {at(point)} "{text}"') for point, text in ordered])  # noqa: C419


def rename_copies(player: Player, before: Game) -> None:
    """Give its own name to each copy of a random that has been made since `before`."""
    game = player.game
    copied = [
        one
        for one, points in game.definitions.items()
        if one in game.randoms and len(points) > len(before.definitions.get(one, points))
    ]
    for variable in [one for one in copied if game.has_array_access(one)][:MOST_RENAMED]:
        player.run(f"SArename {variable.name}")
    player.run("SArename random")


def split(insertions: Sequence[Insertion], cost: float = 0) -> Move:
    """The move that inserts these tests, and draws the consequences."""

    def play(player: Player) -> bool:
        before = player.game
        if not insert_all(player, insertions):
            return False
        player.run("simplify")
        rename_copies(player, before)
        return True

    return Move("; ".join(text for _, text in insertions), play, cost)
