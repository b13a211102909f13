"""A full-screen viewer of rows, with a cursor and a search. Alone it is the pager; the stepper extends it."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from prompt_toolkit.application import Application
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.data_structures import Point
from prompt_toolkit.filters import Condition, has_focus
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings
from prompt_toolkit.layout import ConditionalContainer, HSplit, Layout, Window
from prompt_toolkit.layout.controls import BufferControl, FormattedTextControl, UIContent, UIControl
from prompt_toolkit.layout.processors import BeforeInput

from cvrepl.session.views import Row
from cvrepl.shell.styles import STYLE, fragments, row_styles, safe, styled_lines
from cvrepl.shell.wrapping import pieces
from cvrepl.syntax.errors import printable


class Piece(NamedTuple):
    """One screen line: a span of a row."""

    row: int
    start: int
    end: int
    indent: int


class Viewer(UIControl):
    """The cursor is at `column` of the row `row`. Only the lines on the screen are highlighted."""

    hints = "q quit  ? keys  Space next page  / search  p print"

    def __init__(self, rows: Sequence[Row]) -> None:
        self.row = self.column = 0
        self.notice = ""
        """Shown in place of the hints, until the next key."""
        self._top, self._width, self._height = 0, 0, 1
        self._recentre = False
        self._pattern: re.Pattern[str] | None = None
        self._help: list[Row] = []
        self._helping = False
        self._keys = KeyBindings()
        self._search = Buffer(multiline=False, accept_handler=self._searched)
        self.set_rows(rows)
        self._body = Window(self)
        self.application = self._application()
        self.bind_own()
        self._bind_moves()
        self._handle("?", lambda: setattr(self, "_helping", not self._helping))
        self.bind("q escape c-c", "leave", self.leave)

    def set_rows(self, rows: Sequence[Row]) -> None:
        self.rows = [safe(row) for row in rows] or [Row("")]
        self._pieces: list[Piece] = []
        self.row = min(self.row, len(self.rows) - 1)

    def header(self) -> list[Row]:
        """The rows above the text."""
        return []

    def panel(self) -> list[Row]:
        """The rows below the text."""
        return self._help if self._helping else []

    def bind_own(self) -> None:
        self.bind("p", "leave, and print it all in the terminal", lambda: self.leave("print"))

    def leave(self, result: str = "") -> None:
        if not self.application.is_done:
            self.application.exit(result=result)

    def run(self) -> str:
        """What `leave` was given."""
        return self.application.run()

    def _handle(self, keys: str, action: Callable[[], None]) -> None:
        def handle(_: object) -> None:
            self.notice = ""
            self._helping &= keys == "?"
            action()

        for key in keys.split():
            self._keys.add(key, filter=~has_focus(self._search))(handle)

    def _describe_keys(self, keys: str, meaning: str) -> None:
        shown = re.sub(r"[a-z]{2,}", lambda name: name[0].title(), keys).replace("s-", "Shift-")
        self._help.append(Row(f"{shown:18}{meaning}", hang=18))

    def bind(self, keys: str, meaning: str, action: Callable[[], None]) -> None:
        """The help names the first of `keys`."""
        self._describe_keys(keys.split()[0], meaning)
        self._handle(keys, action)

    def bind_pair(self, back: str, forward: str, meaning: str, action: Callable[[int], None]) -> None:
        """`action` is given -1 or 1."""
        self._describe_keys(f"{back.split()[0]} {forward.split()[0]}", meaning)
        self._handle(back, partial(action, -1))
        self._handle(forward, partial(action, 1))

    def _bind_moves(self) -> None:
        self.bind_pair("up k", "down j enter", "move by a line", self._move)
        self.bind_pair("b pageup c-b", "space pagedown c-f", "move by a page", self._scroll)
        self.bind_pair("g home", "G end", "the first line, the last line", self._to_end)
        self.bind("/", "search; a capital letter makes case count", lambda: self.application.layout.focus(self._search))
        self.bind_pair("N", "n", "the previous match, the next match", self._find)
        for key in ("escape", "c-c"):
            self._keys.add(key, filter=has_focus(self._search))(lambda _: self._close_search())

    def _application(self) -> Application[str]:
        def block(rows: Callable[[], list[Row]], share: Callable[[], float]) -> ConditionalContainer:
            """It takes at most this share of the screen."""

            def text() -> StyleAndTextTuples:
                size = self.application.output.get_size()
                lines = [line for row in rows() for line in styled_lines(safe(row), size.columns)]
                room = max(1, int(size.rows * share()))
                if len(lines) > room:
                    lines[max(1, room - 1) :] = [[("class:faint", "...")]] if room > 1 else []
                return [part for line in lines for part in (("", "\n"), *line)][1:]

            window = Window(FormattedTextControl(text), dont_extend_height=True)
            return ConditionalContainer(window, Condition(lambda: bool(rows())))

        rule = Window(height=1, char="-", style="class:faint")
        searching = has_focus(self._search)
        parts = [
            block(self.header, lambda: 0.25),
            ConditionalContainer(rule, Condition(lambda: bool(self.header()))),
            self._body,
            ConditionalContainer(rule, Condition(lambda: bool(self.panel()))),
            block(self.panel, lambda: 0.75 if self._helping else 0.5),
            ConditionalContainer(Window(FormattedTextControl(self._bar), height=1, style="class:bar"), ~searching),
            ConditionalContainer(Window(BufferControl(self._search, [BeforeInput("/")]), height=1), searching),
        ]
        application: Application[str] = Application(
            Layout(HSplit(parts), self._body),
            key_bindings=self._keys,
            style=STYLE,
            include_default_pygments_style=False,
            full_screen=True,
        )
        application.ttimeoutlen, application.timeoutlen = 0.1, 0.1
        return application

    def _bar(self) -> str:
        return printable(f" line {self.row + 1}/{len(self.rows)}  {self.notice or self.hints}")

    def is_focusable(self) -> bool:
        return True

    def preferred_height(self, width: int, max_available_height: int, *_: object) -> int:
        return 1

    def _laid_out(self) -> list[Piece]:
        if not self._pieces:
            width = self._width or self.application.output.get_size().columns
            self._pieces = [
                Piece(number, start, end, indent)
                for number, row in enumerate(self.rows)
                for indent, start, end in pieces(row, width)
            ]
        return self._pieces

    def _line(self) -> int:
        """The screen line of the cursor, counted from the start of the text."""
        return bisect_right(self._laid_out(), (self.row, self.column), key=lambda piece: piece[:2]) - 1

    def create_content(self, width: int, height: int) -> UIContent:
        if width != self._width:
            self._width, self._pieces = width, []
        self._height, lines, line = max(1, height), self._laid_out(), self._line()
        if self._recentre and not self._top <= line < self._top + self._height - 2:
            self._top = line - self._height // 3
        self._recentre = False
        self._top = max(0, line - self._height + 1, min(self._top, line, len(lines) - self._height))
        shown = [self._styled(piece) for piece in lines[self._top : self._top + self._height]]
        piece = lines[line]
        column = min(piece.indent + min(self.column, piece.end) - piece.start, width - 1)
        return UIContent(shown.__getitem__, len(shown), Point(column, line - self._top))

    def _styled(self, piece: Piece) -> StyleAndTextTuples:
        row = self.rows[piece.row]
        styles = list(row_styles(row))
        for match in self._pattern.finditer(row.text) if self._pattern else ():
            styles[match.start() : match.end()] = ["class:found"] * len(match[0])
        span = slice(piece.start, piece.end)
        return [("", " " * piece.indent), *fragments(row.text[span], styles[span]), ("", " ")]

    def jump(self, row: int, column: int = 0) -> None:
        self.row, self.column, self._recentre = row, column, True

    def _move(self, count: int) -> None:
        lines = self._laid_out()
        piece = lines[max(0, min(self._line() + count, len(lines) - 1))]
        self.row, self.column = piece.row, piece.start

    def _scroll(self, pages: int) -> None:
        self._top += pages * self._height
        self._move(pages * self._height)

    def _to_end(self, direction: int) -> None:
        self._move(direction * len(self._laid_out()))

    def _close_search(self) -> None:
        self._search.reset()
        self.application.layout.focus(self._body)

    def _searched(self, buffer: Buffer) -> bool:
        """A search ignores the labels between the words that it looks for."""
        if text := buffer.text:
            expression = r"(?:\{[0-9]+\})*".join(map(re.escape, text))
            self._pattern = re.compile(expression, 0 if text != text.lower() else re.IGNORECASE)
        self.application.layout.focus(self._body)
        self._find(1)
        return False

    def _find(self, direction: int) -> None:
        pattern = self._pattern
        rows = enumerate(self.rows) if pattern else ()
        found = [(at, match.start()) for at, row in rows for match in (pattern.finditer(row.text) if pattern else ())]
        if self.jump_among(found, direction):
            self.notice = f"match {found.index((self.row, self.column)) + 1} of {len(found)}"
        else:
            self.notice = "No match."

    def jump_among(self, places: Sequence[tuple[int, int]], direction: int) -> bool:
        """Go to the next or the previous of `places`, round the end; False if there is none."""
        here = (self.row, self.column)
        ahead = [place for place in places if (place > here if direction > 0 else place < here)] or places
        if ahead:
            self.jump(*ahead[0 if direction > 0 else -1])
        return bool(ahead)
