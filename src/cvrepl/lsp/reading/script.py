"""The commands of a `proof { }` block or of a log, and the names that they mention."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cvrepl.calculus.names import split_suffix
from cvrepl.lsp.reading.names import NameIndex
from cvrepl.lsp.reading.positions import Files, Stretch
from cvrepl.lsp.reading.symbols import Mention, Symbol
from cvrepl.session.registry import Command, expected_after, parse
from cvrepl.session.tokens import CommandText, Meaning, Token, tokens
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse.elements import NAME

_NOT_OF_THE_MODEL = (
    Meaning.FILE,
    Meaning.TAG,
    Meaning.SETTING,
    Meaning.VALUE,
    Meaning.RANDOM,
    Meaning.ORACLE,
    Meaning.COMMAND,
)
_WORD = re.compile(rf"(?<![\w'\\]){NAME}")
_LONGEST = 2000
"""A longer command has its names left out: each costs a reading of the text before it."""


class PlacedCommand(NamedTuple):
    """A command as it stands in the text. An ill-formed one has an `error` and no `command`."""

    source: CommandText
    stretch: Stretch
    command: Command | None
    error: InputError | None = None


def read_command(source: CommandText, files: Files) -> PlacedCommand:
    stretch = files.of_place(source.place)
    try:
        return PlacedCommand(source, stretch, parse(source).command)
    except InputError as error:
        return PlacedCommand(source, stretch, None, error)


def _meaning(name: str, index: NameIndex) -> tuple[Symbol, bool] | None:
    """The symbol that a script means by `name`, and whether the name is a generated one."""
    symbol = index.globals.get(name) or index.in_first_game.get(name) or index.queries.get(name)
    base = split_suffix(name)[0]
    if symbol is None and len(index.variables.get(name, index.variables.get(base, ()))) == 1:
        symbol = index.variables.get(name, index.variables.get(base, []))[0]
    return (symbol, symbol.name != name) if symbol else None


def _words(text: str, token: Token) -> Iterator[tuple[int, str]]:
    expected = expected_after(text[: token.start])
    if token.kind == "word" and token.value in expected:
        return
    if not any(kind in expected for kind in _NOT_OF_THE_MODEL) or Meaning.VARIABLE in expected:
        yield from ((found.start(), found[0]) for found in _WORD.finditer(text, token.start, token.end))


def add_mentions(written: PlacedCommand, index: NameIndex, files: Files) -> None:
    """Those inside strings count too: they are code or patterns for the lines of a game."""
    text = written.source.text[:_LONGEST]
    with suppress(InputError):
        for token in tokens(CommandText.typed(text)):
            for start, name in _words(text, token) if token.kind in ("word", "string") else ():
                whole = re.match(rf"{NAME}(?:\({NAME}\))?", text[start:])
                equivalence = whole and token.kind == "word" and index.equivalences.get(whole[0])
                found = (equivalence, False) if equivalence else _meaning(name, index)
                if found is not None:
                    stretch = files.of_place(written.source.place_of(start, start + len(name)))
                    if files.text_of(stretch) == name:
                        index.mentions.setdefault(stretch, Mention(stretch, found[0], generated=found[1]))
