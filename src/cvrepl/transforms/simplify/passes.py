"""Running a walker over a game, and making a step of its result."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from cvrepl.calculus.details import Detail
from cvrepl.calculus.processes import Process
from cvrepl.calculus.steps import Advice, Step
from cvrepl.calculus.terms import Variable
from cvrepl.logic.prover.dependency import Watcher
from cvrepl.transforms.simplify.walker import Walker
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions

W = TypeVar("W", bound=Walker)


def run_pass(make: Callable[[frozenset[Variable]], W], watcher: Watcher | None = None) -> tuple[W, Process]:
    """The process that a walker from `make` builds. With a `watcher`, it follows the dependencies on randoms.

    A pass may drop the definition of a variable that had no array access, while it gives it
    one elsewhere. It is then run again, with that variable pinned.
    """
    pinned: frozenset[Variable] = frozenset()
    while True:
        walker = make(pinned)
        process = walker.run(watcher)
        clashes = (walker.dropped & walker.guarded) | (walker.dropped_last & walker.guarded_later)
        if not clashes:
            return walker, process
        pinned |= clashes


def step_of(walker: Walker, process: Process, title: str, heading: Detail, advice: tuple[Advice, ...] = ()) -> Step:
    game = walker.game
    if process is game.process:
        return Step(game, title, advice=advice)
    if walker.duplicated:
        process = rename_conditions(process, walker.supply)
    details = (heading, *walker.notes)
    return walker.prover.charged(Step(game.with_process(process, walker.supply), title, details=details, advice=advice))
