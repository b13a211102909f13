"""`cvrepl prove` on several models."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

from cvrepl.batch.jobs import Job, Verdict, find_models, run_locally
from cvrepl.batch.summary import junit, table
from cvrepl.cli import BAD_INPUT, INTERNAL_ERROR, NOT_PROVED, PROVED, flags
from cvrepl.session import outputs
from cvrepl.syntax.errors import InputError

_STATUS = {"proved": PROVED, "error": BAD_INPUT, "crash": INTERNAL_ERROR}
_ONE_MODEL_ONLY = {"json": "--json", "save": "--save", "html": "--html"}


def _forwarded(given: argparse.Namespace) -> tuple[str, ...]:
    """The flags that each model's own run gets."""
    words = [f"-D{define}" for define in given.defines] + [f"--with={value}" for value in given.values or ()]
    words += ["-in", given.front_end] if given.front_end else []
    words += ["--max-game-size", str(given.max_game_size)] if given.max_game_size else []
    words += ["--search", str(given.search)] if given.search else []
    words += ["--search-jobs", str(given.search_jobs)] if given.search_jobs > 1 else []
    return (*words, *["--allow-no-query"] * given.allow_no_query, *["--profile"] * given.profile)


def _with_progress(verdicts: Iterable[Verdict], count: int) -> Iterator[Verdict]:
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield from verdicts
        return
    from prompt_toolkit.input import DummyInput
    from prompt_toolkit.shortcuts import ProgressBar

    with ProgressBar(input=DummyInput()) as bar:
        yield from bar(verdicts, label="proving", total=count, remove_when_done=True)


def main(given: argparse.Namespace) -> int:
    """The exit status is the worst of the models'."""
    for name, flag in _ONE_MODEL_ONLY.items():
        if getattr(given, name, None):
            raise InputError(f"{flag} takes a single model; for several, use --junit")
    options = flags.options(given)
    models = find_models(given.models)
    if not models:
        raise InputError(f"there is no .cv, .ocv or .pcv file in {', '.join(map(str, given.models))}")
    if given.junit is not None:
        outputs.check(given.junit, models)
    limits = given.timeout, given.max_memory
    jobs = [Job(str(model), model, options.libraries, _forwarded(given), options.output, *limits) for model in models]
    running: Generator[Verdict, None, None]
    if given.scheduler:
        from cvrepl.batch.cluster import run_on_cluster

        running = run_on_cluster(jobs, given.scheduler, lambda job: options.load(job.model).files)
    else:
        running = run_locally(jobs, int(given.jobs or 0) or os.cpu_count() or 1)
    with closing(running):
        by_name = {verdict.name: verdict for verdict in _with_progress(running, len(jobs))}
    verdicts = [by_name[job.name] for job in jobs]
    print(table(verdicts))
    if given.junit is not None:
        outputs.write(given.junit, junit(verdicts), models)
    return max(_STATUS.get(verdict.ending, NOT_PROVED) for verdict in verdicts)
