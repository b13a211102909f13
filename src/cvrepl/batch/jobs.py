"""One model in one process, under a time and a memory limit."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Literal

import attrs
import psutil

Ending = Literal["proved", "not proved", "error", "crash", "timeout", "out of memory"]

MODEL_SUFFIXES = (".cv", ".ocv", ".pcv")
_BY_STATUS: dict[int, Ending] = {0: "proved", 1: "not proved", 2: "error"}
_KEPT_OUTPUT = 2**16
_GRACE = 5.0  # seconds for a prover at its own time limit to say what it has proved


@attrs.frozen
class Job:
    """`cvrepl prove [-lib L]... flags model`, shown as `name`."""

    name: str
    model: Path
    libraries: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    output: Path | None = None
    seconds: float | None = None
    megabytes: float | None = None

    def command(self) -> list[str]:
        words = [sys.executable, "-m", "cvrepl", "prove", *self.flags]
        words += [word for library in self.libraries for word in ("-lib", library)]
        words += [] if self.output is None else ["-o", str(self.output)]
        words += [] if self.seconds is None else ["--timeout", str(self.seconds)]
        return [*words, str(self.model.absolute())]


@attrs.frozen
class Verdict:
    """`output` is the end of what the prover printed."""

    name: str
    ending: Ending
    seconds: float = 0.0
    megabytes: float = 0.0
    output: str = ""


def find_models(paths: Iterable[Path]) -> list[Path]:
    """The files among `paths`, and the models under the folders among them."""
    found: dict[Path, None] = {}
    for path in paths:
        inside = [file for file in sorted(path.rglob("*")) if file.suffix.lower() in MODEL_SUFFIXES and file.is_file()]
        found.update(dict.fromkeys(inside if path.is_dir() else [path]))
    return list(found)


def run_job(job: Job, cancelled: threading.Event | None = None) -> Verdict:
    started, peak = time.monotonic(), 0.0
    ending: Ending | None = None
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(job.command(), stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while ending is None and not _ends_soon(child):
                peak = max(peak, _megabytes(child.pid))
                if job.megabytes is not None and peak > job.megabytes:
                    ending = "out of memory"
                elif job.seconds is not None and time.monotonic() - started > job.seconds + _GRACE:
                    ending = "timeout"
                elif cancelled is not None and cancelled.is_set():
                    ending = "crash"
        finally:
            child.kill()
            child.wait()
        log.seek(max(0, log.seek(0, 2) - _KEPT_OUTPUT))
        output = log.read().decode(errors="replace")
    seconds = time.monotonic() - started
    ending = ending or _BY_STATUS.get(child.returncode, "crash")
    if ending == "not proved" and job.seconds is not None and seconds >= job.seconds:
        ending = "timeout"
    return Verdict(job.name, ending, seconds, peak, output)


def _ends_soon(child: subprocess.Popen[bytes]) -> bool:
    try:
        child.wait(0.05)
    except subprocess.TimeoutExpired:
        return False
    return True


def _megabytes(pid: int) -> float:
    try:
        return psutil.Process(pid).memory_info().rss / 2**20
    except psutil.Error:  # it has just ended
        return 0.0


def run_locally(jobs: Sequence[Job], workers: int) -> Generator[Verdict, None, None]:
    """The verdicts, as they come. Closing the generator ends the provers that still run."""
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run_job, job, cancelled) for job in jobs]):
            yield future.result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
