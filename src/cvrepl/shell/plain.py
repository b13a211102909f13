"""The shell's loop, on plain lines. The terminal shell changes only how lines are read and shown."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from cvrepl.calculus.processes import Process
from cvrepl.kernel.tree import Proof
from cvrepl.report import text
from cvrepl.report.results import Account
from cvrepl.session.commands.navigating import STEP_GROUPS
from cvrepl.session.history import Entry
from cvrepl.session.journal import Journal
from cvrepl.session.registry import Parsed, parse_line
from cvrepl.session.session import Outcome, Session
from cvrepl.session.tokens import CommandText
from cvrepl.session.views import GameView, OpenQueries, Page, Row, View
from cvrepl.shell.commands import Steps
from cvrepl.shell.frames import step_title
from cvrepl.shell.lines import MORE, is_command, is_unfinished
from cvrepl.shell.rows import classified
from cvrepl.shell.wrapping import wrapped
from cvrepl.strategy.runner import Note, Progress, SuccessTried, Warned
from cvrepl.syntax.errors import InputError, printable, system_error

PROMPT = "cvrepl> "
STUCK = (
    "`search` goes further than `auto`, and `why` shows the lines at fault.\n"
    "An unproved query may be false: `attack` looks for an attack."
)
RESUME = "An earlier session on this model was interrupted: `resume` runs its commands again."


class PlainShell:
    """Reads one line at a time from the standard input, until `quit` or the end of the input.

    `folder` is where the journal is kept, and `describe_fault` words an internal error.
    """

    def __init__(self, session: Session, folder: Path, describe_fault: Callable[[Exception], str]) -> None:
        self.session = session
        self.interactive = sys.stdin.isatty()
        self._describe_fault = describe_fault
        self._journal = Journal(session, folder, lambda warning: self.say([Row(f"Warning: {warning}", "warning")]))
        self._checks: dict[Process, SuccessTried] = {}
        """The `success` of each game that the running command has checked; its advice may be dropped."""
        self._offered: Path | None = None
        self._ahead = ""
        session.watcher = self.watch

    def read(self) -> str:
        """The code of an `insert` goes on to its closing quote, or to a line that is a command by itself."""
        line, self._ahead = self._ahead or self._input(PROMPT), ""
        with suppress(EOFError):
            while is_unfinished(line) and not self._ahead:
                more = self._input(MORE)
                line, self._ahead = (line, more) if is_command(more) else (f"{line}\n{more}", "")
        return line

    def _input(self, prompt: str) -> str:
        sys.stdout.flush()
        return input(prompt if self.interactive else "")

    def say(self, rows: Sequence[Row]) -> None:
        for row in rows:
            print(printable(row.text))

    def show(self, view: View) -> None:
        shown = text.render(view)
        if isinstance(view, (GameView, Page)) and sys.stdout.isatty():
            shown = wrapped(shown, shutil.get_terminal_size().columns)
        self.say([Row(shown)] * bool(shown))

    def step(self, view: Steps) -> bool:
        """Whether the user has chosen a game to go on from. Here the games can only be listed."""
        self.show(view)
        for entry, run in groupby(view.frames, lambda frame: frame.entry):
            group = list(run)
            account = Account(group[0].state.proof)
            self.say([Row(f"{entry.number} {group[0].command}")])
            for snapshot in (frame.snapshot for frame in group if frame.made):
                self.say([Row(f"  Game {account.numbers[snapshot]}: {step_title(account, snapshot)}")])
        return False

    def watch(self, event: Progress) -> None:
        """Steps are told at the end of their command, since it may yet drop them."""
        if isinstance(event, SuccessTried):
            self._checks[event.game.process] = event
            if self.session.state.settings.forget_old_games:
                self._checks = {event.game.process: event}
        elif isinstance(event, (Warned, Note)):
            self.say(classified("\n".join(text.step_lines(event))))

    def prepare(self, parsed: Parsed) -> None:
        """Wait for whatever `parsed` needs; here the session is always ready."""

    def execute(self, parsed: Parsed) -> Outcome:
        return self.session.execute(parsed)

    def run(self, first: str = "") -> None:
        """`first` is a line to run before any is read."""
        going, interrupted = True, False
        while going:
            try:
                if interrupted:  # told here, where a second Ctrl-C is caught too
                    interrupted = False
                    self.say([Row("Interrupted.", "warning")])
                if self.session.interrupted not in (None, self._offered):
                    self._offered = self.session.interrupted
                    self.say([Row(RESUME)])
                line, first = first, ""
                going = self.run_line(line or self.read())
            except KeyboardInterrupt:
                interrupted = True
            except EOFError:
                break
        self.close(keep_unsaved=going and self.interactive)  # the terminal may have been closed

    def close(self, *, keep_unsaved: bool = False) -> None:
        self._journal.close(keep_unsaved=keep_unsaved)

    def run_line(self, line: str) -> bool:
        """Whether the session goes on. A refused command drops the rest of its line."""
        parsed = None
        try:
            for parsed in parse_line(CommandText.typed(line)):
                if not self._run_command(parsed):
                    return False
        except InputError as error:
            self.say(self._error_rows(error))
        except (BrokenPipeError, EOFError):
            raise
        except OSError as error:
            self.say(self._error_rows(system_error(error)))
        except Exception as error:
            written = self._journal.report_fault(parsed.source.text) if parsed else None
            lines = [self._describe_fault(error), "The state is as before the command."]
            lines += [f"This log leads to the error: {written}"] * (written is not None)
            self.say(classified("\n".join(lines), "verbatim"))
        return True

    def _error_rows(self, error: InputError) -> list[Row]:
        """What was just typed needs no file and line, nor an underline of the whole of it."""
        rows, place = classified(error.render(), "verbatim"), error.place
        if place is None or place.file != "<command>" or error.notes:
            return rows
        return rows[1:2] if place.end - place.start >= len(place.text.strip()) else rows[1:]

    def _run_command(self, parsed: Parsed) -> bool:
        session = self.session
        if session.path is None and parsed.command.name not in ("load", "help", "quit"):
            raise InputError("no model is open: `load FILE` opens one")
        self.prepare(parsed)
        entry, before = session.entry, session.proof
        try:
            outcome = self.execute(parsed)
            checked = self._checks.get(session.game.process)
        finally:
            self._checks.clear()
        for request in outcome.writes:
            text.write(request)
        if outcome.entry is not None:
            self.say(list(self._made(outcome.entry, before)))
        elif session.entry is not entry and outcome.view is None:
            where = (
                f"command {session.entry.number}, `{session.entry.wording.typed}`"
                if session.entry.parent
                else "the start"
            )
            self.say([Row(f"At {where}: game {session.proof.numbers()[session.proof.current]}.")])
        elif outcome.view is None and parsed.command.group in STEP_GROUPS:
            self.say([Row("No change.")])
        if isinstance(outcome.view, OpenQueries):
            failures = "\n".join(text.failure_lines(checked)) if checked is not None else ""
            self.say(classified(failures or text.render(outcome.view)))
            self.say([*map(Row, STUCK.splitlines())] * (parsed.command.name == "auto" and not outcome.stopped))
        elif isinstance(outcome.view, Steps):
            self.step(outcome.view)
        elif outcome.view is not None:
            self.show(outcome.view)
        if outcome.stopped:
            self.say([Row(f"Stopped: {outcome.stopped}.", "error")])
        if session.proof.finished and not before.finished and outcome.entry is not None:
            if Account(session.proof).all_proved:
                self.say([Row("No query is left to prove.", "good")])
            else:
                self.say([Row("No query is left, but the proof rests on `assume` or an unproved lemma.", "warning")])
        return outcome.ending is None

    def _made(self, entry: Entry, before: Proof) -> Iterator[Row]:
        """The games that a command has added, and the queries that it has proved."""
        account = Account(self.session.proof)
        for snapshot in entry.steps:
            yield Row(f"Game {account.numbers[snapshot]}: {step_title(account, snapshot)}", "faint")
        for one in account.proof.proved_queries:
            if one not in before.proved_queries:
                yield Row(f"Proved {account.query(one.proved.query)} in game {account.numbers[one.snapshot]}", "good")
