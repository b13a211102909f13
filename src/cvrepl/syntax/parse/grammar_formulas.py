"""The grammar of probability formulas and of their dimensions."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import pyparsing as pp

from cvrepl.syntax import limits
from cvrepl.syntax.parse import tree
from cvrepl.syntax.parse.elements import (
    Build,
    Choice,
    Constant,
    Infix,
    Leaf,
    Many,
    Nested,
    Part,
    Series,
    enclosed,
    maybe,
    row,
)
from cvrepl.syntax.parse.grammar import EMPTY, IDENT, IDENTS, NOTHING, terms
from cvrepl.syntax.source import Span


def _number(span: Span, digits: str) -> tree.Number | tree.Word:
    """A number too large to compute with stays a word."""
    if digits == "inf" or len(digits) > 1000 or abs(int(digits.lower().partition("e")[2] or 0)) > limits.EXPONENT:
        return tree.Word(span, digits)
    return tree.Number(span, Fraction(digits))


def _integer(span: Span, digits: str) -> int:
    if not digits.isdigit():
        raise span.error("An integer is expected.")
    if len(digits) > 9 or int(digits) > limits.EXPONENT:
        raise span.error(f"This integer is over the limit of {limits.EXPONENT:,}.")
    return int(digits)


_NATURAL = Leaf(_integer, "a number")
_INTEGER = Choice("an integer", {"-": Build(lambda _, value: -value, "-", _NATURAL)}, _NATURAL)
_ONE_NAME = Build(lambda _, name: (name,), IDENT)


def _alone(element: pp.ParserElement) -> Build:
    return Build(lambda _, value: (value,), element)


def _operation(operator: str, *parts: Part) -> Build:
    return Build(tree.Operation, Constant(operator), *parts)


def _power(span: Span, base: tree.Tree, exponents: tuple[int, ...]) -> tree.Tree:
    exponent = 1
    for factor in exponents:
        exponent *= factor
        if abs(exponent) > limits.EXPONENT:
            raise span.error(f"This exponent is over the limit of {limits.EXPONENT:,}.")
    return tree.Binary(span, "^", base, tree.Number(span, Fraction(exponent))) if exponents else base


def _negated(span: Span, value: tree.Tree) -> tree.Tree:
    return tree.Binary(span, "-", tree.Number(span, Fraction(0)), value)


def _action(lengths: pp.ParserElement) -> Choice:
    """What stands in `time(...)`."""
    size = _alone(Build(lambda span, value: tree.Number(span, Fraction(value)), _NATURAL))
    types = enclosed(IDENT)
    sent = Build(lambda _, indices, message: (*indices, message), maybe("[", IDENTS, "]", absent=()), IDENT)
    matched = Choice(
        "a function", {"(": _operation("time let tuple", types, lengths)}, _operation("time let", _ONE_NAME, lengths)
    )
    return Choice(
        "a function or an instruction",
        {
            "a name": _operation("time apply", _ONE_NAME, lengths),
            "(": _operation("time apply tuple", types, lengths),
            "let": row("let", matched),
            "=": _operation("time =", "=", _ONE_NAME, lengths),
            "<>": _operation("time <>", "<>", _ONE_NAME, lengths),
            "[": _operation("time []", "[", EMPTY, size, "]"),
            "out": _operation("time out", "out", sent, lengths),
            **{word: _operation(f"time {word}", word, EMPTY, size) for word in ("find", "in")},
            **{word: _operation("time new", word, _ONE_NAME) for word in ("new", "<-R")},
            **{word: _operation("time !", word) for word in ("!", "foreach")},
            **{word: _operation("time newChannel", word) for word in ("newChannel", "newOracle")},
            **{word: _operation(f"time {word}", word) for word in ("&&", "||", "if")},
        },
    )


@cache
def formula() -> pp.ParserElement:
    """A formula. The conditions of `optim-if` are parsed as formulas too, and told apart later."""
    atom = Choice("a probability formula")
    number = Leaf(_number, "a number", "inf")
    power = Build(_power, atom, Many(maybe("^", _INTEGER)))
    arithmetic = (("left", "+ -"), ("left", "* /"))
    whole = Infix(power, *arithmetic)
    condition = Infix(power, ("left", "||"), ("left", "&&"), ("none", "= <= >= < >"), *arithmetic)
    lengths = maybe(",", Series(whole), absent=())
    counted = Build(lambda _, oracle, names: (oracle, *names), "(", IDENT, "foreach", IDENTS, ")")
    measured = Choice(
        "a function or a type",
        {"(": _operation("length tuple", enclosed(IDENT), lengths)},
        _operation("length", _ONE_NAME, lengths),
    )
    atom.add(
        {
            "(": row("(", condition, ")"),
            "a number": number,
            "inf": number,
            "-": Build(_negated, "-", Nested(power)),
            "a name": IDENT,
            "a name(": Build(tree.Apply, IDENT, enclosed(whole)),
            "|": _operation("|", "|", _ONE_NAME, "|"),
            "#": _operation("#", "#", Choice("an oracle", {"(": counted}, _ONE_NAME)),
            "maxlength": _operation("maxlength", "maxlength", EMPTY, "(", _alone(terms().term), ")"),
            "length": row("length", "(", measured, ")"),
            "time": Build(
                lambda span, action: action or tree.Operation(span, "time"), "time", maybe("(", _action(lengths), ")")
            ),
            "eps_find": _operation("eps_find", "eps_find"),
            "is-cst": _operation("is-cst", "is-cst", EMPTY, "(", _alone(whole), ")"),
            "optim-if": _operation("optim-if", "optim-if", EMPTY, row(condition, "then", whole, "else", whole)),
            **{word: _operation(word, word, EMPTY, "(", Series(whole), ")") for word in ("max", "min")},
            **{word: _operation(word, word, "(", _ONE_NAME, ")") for word in ("eps_rand", "Pcoll1rand", "Pcoll2rand")},
        }
    )
    return whole


def _product(_: Span, first: tree.Dimension, others: tuple[tuple[int, tree.Dimension], ...]) -> tree.Dimension:
    factors = [(1, first), *others]
    return sum(sign * time for sign, (time, _) in factors), sum(sign * length for sign, (_, length) in factors)


@cache
def dimension() -> pp.ParserElement:
    exponent = maybe("^", _INTEGER, absent=1)
    factor = Choice(
        "time, length or number",
        {
            "time": row("time", exponent, Constant(0)),
            "length": row("length", Constant(0), exponent),
            "number": row("number", Constant((0, 0))),
        },
    )
    more = Choice("* or /", {"*": row("*", Constant(1), factor), "/": row("/", Constant(-1), factor)}, NOTHING)
    return Build(_product, factor, Many(more))
