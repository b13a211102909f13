"""The grammar of terms, patterns and processes. grammars/ has it in EBNF."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import pyparsing as pp

from cvrepl.syntax.parse import tree
from cvrepl.syntax.parse.elements import (
    Build,
    Choice,
    Constant,
    Infix,
    Leaf,
    Nested,
    Part,
    Series,
    enclosed,
    maybe,
    row,
)
from cvrepl.syntax.source import Span

_KEYWORDS = """
    builtin collision const def defined diff do else eps_find eps_rand equation equiv equivalence event event_abort
    exists expand find forall foreach fun get if implementation in inf insert length let letfun letproba max
    maxlength min new number orfind param Pcoll1rand Pcoll2rand proba process proof public_vars query query_equiv
    return secret set special suchthat table then time type yield
"""
_ESCAPES = {"n": "\n", "t": "\t", "b": "\b", "r": "\r", '"': '"', "'": "'", "\\": "\\"}


@cache
def keywords(oracles: bool) -> frozenset[str]:
    return frozenset((_KEYWORDS + ("newOracle run" if oracles else "channel newChannel out")).split())


def _string(span: Span, quoted: str) -> tree.Word:
    def unescape(match: re.Match[str]) -> str:
        if match[1] not in _ESCAPES:
            raise span.error(f"The escape {match[0]} is not allowed in a string. A backslash is written \\\\.")
        return _ESCAPES[match[1]]

    return tree.Word(span, re.sub(r"(?s)\\(.)", unescape, quoted[1:-1]))


IDENT = Leaf(tree.Ident, "a name")
WORD = Leaf(tree.Word, "a name")
STRING = Leaf(_string, "a string")
IDENTS = Series(IDENT)
NOTHING = Constant(None)
EMPTY = Constant(())
_TYPING = Choice("a type", {":": row(":", IDENT, Constant(False)), "<=": row("<=", IDENT, Constant(True))})
_BINDER = Build(
    lambda span, name, typing: tree.Binder(span, name, *typing),
    Choice("a variable", {"a name": IDENT, "_": row("_", NOTHING)}),
    Choice("a type", _TYPING.alternatives, EMPTY),
)


def typed_binders(*empty: str) -> Build:
    """`x, y: T, i <= N`; none at all before one of the tokens `empty`."""
    return Build(
        lambda _, groups: tuple(tree.Binder(name.span, name, *typing) for names, typing in groups for name in names),
        Series(row(IDENTS, _TYPING), empty=empty),
    )


def _random(span: Span, name: tree.Ident, of: tree.Ident) -> tree.Binder:
    return tree.Binder(span, name, of)


def _before_hint(element: pp.ParserElement) -> Build:
    """`element`, and perhaps the variables `[x, y]` that ProVerif lists there. They mean nothing to a proof."""
    return Build(lambda _, value, hint: value, element, maybe("[", Series(WORD, empty="]"), "]"))


RANDOM_CHOICES = {
    "new": Build(_random, "new", _before_hint(IDENT), ":", IDENT),
    "a name<-R": Build(_random, IDENT, "<-R", IDENT),
}
REPLICATIONS = {
    "!": row("!", Choice("a parameter", {"a name<=": row(IDENT, "<=", IDENT)}, row(NOTHING, IDENT))),
    "foreach": row("foreach", IDENT, "<=", IDENT, "do"),
}
_BOUND = Choice(
    "an index",
    {"a name=": Build(tree.Bound, IDENT, "=", IDENT, "<=", IDENT)},
    Build(lambda span, name, param: tree.Bound(span, name, name, param), IDENT, "<=", IDENT),
)


def _unique(span: Span, word: tree.Word, event: tree.Word | None) -> tree.Unique:
    if word.name != "unique":
        raise word.span.error("The only option of find and get is [unique].")
    return tree.Unique(span, event)


_UNIQUE = Choice("[unique]", {"[": Build(_unique, "[", WORD, maybe("?", WORD), "]")}, NOTHING)


def _test(span: Span, test: Any, body: tree.Tree | None, otherwise: tree.Tree | None) -> tree.Tree:
    defined, condition = test
    if not defined and condition is not None:
        return tree.If(span, condition, body, otherwise)
    return tree.Find(span, None, (tree.Branch(span, (), defined, condition, body),), otherwise)


def _plain_test(span: Span, term: tree.Tree | tree.Branch) -> tuple[object, object]:
    """`(defined(...) && M)` is read like a term, as a branch. It is refused wherever it is not a whole condition."""
    return (term.defined, term.condition) if isinstance(term, tree.Branch) else ((), term)


def _tuple_or_term(span: Span, args: tuple[tree.Tree, ...]) -> tree.Tree:
    return args[0] if len(args) == 1 else tree.Tuple(span, args)


def _tuple_or_pattern(span: Span, args: tuple[tree.Pattern, ...]) -> tree.Pattern:
    return args[0] if len(args) == 1 else tree.Destructure(span, None, args)


class Terms:
    """Terms and patterns. The forms that only a query, a collision or an `equiv` may have are parsed anywhere."""

    def __init__(self) -> None:
        operand = Choice("a term")
        self.term = term = Infix(
            operand,
            ("right", "==>"),
            ("right", "||"),
            ("right", "&&"),
            ("none", "independent-of"),
            ("none", "="),
            ("left", "<>"),
        )
        self.args = args = enclosed(term)
        self.optional_args = Choice("arguments", {"(": args}, EMPTY)
        cell = Build(tree.Cell, IDENT, enclosed(term, "[]"))
        self.reference = Choice("a variable", {"a name[": cell}, IDENT)
        self.pattern = pattern = Choice("a pattern")
        pattern.add(
            {
                "a name": _BINDER,
                "_": _BINDER,
                "a name(": Build(tree.Destructure, IDENT, enclosed(pattern)),
                "(": Build(_tuple_or_pattern, enclosed(pattern)),
                "=": Build(tree.Equals, "=", term),
            }
        )
        # In `let =M = N`, M stops at the second `=`.
        self.let_pattern = Choice("a pattern", {"=": Build(tree.Equals, "=", Nested(operand))}, pattern)
        defined = row("defined", "(", Series(self.reference, empty=")"), ")", maybe("&&", term))
        self.test = Choice("a condition", {"defined": defined}, Build(_plain_test, term))
        enclosed_test = Build(lambda span, test: (tree.Branch(span, (), test[0], test[1], None),), defined)
        parenthesised = Choice("a term", {"defined": enclosed_test}, Series(term, empty=")"))
        self.event_args = _before_hint(self.optional_args)
        happened: tuple[Part, ...] = ("(", IDENT, self.optional_args, ")")
        constructs = self.constructs(term, row(";", term), row("in", term, maybe("else", term)), row("else", term))
        raised = Build(tree.Event, IDENT, self.event_args, ";", term)
        operand.add(
            {
                **constructs,
                "a name": IDENT,
                "a name(": Build(tree.Apply, IDENT, args),
                "a name[": cell,
                "(": Build(_tuple_or_term, "(", parenthesised, ")"),
                "event": row(
                    "event", Choice("an event", {"(": Build(tree.Happened, Constant(False), *happened)}, raised)
                ),
                "inj-event": Build(tree.Happened, "inj-event", Constant(True), *happened),
                "exists": Build(tree.Exists, "exists", typed_binders(), ";", term),
                "return": Build(tree.Return, "return", args),
            }
        )

    def constructs(
        self, body: pp.ParserElement, sequel: pp.ParserElement, scope: pp.ParserElement, otherwise: pp.ParserElement
    ) -> dict[str, Part]:
        """The control constructs over `body`. `sequel` reads `; body`, and `scope` reads `in body else body`."""
        term = self.term
        assignment = Build(tree.Let, _BINDER, "<-", term, sequel)
        branch = Build(
            lambda span, bounds, test, then: tree.Branch(span, bounds, test[0], test[1], then),
            Series(_BOUND, empty=["suchthat"]), "suchthat", self.test, "then", body,
        )  # fmt: skip
        return {
            **{key: Build(tree.New, choice, sequel) for key, choice in RANDOM_CHOICES.items()},
            "a name<-": assignment,
            "_": assignment,
            "let": Build(
                lambda span, pattern, value, rest: tree.Let(span, pattern, value, *rest),
                "let", self.let_pattern, "=", term, scope,
            ),
            "if": Build(_test, "if", self.test, "then", body, otherwise),
            "find": Build(tree.Find, "find", _UNIQUE, Series(branch, "orfind", empty=["else", ")", ""]), otherwise),
            "get": Build(
                tree.Get, "get", _UNIQUE, IDENT, enclosed(self.pattern), maybe("suchthat", term), "in", body, otherwise
            ),
            "insert": Build(tree.Insert, "insert", IDENT, self.args, sequel),
            "event": Build(tree.Event, "event", IDENT, self.event_args, sequel),
            "event_abort": Build(tree.Abort, "event_abort", IDENT),
            "diff": Build(tree.Diff, "diff", "[", body, ",", body, "]"),
        }  # fmt: skip


@cache
def terms() -> Terms:
    return Terms()


def _nil(span: Span, digits: str) -> tree.Stop:
    if digits != "0":
        raise span.error(f'Syntax error: expected a process, found "{digits[:40]}".')
    return tree.Stop(span, True)


@cache
def process(oracles: bool, holes: bool = False) -> pp.ParserElement:
    """Input and output processes alike. With `holes`, any continuation may be left empty."""
    known = terms()
    single = Choice("a process")
    whole: pp.ParserElement = Infix(single, ("left", "|"))
    if holes:
        whole = Choice("a process", dict.fromkeys(["", ")", "else", "orfind"], NOTHING), whole)
    sequel = maybe(";", whole)
    otherwise = maybe("else", whole)
    # The marks of an implementation's modules, `M [x > "file"] { ... }`, mean nothing to a proof.
    file = row(IDENT, Leaf(tree.Word, "<", ">"), Leaf(tree.Word, "a string", "a name"))
    module = Build(lambda _, name, files, body: body, WORD, maybe("[", Series(file), "]"), "{", whole)
    after_output = Build(lambda _, end, rest: rest, maybe("}"), sequel)
    single.add(known.constructs(whole, sequel, maybe("in", whole, otherwise, absent=(None, None)), otherwise))
    single.add(
        {
            key: Build(lambda span, head, body: tree.Repl(span, head[0], head[1], body), replication, Nested(single))
            for key, replication in REPLICATIONS.items()
        }
    )
    single.add(
        {
            "(": row("(", whole, ")"),
            "a number": Leaf(_nil, "a number"),
            "yield": Build(tree.Stop, "yield", Constant(False)),
            "a name{": module,
            "a name[": module,
        }
    )
    if oracles:
        header = Build(tree.Destructure, NOTHING, enclosed(known.pattern))
        single.add(
            {
                "run": Build(tree.Run, "run", IDENT, known.optional_args),
                "a name": Build(tree.Input, IDENT, header, ":=", whole),
                "return": Build(tree.Return, "return", known.optional_args, after_output),
            }
        )
    else:
        single.add(
            {
                "a name": Build(tree.Run, IDENT, known.optional_args),
                "in": Build(tree.Input, "in", "(", known.reference, ",", known.pattern, ")", sequel),
                "out": Build(tree.Output, "out", "(", known.reference, ",", known.term, ")", after_output),
            }
        )
    return whole
