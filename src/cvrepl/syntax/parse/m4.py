"""The m4 of .pcv files. It runs no command, and every character keeps its origin.

Each builtin of GNU m4 gives the text that GNU m4 gives, or an error: another text would be another model.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice
from os.path import realpath
from pathlib import Path
from typing import TypeAlias

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse import m4_text
from cvrepl.syntax.source import Excerpt, Patchwork, Source, Span, read_text

Text: TypeAlias = list[Excerpt]
Definition: TypeAlias = Patchwork | None
"""None stands for the builtin of the same name."""

_TOKEN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|#[^\n]*|[`(),]")
_QUOTES = re.compile(r"[`']")
_REST_OF_WORD = re.compile(r"[A-Za-z0-9_]+")
_REST_OF_LINE = re.compile(r"[^\n]+")
_BLANKS = re.compile(r"\s+", re.ASCII)
_PARAMETER = re.compile(r"\$(?:0+(?=[0-9]))?([0-9]+|[#*@])")
_SUPPORTED = frozenset(
    {
        "define",
        "undefine",
        "pushdef",
        "popdef",
        "defn",
        "ifdef",
        "ifelse",
        "shift",
        "include",
        "dnl",
        *m4_text.FUNCTIONS,
    }
)
_COMMANDS = frozenset({"syscmd", "esyscmd", "mkstemp", "maketemp", "debugfile"})
_WITHOUT_ARGUMENTS = frozenset(
    {"dnl", "changecom", "changequote", "debugfile", "debugmode", "divert", "divnum", "dumpdef", "m4exit", "sysval",
     "traceoff", "traceon", "undivert", "__file__", "__line__", "__program__"}
)  # fmt: skip
"""The builtins that are called even when no parenthesis follows. The others are then mere words."""
_UNSUPPORTED = frozenset({"builtin", "errprint", "format", "indir", "m4wrap", "patsubst", "regexp", "sinclude"})
_BUILTINS = _SUPPORTED | _COMMANDS | _WITHOUT_ARGUMENTS | _UNSUPPORTED


def preprocess(
    source: Source, defines: Sequence[str], folder: Path, others: Sequence[Path] = ()
) -> tuple[Source, list[Path]]:
    """The expansion of `source`, and the files that it includes. Each of `defines` is NAME or NAME=VALUE.

    An included file is named from `folder`, and must lie under it or under one of the folders `others`.
    """
    expander = _Expander(folder, others)
    for definition in ("__gnu__", "__unix__", "CryptoVerif", *defines):
        name, _, value = definition.partition("=")
        expander.macros[name] = [Patchwork(name, [Excerpt(value, Source(f"-D {name}", value), 0)])]
    expander.push([Excerpt(source.text, source, 0)], Span(source, 0, 0))
    output: Text = []
    expander.scan(output, None)
    return Patchwork(source.name, output), expander.included


def _plain(text: Text) -> str:
    return "".join([excerpt.text for excerpt in text])


def _generated(text: str, call: Span) -> Text:
    """Text that has no origin of its own is put down to the call that made it."""
    return [Excerpt(text, call.source, call.start)]


def _quoted(text: Text, call: Span) -> Text:
    return [*_generated("`", call), *text, *_generated("'", call)]


def _listed(texts: list[Text], call: Span) -> Text:
    return [excerpt for text in texts for excerpt in (*_generated(",", call), *text)][1:]


class _Input:
    __slots__ = ("position", "source")

    def __init__(self, source: Patchwork) -> None:
        self.source = source
        self.position = 0

    def take(self, end: int) -> Text:
        start, self.position = self.position, end
        return self.source.excerpts(start, end)


class _Expander:
    def __init__(self, folder: Path, others: Sequence[Path]) -> None:
        self.folder = folder
        self.allowed = (folder, *others)
        self.macros: dict[str, list[Definition]] = {name: [None] for name in _BUILTINS}
        """The definitions of each name, the one in force last."""
        self.included: list[Path] = []
        self.inputs: list[_Input] = []
        self.steps = self.characters = self.depth = 0

    def push(self, text: Text, call: Span) -> None:
        self.spend(text, call)
        self.top()
        self.inputs.append(_Input(Patchwork("", text)))

    def spend(self, text: Text, call: Span) -> None:
        self.steps += 1 + len(text) // 8
        self.characters += sum([len(excerpt.text) for excerpt in text])
        if self.steps > limits.M4_STEPS or self.characters > limits.M4_CHARACTERS:
            raise call.error("The m4 expansion is over the limit. Does a macro call itself for ever?")

    def top(self) -> _Input | None:
        """The input that has the next character."""
        while self.inputs and self.inputs[-1].position >= len(self.inputs[-1].source.text):
            self.inputs.pop()
        return self.inputs[-1] if self.inputs else None

    def scan(self, output: Text, call: Span | None) -> str:
        """Expand up to the end, or within `call` up to the `,` or `)` that ends an argument, which is returned."""
        parentheses = 0
        while current := self.top():
            for match in _TOKEN.finditer(current.source.text, current.position):
                token = match[0]
                if match.end() == len(current.source.text) and token not in "`(),":
                    output += current.take(match.start())
                    if self.join(current, _REST_OF_LINE if token[0] == "#" else _REST_OF_WORD):
                        break
                if token == "`" or token in self.macros:
                    output += current.take(match.start())
                    taken = current.take(match.end())
                    here = Span(taken[0].source, taken[0].start, taken[0].start + len(token))
                    if token == "`":
                        self.quoted(output, here)
                    elif not self.call(token, here):
                        output += taken
                    break
                if call is not None and token in ",)" and not parentheses:
                    output += current.take(match.start())
                    current.position += 1
                    return token
                parentheses += (token == "(") - (token == ")")
            else:
                output += current.take(len(current.source.text))
        if call is not None:
            raise call.error("The arguments of this m4 macro are never closed.")
        return ""

    def join(self, current: _Input, rest: re.Pattern[str]) -> bool:
        """Whether the word or the comment that ends `current` goes on in the next input. If so, it is put together."""
        below = next(
            (one for one in islice(reversed(self.inputs), 1, None) if one.position < len(one.source.text)), None
        )
        more = None if below is None else rest.match(below.source.text, below.position)
        if below is None or more is None:
            return False
        start = current.take(len(current.source.text))
        self.push(start + below.take(more.end()), Span(start[0].source, start[0].start, start[0].start + 1))
        return True

    def quoted(self, output: Text, opening: Span) -> None:
        depth = 1
        while current := self.top():
            for match in _QUOTES.finditer(current.source.text, current.position):
                depth += 1 if match[0] == "`" else -1
                if not depth:
                    output += current.take(match.start())
                    current.position += 1
                    return
            output += current.take(len(current.source.text))
        raise opening.error("This m4 quotation is never closed: ` needs a matching '.")

    def arguments(self, call: Span) -> list[Text]:
        current = self.top()
        if current is None or current.source.text[current.position] != "(":
            return []
        current.position += 1
        self.depth += 1
        if self.depth > limits.M4_DEPTH:
            raise call.error(f"m4 calls are nested deeper than the limit of {limits.M4_DEPTH}.")
        result: list[Text] = []
        while True:
            while (current := self.top()) and (blanks := _BLANKS.match(current.source.text, current.position)):
                current.position = blanks.end()
            result.append([])
            end = self.scan(result[-1], call)
            self.spend(result[-1], call)
            if end == ")":
                self.depth -= 1
                return result

    def call(self, name: str, call: Span) -> bool:
        """Expand the macro `name`; False if it is a mere word here."""
        body = self.macros[name][-1]
        arguments = self.arguments(call)
        if body is not None:
            self.push(self.instance(name, body, arguments, call), call)
        elif not arguments and name not in _WITHOUT_ARGUMENTS:
            return False
        elif name in _COMMANDS:
            raise call.error(f"The m4 macro {name} is refused: a model may not run a command or write a file.")
        elif name not in _SUPPORTED:
            known = ", ".join(sorted(_SUPPORTED))
            raise call.error(f"The m4 macro {name} is not supported. The supported ones are {known}.")
        elif name == "dnl":
            self.skip_line()
        else:
            self.push(self.builtin(name, arguments, call), call)
        return True

    def skip_line(self) -> None:
        while current := self.top():
            current.position = current.source.text.find("\n", current.position) + 1
            if current.position:
                return
            self.inputs.pop()

    def instance(self, name: str, body: Patchwork, arguments: list[Text], call: Span) -> Text:
        result: Text = []
        position = 0
        for match in _PARAMETER.finditer(body.text):
            value: Text = []
            if match[1] == "#":
                value = _generated(str(len(arguments)), call)
            elif match[1] in "*@":
                value = _listed([_quoted(one, call) for one in arguments] if match[1] == "@" else arguments, call)
            elif match[1] == "0":
                value = _generated(name, call)
            elif len(match[1]) < 10 and int(match[1]) <= len(arguments):
                value = arguments[int(match[1]) - 1]
            self.spend(value, call)
            result += body.excerpts(position, match.start()) + value
            position = match.end()
        return result + body.excerpts(position, len(body.text))

    def builtin(self, name: str, arguments: list[Text], call: Span) -> Text:
        first = _plain(arguments[0])
        nothing: Text = []
        second, third, *_ = [*arguments[1:], nothing, nothing]
        if name in ("define", "pushdef"):
            hidden = self.macros.setdefault(first, [])
            if name == "define":
                del hidden[-1:]
            hidden.append(Patchwork(first, second))
        elif name in ("undefine", "popdef"):
            for macro in map(_plain, arguments):
                del self.macros.get(macro, [])[0 if name == "undefine" else -1 :]
                if not self.macros.get(macro):
                    self.macros.pop(macro, None)
        elif name == "defn":
            return [excerpt for macro in arguments for excerpt in self.definition(_plain(macro), call)]
        elif name == "shift":
            return _listed([_quoted(one, call) for one in arguments[1:]], call)
        elif name == "ifdef":
            return second if first in self.macros else third
        elif name == "ifelse":
            for start in range(0, len(arguments) - 2, 3):
                if _plain(arguments[start]) == _plain(arguments[start + 1]):
                    return arguments[start + 2]
            return arguments[len(arguments) // 3 * 3] if len(arguments) > 3 and len(arguments) % 3 else []
        elif name == "include":
            return self.include(first, call)
        else:
            try:
                return _generated(m4_text.compute(name, [_plain(one) for one in arguments]), call)
            except ValueError as error:
                raise call.error(f"This call of the m4 macro {name} has no value: {error}.") from None
        return []

    def definition(self, name: str, call: Span) -> Text:
        if name not in self.macros:
            return []
        body = self.macros[name][-1]
        if body is None:
            raise call.error(f"defn is not supported on the builtin {name}.")
        return _quoted(body.excerpts(0, len(body.text)), call)

    def include(self, name: str, call: Span) -> Text:
        if len(self.included) >= limits.M4_INCLUDES:
            raise call.error(f"More than {limits.M4_INCLUDES} includes, the limit. Does a file include itself?")
        path = self.folder / name
        try:
            if "\0" in name or not any(Path(realpath(path)).is_relative_to(realpath(one)) for one in self.allowed):
                raise InputError(f"Cannot include {name}: it is outside the folders of the model and of its libraries.")
            if not path.is_file():
                raise InputError(f"Cannot include {name}: there is no such file beside the model.")
            text = read_text(path)
        except InputError as error:
            raise call.error(error.message) from None
        except OSError as error:
            raise call.error(f"Cannot include {name}: {error.strerror}.") from None
        self.included.append(path)
        return [Excerpt(text, Source(str(path), text), 0)]
