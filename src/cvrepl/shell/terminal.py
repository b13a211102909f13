"""The shell on a terminal."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from prompt_toolkit import print_formatted_text
from prompt_toolkit.formatted_text import FormattedText

from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import NoQuery
from cvrepl.kernel.bounds import results
from cvrepl.kernel.tree import Proof
from cvrepl.session.listing import listing
from cvrepl.session.recursion import in_background
from cvrepl.session.registry import Parsed
from cvrepl.session.session import Outcome, Session
from cvrepl.session.views import Page, Row, View
from cvrepl.shell.commands import Steps
from cvrepl.shell.completion import Completions
from cvrepl.shell.lines import separated
from cvrepl.shell.plain import PlainShell
from cvrepl.shell.progress import Ticker
from cvrepl.shell.prompt import make_prompt
from cvrepl.shell.rows import classified, rows_of
from cvrepl.shell.styles import STYLE, safe, styled_lines
from cvrepl.shell.wrapping import pieces
from cvrepl.strategy.runner import Progress, Started, Warned
from cvrepl.syntax.errors import counted
from cvrepl.syntax.print.printer import show_query

GRACE = 0.15
"""The seconds for which the first prompt waits for the initial clean-up."""


def prepare_completion(game: Game) -> None:
    """Compute what the completion would otherwise compute at the first key."""
    lines = listing(game)
    _ = game.variables, lines.labels, lines.channels


def status(session: Session) -> str:
    """The toolbar's text. What matters most comes first, since a narrow window cuts it."""
    if session.path is None:
        return "no model: load FILE opens one"
    proof: Proof = session.proof
    queries = [query for query in session.game.queries if not isinstance(query, NoQuery)]
    assumed = any(one.edge is not None and one.edge.assumed for one in proof.snapshots())
    left = f"{len(queries)} open: {'; '.join(map(show_query, queries))}" if queries else "no query"
    if proof.finished and proof.proved_queries:
        left = "no query left, with assume" if assumed else "all proved"
        if session.lemma_proofs and any(result.unproved_lemmas for result in results(proof)):
            left = "no query left, with an unproved lemma"
    unsaved = "*" * (session.entry not in (session.saved, session.root))
    number = proof.numbers()[proof.current]
    return f"game {number} | size {session.game.process.size} | {session.path.name}{unsaved} | {left}"


class _Start:
    """The initial clean-up, run on a twin of the session so that the prompt need not wait for it."""

    def __init__(self, session: Session, describe_fault: Callable[[Exception], str], done: Callable[[], None]) -> None:
        self.twin = Session(session.model, session.options, self._watch, session.lemma_proofs)
        self.doing = ""
        self.messages: list[str] = []
        self.ended = threading.Event()

        def work() -> None:
            try:
                stopped = self.twin.start().stopped
                self.messages += [f"Stopped: {stopped}."] * bool(stopped)
            except Exception as error:
                self.messages += [describe_fault(error), "The initial clean-up was not done."]
            self.ended.set()
            done()

        in_background(work)

    def _watch(self, event: Progress) -> None:
        if isinstance(event, Started):
            self.doing = f"{event.command} {event.subject}"
        elif isinstance(event, Warned):
            self.messages.append(event.warning.render())


class TerminalShell(PlainShell):
    """With `start`, the session has not had its initial clean-up yet."""

    def __init__(
        self, session: Session, folder: Path, describe_fault: Callable[[Exception], str], *, start: bool = False
    ) -> None:
        self._completions = Completions(session)
        self._prompt = make_prompt(self._completions, folder / "history", self._status)
        self._output = self._prompt.app.output
        self._line = Ticker(self._output)
        self._summary: str | None = None
        self._pending: list[str] = []
        super().__init__(session, folder, describe_fault)
        session.on_move.append(self._moved)
        self._start = _Start(session, describe_fault, self._prompt.app.invalidate) if start else None
        if self._start is not None:
            self._completions.engine_busy = True
            self._start.ended.wait(GRACE)

    def _moved(self, _: Session) -> None:
        self._completions.proposed = ()

    def _adopt(self) -> None:
        """Take the result of the initial clean-up, if it has just ended."""
        start = self._start
        if start is not None and start.ended.is_set():
            self._start, self._summary, self._completions.engine_busy = None, None, False
            self.session.become(start.twin)
            self._pending += start.messages

    def _status(self) -> str:
        self._adopt()
        if self._start is not None:
            return "cleaning up the first game; you can type meanwhile"
        if self._summary is None:
            self._summary = status(self.session)
            game = self.session.game
            in_background(lambda: prepare_completion(game))
        return self._summary

    def _say_pending(self) -> None:
        self._adopt()
        while self._pending:
            self.say(classified(self._pending.pop(0), "verbatim"))

    def read(self) -> str:
        self._say_pending()
        self._summary = None
        while True:
            try:
                return separated(self._prompt.prompt())
            except KeyboardInterrupt:
                continue

    def prepare(self, parsed: Parsed) -> None:
        start = self._start
        if start is not None and parsed.command.name not in ("help", "quit"):
            with self._line.running("initial clean-up"):
                while not start.ended.wait(0.1):
                    self._line.doing = start.doing
        self._say_pending()

    def watch(self, event: Progress) -> None:
        if isinstance(event, Started):
            self._line.doing = f"{event.command} {event.subject}"
        super().watch(event)

    def execute(self, parsed: Parsed) -> Outcome:
        with self._line.running(parsed.command.name):
            return super().execute(parsed)

    def say(self, rows: Sequence[Row]) -> None:
        width = self._output.get_size().columns
        parts = [part for row in rows for line in styled_lines(safe(row), width) for part in (*line, ("", "\n"))]
        with self._line.erased():
            print_formatted_text(
                FormattedText(parts), end="", style=STYLE, output=self._output, include_default_pygments_style=False
            )

    def show(self, view: View) -> None:
        if isinstance(view, Page) and view.commands:
            self._completions.proposed = view.commands
        rows, size = rows_of(view), self._output.get_size()
        lines = (piece for row in rows for piece in pieces(row, size.columns))
        if len(list(islice(lines, size.rows))) < size.rows - 2:
            self.say(rows)
            return
        from cvrepl.shell.viewer import Viewer

        if Viewer(rows).run():
            self.say(rows)

    def step(self, view: Steps) -> bool:
        """Whether the user has chosen a game to go on from."""
        from cvrepl.shell.stepper import Stepper

        self.say(classified(view.text, "verbatim") if view.text else [])
        stepper = Stepper(view.frames, view.first, self._describe_fault)
        if "Error: " in view.text or "Stopped: " in view.text:
            stepper.notice = "The proof stops early: q shows why."
        way = stepper.run()
        if way:
            self.say([Row(way, "command")])
            self.run_line(way)
            if not self.session.game.expanded:
                self.say([Row("This game is not cleaned up yet: `expand; all_simplify` does that.")])
        return bool(way)

    def close(self, *, keep_unsaved: bool = False) -> None:
        session = self.session
        session.on_move.remove(self._moved)
        self._say_pending()
        if keep_unsaved and session.path is not None and session.entry not in (session.saved, session.root):
            count = counted(len(session.entry.path()) - 1, "command")
            self.say([Row(f"The proof is not saved: next time on this model, `resume` brings back its {count}.")])
        super().close(keep_unsaved=keep_unsaved)
