"""`cvrepl replay`."""

from __future__ import annotations

import argparse
from pathlib import Path

from cvrepl.cli import flags, proving
from cvrepl.cli.prove import STATUS
from cvrepl.session.log import read_log

DESCRIPTION = "Check a saved proof again from its model. Nothing in the log is trusted."


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text} is not a count")
    return int(text)


def parser() -> argparse.ArgumentParser:
    result = flags.parser("replay", DESCRIPTION, STATUS)
    result.add_argument("log", type=Path, metavar="LOG", help="a .cvlog file")
    proving.add_flags(result)
    result.add_argument("--until", type=_count, metavar="N", help="open the shell after the first N commands")
    result.add_argument("--step", action="store_true", help="step through the games of the proof")
    return result


def main(arguments: list[str]) -> int:
    given = proving.parse(parser(), arguments)

    def opening() -> proving.Start:
        log = read_log(given.log)
        session = log.open(flags.options(given))
        return proving.Start(session, log.replay(session, given.until), log.warnings(session))

    run = proving.ProofRun(given)
    run.run(opening)
    if given.step and run.session is not None:
        from cvrepl.cli.shell import step_through

        if step_through(run.session, run.error.render() if run.error else ""):
            run.error = None
    elif given.until is not None and run.session is not None and run.error is None:
        from cvrepl.cli.shell import interact

        interact(run.session)
    return run.report()
