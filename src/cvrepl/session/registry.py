"""The table of commands. One registration gives a command its handler, syntax, completion and help."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from cvrepl.calculus.values import frozen
from cvrepl.session.arguments import Argument
from cvrepl.session.tokens import CommandError, CommandText, Meaning, TokenReader, split
from cvrepl.session.views import View
from cvrepl.syntax.errors import suggestion

Handler: TypeAlias = Callable[..., View | None]
"""Takes a `CommandCall`, then the value of each argument that is not a keyword."""
_H = TypeVar("_H", bound=Handler)


class Command(NamedTuple):
    """`name` has one word or two. `example` is a line of commands that the tests run; it ends with this one.

    A command that is `typed_only` touches files or the history: a model's script or a log may not run it.
    """

    name: str
    arguments: tuple[Argument, ...]
    handler: Handler
    group: str
    example: str
    fails: str
    see: str
    typed_only: bool

    @property
    def syntax(self) -> str:
        return " ".join([self.name, *(argument.usage for argument in self.arguments)])

    @property
    def description(self) -> str:
        """The handler's docstring, one paragraph a line."""
        return "\n".join(" ".join(part.split()) for part in (self.handler.__doc__ or "").split("\n\n"))

    @property
    def paragraphs(self) -> list[str]:
        """The whole help, but for the syntax and the example."""
        notes = [f"Fails when {self.fails}."] * bool(self.fails)
        return self.description.split("\n") + notes + [f"See section {self.see} of the report."] * bool(self.see)

    @property
    def summary(self) -> str:
        """Its first sentence."""
        return re.split(r"(?<=[^.]\.)\s", self.description, maxsplit=1)[0]


@frozen(eq=False)
class HelpView(View):
    """The whole help of `commands` when `detailed`, else a line for each."""

    commands: tuple[Command, ...]
    detailed: bool


_COMMANDS: dict[str, Command] = {}
_MODULES = [
    f"cvrepl.session.commands.{name}"
    for name in (
        "proving",
        "searching",
        "transforming",
        "guessing",
        "hybrids",
        "navigating",
        "showing",
        "reporting",
        "explaining",
        "attacking",
        "configuring",
        "files",
    )
]


def command(
    name: str, *arguments: Argument, group: str, example: str, fails: str = "", see: str = "", typed_only: bool = False
) -> Callable[[_H], _H]:
    """Register the decorated handler. Its docstring is the help; `see` is a section of the report."""

    def register(handler: _H) -> _H:
        _COMMANDS[name] = Command(name, arguments, handler, group, example, fails, see, typed_only)
        return handler

    return register


def commands() -> dict[str, Command]:
    """Every command, by name. Those of a higher layer are there once their module has been imported."""
    for module in _MODULES:
        importlib.import_module(module)
    return _COMMANDS


def in_order() -> list[Command]:
    """Every command, in an order that does not depend on which module was imported first."""

    def rank(one: Command) -> tuple[int, str]:
        module = one.handler.__module__
        return _MODULES.index(module) if module in _MODULES else len(_MODULES), module

    return sorted(commands().values(), key=rank)


def did_you_mean(word: str, known: list[str]) -> str:
    """The end of an error message about `word`; empty when nothing in `known` is close."""
    hint = suggestion(next((one for one in known if one.lower() == word.lower()), word), known)
    return hint and f".{hint}"


class Parsed(NamedTuple):
    """A well-formed command. Its names and occurrences are looked up only when it runs."""

    source: CommandText
    command: Command
    values: tuple[Any, ...]


def _loaded_up_to(first: str, second: str) -> dict[str, Command]:
    """The commands, without those of the modules after the one that has the name `first`, or `first second`.

    So a name of two words must not be in a later module than the name that is its first word alone.
    """
    for module in _MODULES:
        importlib.import_module(module)
        found = _COMMANDS.get(f"{first} {second}") or _COMMANDS.get(first)
        if found is not None and found.handler.__module__ == module:
            break
    return _COMMANDS.copy()  # another thread may be loading the next


def _read_name(reader: TokenReader) -> Command:
    if reader.sees("?"):
        reader.advance()
        return commands()["help"]
    first = reader.take(Meaning.COMMAND, "word")
    table = _loaded_up_to(first.value, reader.peek().value)
    for name, found in table.items():
        head, _, second = name.partition(" ")
        if head == first.value and second and reader.accept(second):
            return found
    if first.value in table:
        return table[first.value]
    if reader.expected:
        reader.fail()
    hint = did_you_mean(first.value, list(dict.fromkeys(name.split()[0] for name in commands())))
    raise CommandError(f"unknown command {first.value}{hint}", reader.command.place_of(first.start, first.end))


def read_command(reader: TokenReader) -> Parsed:
    """The command that takes all the remaining tokens."""
    found = _read_name(reader)
    values = [(argument.read(reader), argument.passed) for argument in found.arguments]
    if reader.peek().kind != "end":
        reader.fail()
    return Parsed(reader.command, found, tuple(value for value, passed in values if passed))


def parse(source: CommandText) -> Parsed:
    """One command. Raises CommandError if it is ill-formed."""
    return read_command(TokenReader(source))


def parse_line(line: CommandText) -> list[Parsed]:
    return [parse(source) for source in split(line)]


def expected_after(text: str) -> list[Meaning | str]:
    """What may come after `text`, the whole tokens of the start of a command: kinds of names, and keywords."""
    try:
        reader = TokenReader(CommandText.typed(text))
    except CommandError:
        return []
    try:
        read_command(reader)
    except CommandError:
        if reader.peek().kind != "end":
            return []
    return list(dict.fromkeys(reader.expected))
