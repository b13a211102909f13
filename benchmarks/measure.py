"""CPU time and peak memory of one run of a prover."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str


def measure(command: list[str], model: Path, limit: float) -> Measure:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
        words = [*command, "-o", scratch, str(model)]
        child = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.DEVNULL)
        alarm = threading.Timer(limit, child.kill)
        alarm.start()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        alarm.cancel()
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2**24))
        output = log.read().decode(errors="replace")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measure(usage.ru_utime + usage.ru_stime, megabytes, child.returncode, output)


def measure_cvrepl(model: Path, limit: float, flags: list[str]) -> tuple[Measure, dict[str, float]]:
    """The measure, and the seconds spent in each transformation."""
    run = measure([sys.executable, "-m", "cvrepl", "prove", "--json", "--profile", *flags], model, limit)
    try:
        profile = json.loads(run.output)["profile"]
    except (ValueError, KeyError):
        return run, {}
    return run, {row["command"]: row["seconds"] for row in profile}


def ending(run: Measure) -> str:
    return {0: "proved", 1: "not proved", 2: "error"}.get(run.status, "stopped")
