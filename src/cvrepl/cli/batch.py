"""What `prove` and `replay` share: running the commands, then telling the results as text or as JSON."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cvrepl.cli import BAD_INPUT, NOT_PROVED, PROVED, SUBCOMMANDS, flags
from cvrepl.cli.watching import Watch
from cvrepl.report import text
from cvrepl.report.results import Account
from cvrepl.session.session import Outcome, Session
from cvrepl.session.views import OpenQueries
from cvrepl.strategy.runner import Forgetting, Progress, Stopped, Warned
from cvrepl.syntax.errors import InputError, InputWarning, printable

if TYPE_CHECKING:
    from cvrepl.cli.page import Page

NO_QUERY = "the model has no query, so nothing has been proved of it; --allow-no-query accepts that"


class Job(NamedTuple):
    """A session that is not started, and the outcomes of its commands, which run as they are asked for."""

    session: Session
    outcomes: Iterator[Outcome]
    warnings: list[InputWarning]


def add_flags(to: argparse.ArgumentParser) -> None:
    flags.add_run_flags(to)
    add = to.add_argument
    add("--timeout", type=flags.positive, metavar="SECONDS", help="stop then, and report what has been proved")
    add("--allow-no-query", action="store_true", help="exit with 0 on a model that has no query")
    add("--with", dest="values", nargs="+", action="extend", metavar="NAME=VALUE", help="evaluate the bounds")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--html", type=Path, metavar="FILE", help="write the proof as a web page, in the folder of -o")
    add("--profile", action="store_true", help="show the time spent in each transformation")
    add("--save", type=Path, metavar="LOG", help="write a log of the proof")
    add("-v", "--verbose", action="store_true", help="show each attempt as it is made")


def parse(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    """`--with` takes only the `NAME=VALUE` words after it, so that a file may follow."""
    words, taking = [], False
    for word in arguments:
        if taking and "=" in word and not word.startswith("-"):
            words.append(f"--with={word}")
        else:
            taking = word == "--with"
            words += [] if taking else [word]
    return parser.parse_intermixed_args(words)


def say(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def _values(written: list[str] | None) -> dict[str, Fraction] | None:
    if written is None:
        return None
    from cvrepl.proof.evaluate import parse_value

    try:
        return dict(map(parse_value, written))
    except ValueError as error:
        raise InputError(f"--with: {error}") from None


class Batch:
    """One run. `session` is None if the model could not be read."""

    def __init__(self, given: argparse.Namespace) -> None:
        self.flags = given
        self.watch = Watch(status_line=not given.json and not given.verbose)
        self.session: Session | None = None
        self.warnings: list[InputWarning] = []
        self.error: InputError | None = None
        self.stopped: str | None = None
        self.values: dict[str, Fraction] | None = None
        self._page: Page | None = None

    def _say(self, lines: Iterable[str]) -> None:
        if not self.flags.json:
            self.watch.clear()
            say(lines)

    def run(self, opening: Callable[[], Job]) -> None:
        try:
            self.values = _values(self.flags.values)
            with self.watch.limit(self.flags.timeout):
                self.watch.begin("reading the model")
                job = opening()
                self.watch.end()
                self._follow(job)
        except Stopped as stop:
            self.stopped = str(stop)
        except InputError as error:
            self.error = error
        self.watch.clear()
        if self.flags.save is not None and self.session is not None:
            self._save(self.session, self.flags.save)
        if self._page is not None:
            self._write_page(self._page)

    def _follow(self, job: Job) -> None:
        session = self.session = job.session
        self.warnings = [*job.warnings, *session.model.warnings]
        self._say(warning.render() for warning in self.warnings)
        if self.flags.html is not None:
            from cvrepl.cli.page import Page

            self._page = Page(self.flags, session)

        def watcher(event: Progress) -> None:
            self.watch(event)
            if isinstance(event, Forgetting) and self._page is not None:
                self._page.games.keep(event.proof)
            if isinstance(event, Warned):
                self.warnings.append(event.warning)
            if self.flags.verbose or isinstance(event, Warned):
                self._say(text.trace_lines(event))

        session.watcher = watcher
        for outcome in job.outcomes:
            shown = text.deliver(outcome)
            if shown and not isinstance(outcome.view, OpenQueries):
                self._say([shown])
            self.stopped = outcome.stopped
            if outcome.ending == "interactive" and not self.flags.json:
                from cvrepl.cli.shell import interact

                interact(session)

    def _save(self, session: Session, path: Path) -> None:
        from cvrepl.session import log

        try:
            if path.suffix.lower() != log.SUFFIX and session.is_input(path):
                raise InputError(f"{path} is an input file, so it may not be overwritten")
            log.save(session, path)
        except InputError as error:
            self.error = self.error or error

    def _write_page(self, page: Page) -> None:
        """The page of what has been done, even if a command was refused or a limit was reached."""
        notes = [f"Stopped: {self.stopped}."] * bool(self.stopped)
        notes += [] if self.error is None else [f"The proof stops at an error: {self.error.message}"]
        try:
            page.write(self.values, notes, self.watch.checked)
        except InputError as error:
            self.error = self.error or error

    def status(self, account: Account | None) -> int:
        if self.error is not None:
            return BAD_INPUT
        if account is None or self.stopped or not account.all_proved:
            return NOT_PROVED
        return PROVED if account.has_query or self.flags.allow_no_query else NOT_PROVED

    def report(self) -> int:
        """Print the results, and give the exit status."""
        account = None if self.session is None else Account(self.session.proof)
        status = self.status(account)
        if self.flags.json:
            self._print_json(account, status)
        elif self.error is not None:
            say([self.error.render()])
        else:
            say(self._lines(account))
        return status

    def _lines(self, account: Account | None) -> Iterator[str]:
        if self.flags.profile:
            yield from self.watch.profile_lines()
        if self.stopped:
            yield f"Stopped: {self.stopped}."
        if account is None:
            return
        if not account.all_proved and self.watch.checked is not None and not self.flags.verbose:
            yield from text.failure_lines(self.watch.checked)
        yield from account.brief()
        if self.values is not None:
            from cvrepl.report.bits import evaluated_lines

            yield from evaluated_lines(account, self.values)
        if not account.has_query and not self.flags.allow_no_query:
            yield f"Warning: {NO_QUERY}."
        elif not account.all_proved and not self.stopped and "attack" in SUBCOMMANDS and self.session is not None:
            yield f"An unproved query may be false: `cvrepl attack {self.session.path}` looks for an attack."

    def _print_json(self, account: Account | None, status: int) -> None:
        import json

        from cvrepl.report.data import result_data

        data = result_data(self.session, self.error, self.warnings, self.stopped, self.values)
        if account is not None and not account.has_query and not self.flags.allow_no_query:
            data["warnings"].append({"message": NO_QUERY, "place": None})
        data["status"] = status
        if self.flags.profile:
            data["profile"] = self.watch.profile()
        print(json.dumps(data, indent=2))
