"""The grammar of declarations, and of whole models and libraries."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import pyparsing as pp

from cvrepl.syntax.parse import tree
from cvrepl.syntax.parse.elements import (
    NAME,
    Build,
    Choice,
    Constant,
    Element,
    Later,
    Leaf,
    Many,
    Part,
    Result,
    Series,
    Text,
    enclosed,
    maybe,
    row,
)
from cvrepl.syntax.parse.grammar import (
    EMPTY,
    IDENT,
    IDENTS,
    NOTHING,
    RANDOM_CHOICES,
    REPLICATIONS,
    STRING,
    WORD,
    process,
    terms,
    typed_binders,
)
from cvrepl.syntax.parse.grammar_formulas import dimension, formula
from cvrepl.syntax.source import STRING as QUOTED
from cvrepl.syntax.source import Span

_PUNCTUATION = re.compile(rf"[{{}};\[\]()]|{QUOTED}", re.DOTALL)
_BRACES = re.compile(rf"[{{}}]|{QUOTED}", re.DOTALL)
_QUERY_NAME = re.compile(rf"\(\s*{NAME}\s*\)")
_MACRO_NAME = re.compile(rf"def\s+({NAME})")

_VALUE = Leaf(tree.Word, "a name", "a number")
_OPTIONS = Build(
    lambda _, lists: tuple(option for options in lists for option in options), Many(maybe("[", Series(_VALUE), "]"))
)
_PUBLIC = maybe("public_vars", Series(IDENT, empty=[".", ";", "[", ""]), absent=())
_FORALL = maybe("forall", typed_binders(";"), ";", absent=())
_PARAMETERS = row("(", typed_binders(")"), ")")
_FORMULA = Later(formula)


def _randoms(*options: Part) -> Many:
    choices = {key: Build(tree.Random, choice, *options, ";") for key, choice in RANDOM_CHOICES.items()}
    return Many(Choice("a random choice", choices, NOTHING))


class _ProofBlock(Element):
    """`proof { ...; ... }`, with its commands left as text."""

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        opening = instring.token(instring.token(loc).end())
        if opening[1] != "{":
            raise pp.ParseException(instring, opening.start(), '"{"')
        start = opening.end()
        commands = []
        depth = 0  # a `;` between brackets is part of the command
        for mark in _PUNCTUATION.finditer(instring, start):
            depth += (mark[0] in ("[", "(")) - (mark[0] in ("]", ")"))
            if mark[0] == "}" or (mark[0] == ";" and depth <= 0):
                command = instring[start : mark.start()].lstrip()
                if command:
                    first = mark.start() - len(command)
                    commands.append(tree.Word(instring.span(first, mark.start()), command.rstrip()))
                start = mark.end()
            if mark[0] == "}":
                return instring.token(mark.start()).end(), [tree.Proof(instring.span(loc, start), tuple(commands))]
        raise instring.span(loc, opening.end(1)).error("This proof block is never closed.")


class _QueryName(Element):
    """`(NAME)`, or nothing. No query starts so: before `==>` there are only events."""

    def __init__(self) -> None:
        super().__init__()
        self.written = row("(", WORD, ")")

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        return self.written.parseImpl(instring, loc) if _QUERY_NAME.match(instring, loc) else (loc, [None])


class _SkippedMacro(Element):
    """A `def`, found by its braces alone. If they do not end it, as in a module's marks, it is parsed."""

    def __init__(self, macro: pp.ParserElement, followers: frozenset[str]) -> None:
        super().__init__()
        self.macro = macro
        self.followers = followers

    def parseImpl(self, instring: Text, loc: int, do_actions: bool = True) -> Result:
        name = _MACRO_NAME.match(instring, loc)
        depth = 0
        for mark in _BRACES.finditer(instring, loc):
            depth += (mark[0] == "{") - (mark[0] == "}")
            if mark[0] == "}" and depth <= 0:
                end = instring.token(mark.start()).end()
                if name and instring.token(end)[1] in self.followers:
                    return end, [tree.UnreadMacro(instring.span(loc, end), name[1])]
                break
        return self.macro.parseImpl(instring, loc)


def _group(span: Span, head: Any, randoms: tuple[tree.Random, ...], members: Any) -> tree.Group:
    return tree.Group(span, head[0], head[1], randoms, members)


def _outermost(span: Span, member: tree.Group | tree.Oracle, options: tuple[tree.Word, ...]) -> tree.Group:
    if isinstance(member, tree.Oracle):
        return tree.Group(span, None, None, (), (member,), options)
    return member._replace(options=options)


@cache
def _side() -> pp.ParserElement:
    oracle = Build(tree.Oracle, IDENT, _PARAMETERS, _OPTIONS, ":=", terms().term)
    member = Choice("an oracle, a replication or a random choice", {"a name": oracle})
    members = Choice("an oracle", {"(": row("(", Series(member, "|"), ")")}, Series(member, "no separator"))
    head = Choice("a replication", REPLICATIONS, Constant((None, None)))
    group = Build(_group, head, _randoms(_OPTIONS), members)
    member.add(dict.fromkeys([*REPLICATIONS, *RANDOM_CHOICES, "("], group))
    return Series(Build(_outermost, member, _OPTIONS), "|")


def _equiv(keyword: str, loss: pp.ParserElement) -> pp.ParserElement:
    name = Choice("a name", {"(": Build(tree.EquivName, "(", WORD, maybe("(", IDENT, ")"), ")")}, NOTHING)
    argument = Choice("a name, a string or a tuple", {"a name": IDENT, "a string": STRING})
    arguments = Build(tree.SpecialTuple, enclosed(argument))
    argument.add({"(": arguments})
    sides = Build(tree.Equiv, NOTHING, _side(), "<=", "(", loss, ")", "=>", _OPTIONS, _side())
    special = {"special": Build(tree.Special, "special", NOTHING, WORD, arguments, _OPTIONS)}
    body = Choice("an oracle", special if keyword == "equiv" else {}, sides)
    return Build(lambda span, named, rest: rest._replace(span=span, name=named), keyword, name, body)


@cache
def equiv() -> pp.ParserElement:
    return _equiv("equiv", _FORMULA)


def _collision() -> pp.ParserElement:
    term = terms().term
    result = row("return", "(", term, ")")
    sides: tuple[Part, ...] = (result, "<=", "(", _FORMULA, ")", "=>", result)
    return Build(tree.Collision, "collision", _randoms(EMPTY), _OPTIONS, _FORALL, *sides, maybe("if", term))


@cache
def collision_side() -> pp.ParserElement:
    oracle = Choice("an oracle", {"a name:": row(WORD, ":")}, NOTHING)
    return Build(tree.CollisionSide, oracle, _randoms(EMPTY), _FORALL, _randoms(EMPTY), terms().term)


@cache
def query() -> pp.ParserElement:
    return Choice(
        "a query",
        {"secret": Build(tree.Secret, "secret", IDENT, _PUBLIC, _OPTIONS)},
        Build(tree.Correspondence, _FORALL, terms().term, _PUBLIC),
    )


@cache
def queries() -> pp.ParserElement:
    declared = row(typed_binders(";"), ";")
    binders = Choice("variables", dict.fromkeys(["a name:", "a name,", "a name<=", ";"], declared), EMPTY)
    return Build(tree.Queries, "query", _QueryName(), binders, Series(query(), ";"))


def _implementation() -> pp.ParserElement:
    option = row(WORD, "=", Series(STRING))
    entry = Build(
        lambda _, keyword, name, *ignored: (keyword.name, name),
        Leaf(tree.Word, "type", "fun", "const", "table"), IDENT, "=", Leaf(tree.Word, "a string", "a number"),
        maybe("[", Series(option, ";"), "]"),
    )  # fmt: skip
    return Build(tree.Implementation, "implementation", Series(entry, ";"))


def _letproba() -> pp.ParserElement:
    parameters = Build(
        lambda _, groups: tuple((name, of) for names, of in groups for name in names),
        enclosed(row(IDENTS, ":", dimension())),
    )
    return Build(tree.LetProba, "letproba", IDENT, Choice("(", {"(": parameters}, EMPTY), "=", _FORMULA)


def _negative(span: Span, digits: tree.Word) -> tree.Word:
    return tree.Word(span, f"-{digits.name}")


@cache
def _declarations(oracles: bool) -> dict[str, pp.ParserElement]:
    """Each declaration but `def`, by its keyword."""

    def symbols(keyword: str, *parts: Part) -> Build:
        return Build(tree.Symbols, keyword, Constant(keyword), *parts)

    term = terms().term
    name = Build(lambda _, ident: (ident,), IDENT)
    types = enclosed(IDENT)
    parameters = Choice("parameters", {"(": _PARAMETERS}, EMPTY)
    value = Choice("a value", {"-": Build(_negative, "-", _VALUE), "a string": STRING}, _VALUE)
    builtin = Build(tree.Builtin, "builtin", WORD, types)
    equations = Series(Build(tree.Equation, _FORALL, term, maybe("if", term)), ";")
    equation = Build(lambda _, each: each[0]._replace(following=each[1:]), equations)
    result: dict[str, pp.ParserElement] = {
        "set": Build(tree.Setting, "set", WORD, "=", value),
        "param": symbols("param", IDENTS, EMPTY, NOTHING, _OPTIONS),
        "type": symbols("type", name, EMPTY, NOTHING, _OPTIONS),
        "fun": symbols("fun", name, types, ":", IDENT, _OPTIONS),
        "const": symbols("const", IDENTS, EMPTY, ":", IDENT),
        "table": symbols("table", name, types, NOTHING, _OPTIONS),
        "event": symbols("event", name, Choice("types", {"(": types}, EMPTY)),
        "proba": Build(tree.Proba, "proba", IDENT, Choice("(", {"(": enclosed(Later(dimension))}, NOTHING), _OPTIONS),
        "letproba": Later(_letproba),
        "letfun": Build(tree.Definition, "letfun", Constant(False), IDENT, parameters, "=", term),
        "let": Build(tree.Definition, "let", Constant(True), IDENT, parameters, "=", process(oracles)),
        "equation": row("equation", Choice("an equation", {"builtin": builtin}, equation)),
        "collision": Later(_collision),
        "equiv": Later(equiv),
        "query": Later(queries),
        "implementation": Later(_implementation),
        "the word alias": Build(tree.Alias, "alias", IDENT, "=", IDENT),
        "expand": Build(tree.Expand, "expand", WORD, types),
    }
    if not oracles:
        result["channel"] = symbols("channel", IDENTS)
    return {"proof": _ProofBlock(), **{keyword: row(element, ".") for keyword, element in result.items()}}


def _until(alternatives: dict[str, pp.ParserElement], *ends: str, expected: str = "a declaration") -> Many:
    return Many(Choice(expected, {**alternatives, **dict.fromkeys(ends, NOTHING)}))


@cache
def macro(oracles: bool) -> pp.ParserElement:
    return Build(tree.Macro, "def", WORD, enclosed(IDENT), "{", _until(_declarations(oracles), "}"), "}")


@cache
def library(oracles: bool) -> pp.ParserElement:
    """The tuple of the declarations."""
    declarations = _declarations(oracles)
    followers = frozenset([*[key.removeprefix("the word ") for key in declarations], "def", ""])
    return _until({**declarations, "def": _SkippedMacro(macro(oracles), followers)}, "")


@cache
def _goals(oracles: bool) -> dict[str, pp.ParserElement]:
    return {
        "process": Build(tree.Main, "process", process(oracles)),
        "equivalence": Build(tree.Main, "equivalence", process(oracles), process(oracles), _PUBLIC),
        "query_equiv": Later(lambda: _equiv("query_equiv", row("?", NOTHING))),
    }


@cache
def parts(oracles: bool) -> dict[str, pp.ParserElement]:
    """All that may stand at the top of a model, by its first keyword."""
    pairs = Choice("with", {"the word with": row("with", Series(row(IDENT, "=", IDENT)))}, EMPTY)
    imports = row(Build(tree.Import, "import", STRING, pairs), ".")
    return {**_declarations(oracles), "def": macro(oracles), "the word import": imports, **_goals(oracles)}


@cache
def model(oracles: bool) -> pp.ParserElement:
    """The tuple of the declarations, and the `Main` or the `Equiv` after them."""
    declarations, goals = parts(oracles), _goals(oracles)
    return row(_until(declarations, *goals, expected='a declaration or "process"'), Choice('"process"', goals))
