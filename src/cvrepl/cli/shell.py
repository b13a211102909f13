"""`cvrepl shell`, and the choice between the terminal shell and the plain one."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from cvrepl.cli import PROVED, flags, runtime
from cvrepl.cli.runtime import say
from cvrepl.report import text
from cvrepl.report.results import Account
from cvrepl.session import log
from cvrepl.session.session import Session
from cvrepl.session.tokens import quoted
from cvrepl.shell.commands import Steps
from cvrepl.shell.frames import frames
from cvrepl.shell.plain import PlainShell
from cvrepl.syntax.load import read_model

DESCRIPTION = "Prove a model interactively. `help` lists the commands."


def state_folder() -> Path:
    """Where the journals and the history are kept."""
    chosen = os.environ.get("CVREPL_STATE")
    if chosen:
        return Path(chosen)
    from platformdirs import user_state_path

    return user_state_path("cvrepl")


def _on_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty() and os.environ.get("TERM", "").lower() not in ("dumb", "unknown")


def _shell(session: Session, *, start: bool = False) -> PlainShell:
    if _on_terminal():
        from cvrepl.shell.terminal import TerminalShell

        return TerminalShell(session, state_folder(), runtime.describe_fault, start=start)
    stopped = session.start().stopped if start else None
    say([f"Stopped: {stopped}."] * bool(stopped))
    return PlainShell(session, state_folder(), runtime.describe_fault)


def interact(session: Session, *, start: bool = False, first: str = "") -> None:
    """Take commands from the user, after the line `first`. With `start`, `session` is not started yet."""
    watcher = session.watcher
    _shell(session, start=start).run(first)
    session.watcher = watcher


def step_through(session: Session, notice: str = "") -> bool:
    """Open the stepper on the first game, then the shell if the user goes on from one. Says whether they did."""
    watcher, shell = session.watcher, _shell(session)
    continued = shell.step(Steps(notice, frames(session), 0))
    if continued:
        shell.run()
    else:
        shell.close()
    session.watcher = watcher
    return continued


def parser() -> argparse.ArgumentParser:
    result = flags.parser("shell", DESCRIPTION)
    result.add_argument("model", type=Path, nargs="?", metavar="MODEL", help="a model, or a log to go on from")
    flags.add_model_flags(result)
    flags.add_run_flags(result)
    flags.add_search_jobs(result)
    result.add_argument("--step", action="store_true", help="run the model's proof, and step through its games")
    return result


def main(arguments: list[str]) -> int:
    given = parser().parse_args(arguments)
    options, path = flags.options(given), given.model
    if path is None or path.suffix.lower() == log.SUFFIX:
        session = Session(read_model("process 0"), options)
        say(text.deliver(outcome) for outcome in session.run("" if path is None else f"load {quoted(str(path))}"))
        interact(session, first="step" * given.step)
    else:
        session = Session.open(path, options)
        say(warning.render() for warning in session.model.warnings)
        interact(session, start=True, first="step script" * given.step)
    if session.path is not None:
        say(Account(session.proof).verdicts())
    return PROVED
