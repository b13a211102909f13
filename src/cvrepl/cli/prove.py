"""`cvrepl prove`."""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path

from cvrepl.cli import flags, proving
from cvrepl.session.session import Session

DESCRIPTION = "Prove the queries of a model: by its proof { } block if it has one, else automatically."
STATUS = "exit status: 0 all proved, 1 not all, 2 bad input or a refused command, 3 internal error"


def parser() -> argparse.ArgumentParser:
    result = flags.parser("prove", DESCRIPTION, STATUS)
    result.add_argument("models", type=Path, nargs="+", metavar="MODEL", help="a .cv, .ocv or .pcv file, or a folder")
    flags.add_model_flags(result)
    proving.add_flags(result)
    result.add_argument("--search", type=flags.positive, metavar="SECONDS", help="search for a proof, for that long")
    flags.add_search_jobs(result)
    add = result.add_argument_group("several models").add_argument
    add("--jobs", type=flags.positive, metavar="N", help="prove N models at a time")
    add("--max-memory", type=flags.positive, metavar="MB", help="the memory limit of each model")
    add("--junit", type=Path, metavar="FILE", help="write the verdicts there as JUnit XML")
    add("--scheduler", metavar="ADDRESS", help="send the models to this Dask scheduler")
    add("--wait", type=flags.positive, metavar="SECONDS", help="give up when the cluster has no worker for that long")
    return result


def main(arguments: list[str]) -> int:
    began, given = time.monotonic(), proving.parse(parser(), arguments)
    model, *others = given.models
    if others or os.path.isdir(model) or given.jobs or given.max_memory or given.junit or given.scheduler:
        from cvrepl.cli import many

        return many.main(given)

    def opening() -> proving.Start:
        session = Session.open(model, flags.options(given)._replace(search_seconds=given.search))
        if given.search is None:
            return proving.Start(session, session.prove(), [])
        from cvrepl.session.commands.searching import script_then_search

        left = given.search - (time.monotonic() - began)
        return proving.Start(session, script_then_search(session, given.search, left), [])

    run = proving.ProofRun(given)
    run.run(opening)
    return run.report()
