"""A script as the search builds it: commands, each with the state before and after it."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.stopping import Limit
from cvrepl.kernel.tree import Proof

_OCCURRENCE = re.compile(r"\{([0-9]+)\}")
GIVEN = "given"
"""In the place of a recipe, for a command that was there before the search."""


class Stage(Protocol):
    """What a command starts from and ends in."""

    @property
    def proof(self) -> Proof: ...

    @property
    def settings(self) -> Settings: ...


class Interpreter(Protocol):
    def run(self, stage: Stage, command: str) -> Stage | None:
        """None if `command` is refused."""

    def go_back(self, stage: Stage, target: Stage) -> Stage:
        """`stage` at the game of `target`, as after `undo TAG`."""


class Line(NamedTuple):
    """One command. Its occurrences are written `{n}`, and are those of the game of `before`.

    A line with a `target` goes back to the game that was reached after so many lines.
    """

    command: str
    recipe: str
    before: Stage
    after: Stage
    work: int = 0
    target: int | None = None


Script = tuple[Line, ...]


def at(point: Point) -> str:
    """How a command designates `point`."""
    return f"{{{point.occurrence}}}"


def with_occurrences(command: str, written: Callable[[int], str] = str) -> str:
    return _OCCURRENCE.sub(lambda found: written(int(found[1])), command)


class Player:
    """Runs commands one after the other, and adds those that have an effect to `script`."""

    def __init__(self, interpreter: Interpreter, start: Stage, script: Script = (), recipe: str = "") -> None:
        self.script = script
        self.recipe = recipe
        self.running = ""
        """The command that has not ended, if the player was stopped."""
        self._interpreter = interpreter
        self._start = start

    def after(self, count: int) -> Stage:
        return self.script[count - 1].after if count else self._start

    @property
    def stage(self) -> Stage:
        return self.after(len(self.script))

    @property
    def game(self) -> Game:
        return self.stage.proof.game

    def run(self, command: str) -> bool:
        """Whether `command` has made a game, proved a query or changed a setting."""
        before, self.running = self.stage, command
        with Limit() as limit:
            after = self._interpreter.run(before, with_occurrences(command))
        self.running = ""
        if after is None or _progress(after) == _progress(before):
            return False
        self.script += (Line(command, self.recipe, before, after, limit.spent),)
        return True

    def go_back(self, count: int) -> None:
        """Return to the game after `count` lines, and keep what has been proved since."""
        after = self._interpreter.go_back(self.stage, self.after(count))
        self.script += (Line("undo", self.recipe, self.stage, after, target=count),)

    def take_back(self, count: int) -> None:
        """Keep only `count` lines."""
        self.script = self.script[:count]


def _progress(stage: Stage) -> tuple[object, ...]:
    return stage.proof.current, len(stage.proof.proved_queries), stage.settings
