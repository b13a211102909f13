"""A state of the search, as the recipes see it, and the moves that they propose."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Literal, NamedTuple

from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Query
from cvrepl.criteria.outcome import Failure
from cvrepl.strategy.runner import Runner
from cvrepl.strategy.search.measures import shape
from cvrepl.strategy.search.openings import Catalogue, Openings
from cvrepl.strategy.search.reading import Reading
from cvrepl.strategy.search.script import Line, Player, Script, Stage


class Move(NamedTuple):
    """`play` runs commands, and says whether they are worth keeping. `cost` is how unlikely that is, in bits.

    Moves that have the same `idea` get dearer each time that one of them is played.
    """

    idea: str
    play: Callable[[Player], bool]
    cost: float = 0
    steps: int = 1
    """About how many cryptographic steps it takes, for its budget."""
    doubt: float | None = None
    """What the later moves of its recipe cost more once it has applied, if that is not the recipe's `step`."""


def commands(first: str, *then: str, cost: float = 0, steps: int = 1) -> Move:
    """The move that needs `first` to have an effect, and then tries each of `then`."""

    def play(player: Player) -> bool:
        if not player.run(first):
            return False
        for command in then:
            player.run(command)
        return True

    return Move(first, play, cost, steps)


class Position:
    """`script` leads from `start` to this state. `dropped` are the queries that have an attack."""

    def __init__(self, start: Stage, script: Script, catalogue: Catalogue, parent: Position | None = None) -> None:
        self.start = start
        self.script = script
        self.catalogue = catalogue
        self.stage = script[-1].after if script else start
        self.game: Game = self.stage.proof.game
        self.refused: set[str] = set() if parent is None else set(parent.refused)
        """The ideas that came to nothing here or on the way here."""
        self.dropped: frozenset[Query] = frozenset() if parent is None else parent.dropped

    @cached_property
    def shape(self) -> int:
        return shape(self.game.process)

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.game)

    @cached_property
    def openings(self) -> Openings:
        return Openings(self.catalogue, self.reading, self.stage.settings)

    @cached_property
    def other(self) -> Reading | None:
        """The game at the other end of an equivalence."""
        proof = self.stage.proof.other_end()
        return None if proof is None else Reading(proof.game)

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        failures = Runner(self.stage.proof, self.stage.settings).check().failures
        return tuple(failure for failure in failures if failure.query not in self.dropped)

    @cached_property
    def lines(self) -> list[Line]:
        """Those that have had a part in making this game."""
        path = set(self.stage.proof.current.path())
        return [line for line in self.script if line.after.proof.current in path]

    def used(self, recipe: str) -> bool:
        return any(line.recipe == recipe for line in self.lines)

    def after(self, player: Player) -> Position:
        return Position(self.start, player.script, self.catalogue, self)


class Recipe(NamedTuple):
    """`moves` come cheapest first. Each costs `cost` more, and `step` more for each earlier one that applied.

    A `first` recipe is played only where the search starts, or starts afresh. The `main` one is followed as long as it
    applies. An `early` one prepares for it, and is best played near the start; a `late` one, where it is stuck.
    """

    name: str
    moves: Callable[[Position], Iterable[Move]]
    when: Literal["first", "main", "early", "late"]
    cost: float = 0
    step: float = 0.5
