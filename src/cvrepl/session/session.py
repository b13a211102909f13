"""A session: a model, the tree of the commands given on it, and a cursor in that tree."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cvrepl.calculus.game import Game
from cvrepl.calculus.stopping import Limit
from cvrepl.kernel.entry import start
from cvrepl.kernel.tree import ForgottenGame, Proof, Snapshot
from cvrepl.session import editions, listing
from cvrepl.session.call import CommandCall, Ending, Origin
from cvrepl.session.history import Entry, Standing, Wording
from cvrepl.session.options import Options
from cvrepl.session.registry import Parsed, parse, parse_line
from cvrepl.session.statements import check_statements
from cvrepl.session.tokens import CommandError, CommandText
from cvrepl.session.views import Message, View, Write
from cvrepl.strategy import cleanup
from cvrepl.strategy.memory import Sweeper
from cvrepl.strategy.runner import Note, Runner, Stopped, Warned, Watcher, ignore
from cvrepl.syntax.errors import InputError, InputWarning
from cvrepl.syntax.load import Model
from cvrepl.syntax.parse.bundled import FORMER
from cvrepl.syntax.source import read_text

FORGOTTEN = "that game is no longer in memory, since forget_old_games"


class Outcome(NamedTuple):
    """What a command gave. `entry` is its place in the history, if it changed the state.

    `stopped` names the limit that cut it short; what it had done until then is kept.
    """

    view: View | None = None
    writes: tuple[Write, ...] = ()
    entry: Entry | None = None
    ending: Ending | None = None
    stopped: str | None = None


class Session:
    """Call `start` once, then `run`. A command that raises any exception leaves the session as it was."""

    def __init__(
        self,
        model: Model,
        options: Options | None = None,
        watcher: Watcher = ignore,
        lemma_proofs: Sequence[Proof] | None = None,
    ) -> None:
        """Without `lemma_proofs`, the proofs of the models that `model` imports are run here."""
        self.options = options or Options()
        warnings = [one for one in check_statements(model, from_log=self.options.from_log) if one not in model.warnings]
        self.model = model = model._replace(warnings=(*model.warnings, *warnings)) if warnings else model
        self.watcher = watcher
        self._sweeper = Sweeper()
        self._text = read_text(model.files[0]) if model.files else ""
        self.lemma_proofs = tuple(lemma_proofs or ())
        if model.imports:
            from cvrepl.session import lemmas

            self._text += "".join(f"\0{read_text(one.files[0])}" for one in lemmas.imported(model))
            if lemma_proofs is None:
                self.lemma_proofs, refused = lemmas.prove_imports(model, self.options, watcher, Session)
                self.model = model._replace(warnings=(*model.warnings, *refused))
        proof = start(model.game, model.other, model.settings, self.lemma_proofs)
        self.root = self.entry = Entry(0, None, Wording(""), Standing(proof, model.settings), ())
        self.entries = [self.root]
        """Every entry, by its number."""
        self.inputs = list(model.files)
        """The files that no command may overwrite."""
        self.commands_file: Path | None = None
        """Where `out_commands` sends the commands."""
        self.refused: tuple[Parsed, InputError] | None = None
        """The last command that failed, until another one changes the state."""
        self.interrupted: Path | None = None
        """The journal of an earlier session on this model that did not end, for `resume`."""
        self.saved: Entry | None = None
        """The entry at which the session was last saved."""
        self.on_move: list[Callable[[Session], None]] = []
        """Each is called whenever `entry` has changed."""

    @staticmethod
    def open(path: Path, options: Options | None = None, watcher: Watcher = ignore) -> Session:
        options = options or Options()
        return Session(options.load(path), options, watcher)

    @property
    def path(self) -> Path | None:
        """The model's file."""
        return self.model.files[0] if self.model.files else None

    @property
    def digest(self) -> str:
        """The SHA-256 of the model's text, and of those that it imports, whatever their encoding and line endings."""
        from hashlib import sha256

        return sha256(self._text.encode(errors="replace")).hexdigest()

    @property
    def state(self) -> Standing:
        state = self.entry.state
        if state is None:
            raise ForgottenGame
        return state

    @property
    def proof(self) -> Proof:
        return self.state.proof

    @property
    def game(self) -> Game:
        return self.state.proof.game

    def is_input(self, path: Path) -> bool:
        return os.path.exists(path) and any(os.path.exists(known) and path.samefile(known) for known in self.inputs)

    def runner(self) -> Runner:
        """A runner from the present state. What it does stays out of the session."""
        state = self.state
        runner = Runner(state.proof, state.settings, self.watcher, self.options.max_game_size)
        runner.sweeper = self._sweeper
        runner.kept += tuple(state.tags.values())
        return runner

    def start(self, *, check: bool = True) -> Outcome:
        """Do the initial clean-up, then `success` if `check`."""
        runner, stopped = self.runner(), None
        try:
            with Limit():
                cleanup.begin(runner)
                if check:
                    runner.check()
        except Stopped as stop:
            stopped = str(stop)
        self.root.steps = _added(self.proof, runner.proof)
        self.root.state = Standing(runner.proof, runner.settings)
        return Outcome(entry=self.root, stopped=stopped)

    def run(self, line: str | CommandText, origin: Origin = "typed") -> list[Outcome]:
        """Run the commands of `line`, up to one that ends the session or is stopped."""
        return list(self.run_all(parse_line(CommandText.typed(line) if isinstance(line, str) else line), origin))

    def run_all(self, commands: list[Parsed], origin: Origin) -> Iterator[Outcome]:
        """Run `commands` one by one. A script or a log ends as soon as all is proved."""
        for parsed in commands:
            if origin != "typed" and self.proof.finished:
                return
            outcome = self.execute(parsed, origin)
            yield outcome
            if outcome.ending or outcome.stopped:
                return

    def script(self) -> list[Parsed]:
        """The commands of the model's `proof { }` block; without one, what the batch mode does instead."""
        if self.model.script is None:
            return [parse(CommandText.typed("interactive" if self.model.settings.interactive_mode else "auto"))]
        return [parse(CommandText(command.text, command.place_of)) for command in self.model.script]

    def prove(self) -> Iterator[Outcome]:
        """The batch mode: `start`, then the script."""
        self.script()  # a faulty script is reported before any work
        outcome = self.start(check=self.model.script is not None or self.model.settings.interactive_mode)
        yield outcome
        if not outcome.stopped:
            yield from self.run_script()

    def run_script(self) -> Iterator[Outcome]:
        """Run `script`. If it fails, and goes through with the former library, the session takes that one."""
        from_start, failure, last = self.entry is self.root, None, Outcome()
        try:
            for last in self.run_all(self.script(), "script"):
                yield last
        except InputError as error:
            failure = error
        retry = from_start and self.model.script and not (last.ending or last.stopped or self.proof.finished)
        differs = retry and (
            (self.model.revised and editions.may_differ(self.proof))
            or (failure is not None and editions.may_be_reshaped(self.proof))
        )
        former = self.with_former_library() if differs else None
        if former is not None:
            self.watcher(Note(f"The script does not go through: trying it with -lib {FORMER}."))
            with suppress(InputError):
                outcomes = list(former.prove())
                if failure is not None or former.proof.finished:
                    warning = InputWarning(f"This script was written for -lib {FORMER}, and is run with that library.")
                    self.watcher(Warned(warning))
                    self.become(former)
                    self.model = self.model._replace(warnings=(*self.model.warnings, warning))
                    yield from outcomes
                    return
        if failure is not None:
            raise failure

    def with_former_library(self) -> Session | None:
        """A new session with the library of version 0.1, and its games, if that version read this model."""
        if self.path is None or self.model.imports or self.model.exports or self.game.declarations.first_edition:
            return None
        try:
            former = Session.open(self.path, self.options.with_former_library(), self.watcher)
        except InputError:
            return None
        return None if editions.is_newer(former.game) else former

    def prove_as_lemma(self, seconds: float | None) -> None:
        """By the script or `auto`, then by a search of `seconds`."""
        for outcome in self.prove():
            if outcome.stopped:
                raise Stopped(f"{outcome.stopped}, in the lemma of {self.path}")
        if seconds and not self.proof.finished:
            self.execute(parse(CommandText.typed("search"))._replace(values=(seconds,)), "script")

    def execute(self, parsed: Parsed, origin: Origin = "typed") -> Outcome:
        """Run one command. Raises InputError, mostly as CommandError, if it is refused."""
        call = CommandCall(self, parsed.source, origin, self.runner())
        view, stopped = None, None
        try:
            if parsed.command.typed_only and origin != "typed":
                call.fail(f"{parsed.command.name} may be typed in the shell, but not run by a {origin}")
            try:
                with Limit():  # what the command keeps in `block_memo` ends with it
                    view = parsed.command.handler(call, *parsed.values)
            except ForgottenGame:
                call.fail(FORGOTTEN)
        except InputError as error:
            self.refused = (parsed, error)
            raise
        except Stopped as stop:
            stopped = str(stop)
        entry = self._record(call)
        if entry is not None and self.commands_file is not None:
            call.writes.append(Write(self.commands_file, Message(f"{entry.wording.typed};"), append=True))
        writes = tuple(write._replace(place=parsed.source.place) for write in call.writes)
        return Outcome(view, writes, entry, call.ending, stopped)

    def _record(self, call: CommandCall) -> Entry | None:
        state, before = call.state, call.before
        if state is before and not call.forgets:
            return None
        wording = Wording(call.text, before.proof.game, call.occurrences)
        entry = Entry(len(self.entries), self.entry, wording, state, _added(before.proof, state.proof))
        self.entries.append(entry)
        self.go_to(entry)
        if call.forgets or state.settings.forget_old_games:
            self._forget()
        return entry

    def extend(self, entry: Entry, steps: Iterable[tuple[Wording, Standing]]) -> None:
        """Put commands that have been run elsewhere in the history, after `entry`, and go to the last."""
        for wording, state in steps:
            before = entry.state.proof if entry.state else state.proof
            entry = Entry(len(self.entries), entry, wording, state, _added(before, state.proof))
            self.entries.append(entry)
        if entry is not self.entry:
            self.go_to(entry)

    def go_to(self, entry: Entry) -> None:
        """Move the cursor. Raises CommandError if the state of `entry` has been forgotten."""
        if entry.state is None:
            raise CommandError(FORGOTTEN)
        for step in entry.path():
            if step.parent is not None:
                step.parent.next = step
        self.entry, self.refused = entry, None
        for listener in self.on_move:
            listener(self)

    def _forget(self) -> None:
        branch = set(self.entry.path())
        for entry in self.entries:
            entry.wording.settle()
            if entry is not self.entry:
                entry.state = None
            for snapshot in () if entry in branch else entry.steps:
                snapshot.forget()
        listing.forget()
        self.runner().forget()

    def become(self, other: Session) -> None:
        """Take over the model and the history of `other`."""
        self.model, self.options, self.inputs = other.model, other.options, other.inputs
        self.root, self.entries, self._text = other.root, other.entries, other._text
        self.lemma_proofs = other.lemma_proofs
        self.go_to(other.entry)


def _added(before: Proof, after: Proof) -> tuple[Snapshot, ...]:
    """The games of `after` that were made since `before`."""
    if after.made == before.made:
        return ()
    return tuple(snapshot for snapshot in after.snapshots() if snapshot.serial >= before.made)
