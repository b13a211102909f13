"""`cvrepl shell`, and the shell that reads plain lines."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from cvrepl.cli import PROVED, flags, runtime
from cvrepl.cli.batch import say
from cvrepl.report import text
from cvrepl.report.results import Account
from cvrepl.session import log
from cvrepl.session.journal import Journal
from cvrepl.session.registry import Parsed, parse_line
from cvrepl.session.session import Session
from cvrepl.session.tokens import Text, quoted
from cvrepl.session.views import OpenQueries
from cvrepl.strategy.runner import Checked, Progress
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model

DESCRIPTION = "Prove a model interactively. `help` lists the commands."
PROMPT = "cvrepl> "


def state_folder() -> Path:
    """Where the journals are kept."""
    chosen = os.environ.get("CVREPL_STATE")
    if chosen:
        return Path(chosen)
    from platformdirs import user_state_path

    return user_state_path("cvrepl")


class PlainShell:
    """Reads one line at a time from the standard input, until `quit` or the end of the input."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._journal = Journal(session, state_folder(), lambda warning: say([f"Warning: {warning}"]))
        self._checked: Checked | None = None
        session.watcher = self._watch

    def _watch(self, event: Progress) -> None:
        self._checked = event if isinstance(event, Checked) else self._checked
        say(text.step_lines(event))

    def run(self) -> None:
        terminal = sys.stdin.isatty()
        if self._session.interrupted is not None:
            say(["An earlier session on this model was interrupted: `resume` runs its commands again."])
        going = True
        while going:
            try:
                sys.stdout.flush()
                going = self._run_line(input(PROMPT if terminal else ""))
            except KeyboardInterrupt:
                say(["Interrupted."])
            except EOFError:
                break
        self._journal.close(keep_unsaved=going and terminal)  # the terminal may have been closed

    def _run_line(self, line: str) -> bool:
        """Whether the session goes on. A refused command drops the rest of its line."""
        parsed = None
        try:
            for parsed in parse_line(Text.typed(line)):
                if not self._run_command(parsed):
                    return False
        except InputError as error:
            say([error.render()])
        except BrokenPipeError:
            raise
        except Exception as error:
            written = self._journal.report_fault(parsed.source.text) if parsed else None
            say([runtime.describe_fault(error), "The state is as before the command."])
            say([f"This log leads to the error: {written}"] * (written is not None))
        return True

    def _run_command(self, parsed: Parsed) -> bool:
        session = self._session
        finished = session.proof.finished
        outcome = session.execute(parsed)
        if isinstance(outcome.view, OpenQueries) and self._checked is not None:
            say(text.failure_lines(self._checked))
        say(filter(None, [text.deliver(outcome), outcome.stopped and f"Stopped: {outcome.stopped}."]))
        if outcome.entry is None and outcome.view is None and parsed.command.group in ("Proving", "Transforming"):
            say(["No change."])
        if session.proof.finished and not finished:
            say(["No query is left to prove."])
        return outcome.ending is None


def interact(session: Session) -> None:
    """Take commands from the user on `session`, which is started."""
    watcher = session.watcher
    PlainShell(session).run()
    session.watcher = watcher


def parser() -> argparse.ArgumentParser:
    result = flags.parser("shell", DESCRIPTION)
    result.add_argument("model", type=Path, nargs="?", metavar="MODEL", help="a model, or a log to go on from")
    flags.add_model_flags(result)
    flags.add_run_flags(result)
    return result


def _opened(given: argparse.Namespace) -> Session:
    options = flags.options(given)
    if given.model is None:
        session = Session(read_model("process 0"), options)
        session.start()
    elif given.model.suffix.lower() == log.SUFFIX:
        session = Session(read_model("process 0"), options)
        say(text.deliver(outcome) for outcome in session.run(f"load {quoted(str(given.model))}"))
    else:
        session = Session.open(given.model, options)
        say(warning.render() for warning in session.model.warnings)
        stopped = session.start().stopped
        say([f"Stopped: {stopped}."] * bool(stopped))
    return session


def main(arguments: list[str]) -> int:
    session = _opened(parser().parse_args(arguments))
    interact(session)
    if session.path is not None:
        say(Account(session.proof).verdicts())
    return PROVED
