"""The server's end of a worker: it starts the process, replaces it if it dies or goes deaf, and ends it."""

from __future__ import annotations

import asyncio
import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from cvrepl.lsp.proving import messages as m

RESTARTS = 2
"""For one job. A proof that runs out of memory would do so for ever."""
DEAF_SECONDS = 5
"""A worker that has not taken a new job by then is killed."""
DIED = "The prover's process has ended again and again, perhaps for lack of memory. An edit starts it anew."


class Superseded(Exception):
    """The script has changed since the question was asked."""


class WorkerHandle:
    """`running` and `ended` are about the current `job`; `changed` is called when either changes."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.job: m.ProofRequest | None = None
        self.running: m.Running | None = None
        self.ended: m.Ended | None = None
        self._changed = changed
        self._numbers = count()
        self._asks: dict[int, tuple[m.Ask, asyncio.Future[m.Response]]] = {}
        self._process: asyncio.subprocess.Process | None = None
        self._life: asyncio.Task[None] | None = None
        self._restarts = 0
        self._has_spoken = False
        self._watchdog: asyncio.TimerHandle | None = None

    def give(self, job: m.ProofRequest) -> None:
        """Nothing happens if it is the current job over again."""
        alive = self._life is not None and not self._life.done()
        if alive and self.job is not None and self.job._replace(serial=job.serial) == job:
            return
        self.withdraw()
        self.job, self.running, self.ended, self._restarts = job._replace(serial=next(self._numbers)), None, None, 0
        if not alive:
            self._life = asyncio.create_task(self._live())
        else:
            self._send(self.job)
            if self._has_spoken and self._watchdog is None:
                self._watchdog = asyncio.get_running_loop().call_later(DEAF_SECONDS, self.kill)

    def pause(self) -> None:
        if self.job is not None:
            self.give(self.job._replace(paused=True))

    def withdraw(self, *, only_actions: bool = False) -> None:
        for number, (ask, future) in list(self._asks.items()):
            if not future.done() and (isinstance(ask.question, m.RunCommand) or not only_actions):
                self._send(m.Withdraw(number))
                future.set_exception(Superseded())

    async def ask(self, commands: int, question: m.Question) -> m.Response:
        """Wait for the state after that many `commands`, and for the answer. Raises Superseded."""
        ask = m.Ask(next(self._numbers), commands, question)
        if self._life is None or self._life.done():
            return m.Response(ask.number, -1, None, DIED)
        future: asyncio.Future[m.Response] = asyncio.get_running_loop().create_future()
        self._asks[ask.number] = ask, future
        self._send(ask)
        try:
            return await future
        except asyncio.CancelledError:
            self._send(m.Withdraw(ask.number))
            raise
        finally:
            del self._asks[ask.number]

    def _send(self, order: m.Order) -> None:
        """An order that finds no process is given to the next one when it starts."""
        if self._process is not None and self._process.stdin is not None and not self._process.stdin.is_closing():
            self._process.stdin.write(m.framed(order))

    async def _live(self) -> None:
        while self.job is not None and self._restarts <= RESTARTS:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                await self._one_life()
            self._restarts += 1
            if self.ended is not None and self._restarts <= RESTARTS:
                self._restarts = 0  # it was idle, so the proof is not what ended it
        if self.job is not None:
            self.running, self.ended = None, self.ended or m.Ended(self.job.serial, 0, m.Refused(None, DIED))
            for ask, future in self._asks.values():
                if not future.done():
                    future.set_result(m.Response(ask.number, -1, None, DIED))
            self._changed()

    async def _one_life(self) -> None:
        # -P: a folder of models is no place to import code from.
        process = self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "cvrepl", "lsp", "--worker"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            start_new_session=True,
        )
        try:
            if self.job is not None:
                self.ended = self.ended if self.job.paused else None
                self._send(self.job)
                for ask, future in self._asks.values():
                    if not future.done():
                        self._send(ask)
            while self.job is not None and process.stdout is not None:
                (size,) = m.HEADER.unpack(await process.stdout.readexactly(m.HEADER.size))
                self._receive(pickle.loads(await process.stdout.readexactly(size)))
        finally:
            self.kill()
            self._process, self._has_spoken = None, False
            await process.wait()

    def _receive(self, event: m.Event) -> None:
        self._has_spoken = True
        if isinstance(event, m.Response):
            if event.number in self._asks and not self._asks[event.number][1].done():
                self._asks[event.number][1].set_result(event)
        elif isinstance(event, m.Heard):
            self._calm()
        elif self.job is not None and event.serial == self.job.serial:
            self.running = event if isinstance(event, m.Running) else None
            self.ended = event if isinstance(event, m.Ended) else self.ended
            self._changed()

    def _calm(self) -> None:
        if self._watchdog is not None:
            self._watchdog.cancel()
            self._watchdog = None

    def kill(self) -> None:
        self._calm()
        process = self._process
        if process is not None and process.returncode is None:
            with suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                else:
                    process.kill()

    async def close(self) -> None:
        self.withdraw()
        self.job = None
        self.kill()
        if self._life is not None:
            await self._life
