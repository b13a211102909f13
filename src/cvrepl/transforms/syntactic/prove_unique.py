"""`prove_unique`: show that a `find[unique]` of the model really has at most one choice (§5.1.4)."""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find, make_find
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.terms import Node
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.simplify.aborts import is_queried
from cvrepl.transforms.simplify.choices import has_single_choice

TITLE = "prove unique annotations"


def prove_unique(game: Game, settings: Settings) -> Step:
    """Each `find[unique?e]` that is proved becomes a `find[unique]`; the others stay as they are."""
    if not _has_unproved_find(game.process):
        return Step(game, TITLE)
    prover = _UniqueProver(game, settings)
    process = prover.walk(Point(game.process))
    return prover.prover.charged(Step(game.with_process(process, prover.supply), TITLE, details=tuple(prover.notes)))


def _has_unproved_find(node: Node) -> bool:
    if isinstance(node, Find) and node.event is not None:
        return True
    return any(_has_unproved_find(child) for child in node.children if not child.simple)


class _UniqueProver:
    def __init__(self, game: Game, settings: Settings) -> None:
        self.prover = Prover(game, settings)
        self.notes: list[Detail] = []
        self.supply = Supply(game.names)

    def walk(self, point: Point) -> Node:
        node = point.node
        if node.simple or not node.children:
            return node
        proved = isinstance(node, Find) and node.event is not None and self._is_unique(point, node)
        result = node.rebuild(tuple([self.walk(child) for child in point.children()]))
        return (
            make_find(result.branches, result.otherwise, True, None) if proved and isinstance(result, Find) else result
        )

    def _is_unique(self, point: Point, find: Find) -> bool:
        if find.event is None or not is_queried(self.prover.game, find.event):
            return True
        if self.prover.attempt(lambda: has_single_choice(self.prover.at(point), find.branches, point, self.supply)):
            self.notes.insert(0, Detail(Did.UNIQUE_PROVED, (point.occurrence,)))
            return True
        return False
