"""The worker's main loop: `cvrepl lsp --worker`.

The engine calls `_poll` every few milliseconds. That takes the new orders, answers the questions that only read a
game, and cancels the work in hand if it is no longer the first thing to do.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from queue import SimpleQueue
from typing import BinaryIO, NamedTuple

from cvrepl.calculus.stopping import Limit
from cvrepl.lsp.proving import answers
from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.proving.trail import Chain, Trail, is_run
from cvrepl.session.faults import describe_fault
from cvrepl.session.history import one_line
from cvrepl.shell.completion import Completions
from cvrepl.strategy.runner import Note, Progress, Started
from cvrepl.syntax.errors import InputError

PROGRESS_SECONDS = 0.25


class Cancelled(BaseException):
    """No handler of the engine catches it."""


class Work(NamedTuple):
    """Two are the same work if they have the same `name`. `position` is as in `Running`."""

    name: object
    position: int | None
    title: str
    do: Callable[[], None]


class Worker:
    def __init__(self, orders: SimpleQueue[m.Order], send: Callable[[m.Event], None]) -> None:
        self._orders = orders
        self._send = send
        self._job: m.ProofRequest | None = None
        self._trail: Trail | None = None
        self._unreadable: tuple[str, m.Refused] | None = None
        self._asks: dict[int, m.Ask] = {}
        self._ended = -1
        self._doing: Work | None = None
        self._told = 0.0

    def serve(self) -> None:
        while True:
            self._take_orders()
            work = self._doing = self._plan()
            if work is None:
                self._take(self._orders.get())
                continue
            self._tell(work.title)
            with suppress(Cancelled), Limit(poll=self._poll):
                work.do()

    def _take(self, order: m.Order) -> None:
        if isinstance(order, m.ProofRequest):
            self._job = order
            self._send(m.Heard(order.serial))
        elif isinstance(order, m.Ask):
            self._asks[order.number] = order
        else:
            self._asks.pop(order.number, None)

    def _take_orders(self) -> None:
        while not self._orders.empty():
            self._take(self._orders.get())
        for ask in self._ready():
            if not isinstance(ask.question, (m.RunCommand, m.TryEquivalences)):
                Context().run(self._answer, ask)  # outside the limits of the work in hand

    def _poll(self) -> None:
        if not self._orders.empty():
            self._take_orders()
            work = self._plan()
            if work is None or self._doing is None or work.name != self._doing.name:
                raise Cancelled
            self._doing = self._doing._replace(position=work.position)

    def _watch(self, event: Progress) -> None:
        if isinstance(event, (Started, Note)) and time.monotonic() - self._told >= PROGRESS_SECONDS:
            self._tell(event.text if isinstance(event, Note) else f"{event.command} {event.subject}")
        self._poll()

    def _tell(self, doing: str) -> None:
        if self._job is not None and self._doing is not None:
            self._told = time.monotonic()
            self._send(m.Running(self._job.serial, self._doing.position, " ".join(doing.split())[:200]))

    def _chain(self) -> Chain | None:
        """None until the model of the job has been read."""
        job, trail = self._job, self._trail
        if job is not None and trail is not None and trail.key == job.key:
            return trail.chain(job)
        if job is not None and self._unreadable is not None and self._unreadable[0] == job.key:
            return Chain([], True, self._unreadable[1])
        return Chain([], True) if job is not None and job.paused else None

    def _ready(self) -> list[m.Ask]:
        chain = self._chain() if self._asks else None
        return [ask for ask in self._asks.values() if chain and (chain.over or ask.after < len(chain.entries))]

    def _plan(self) -> Work | None:
        """The first thing to do. The user waits for a question, so it goes before the rest of the script."""
        job, trail, chain = self._job, self._trail, self._chain()
        if job is None:
            return None
        if chain is None:
            return Work(job.key, -1, "the initial clean-up", lambda: self._load(job))
        if ready := self._ready():
            question = ready[0].question
            title = question.command if isinstance(question, m.RunCommand) else "trying the equivalences"
            return Work(ready[0].number, None, title, lambda: self._answer(ready[0]))
        if job.paused or self._ended == job.serial:
            return None
        position = len(chain.entries) - 1
        if trail is not None and not chain.over:
            entry, text = chain.entries[-1], job.commands[position]
            return Work((entry, one_line(text)), position, text, lambda: trail.run(job, entry, text))
        return Work(tuple(chain.entries[-1:]), None, "the results", self._end)

    def _load(self, job: m.ProofRequest) -> None:
        try:
            self._trail = Trail(job, self._watch)
        except InputError as error:
            self._unreadable = job.key, m.Refused(None, error.message, place=error.place)
        except Exception as error:
            self._unreadable = job.key, m.Refused(None, describe_fault(error))

    def _end(self) -> None:
        trail, chain, fault = self._trail, self._chain(), None
        last = chain.entries[-1] if chain and chain.entries else None
        if trail is not None and last is not None and last not in trail.verdicts:
            try:
                trail.verdicts[last] = answers.verdicts(trail.at(last))
            except Exception as error:
                fault = m.Refused(None, describe_fault(error))
        job, chain = self._job, self._chain()  # another job may have come, which ends in the same state
        if job is not None and chain is not None:
            verdicts, events = trail.verdicts.get(last, ((), ())) if trail is not None and last else ((), ())
            ended = m.Ended(job.serial, max(0, len(chain.entries) - 1), chain.refused or fault, chain.warnings)
            self._send(
                ended._replace(verdicts=verdicts, events=events, remarks=trail.remarks if trail and last else ())
            )
            self._ended = job.serial
            if trail is not None and last is not None:
                trail.prune(chain)

    def _answer(self, ask: m.Ask) -> None:
        chain = self._chain()
        count = min(ask.after, len(chain.entries) - 1) if chain else -1
        try:
            answer = m.Response(ask.number, count, self._value(ask.question, chain, count) if chain else None)
        except InputError as error:
            answer = m.Response(ask.number, count, None, error.message)
        except Exception as error:
            answer = m.Response(ask.number, count, None, describe_fault(error))
        self._asks.pop(ask.number, None)
        self._send(answer)

    def _value(self, question: m.Question, chain: Chain, count: int) -> object:
        job, trail = self._job, self._trail
        if job is None or trail is None or count < 0:
            return None
        session, for_log = trail.at(chain.entries[count]), job.origin == "log"
        match question:
            case m.Designate():
                return answers.designator(session, question.occurrence, for_log=for_log)
            case m.Trace():
                return answers.traced(session, question.name)
            case m.Complete():
                return Completions(session).after(question.line)
            case m.TryEquivalences():
                known = trail.equivalences.setdefault(session.entry, {})
                return answers.try_equivalences(session, question.seconds, known)
            case m.RunCommand():
                return answers.run(session, question.command, chain.entries[: count + 1], for_log=for_log)
        last = next((position for position in reversed(range(count)) if is_run(job.commands[position])), None)
        if last is None:
            return answers.game_shown(session, None, None)
        return answers.game_shown(session, chain.entries[last], one_line(job.commands[last]))


def _leave() -> None:
    """The server is gone. Take along any process that a command has started."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _listen(stream: BinaryIO, orders: SimpleQueue[m.Order]) -> None:
    with suppress(Exception):
        while header := stream.read(m.HEADER.size):
            orders.put(pickle.loads(stream.read(*m.HEADER.unpack(header))))
    _leave()


def work() -> None:
    """Take orders on the standard input until it ends."""
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdin.close()

    def send(event: m.Event) -> None:
        try:
            sink.write(m.framed(event))
            sink.flush()
        except OSError:
            _leave()

    orders: SimpleQueue[m.Order] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, orders), daemon=True).start()
    Worker(orders, send).serve()
