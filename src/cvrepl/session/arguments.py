"""The kinds of argument that commands are made of. Each one reads its tokens and knows its usage text."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from cvrepl.session.designators import Designator, maybe_designator, read_designator
from cvrepl.session.tokens import Meaning, Token, TokenReader


class Argument(NamedTuple):
    """`maybe` gives None, having read nothing, when the argument is not there. A keyword is not `passed` on."""

    usage: str
    maybe: Callable[[TokenReader], Any]
    passed: bool = True

    def read(self, reader: TokenReader) -> Any:
        value = self.maybe(reader)
        return reader.fail() if value is None else None if value is ABSENT else value


ABSENT = object()
"""What an optional argument reads when it is left out; the handler gets None."""

RESERVED = ("to", "coll_elim", "no_test")
"""The keywords that end a list of names. A name that clashes with one is written between quotes."""


def name(usage: str, meaning: Meaning) -> Argument:
    """An identifier, possibly between quotes, as a `Token`."""

    def maybe(reader: TokenReader) -> Token | None:
        return None if any(map(reader.sees, RESERVED)) else reader.maybe(meaning, "word", "string")

    return Argument(usage, maybe)


def string(usage: str, meaning: Meaning = Meaning.STRING) -> Argument:
    """A text between quotes, as a `Token`."""
    return Argument(f'"{usage}"', lambda reader: reader.maybe(meaning, "string"))


def keyword(word: str) -> Argument:
    return Argument(word, lambda reader: reader.accept(word) or None, passed=False)


def flag(*words: str) -> Argument:
    """Optional keywords, as a bool."""

    def maybe(reader: TokenReader) -> bool:
        return reader.accept(words[0]) and all(reader.require(word) for word in words[1:])

    return Argument(f"[{' '.join(words)}]", maybe)


def one_of(*words: str) -> Argument:
    """One of these keywords, as a str."""
    return Argument(" | ".join(words), lambda reader: next((word for word in words if reader.accept(word)), None))


def either(*choices: Argument) -> Argument:
    """The first of `choices` that is there."""

    def maybe(reader: TokenReader) -> Any:
        return next((value for choice in choices if (value := choice.maybe(reader)) is not None), None)

    return Argument(f"({' | '.join(choice.usage for choice in choices)})", maybe)


def optional(argument: Argument) -> Argument:
    def maybe(reader: TokenReader) -> Any:
        value = argument.maybe(reader)
        return ABSENT if value is None else value

    usage = argument.usage[1:-1] if argument.usage.startswith("(") and argument.usage.endswith(")") else argument.usage
    return Argument(f"[{usage}]", maybe)


def many(argument: Argument, separator: str = "", *, commas: bool = False) -> Argument:
    """One `argument` or more, as a list. With `commas`, a comma may stand between two of them."""

    def maybe(reader: TokenReader) -> list[Any] | None:
        first = argument.maybe(reader)
        if first is None:
            return None
        values = [first]
        if separator:
            while reader.accept(separator):
                values.append(argument.read(reader))
        else:
            while (value := (argument.read if commas and reader.accept(",") else argument.maybe)(reader)) is not None:
                values.append(value)
        return values

    return Argument(f"{argument.usage}{separator and separator + ' '}...", maybe)


def _maybe_number(reader: TokenReader) -> int | None:
    token = reader.maybe(Meaning.NUMBER, "number")
    return None if token is None else int(token.value)


VARIABLE = name("VARIABLE", Meaning.VARIABLE)
VARIABLES = many(VARIABLE)
FILE = name("FILE", Meaning.FILE)
NUMBER = Argument("N", _maybe_number)
OCCURRENCE = Argument("OCCURRENCE", maybe_designator)


class CollElimText(NamedTuple):
    """`coll_elim(...)` as it is written."""

    variables: list[Token]
    types: list[Token]
    terms: list[Designator]


def _read_coll_elim(reader: TokenReader) -> CollElimText:
    result = CollElimText([], [], [])
    if reader.accept("coll_elim"):
        reader.require("(")
        while True:
            part = reader.require("variables", "types", "terms")
            reader.require(":")
            if part == "terms":
                result.terms.extend(many(Argument("", read_designator), ",").read(reader))
            elif part == "types":
                result.types.extend(many(name("", Meaning.TYPE), ",").read(reader))
            else:
                result.variables.extend(many(VARIABLE, ",").read(reader))
            if reader.require(";", ")") == ")":
                break
    return result


COLL_ELIM = Argument("[coll_elim(variables: VARIABLE, ...; types: TYPE, ...; terms: OCCURRENCE, ...)]", _read_coll_elim)
