"""The full-screen viewer of a sequence of games."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from cvrepl.calculus.points import locate
from cvrepl.logic.prover.prover import Prover
from cvrepl.report.details import detail_lines
from cvrepl.report.results import Account
from cvrepl.report.text import render
from cvrepl.session.changes import Change, changes, marked_rows
from cvrepl.session.listing import LABEL, listing
from cvrepl.session.views import FactsView, Row
from cvrepl.shell.frames import Frame, step_title
from cvrepl.shell.viewer import Viewer


class Stepper(Viewer):
    """`run` gives the commands that go on from the game on the screen, or nothing if the user just leaves."""

    hints = "q quit  ? keys  Left/Right game  c continue  o labels  f facts  e explain  / search"

    def __init__(self, frames: Sequence[Frame], first: int, describe_fault: Callable[[Exception], str]) -> None:
        self._frames, self._position = frames, first
        self._describe_fault = describe_fault
        self._labels, self._marks = False, True
        self._open: Callable[[], list[Row]] | None = None
        self._facts: dict[int, list[Row]] = {}
        self._changes: list[Change] = []
        self._heading: list[Row] = []
        super().__init__([])
        self._go(first)

    @property
    def _frame(self) -> Frame:
        return self._frames[self._position]

    def bind_own(self) -> None:
        last = len(self._frames) - 1
        self.bind_pair("left h", "right l", "the previous game, the next one", lambda by: self._go(self._position + by))
        self.bind_pair("[", "]", "the same, by whole commands", self._go_command)
        self.bind_pair("<", ">", "the first game, the last one", lambda by: self._go(last * (by > 0)))
        self.bind_pair(",", ".", "the previous change, the next one", self._go_change)
        self.bind_pair("s-tab W", "tab w", "the previous occurrence, the next one", self._go_label)
        self.bind("o", "show or hide the occurrence labels", self._toggle_labels)
        self.bind("d", "show or hide the changes from the game before", self._toggle_marks)
        self.bind("f", "show or hide the facts at the cursor", partial(self._toggle_panel, self._fact_rows))
        self.bind("e", "show or hide the explanation of the step", partial(self._toggle_panel, self._detail_rows))
        self.bind("c", "continue the proof from this game", lambda: self.leave(self._frame.way_here()))

    def header(self) -> list[Row]:
        return self._heading

    def panel(self) -> list[Row]:
        return super().panel() or (self._open() if self._open else [])

    def _go(self, position: int) -> None:
        if not 0 <= position < len(self._frames):
            self.notice = f"This is the {'first' if position < 0 else 'last'} game."
            return
        self._position, self._facts = position, {}
        self._heading = self._describe()
        self._fill()
        self.jump(*next(iter(self._change_starts()), (self.row, 0)))

    def _go_command(self, direction: int) -> None:
        frames, last = self._frames, len(self._frames) - 1
        ends = [at for at, frame in enumerate(frames) if at == last or frames[at + 1].entry is not frame.entry]
        ahead = [at for at in ends if (at - self._position) * direction > 0][::direction]
        self._go(ahead[0] if ahead else last + 1 if direction > 0 else min(0, self._position - 1))

    def _describe(self) -> list[Row]:
        frame = self._frame
        account, before = Account(frame.state.proof), frame.entry.parent.state if frame.entry.parent else None
        place = f"Game {account.numbers[frame.snapshot]} ({self._position + 1}/{len(self._frames)})"
        rows = [Row(f"{place}, command {frame.entry.number}: {frame.command}", "heading")]
        rows += [Row(step_title(account, frame.snapshot))] * frame.made
        for one in account.proof.proved_queries:
            here = one.snapshot is frame.snapshot or (frame.final and one.snapshot not in frame.entry.steps)
            if here and (before is None or one not in before.proof.proved_queries):
                rows.append(Row(f"Proved {account.query(one.proved.query)}{account.up_to(one.proved.loss)}", "good"))
        return rows

    def _fill(self) -> None:
        snapshot = self._frame.snapshot
        new, parent = listing(snapshot.game), snapshot.parent
        compared = self._marks and self._frame.made and parent is not None and not parent.forgotten
        old = listing(parent.game) if compared and parent is not None else new
        self._changes = changes(old, new)
        self.set_rows(marked_rows(old, new.labelled if self._labels else new.plain, self._changes))

    def _game_row(self) -> int:
        """The line of the game at the cursor, or the last one before it if the cursor is on a removed line."""
        return next((one.new for one in reversed(self._changes[: self.row + 1]) if one.new is not None), 0)

    def _refill(self) -> None:
        line = self._game_row()
        self._fill()
        self.jump(next(at for at, one in enumerate(self._changes) if one.new == line))

    def _toggle_labels(self) -> None:
        self._labels = not self._labels
        self._refill()

    def _toggle_marks(self) -> None:
        self._marks = not self._marks
        self._refill()

    def _toggle_panel(self, rows: Callable[[], list[Row]]) -> None:
        self._open = None if self._open == rows else rows

    def _change_starts(self) -> list[tuple[int, int]]:
        changed = [None in one for one in self._changes]
        return [(at, 0) for at, differs in enumerate(changed) if differs and not (at and changed[at - 1])]

    def _go_change(self, direction: int) -> None:
        if not self.jump_among(self._change_starts(), direction):
            self.notice = "No change is marked."

    def _go_label(self, direction: int) -> None:
        if not self._labels:
            self._toggle_labels()
        labels = [(at, found.start()) for at, row in enumerate(self.rows) for found in LABEL.finditer(row.text)]
        self.jump_among(labels, direction)

    def _occurrence(self) -> int | None:
        """The last label of the row before the cursor, or else the first of its line."""
        line = self._changes[self.row].new
        passed = [found for found in LABEL.finditer(self.rows[self.row].text) if found.start() <= self.column]
        first = None if line is None else LABEL.search(listing(self._frame.snapshot.game).labelled[line])
        return int(passed[-1][1]) if passed else int(first[1]) if first else None

    def _fact_rows(self) -> list[Row]:
        occurrence, game = self._occurrence(), self._frame.snapshot.game
        point = None if occurrence is None else locate(game.process, occurrence)
        if occurrence is None or point is None:
            return [Row("No occurrence of this game is at the cursor.", "faint")]
        if occurrence not in self._facts:
            while point.parent is not None and point.parent.node.simple:
                point = point.parent
            try:
                text = render(FactsView(game, Prover(game, self._frame.state.settings).facts_at(point)))
            except Exception as error:  # it would otherwise leave the terminal in the viewer's mode
                text = self._describe_fault(error)
            rows = [Row(f"  {line}", "code") for line in text.split("\n")]
            self._facts[occurrence] = [Row(f"Facts at {occurrence}:", "heading"), *rows]
        return self._facts[occurrence]

    def _detail_rows(self) -> list[Row]:
        edge = self._frame.snapshot.edge if self._frame.made else None
        lines = [part for line in detail_lines(edge.details if edge else ()) for part in line.split("\n")]
        heading = Row("Explanation, with the labels of the game before:", "heading")
        return [heading, *(Row(f"  {line}") for line in lines)] if lines else [Row("No explanation.", "faint")]
