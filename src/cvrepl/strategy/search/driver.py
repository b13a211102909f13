"""A whole search: the first path, the attacks, the other paths, then the choice of a proof and its shortening."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from cvrepl.calculus.queries import Query
from cvrepl.calculus.stopping import move_on
from cvrepl.strategy.search.frontier import Frontier
from cvrepl.strategy.search.measures import open_goals, weight
from cvrepl.strategy.search.position import Position, Recipe
from cvrepl.strategy.search.recipes import RECIPES
from cvrepl.strategy.search.script import GIVEN, Interpreter, Script, Stage
from cvrepl.strategy.search.shorten import Shortener

ATTACK_AFTER = 1_000_000
"""The work after which the attack search runs, if the first path has not ended before."""
SECOND_LOOK = 60_000
"""The most work that goes into finding a proof with a better bound."""
MOST_RESERVED = 0.2
"""The part of the time that may be kept back, to replay a partial result."""


class Found(NamedTuple):
    """`ending` says why the search has stopped, if a goal is left."""

    script: Script
    tried: int
    ending: str


class Errand(NamedTuple):
    """What a search needs from the layers above it.

    `attack` gives the open queries that are false, within so many seconds. `tell` gets the number of states tried and
    of queries left.
    """

    interpreter: Interpreter
    attack: Callable[[float], frozenset[Query]]
    tell: Callable[[int, int], None]
    jobs: int = 1
    recipes: Sequence[Recipe] = RECIPES


class Search:
    """From the end of `given`, which leads from `start`. Whatever stops `run`, `found` has the best so far."""

    def __init__(self, errand: Errand, start: Stage, given: Script, seconds: float) -> None:
        self._errand = errand
        self._start = start
        self._given = given
        self._seconds = seconds
        self._began = time.monotonic()
        self._frontier = Frontier(errand.interpreter, errand.recipes, start, given)
        self._shortener: Shortener | None = None
        self._ending = "the time is up"

    @property
    def found(self) -> Found:
        script = self._choice().script if self._shortener is None else self._shortener.script
        return Found(script, self._frontier.tried, self._ending)

    def _choice(self) -> Position:
        frontier = self._frontier
        if len(frontier.proofs) > 1:
            return min(frontier.proofs, key=lambda one: (weight(one.stage.proof), len(one.script)))
        return frontier.proofs[0] if frontier.proofs else frontier.best

    def _left(self) -> float:
        return self._began + self._seconds - time.monotonic()

    def _replay_time(self, script: Script) -> float:
        """An estimate, from the pace of the search so far."""
        pace = (time.monotonic() - self._began) / max(self._frontier.work, 1)
        return pace * sum(line.work for line in script)

    def run(self) -> None:
        with move_on(seconds=self._left()):
            self.explore()
        frontier = self._frontier
        if not frontier.proofs:
            return
        if frontier.best.dropped:
            self._ending = "the queries that are left have an attack"
        script, last = self._choice().script, frontier.work + min(frontier.work, SECOND_LOOK)
        if sum(line.recipe != GIVEN for line in script) > 1:
            with move_on(seconds=self._left() / 2 - self._replay_time(script)):
                while frontier.work < last and frontier.advance():
                    pass
            script = self._choice().script
            self._shortener = Shortener(self._errand.interpreter, self._start, script)
            with move_on(seconds=self._left() - self._replay_time(script)):
                self._shortener.run()

    def explore(self) -> None:
        """Up to the first proof."""
        frontier, errand = self._frontier, self._errand
        while not frontier.proofs and frontier.on_first_path and frontier.work < ATTACK_AFTER:
            self._advance()
        if frontier.proofs:
            return
        frontier.drop(errand.attack(self._left()))
        with ExitStack() as stack:
            listen = None
            if errand.jobs > 1:
                from cvrepl.strategy.search.workers import working

                listen = stack.enter_context(working(frontier, errand.jobs, self._left()))
            while not frontier.proofs:
                if self._left() < min(self._replay_time(frontier.best.script), MOST_RESERVED * self._seconds):
                    return
                busy = self._advance()
                if not (listen is not None and listen(not busy)) and not busy:
                    self._ending = "no move is left to try"
                    return

    def _advance(self) -> bool:
        frontier = self._frontier
        self._errand.tell(frontier.tried, len(open_goals(frontier.best.stage.proof)))
        return frontier.advance()
