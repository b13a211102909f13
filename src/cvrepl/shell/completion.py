"""What may be typed next, from the grammar of the commands and the live state."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from cvrepl.calculus import symbols
from cvrepl.calculus.assumptions import Equivalence, Group, Oracle
from cvrepl.calculus.queries import Correspondence, Notion, Query, Secrecy
from cvrepl.session.focus import queries_by_name
from cvrepl.session.listing import listing
from cvrepl.session.registry import Command, commands, expected_after
from cvrepl.session.session import Session
from cvrepl.session.setting_help import EFFECTS
from cvrepl.session.tokens import Meaning, quoted
from cvrepl.strategy import auto
from cvrepl.strategy.runner import ignore
from cvrepl.syntax.elaborate.settings import setting_names, setting_values, show_setting
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_query

MOST = 300
_PIECE = re.compile(r'"(?:[^"\\]|\\.)*(?P<closed>")?|[;()\[\]]', re.DOTALL)
_WORD = re.compile(r"[\w']*\Z")
_PATH = re.compile(r"\s*(?:load|save|export_proof)\s+(\S*)\Z")
_QUANTIFIER = re.compile(r"(?:forall|exists) ([^;]*); ")
_TAKES_CODE = ("insert", "replace", "assume", "guess")


class Offer(NamedTuple):
    """`text` takes the place of the last `replaces` characters."""

    text: str
    note: str = ""
    replaces: int = 0


def last_command(line: str) -> tuple[str, int | None]:
    """The command that `line` ends in, and where its unfinished string starts if it has one."""
    start, depth, string = 0, 0, None
    for piece in _PIECE.finditer(line):
        depth += (piece[0] in "([") - (piece[0] in ")]")
        if piece[0] == ";" and depth <= 0:
            start, depth = piece.end(), 0
        elif piece[0][0] == '"' and not piece["closed"]:
            string = piece.start() - start
    return line[start:], string


def command_of(text: str) -> Command | None:
    """The command that `text` starts with."""
    words = re.findall(r"\w+", text)[:2]
    return commands().get(" ".join(words)) or commands().get("".join(words[:1]))


def query_text(query: Query) -> str | None:
    """`query` as `focus` takes it."""
    public = f" public_vars {', '.join(one.name for one in query.public)}" if query.public else ""
    if isinstance(query, Secrecy):
        options = ["cv_onesession"] * (query.one_session and query.notion is not Notion.BIT)
        options += {Notion.BIT: ["cv_bit"], Notion.REACHABILITY: ["cv_reachability"]}.get(query.notion, [])
        return f"query secret {query.variable.name}{public}" + f" [{', '.join(options)}]" * bool(options)
    if isinstance(query, Correspondence):
        shown = show_query(query).partition(" with public variables ")[0]
        declared = ", ".join(_QUANTIFIER.findall(shown))
        return f"query {declared and declared + '; '}{_QUANTIFIER.sub('', shown)}{public}"
    return None


def _members(members: Iterable[Group | Oracle]) -> Iterator[Group | Oracle]:
    for member in members:
        yield member
        if isinstance(member, Group):
            yield from _members(member.members)


def _files(written: str, in_string: bool) -> Iterator[Offer]:
    folder, start = os.path.split(written)
    try:
        with os.scandir(os.path.expanduser(folder) or ".") as entries:
            found = [(one.name, one.is_dir()) for one in entries if one.name.startswith(start)]
    except (OSError, ValueError):
        return
    for name, is_folder in sorted(found):
        if start or not name.startswith("."):
            path = os.path.join(folder, name) + os.sep * is_folder
            bare = not in_string and re.fullmatch(r"[\w./~+-]+", path)
            text = path if bare else quoted(path)[: -1 if is_folder else None]
            yield Offer(text, replaces=len(written) + in_string)


class Completions:
    """`proposed` are whole commands to offer first. Nothing here changes the session."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.proposed: Sequence[str] = ()
        self.engine_busy = False
        """Another thread is building terms, so a special equivalence cannot be written out."""

    def after(self, line: str) -> list[Offer]:
        text, string = last_command(line)
        if string is not None:
            return list(islice(self._in_string(text[:string], text[string + 1 :]), MOST))
        if path := _PATH.match(text):
            return list(islice(_files(path[1], False), MOST))
        word = _WORD.findall(text)[0]
        before = text[: len(text) - len(word)]
        found: dict[str, Offer] = {}
        for expected in sorted(expected_after(before), key=lambda one: isinstance(one, str)):
            fitting = (one for one in self._of(expected, before, word) if one.text.lower().startswith(word.lower()))
            for candidate in islice(fitting, MOST):
                found.setdefault(candidate.text, candidate._replace(replaces=len(word)))
        return list(found.values())

    def _in_string(self, before: str, written: str) -> Iterator[Offer]:
        expected = expected_after(before)
        if Meaning.FILE in expected:
            yield from _files(written, True)
        elif Meaning.QUERY in expected:
            for one in self._of(Meaning.QUERY, before, ""):
                if one.text.startswith(f'"{written}'):
                    yield one._replace(replaces=len(written) + 1)
        elif (word := _WORD.findall(written)[0]) and before.lstrip().startswith(_TAKES_CODE):
            for kind in (Meaning.VARIABLE, Meaning.FUNCTION, Meaning.TYPE, Meaning.EVENT):
                names = (one for one in self._of(kind, "", word) if one.text.startswith(word))
                yield from (one._replace(replaces=len(word)) for one in names)

    def _of(self, expected: Meaning | str, before: str, word: str) -> Iterable[Offer]:
        session, game = self._session, self._session.game
        match expected:
            case str():
                longer = commands().get(f"{before.strip()} {expected}")
                return [Offer(expected, longer.summary if longer else "")] * expected[0].isalpha()
            case Meaning.COMMAND:
                return self._commands(before.split())
            case Meaning.VARIABLE:
                return (Offer(name, one.type.name) for name, one in game.variables.items())
            case Meaning.INDEX:
                indices = {one.name: one for points in game.definitions.values() for one in points[0].indices}
                found = [Offer(name, f"<= {index.param.name}") for name, index in indices.items()]
                return [*found, *self._of(Meaning.VARIABLE, before, word)]
            case Meaning.OCCURRENCE:
                return self._occurrences(word)
            case Meaning.CHANNEL:
                return (Offer(name) for name in dict.fromkeys(listing(game).channels) if name)
            case Meaning.EQUIVALENCE:
                statements = enumerate(game.declarations.equivalences[::-1], 1)
                found = [Offer(one.name or str(number), "manual" * one.manual) for number, one in statements]
                return sorted(found, key=lambda one: (one.note, one.text))
            case Meaning.RANDOM | Meaning.ORACLE:
                return self._parts_of_equivalence(before, expected)
            case Meaning.FUNCTION if named := re.search(r"([\w']+\()\Z", before):
                names = [one.name for one in game.declarations.equivalences]
                return [Offer(name[len(named[1]) :]) for name in names if name.startswith(named[1])]
            case Meaning.FUNCTION | Meaning.EVENT | Meaning.TYPE:
                return self._symbols(expected)
            case Meaning.QUERY:
                titled = queries_by_name(session.model.named_queries, session.proof).items()
                found = [Offer(name, "; ".join(map(show_query, queries))) for name, queries in titled if queries]
                return [*found, *(Offer(quoted(text)) for text in map(query_text, game.queries) if text)]
            case Meaning.TAG:
                return map(Offer, session.state.tags)
            case Meaning.SETTING:
                settings = session.state.settings
                return (Offer(one, f"{show_setting(settings, one)}: {EFFECTS[one]}") for one in setting_names())
            case Meaning.VALUE if named := re.match(r"\s*set\s+(\w+)", before):
                return map(Offer, setting_values(named[1]))
            case Meaning.NUMBER if before.split() == ["goto"]:
                return (Offer(str(one.number), one.wording.typed or "(start)") for one in session.entries)
            case Meaning.NUMBER if before.split()[:1] == ["diff"]:
                games = session.proof.numbers().items()
                return (Offer(str(number), one.edge.title if one.edge else "the model") for one, number in games)
        return ()

    def _commands(self, before: list[str]) -> Iterator[Offer]:
        """The words of a command's name, at the start of a line or after `help`."""
        said = before[1:] if before[:1] in (["help"], ["?"]) else []
        if not before:
            yield from (Offer(text, "from hint") for text in self.proposed)
        for name, one in sorted(commands().items()):
            words = name.split()
            if words[: len(said)] == said and len(words) > len(said):
                yield Offer(words[len(said)], one.summary)
        if before == ["help"]:
            yield from (Offer(name, effect) for name, effect in EFFECTS.items())

    def _occurrences(self, digits: str) -> Iterator[Offer]:
        """Each with its line from its own label on."""
        if digits and not digits.isdecimal():
            return
        lines = listing(self._session.game)
        for label in map(str, lines.labels):
            if label.startswith(digits):
                line = lines.labelled[lines.rows[int(label)]]
                preview = line.partition(f"{{{label}}}")[2][:400]
                yield Offer(label, re.sub(r"\{[0-9]+\}", "", preview).strip())

    def _symbols(self, kind: Meaning) -> Iterator[Offer]:
        for name, symbol in self._session.game.declarations.symbols.items():
            if isinstance(symbol, symbols.Function):
                if kind is (Meaning.EVENT if symbol.kind is symbols.Kind.EVENT else Meaning.FUNCTION):
                    yield Offer(name, kind.value)
            elif isinstance(symbol, symbols.Type) and kind is Meaning.TYPE:
                yield Offer(name, kind.value)

    def _parts_of_equivalence(self, before: str, kind: Meaning) -> Iterator[Offer]:
        statements = self._session.game.declarations.equivalences[::-1]
        words = re.findall(r"[\w']+(?:\([\w']+\))?", before)
        named = (one for number, one in enumerate(statements, 1) if one.name in words or [str(number)] == words[1:2])
        statement: object = next(named, None)
        if isinstance(statement, auto.Statement) and not self.engine_busy:
            runner = self._session.runner()
            runner.tell = ignore
            try:
                statement = auto.written_out(runner, auto.Request(statement))
            except InputError:
                return
        for member in _members(statement.left) if isinstance(statement, Equivalence) else ():
            if isinstance(member, Group) and kind is Meaning.RANDOM:
                yield from (Offer(random.name, random.type.name) for random in member.randoms)
            elif isinstance(member, Oracle) and kind is Meaning.ORACLE:
                yield Offer(member.name.name, ", ".join(one.type.name for one in member.arguments))
