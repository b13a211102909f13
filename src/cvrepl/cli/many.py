"""`cvrepl prove` on several models."""

from __future__ import annotations

import argparse
import json
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from cvrepl.batch.jobs import Job, Verdict, find_models, run_locally
from cvrepl.batch.summary import data, junit, table
from cvrepl.cli import BAD_INPUT, INTERNAL_ERROR, NOT_PROVED, PROVED, flags
from cvrepl.cli.watching import StatusLine
from cvrepl.report.data import error_data
from cvrepl.session import outputs
from cvrepl.session.options import Options
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import other_files

_STATUS = {"proved": PROVED, "error": BAD_INPUT, "crash": INTERNAL_ERROR}
_ONE_MODEL_ONLY = {"save": "--save", "html": "--html", "paper": "--paper", "tex": "-tex"}
_BAR_WIDTH = 30
_TERMINATED = 143


class _Terminated(BaseException):
    """SIGTERM has come."""


def _forwarded(given: argparse.Namespace) -> tuple[str, ...]:
    """The flags that each model's own run gets."""
    words = [f"-D{define}" for define in given.defines] + [f"--with={value}" for value in given.values or ()]
    words += ["-in", given.front_end] if given.front_end else []
    words += ["--max-game-size", str(given.max_game_size)] if given.max_game_size else []
    words += ["--search", str(given.search)] if given.search else []
    words += ["--search-jobs", str(given.search_jobs)] if given.search_jobs > 1 else []
    return (*words, *["--allow-no-query"] * given.allow_no_query, *["--profile"] * given.profile)


def _inputs(models: Sequence[Path], options: Options) -> tuple[Path, ...]:
    found = dict.fromkeys(models)
    for model in models:
        with suppress(InputError):  # the model's own run reports it
            found.update(dict.fromkeys(other_files(model, options.libraries, options.defines)))
    return tuple(found)


def _with_progress(verdicts: Iterable[Verdict], count: int, line: StatusLine) -> Iterator[Verdict]:
    def draw(done: int) -> None:
        line.show(f"proving [{'#' * (_BAR_WIDTH * done // count):{_BAR_WIDTH}}] {done}/{count}")

    try:
        draw(0)
        for done, verdict in enumerate(verdicts, 1):
            draw(done)
            yield verdict
    finally:
        line.clear()


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """SIGTERM unwinds the stack, which ends the provers and removes their temporary files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def terminate(*_: object) -> None:
        raise _Terminated

    handler = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)


def _verdicts(jobs: list[Job], given: argparse.Namespace, options: Options) -> list[Verdict]:
    line = StatusLine()
    running: Generator[Verdict, None, None]
    if given.scheduler:
        from cvrepl.batch.cluster import PATIENCE, run_on_cluster

        def note(text: str) -> None:
            line.clear()
            print(text, file=sys.stderr, flush=True)

        running = run_on_cluster(
            jobs, given.scheduler, lambda job: options.load(job.model).files, note, given.wait or PATIENCE
        )
    else:
        running = run_locally(jobs, int(given.jobs or 0) or os.cpu_count() or 1)
    with _tidy_termination(), closing(running):
        by_name = {verdict.name: verdict for verdict in _with_progress(running, len(jobs), line)}
    return [by_name[job.name] for job in jobs]


def main(given: argparse.Namespace) -> int:
    """The exit status is the worst of the models'."""
    for name, flag in _ONE_MODEL_ONLY.items():
        if getattr(given, name, None):
            raise InputError(f"{flag} takes a single model; for several, use --json or --junit")
    options = flags.options(given)
    models = find_models(given.models)
    if not models:
        raise InputError(f"there is no .cv, .ocv or .pcv file in {', '.join(map(str, given.models))}")
    inputs = _inputs(models, options)
    if given.junit is not None:
        outputs.check(given.junit, inputs)
    shared = options.libraries, _forwarded(given), options.output, given.timeout, given.max_memory, inputs, given.json
    try:
        verdicts = _verdicts([Job(str(model), model, *shared) for model in models], given, options)
    except _Terminated:
        return _TERMINATED
    status = max(_STATUS.get(verdict.ending, NOT_PROVED) for verdict in verdicts)
    errors = []
    try:
        if given.junit is not None:
            outputs.write(given.junit, junit(verdicts), inputs)
    except InputError as error:
        errors, status = [error], max(status, BAD_INPUT)
    if given.json:
        print(json.dumps({**data(verdicts), "errors": list(map(error_data, errors)), "status": status}, indent=2))
    else:
        print("\n".join([table(verdicts), *(error.render() for error in errors)]))
    return status
