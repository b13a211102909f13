"""What `prove` and `replay` share: running the commands, then telling the results as text or as JSON."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cvrepl.batch import CHILD_FLAG
from cvrepl.calculus.stopping import Stopped
from cvrepl.cli import BAD_INPUT, NOT_PROVED, PROVED, flags
from cvrepl.cli.runtime import say
from cvrepl.cli.watching import Watch, time_limit
from cvrepl.report import text
from cvrepl.report.results import ALL_PROVED, Account
from cvrepl.session.commands.searching import SearchView
from cvrepl.session.session import Outcome, Session
from cvrepl.session.views import OpenQueries
from cvrepl.strategy.runner import Forgetting, Progress, Warned
from cvrepl.syntax.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cvrepl.batch.child import ChildOrder
    from cvrepl.cli.latex import Documents
    from cvrepl.cli.page import PageFile
    from cvrepl.session.values import Values

NO_QUERY = "the model has no query, so nothing has been proved of it; --allow-no-query accepts that"
NOTHING_PROVED = "RESULT Could not prove anything: the model has no query."
_LAST_MOMENT = 0.5
"""The seconds that evaluating the bounds gets when the proof has used up the time."""


class Start(NamedTuple):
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
    add("--paper", type=Path, metavar="FILE", help="write the proof as a short LaTeX paper, in the folder of -o")
    add("-tex", type=Path, metavar="FILE", help="write every game of the proof as a LaTeX document")
    add("--profile", action="store_true", help="show the time spent in each transformation")
    add("--save", type=Path, metavar="LOG", help="write a log of the proof")
    add("-v", "--verbose", action="store_true", help="show each attempt as it is made")
    add(CHILD_FLAG, action="store_true", help=argparse.SUPPRESS)


def _is_value(word: str) -> bool:
    return "=" in word and not word.startswith("-")


def parse(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    """`--with` takes only the `NAME=VALUE` words after it, so that a file may follow."""
    words, taking = [], False
    for word, following in pairwise([*arguments, ""]):
        if taking and _is_value(word):
            words.append(f"--with={word}")
        else:
            taking = word == "--with"
            if taking and not _is_value(following):
                parser.error("--with takes words of the form NAME=VALUE, such as N=2^30")
            words += [] if taking else [word]
    return parser.parse_intermixed_args(words)


def _values(written: list[str] | None) -> Values | None:
    if written is None:
        return None
    from cvrepl.session.values import checked, parse_value

    try:
        return checked(map(parse_value, written))
    except ValueError as error:
        raise InputError(f"--with: {error}") from None


def _command_line(session: Session, *words: str) -> str:
    """The command line that reads the model as `session` did."""
    from shlex import join

    options = session.options
    given = [("-lib", library) for library in options.libraries] + [("-D", define) for define in options.defines]
    given += [("-in", options.front_end)] if options.front_end else []
    return join(["cvrepl", *words, *(word for pair in given for word in pair), str(session.path)])


class ProofRun:
    """One run. `session` is None if the model could not be read."""

    def __init__(self, given: argparse.Namespace) -> None:
        self.flags = given
        self.watch = Watch(status_line=not given.json and not given.verbose)
        self.session: Session | None = None
        self.warnings: list[InputWarning] = []
        self.error: InputError | None = None
        self.stopped: str | None = None
        self.values: Values | None = None
        self._page: PageFile | None = None
        self._order: ChildOrder | None = None
        if given.child_of_batch:
            from cvrepl.batch.child import take_order

            self._order = take_order()
        self._documents: Documents | None = None
        self._searched = False

    def _say(self, lines: Iterable[str]) -> None:
        if not self.flags.json:
            self.watch.clear()
            say(lines)

    def run(self, opening: Callable[[], Start]) -> None:
        try:
            self.values = _values(self.flags.values)
            with time_limit(self.flags.timeout):
                self.watch.begin("reading the model")
                job = opening()
                self.watch.end()
                self._follow(job)
        except Stopped as stop:
            self.stopped = str(stop)
        except InputError as error:
            self.error = error
        self.watch.clear()

    def _follow(self, job: Start) -> None:
        session = self.session = job.session
        session.inputs += map(Path, self._order.inputs if self._order else ())
        self.warnings = [*job.warnings, *session.model.warnings]
        self._say(warning.render() for warning in self.warnings)
        if self.flags.html is not None:
            from cvrepl.cli.page import PageFile

            self._page = PageFile(self.flags, session)
        if self.flags.paper is not None or self.flags.tex is not None:
            from cvrepl.cli.latex import Documents

            self._documents = Documents(self.flags, session)

        def watcher(event: Progress) -> None:
            self.watch(event)
            if isinstance(event, Forgetting) and self._page is not None:
                self._page.games.keep(event.proof)
            if isinstance(event, Forgetting) and self._documents is not None:
                self._documents.games.keep(event.proof)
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
            self._searched = isinstance(outcome.view, SearchView)
            if outcome.ending == "interactive" and not self.flags.json:
                from cvrepl.cli.shell import interact

                interact(session)

    def _save(self) -> None:
        session, path = self.session, self.flags.save
        if session is None or path is None:
            return
        from cvrepl.session import log

        log.save(session, path)

    def _write_page(self) -> None:
        """The page of what has been done, even if a command was refused or a limit was reached."""
        if self._page is not None:
            notes = [f"Stopped: {self.stopped}."] * bool(self.stopped)
            notes += [] if self.error is None else [f"The proof stops at an error: {self.error.message}"]
            self._page.write(self.values, notes)

    def _write_files(self) -> list[InputError]:
        """Gives the failures, so that they cost neither the other files nor the results."""
        failures = []
        latex = () if self._documents is None else (self._documents.write_paper, self._documents.write_sequence)
        for write in (self._save, self._write_page, *latex):
            try:
                write()
            except InputError as error:
                failures.append(error)
        return failures

    def status(self, account: Account | None) -> int:
        if self.error is not None:
            return BAD_INPUT
        if account is None or self.stopped or not account.all_proved:
            return NOT_PROVED
        return PROVED if account.has_query or self.flags.allow_no_query else NOT_PROVED

    def report(self) -> int:
        """Write the files, print the results, and give the exit status."""
        account = None if self.session is None else Account(self.session.proof)
        evaluated = self._evaluate(account)
        unwritten = self._write_files()
        status = BAD_INPUT if unwritten else self.status(account)
        if self.flags.json:
            import json

            print(json.dumps(self._data(account, status, unwritten), indent=2))
        else:
            say(self._lines(account, evaluated) if self.error is None else [self.error.render()])
            say(error.render() for error in unwritten)
        if self._order is not None:
            from cvrepl.batch.child import ChildResult, give_answer

            data = self._data(account, status, unwritten) if self._order.wants_data else None
            give_answer(self._order, ChildResult(status, self.stopped, data))
        return status

    def _evaluate(self, account: Account | None) -> list[str]:
        """The lines of `--with`. Values that take too long to compute with are dropped, from the page and JSON too."""
        if account is None or self.values is None:
            return []
        from cvrepl.report.bits import evaluated_lines

        timeout = self.flags.timeout
        try:
            with time_limit(timeout and max(timeout - self.watch.elapsed, _LAST_MOMENT)):
                return list(evaluated_lines(account, self.values))
        except Stopped:
            self.values = None
            self.stopped = f"the time limit of {timeout:g} s is reached, and the bounds are not evaluated"
            return []

    def _lines(self, account: Account | None, evaluated: list[str]) -> Iterator[str]:
        if self.flags.profile:
            yield from self.watch.profile_lines()
        if self.stopped:
            yield f"Stopped: {self.stopped}."
        if account is None:
            return
        if not (account.all_proved or self.stopped or self.flags.verbose or self._searched) and self.watch.checked:
            yield from text.failure_lines(self.watch.checked)
        lacks_query = not account.has_query and not self.flags.allow_no_query
        yield from (NOTHING_PROVED if lacks_query and line == ALL_PROVED else line for line in account.brief())
        yield from evaluated
        if lacks_query:
            yield f"Warning: {NO_QUERY}."
        elif not account.all_proved and not self.stopped and self.session is not None:
            if not self._searched and self.session.model.script is None:
                yield f"`{_command_line(self.session, 'prove', '--search', '30')}` searches further than `auto`."
            yield f"An unproved query may be false: `{_command_line(self.session, 'attack')}` looks for an attack."

    def _data(self, account: Account | None, status: int, unwritten: list[InputError]) -> dict[str, Any]:
        from cvrepl.report.data import error_data, result_data

        data = result_data(self.session, self.error, self.warnings, self.stopped, self.values)
        if account is not None and not account.has_query and not self.flags.allow_no_query:
            data["all_proved"] = False
            data["warnings"].append({"message": NO_QUERY, "place": None})
        data["errors"] += map(error_data, unwritten)
        data["status"] = status
        if self.flags.profile:
            data["profile"] = self.watch.profile()
        return data
