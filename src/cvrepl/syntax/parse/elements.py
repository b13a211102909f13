"""Predictive pyparsing elements.

Each choice is made on the next token, so nothing backtracks: parsing takes linear time, and
the first failure is the place of the syntax error. A token takes the blanks after it, and
every element but `Skip` gives exactly one value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, TypeAlias

import pyparsing as pp

from cvrepl.calculus.work import pulse
from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import STRING, Source, Span, blank_comments

_LETTER = "A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\xff"
NAME = f"[{_LETTER}][{_LETTER}0-9_']*+"
_END = f"(?![{_LETTER}0-9_'])"
_NUMBER = r"[0-9]+(?:\.[0-9]*(?:[eE][-+]?[0-9]+|(?<=[0-9])|(?=\s*[-+*/^),]))|[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"((?:inj-event|is-cst|optim-if|independent-of|<-R){_END}|(?P<name>(?:[0-9]{{1,9}}-proj-)?{NAME})"
    rf"|(?P<number>{_NUMBER})|(?P<string>{STRING})"
    r"|==>|=>|<-|<=|>=|<>|:=|&&|\|\||.|\Z)\s*",
    re.DOTALL,
)
_AFTER_NAME = re.compile(rf"(?:(?::|<=)\s*{NAME}\s*)?(<-(?!R{_END}))|(<-R|<=|:(?!=)|[(\[{{,=])|")
_LOOK_ALIKES = {
    "“": '"', "”": '"', "„": '"', "«": '"', "»": '"', "‘": "'", "’": "'", "′": "'", "≤": "<=", "≥": ">=", "≠": "<>",
    "←": "<-", "⇒": "==>", "⟹": "==>", "∧": "&&", "∨": "||", "−": "-", "–": "-", "—": "-", "×": "*", "∗": "*",
}  # fmt: skip

Result: TypeAlias = tuple[int, Any]
Part: TypeAlias = "pp.ParserElement | str"


class Text(str):
    """A source without its comments, and the state of one parse of it."""

    source: Source
    keywords: frozenset[str]
    depth: int
    tokens: int
    _position: int
    _token: re.Match[str]

    @staticmethod
    def of(source: Source, keywords: frozenset[str]) -> Text:
        text = Text(blank_comments(source))
        source.code = text
        text.source, text.keywords, text.depth, text.tokens, text._position = source, keywords, 0, 0, -1
        return text

    def token(self, position: int) -> re.Match[str]:
        """The token at `position`: its text is group 1."""
        if position != self._position:
            self.tokens += 1
            pulse(0)
            match = _TOKEN.match(self, position)
            if match is None or self.tokens > limits.TOKENS:
                raise self._too_long(position)
            self._position, self._token = position, match
        return self._token

    def check_length(self) -> None:
        """Refuse a model with too many tokens before it is parsed, which takes far longer than to count them."""
        if len(self) > limits.TOKENS:
            excess = next(islice(_TOKEN.finditer(self, len(self) - len(self.lstrip())), limits.TOKENS, None), None)
            if excess is not None:
                raise self._too_long(excess.start())

    def _too_long(self, position: int) -> InputError:
        return self.span(position).error(f"The file has more than {limits.TOKENS:,} tokens, the limit.")

    def kind(self, token: re.Match[str]) -> str:
        """The text of a keyword or a sign, else `a name`, `a number` or `a string`."""
        if token["name"] is not None:
            return token[1] if token[1] in self.keywords else "a name"
        return "a number" if token["number"] is not None else "a string" if token["string"] else token[1]

    def span(self, start: int, end: int | None = None) -> Span:
        return Span(self.source, start, start + 1 if end is None else end)

    def check_depth(self, depth: int, position: int) -> None:
        if depth > limits.NESTING:
            raise self.span(position).error(f"The nesting is deeper than the limit of {limits.NESTING:,}.")


def parse_at(element: pp.ParserElement, text: Text, position: int) -> Result:
    """The end of the `element` at `position`, and its value."""
    end, values = element.parseImpl(text, position)
    return end, values[0]


def parse_text(element: pp.ParserElement, text: Text, start: int = 0, *, whole: bool = True) -> Any:
    """The value of the `element` at `start`; an `InputError` if there is none."""
    limits.allow_deep_recursion()
    if not start:
        start = len(text) - len(text.lstrip())
    try:
        end, value = parse_at(element, text, start)
        if whole and end < len(text):
            raise pp.ParseException(text, end, "the end of the input")
    except pp.ParseBaseException as failure:
        token = text.token(failure.loc)
        raise text.span(*token.span(1)).error(_syntax_error(text, token[1], failure.msg)) from None
    return value


def _syntax_error(text: Text, found: str, expected: str) -> str:
    if found in _LOOK_ALIKES:
        kind = "curly quote" if _LOOK_ALIKES[found] in "\"'" else "character"
        return f"Syntax error: the {kind} {found} is not part of the language. Write {_LOOK_ALIKES[found]} instead."
    if found == "#":
        return f'Syntax error: expected {expected}, found "#". A comment is written (* ... *).'
    if found == '"':
        return "Syntax error: this string is never closed."
    if len(found) == 1 and not (found.isascii() and found.isprintable()) and not re.match(NAME, found):
        return f"Syntax error: the character U+{ord(found):04X} is not part of the language."
    shown = f'the keyword "{found}"' if found in text.keywords else f'"{found[:40]}"'
    return f"Syntax error: expected {expected}, found {shown if found else 'the end of the input'}."


class Element(pp.Token):
    """An element that reads a `Text`. It needs no blanks skipped and has no action, so `parseImpl` is all of it."""

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Result:
        raise NotImplementedError


class Skip(Element):
    """A keyword or a sign."""

    def __init__(self, token: str) -> None:
        super().__init__()
        self.token = token

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        token = instring.token(loc)
        if token[1] != self.token:
            raise pp.ParseException(instring, loc, f'"{self.token}"')
        return token.end(), []


class Leaf(Element):
    """A token of one of these kinds (see `Text.kind`), as `build(span, text)`."""

    def __init__(self, build: Callable[[Span, str], object], *kinds: str) -> None:
        super().__init__()
        self.build = build
        self.kinds = kinds

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        token = instring.token(loc)
        if instring.kind(token) not in self.kinds:
            raise pp.ParseException(instring, loc, self.kinds[0])
        return token.end(), [self.build(Span(instring.source, loc, token.end(1)), token[1])]


class Constant(Element):
    """Reads nothing."""

    def __init__(self, value: object) -> None:
        super().__init__()
        self.value = value

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        return loc, [self.value]


def _element(part: Part) -> pp.ParserElement:
    return Skip(part) if isinstance(part, str) else part


class Build(pp.And):
    """The `parts` in a row, as `build(span, *values)`."""

    def __init__(self, build: Callable[..., object], *parts: Part) -> None:
        super().__init__([_element(part) for part in parts])
        self.build = build

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Result:
        end = loc
        values: list[object] = []
        for part in self.exprs:
            end, more = part.parseImpl(instring, end)
            values += more
        return end, [self.build(Span(instring.source, loc, end), *values)]


def row(*parts: Part) -> Build:
    """The `parts` in a row: the one value among them, or the tuple of their values."""
    return Build(lambda _, *values: values[0] if len(values) == 1 else values, *parts)


class Choice(Element):
    """The alternative that the next token selects, else `default`.

    A key is a kind of token. `a name(`, `a name<-`... look at the token after a name too. `the word W` is
    the name W: it acts as a keyword here, and stays free for the model to use.
    Alternatives may be added later, which is how a rule refers to itself.
    """

    def __init__(
        self, expected: str, alternatives: Mapping[str, Part] | None = None, default: pp.ParserElement | None = None
    ) -> None:
        super().__init__()
        self.expected = expected
        self.alternatives: dict[str, pp.ParserElement] = {}
        self.default = default
        self.far_sighted = self.has_words = False
        self.add(alternatives or {})

    def add(self, alternatives: Mapping[str, Part]) -> None:
        for key, part in alternatives.items():
            self.alternatives[key] = _element(part)
            self.far_sighted = self.far_sighted or (key.startswith("a name") and key != "a name")
            self.has_words = self.has_words or key.startswith("the word ")

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        token = instring.token(loc)
        kind = instring.kind(token)
        chosen = self.alternatives.get(kind, self.default)
        if self.far_sighted and kind == "a name" and (after := _AFTER_NAME.match(instring, token.end())):
            chosen = self.alternatives.get(kind + (after[1] or after[2] or ""), chosen)
        if self.has_words and kind == "a name":
            chosen = self.alternatives.get(f"the word {token[1]}", chosen)
        if chosen is None:
            raise pp.ParseException(instring, loc, self.expected)
        return chosen.parseImpl(instring, loc)


def maybe(token: str, *parts: Part, absent: object = None) -> Choice:
    """`token` and then `parts`, or nothing."""
    return Choice(token, {token: row(token, *parts)}, Constant(absent))


class Series(Element):
    """The tuple of one `item` or more, between `separator`s; or of none, before one of the tokens `empty`."""

    def __init__(self, item: pp.ParserElement, separator: str = ",", empty: Iterable[str] = ()) -> None:
        super().__init__()
        self.item = item
        self.separator = separator
        self.empty = frozenset(empty)

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        if self.empty and instring.token(loc)[1] in self.empty:
            return loc, [()]
        items = []
        instring.depth += 1
        instring.check_depth(instring.depth // 2, loc)
        while True:
            loc, item = parse_at(self.item, instring, loc)
            items.append(item)
            token = instring.token(loc)
            if token[1] != self.separator:
                instring.depth -= 1
                return loc, [tuple(items)]
            loc = token.end()


def enclosed(item: pp.ParserElement, brackets: str = "()") -> Build:
    """`(item, ..., item)`, with any number of items."""
    return row(brackets[0], Series(item, empty=brackets[1]), brackets[1])


class Many(Element):
    """The tuple of the values of `item`, until it gives None."""

    def __init__(self, item: pp.ParserElement) -> None:
        super().__init__()
        self.item = item

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        items: list[object] = []
        while True:
            loc, item = parse_at(self.item, instring, loc)
            if item is None:
                return loc, [tuple(items)]
            items.append(item)


class Infix(Element):
    """`operand`s joined by binary operators, loosest first. Each level is `left`, `right` or `none`-associative."""

    def __init__(self, operand: pp.ParserElement, *levels: tuple[str, str]) -> None:
        super().__init__()
        self.operand = operand
        self.levels = {
            operator: (level, associativity)
            for level, (associativity, operators) in enumerate(levels)
            for operator in operators.split()
        }

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        end, value = self._from_level(instring, loc, 0)
        return end, [value]

    def _from_level(self, text: Text, start: int, lowest: int) -> Result:
        outer = text.depth
        text.depth += 2
        text.check_depth(outer // 2, start)
        end, left = parse_at(self.operand, text, start)
        unchainable = -1
        while (found := self.levels.get((token := text.token(end))[1])) and found[0] >= lowest:
            level, associativity = found
            if level == unchainable:
                raise pp.ParseException(text, end, "parentheses around one of two comparisons")
            unchainable = level if associativity == "none" else -1
            end, right = self._from_level(text, token.end(), level + (associativity != "right"))
            left = tree.Binary(text.span(start, end), token[1], left, right)
            text.depth += 2
        text.depth = outer
        return end, left


class Later(Element):
    """The element that `make` gives, built only if the input needs it."""

    def __init__(self, make: Callable[[], pp.ParserElement]) -> None:
        super().__init__()
        self.make = make
        self.made: pp.ParserElement | None = None

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        if self.made is None:
            self.made = self.make()
        return self.made.parseImpl(instring, loc)


class Nested(Element):
    """`inner`, which contains itself: one level of nesting."""

    def __init__(self, inner: pp.ParserElement) -> None:
        super().__init__()
        self.inner = inner

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        instring.depth += 2
        instring.check_depth(instring.depth // 2, loc)
        result = self.inner.parseImpl(instring, loc)
        instring.depth -= 2
        return result
