"""One model in one process, under a time and a memory limit."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Literal, cast

import attrs
import psutil

from cvrepl.batch import CHILD_FLAG, child

Ending = Literal["proved", "not proved", "error", "crash", "timeout", "out of memory"]

MODEL_SUFFIXES = (".cv", ".ocv", ".pcv")
_BY_STATUS: dict[int, Ending] = {0: "proved", 1: "not proved", 2: "error"}
_KEPT_OUTPUT = 2**16
_GRACE = 5.0  # seconds for a prover at its own time limit to say what it has proved


@attrs.frozen
class Job:
    """`cvrepl prove [-lib L]... flags model`, shown as `name`. It may overwrite none of the run's `inputs`."""

    name: str
    model: Path
    libraries: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    output: Path | None = None
    seconds: float | None = None
    megabytes: float | None = None
    inputs: tuple[Path, ...] = ()
    wants_data: bool = False

    def command(self) -> list[str]:
        """`-P` keeps the working folder, where models may write, out of the prover's imports."""
        words = [sys.executable, "-P", "-m", "cvrepl", "prove", CHILD_FLAG, *self.flags]
        words += [word for library in self.libraries for word in ("-lib", library)]
        words += [] if self.output is None else ["-o", str(self.output)]
        words += [] if self.seconds is None else ["--timeout", str(self.seconds)]
        return [*words, str(self.model.absolute())]


@attrs.frozen
class Verdict:
    """`output` is the end of what the prover printed, and `data` what `--json` gives, if the job wants it."""

    name: str
    ending: Ending
    seconds: float = 0.0
    megabytes: float = 0.0
    output: str = ""
    data: dict[str, Any] | None = None


def find_models(paths: Iterable[Path]) -> list[Path]:
    """The files among `paths`, and the models under the folders among them."""
    found: dict[Path, None] = {}
    for path in paths:
        inside = [file for file in sorted(path.rglob("*")) if file.suffix.lower() in MODEL_SUFFIXES and file.is_file()]
        found.update(dict.fromkeys(inside if path.is_dir() else [path]))
    return list(found)


def run_job(job: Job, cancelled: Callable[[], bool] = lambda: False) -> Verdict:
    started, peak = time.monotonic(), 0.0
    ending: Ending | None = None
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
        order = child.ChildOrder(os.path.join(scratch, "answer.json"), list(map(str, job.inputs)), job.wants_data)
        environment = {**os.environ, "PYTHONIOENCODING": "utf-8"}
        with subprocess.Popen(
            job.command(), 0, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment
        ) as prover:
            try:
                with suppress(OSError):  # it has ended already
                    cast(IO[bytes], prover.stdin).write(order.line())
                while ending is None and not _ends_soon(prover):
                    peak = max(peak, _megabytes(prover.pid))
                    if job.megabytes is not None and peak > job.megabytes:
                        ending = "out of memory"
                    elif job.seconds is not None and time.monotonic() - started > job.seconds + _GRACE:
                        ending = "timeout"
                    elif cancelled():
                        ending = "crash"
            finally:
                _kill(prover)
        answer = child.read_answer(order)
        log.seek(max(0, log.seek(0, 2) - _KEPT_OUTPUT))
        output = log.read().decode(errors="replace")
    seconds = time.monotonic() - started
    ending = ending or _ending(answer, prover.returncode, job.seconds is not None and seconds >= job.seconds)
    return Verdict(job.name, ending, seconds, peak, output, None if answer is None else answer.data)


def _ending(answer: child.ChildResult | None, status: int, out_of_time: bool) -> Ending:
    """Any program can exit with 0, so a verdict needs the prover's own answer."""
    if answer is None or answer.status != status:
        return "error" if _BY_STATUS.get(status) == "error" else "crash"
    return "timeout" if status == 1 and answer.stopped and out_of_time else _BY_STATUS.get(status, "crash")


def _ends_soon(prover: subprocess.Popen[bytes]) -> bool:
    try:
        prover.wait(0.05)
    except subprocess.TimeoutExpired:
        return False
    return True


def _family(pid: int) -> list[psutil.Process]:
    """A prover may have workers, and on Windows the Python of a virtual environment is the child of a launcher."""
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:  # it has just ended
        return []


def _kill(prover: subprocess.Popen[bytes]) -> None:
    for process in _family(prover.pid) if prover.poll() is None else ():
        with suppress(psutil.Error):
            process.kill()


def _megabytes(pid: int) -> float:
    total = 0
    for process in _family(pid):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 2**20


def run_locally(jobs: Sequence[Job], workers: int) -> Generator[Verdict, None, None]:
    """The verdicts, as they come. Closing the generator ends the provers that still run."""
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run_job, job, cancelled.is_set) for job in jobs]):
            yield future.result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
