"""The commands that have been run on one model, each kept by the state that it started from."""

from __future__ import annotations

import copy
import re
from pathlib import Path
from typing import NamedTuple

import attrs

from cvrepl.lsp.proving import answers
from cvrepl.lsp.proving.messages import ProofRequest, QueryStatus, Refused
from cvrepl.session.faults import describe_fault
from cvrepl.session.history import Entry, one_line
from cvrepl.session.log import read_header
from cvrepl.session.registry import parse
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandText
from cvrepl.strategy.runner import Progress, Warned, Watcher
from cvrepl.syntax.errors import InputError, Place
from cvrepl.syntax.source import unsaved

SPARE = 64
"""How many commands are kept beside those of the script, so that taking back an edit costs nothing."""
_NOT_RUN = re.compile(r"out_\w+|(report|forget_old_games|set forgetOldGames)\b")
"""The commands that write a file, or that would free the games that the editor shows."""


class Done(NamedTuple):
    """A command that was run as `text`. `entry` is None if it was refused; a command that `ends` is the last."""

    text: str
    entry: Entry | None
    refused: Refused | None = None
    warnings: tuple[str, ...] = ()
    ends: bool = False


class Chain(NamedTuple):
    """How far a job has got. `entries[k]` is the state after k commands; `over` says that no other will come."""

    entries: list[Entry]
    over: bool
    refused: Refused | None = None
    warnings: tuple[tuple[int, str], ...] = ()


def is_run(command: str) -> bool:
    return not _NOT_RUN.match(one_line(command))


def _span(text: str, place: Place | None) -> tuple[int, int] | None:
    if place is None or place.file != "<command>":
        return None
    lines = text.split("\n")
    start, end = (sum(len(line) + 1 for line in lines[: row - 1]) for row in (place.line, place.end_line))
    return start + place.start, end + place.end


class Trail:
    """Making one reads the model and does the initial clean-up."""

    def __init__(self, job: ProofRequest, watcher: Watcher) -> None:
        self.key = job.key
        self._watcher = watcher
        with unsaved(job.unsaved):
            log = read_header(Path(job.file))[0] if job.origin == "log" else None
            session = log.open(watcher=watcher) if log else Session.open(Path(job.file), job.options, watcher)
        self.remarks = (*session.model.warnings, *(log.warnings(session) if log else ()))
        settings = attrs.evolve(session.state.settings, forget_old_games=False)
        session.root.state = attrs.evolve(session.state, settings=settings)
        session.start(check=job.scripted or settings.interactive_mode)
        self._session = session
        self._done: dict[tuple[Entry, str], Done] = {}
        self.verdicts: dict[Entry, tuple[tuple[QueryStatus, ...], tuple[QueryStatus, ...]]] = {}
        self.equivalences: dict[Entry, dict[int, str | None]] = {}

    def at(self, entry: Entry) -> Session:
        """A session of its own at `entry`."""
        session = copy.copy(self._session)
        session.entry, session.entries = entry, entry.path()
        return session

    def chain(self, job: ProofRequest) -> Chain:
        entries, warnings = [self._session.root], list[tuple[int, str]]()
        for position, text in enumerate(job.commands):
            here = entries[-1]
            if self.at(here).proof.finished or not is_run(text):
                entries.append(here)
                continue
            done = self._done.get((here, one_line(text)))
            if done is None:
                return Chain(entries, job.paused)
            warnings += [(position, message) for message in done.warnings]
            if done.entry is None:
                refused = done.refused and done.refused._replace(
                    position=position, span=done.refused.span if text == done.text else None
                )
                return Chain(entries, True, refused, tuple(warnings))
            entries.append(done.entry)
            if done.ends:
                break
        return Chain(entries, True, None, tuple(warnings))

    def run(self, job: ProofRequest, entry: Entry, text: str) -> None:
        session, warnings = self.at(entry), []

        def watch(event: Progress) -> None:
            if isinstance(event, Warned):
                warnings.append(event.warning.message)
            self._watcher(event)

        session.watcher = watch
        try:
            outcome = session.execute(parse(CommandText.typed(text)), job.origin)
        except InputError as error:
            done = Done(text, None, Refused(None, answers.refusal_text(session, error), _span(text, error.place)))
        except Exception as error:
            done = Done(text, None, Refused(None, describe_fault(error)))
        else:
            warnings += [f"Stopped: {outcome.stopped}."] * bool(outcome.stopped)
            done = Done(text, session.entry, None, tuple(warnings), bool(outcome.ending or outcome.stopped))
        self._done[entry, one_line(text)] = done

    def prune(self, chain: Chain) -> None:
        """Let go of all but `chain` and the latest other commands."""
        used = set(chain.entries)
        others = [key for key, done in self._done.items() if done.entry not in used or key[0] not in used]
        for key in others[:-SPARE]:
            del self._done[key]
        kept = used | {done.entry for done in self._done.values() if done.entry is not None}
        for entry in kept:
            entry.children, entry.next = [], None
        self.verdicts = {entry: value for entry, value in self.verdicts.items() if entry in kept}
        self.equivalences = {entry: value for entry, value in self.equivalences.items() if entry in kept}
