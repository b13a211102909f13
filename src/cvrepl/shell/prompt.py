"""The input line: history, suggestions, highlighting, the completion menu and the toolbar."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggest, AutoSuggestFromHistory, Suggestion
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.enums import DEFAULT_BUFFER
from prompt_toolkit.filters import Condition, has_completions, has_focus
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer

from cvrepl.session.registry import commands
from cvrepl.shell.completion import Completions, command_of, last_command
from cvrepl.shell.lines import MORE, is_unfinished
from cvrepl.shell.plain import PROMPT
from cvrepl.shell.styles import STYLE, code_styles, fragments
from cvrepl.syntax.errors import printable

_WORD = re.compile(r"(?:^|(?<=;))\s*([^\W\d]\w*)(\s+\w+)?")
_NOTE_WIDTH = 70


class _History(FileHistory):
    """A history file that cannot be read or written costs only the history."""

    def load_history_strings(self) -> Iterable[str]:
        try:
            return list(super().load_history_strings())
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            os.makedirs(os.path.dirname(self.filename), exist_ok=True)
            super().store_string(string)


class _Completer(Completer):
    def __init__(self, completions: Completions) -> None:
        self._completions = completions

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        """While typing, the menu stays shut between two commands and after a closing mark."""
        line = document.text_before_cursor
        if complete_event.text_inserted and (not last_command(line)[0].strip() or line.endswith((")", "]"))):
            return
        try:
            found = self._completions.after(line)
        except Exception as error:  # the event loop would print a traceback over the line
            yield Completion("", 0, "no completion", f"internal error: {type(error).__name__}")
            return
        for one in found:
            note = " ".join(printable(one.note).split())
            note = note if len(note) <= _NOTE_WIDTH else note[: _NOTE_WIDTH - 3] + "..."
            yield Completion(one.text, -one.replaces, printable(one.text), note)


class _Suggest(AutoSuggest):
    """What `hint` has just proposed, or else the latest line of the history that starts in the same way."""

    def __init__(self, completions: Completions) -> None:
        self._completions = completions

    def get_suggestion(self, buffer: Buffer, document: Document) -> Suggestion | None:
        typed = document.text
        proposed = next((text for text in self._completions.proposed if typed and text.startswith(typed)), None)
        found = (
            Suggestion(proposed[len(typed) :])
            if proposed
            else AutoSuggestFromHistory().get_suggestion(buffer, document)
        )
        return found if found is not None and printable(found.text) == found.text else None


def line_styles(line: str) -> list[str]:
    """The name of a command is bold, or red once it can no longer become one."""
    styles, table = code_styles(line), commands()
    for found in _WORD.finditer(line):
        if (
            styles[found.start(1)] in ("class:string", "class:comment")
            or last_command(line[: found.start(1)])[0].strip()
        ):
            continue
        end = found.end() if " ".join(found[0].split()) in table else found.end(1)
        start = found[1] + " " * (end < len(line))
        known = any(f"{name} ".startswith(start) for name in table)
        styles[found.start(1) : end] = ["class:command" if known else "class:unknown"] * (end - found.start(1))
    return styles


class _Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        lines = document.lines
        return lambda row: fragments(lines[row], line_styles(lines[row])) if row < len(lines) else []


def make_prompt(completions: Completions, history: Path, status: Callable[[], str]) -> PromptSession[str]:
    """The toolbar has `status`, over the syntax of the command that is being typed."""

    def toolbar() -> StyleAndTextTuples:
        width = prompt.app.output.get_size().columns
        typing = command_of(last_command(prompt.default_buffer.document.text_before_cursor)[0])
        usage = typing.syntax if typing else "Tab completes, Ctrl-R searches; try help, why, hint, diff, step, undo"
        first, second = (f" {printable(text)}"[: width - 1].ljust(width - 1) for text in (status(), usage))
        return [("", f"{first}\n"), ("class:usage", f"{second} ")]

    completer, keys = _Completer(completions), KeyBindings()

    @keys.add("tab", filter=has_focus(DEFAULT_BUFFER) & ~has_completions)
    def complete(event: KeyPressEvent) -> None:
        """At once when there is one choice, so that the next key cannot overtake it."""
        buffer = event.current_buffer
        found = list(completer.get_completions(buffer.document, CompleteEvent(completion_requested=True)))
        if len(found) == 1:
            buffer.apply_completion(found[0])
        else:
            buffer.start_completion(insert_common_part=True)

    @keys.add("enter", filter=has_focus(DEFAULT_BUFFER) & Condition(lambda: is_unfinished(prompt.default_buffer.text)))
    def go_on(event: KeyPressEvent) -> None:
        event.current_buffer.newline()

    prompt: PromptSession[str] = PromptSession(
        [("class:prompt", PROMPT)],
        prompt_continuation=[("class:prompt", MORE)],
        history=_History(history),
        completer=completer,
        key_bindings=keys,
        auto_suggest=_Suggest(completions),
        lexer=_Highlighter(),
        bottom_toolbar=toolbar,
        style=STYLE,
        include_default_pygments_style=False,
        reserve_space_for_menu=6,
        enable_suspend=True,
    )
    return prompt
