"""Other processes for one search. Each is a fork of the first, takes its share of the moves, and sends back scripts.

A script comes as text and is run again here, so nothing that a worker computes is relied on.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait

from cvrepl.calculus.stopping import move_on
from cvrepl.strategy.search.frontier import Frontier

PATIENCE = 0.05
"""The seconds of one wait for the workers, when this process has nothing else to do."""


def _work(frontier: Frontier, share: tuple[int, int], seconds: float, results: Connection) -> None:
    """It ends without a word on any fault, and as soon as its parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent, frontier.share, goals = os.getppid(), share, frontier.goals
    with suppress(BaseException), move_on(seconds=seconds):
        while not frontier.proofs and os.getppid() == parent and frontier.advance():
            if frontier.proofs or frontier.goals != goals:
                goals, position = frontier.goals, (frontier.proofs or [frontier.best])[0]
                results.send([(line.command, line.recipe, line.target) for line in position.script])
    os._exit(0)  # the buffers and the exit handlers are the parent's


@contextmanager
def working(frontier: Frontier, processes: int, seconds: float) -> Iterator[Callable[[bool], bool]]:
    """Gives a function that takes in what has been sent, waiting a little if asked, and says whether a worker is left.

    Where there is no `fork`, there is no worker.
    """
    children = []
    pipes: list[Connection] = []

    def listen(idle: bool) -> bool:
        ready = wait(pipes, PATIENCE * idle) if pipes else []
        for pipe in [pipe for pipe in pipes if pipe in ready]:
            try:
                frontier.follow(pipe.recv())
            except EOFError:
                pipes.remove(pipe)
                pipe.close()
        return bool(pipes or frontier.proofs)

    try:
        if "fork" in multiprocessing.get_all_start_methods():
            context, frontier.share = multiprocessing.get_context("fork"), (0, processes)
            for number in range(1, processes):
                ours, theirs = context.Pipe(duplex=False)
                child = context.Process(target=_work, args=(frontier, (number, processes), seconds, theirs))
                child.start()
                theirs.close()
                children.append(child)
                pipes.append(ours)
        yield listen
    finally:
        for child in children:
            child.kill()
            child.join()
        for pipe in pipes:
            pipe.close()
