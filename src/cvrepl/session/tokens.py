"""The text of a command, its tokens, and a reader that remembers what it expected."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from enum import Enum
from typing import Literal, NamedTuple, NoReturn

from cvrepl.calculus.game import Game
from cvrepl.calculus.steps import Refusal
from cvrepl.syntax.errors import InputError, Place
from cvrepl.syntax.source import Source

MAX_DIGITS = 18
_LOOK_ALIKES = {"[“”„«»‘’]": 'write a plain quote, `"`', "[−–—‐‑]": "write a plain minus, `-`", "→": "write `->`"}


class CommandText(NamedTuple):
    """One command. `place_of(start, end)` says where a slice of `text` was written."""

    text: str
    place_of: Callable[[int, int], Place]

    @staticmethod
    def typed(text: str) -> CommandText:
        return CommandText(text, Source("<command>", text).place)

    def slice(self, start: int, end: int) -> CommandText:
        return CommandText(self.text[start:end], lambda first, last: self.place_of(start + first, start + last))

    @property
    def place(self) -> Place:
        return self.place_of(0, len(self.text))


def _pasted(message: str, place: Place | None) -> str:
    """A word on what a word processor or another language may have put at `place`."""
    written = "" if place is None else place.text[place.start : place.end if place.end_line == place.line else None]
    if written == "#" and "comment" not in message:
        return ": a comment is written (* ... *), or in the shell and in a log after `# `"
    for mark, advice in _LOOK_ALIKES.items():
        found = re.search(mark, _STRING_OR_COMMENT.sub("", written))
        if found and advice not in message and "Syntax error" not in message:
            return f": {advice}, in the place of `{found[0]}`"
    return ""


class CommandError(InputError):
    """A command is ill-formed or does not apply; then `refusal` may say where in the game, and what might help."""

    def __init__(self, message: str, place: Place | None = None, refusal: Refusal | None = None) -> None:
        super().__init__(message + _pasted(message, place), place)
        self.refusal = refusal
        self.game: Game | None = None
        """The game that `refusal` speaks of, when advice had led away from the current one."""


class Token(NamedTuple):
    """`value` is the text, without the quotes and escapes of a string."""

    kind: Literal["word", "number", "string", "symbol", "end"]
    value: str
    start: int
    end: int


class Meaning(Enum):
    """What an argument stands for, and so where to look for its completions."""

    COMMAND = "a command"
    VARIABLE = "a variable"
    OCCURRENCE = "an occurrence"
    EQUIVALENCE = "an equivalence"
    RANDOM = "a random variable of the equivalence"
    ORACLE = "an oracle of the equivalence"
    CHANNEL = "an oracle or a channel"
    FUNCTION = "a function"
    TYPE = "a type"
    EVENT = "an event"
    INDEX = "a replication index"
    QUERY = "a query between quotes, or its name"
    TAG = "a tag"
    SETTING = "a setting"
    VALUE = "a value"
    FILE = "a file name"
    NUMBER = "a number"
    STRING = "a text between quotes"
    NAME = "a name"


_TOKEN = re.compile(
    r"""(?P<word>[^\W\d][\w']*) | (?P<number>[0-9]+) | (?P<string>"(?:[^"\\]|\\.)*")
      | (?P<comment>\(\*) | (?P<symbol>->|\*\*|&&|[^\s"])""",
    re.VERBOSE | re.DOTALL,
)
_BEFORE_HASH = re.compile(r'"(?:[^"\\]|\\.)*"?|\(\*|#', re.DOTALL)
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*"|\(\*.*?\*\)')
_BLANKS = re.compile(r"\s*")
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_ESCAPE = re.compile(r"\\([0-9]{3}|u\{d[89a-f][0-9a-f]{2}\}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "\\": "\\", '"': '"', "'": "'"}


def _unescaped(escape: re.Match[str]) -> str:
    if escape[1].startswith("u{"):
        return chr(int(escape[1][2:-1], 16))
    return chr(int(escape[1])) if len(escape[1]) == 3 else _ESCAPED.get(escape[1], escape[0])


def quoted(value: str) -> str:
    """The string token, on one line, whose value is `value`."""
    escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    # Surrogates stand for the bytes of a file name that is not UTF-8, and no text file can hold them.
    escaped = re.sub("[\ud800-\udfff]", lambda half: f"\\u{{{ord(half[0]):x}}}", escaped)
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: f"\\{ord(control[0]):03}", escaped) + '"'


def _after_comment(command: CommandText, start: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(command.text, start):
        depth += 1 if mark[0] == "(*" else -1
        if depth == 0:
            return mark.end()
    raise CommandError("this comment is not closed", command.place_of(start, start + 2))


def tokens(command: CommandText) -> Iterator[Token]:
    """The tokens of `command`, then one of kind "end"."""
    text, position = command.text, 0
    while True:
        blanks = _BLANKS.match(text, position)
        position = blanks.end() if blanks else position
        if position == len(text):
            yield Token("end", "", position, position)
            return
        found = _TOKEN.match(text, position)
        if found is None:
            raise CommandError("this string is not closed", command.place_of(position, len(text)))
        start, position = found.span()
        if found["comment"]:
            position = _after_comment(command, start)
        elif found["string"]:
            yield Token("string", _ESCAPE.sub(_unescaped, found[0][1:-1]), start, position)
        elif found["number"] and len(found[0]) > MAX_DIGITS:
            raise CommandError("this number is too large", command.place_of(start, position))
        else:
            yield Token(
                "word" if found["word"] else "number" if found["number"] else "symbol", found[0], start, position
            )


def uncommented(line: CommandText) -> CommandText:
    """With blanks for each comment that goes from a `#` to the end of a line. In `bound #O=8` there is none."""
    text, position = line.text, 0
    while found := _BEFORE_HASH.search(text, position):
        start, position = found.span()
        if found[0] == "(*":
            try:
                position = _after_comment(line, start)
            except CommandError:
                break
        elif found[0] == "#":
            before = text[:start]
            is_apart = before[-1:].isspace() and not text[position : position + 1].strip()
            if is_apart or before.rstrip(" \t")[-1:] in ("", "\n", ";"):
                position = start + len(text[start:].partition("\n")[0])
                text = before + " " * (position - start) + text[position:]
    return line._replace(text=text)


def split(line: CommandText) -> list[CommandText]:
    """The commands of `line`, which are separated by `;` outside brackets."""
    line = uncommented(line)
    result: list[CommandText] = []
    depth, span = 0, None
    for token in tokens(line):
        symbol = token.value if token.kind == "symbol" else None
        if token.kind == "end" or (symbol == ";" and depth <= 0):
            result += [] if span is None else [line.slice(*span)]
            span = None
        else:
            depth += (symbol in ("(", "[")) - (symbol in (")", "]"))
            span = (token.start if span is None else span[0], token.end)
    return result


class TokenReader:
    """Reads tokens from left to right. `expected` lists what has been looked for at the next token."""

    def __init__(self, command: CommandText) -> None:
        self.command = command
        self.tokens = list(tokens(command))
        self.position = 0
        self.expected: list[Meaning | str] = []

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    @property
    def previous(self) -> Token:
        return self.tokens[self.position - 1]

    def advance(self) -> Token:
        self.position += 1
        self.expected = []
        return self.previous

    def sees(self, literal: str, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.value == literal and token.kind != "string"

    def accept(self, literal: str) -> bool:
        """Read this keyword or symbol if it comes next."""
        if self.sees(literal):
            self.advance()
            return True
        self.expected.append(literal)
        return False

    def require(self, *literals: str) -> str:
        """Read one of these keywords or symbols."""
        return next((literal for literal in literals if self.accept(literal)), None) or self.fail()

    def maybe(self, meaning: Meaning, *kinds: str) -> Token | None:
        """Read the next token if it is of one of these kinds."""
        if self.peek().kind in kinds:
            return self.advance()
        self.expected.append(meaning)
        return None

    def take(self, meaning: Meaning, *kinds: str) -> Token:
        return self.maybe(meaning, *kinds) or self.fail()

    def fail(self) -> NoReturn:
        token = self.peek()
        wanted = [one.value if isinstance(one, Meaning) else f"`{one}`" for one in dict.fromkeys(self.expected)]
        wish = " or ".join(filter(None, [", ".join(wanted[:-1]), *wanted[-1:]])) or "the end of the command"
        found = "" if token.kind == "end" else f", not `{self.command.text[token.start : token.end]}`"
        start = token.start - (token.kind == "end" and token.start > 0)
        raise CommandError(f"expected {wish}{found}", self.command.place_of(start, token.end))
