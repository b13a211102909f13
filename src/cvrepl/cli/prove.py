"""`cvrepl prove`."""

from __future__ import annotations

import argparse
from pathlib import Path

from cvrepl.cli import batch, flags
from cvrepl.session.session import Session

DESCRIPTION = "Prove the queries of a model: by its proof { } block if it has one, else automatically."
STATUS = "exit status: 0 all proved, 1 not all, 2 bad input or a refused command, 3 internal error"


def parser() -> argparse.ArgumentParser:
    result = flags.parser("prove", DESCRIPTION, STATUS)
    result.add_argument("model", type=Path, metavar="MODEL", help="a .cv, .ocv or .pcv file")
    flags.add_model_flags(result)
    batch.add_flags(result)
    return result


def main(arguments: list[str]) -> int:
    given = batch.parse(parser(), arguments)

    def opening() -> batch.Job:
        session = Session.open(given.model, flags.options(given))
        return batch.Job(session, session.prove(), [])

    run = batch.Batch(given)
    run.run(opening)
    return run.report()
