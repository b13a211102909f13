"""The builtins of GNU m4 that compute a text from their arguments alone.

Where m4 would warn, overflow or count bytes that are not characters, these raise `ValueError` with the reason.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from typing import Final

_INTEGER: Final = re.compile(r"[-+]?[0-9]{1,18}")
_LITERAL: Final = re.compile(r"0|[1-9][0-9]{0,17}|0[xX][0-9a-fA-F]{1,16}")
_LEXEME: Final = re.compile(r"\w+|\*\*|<<|>>|&&|\|\||\+\+|--|[-+*/%^&|<>=!]=|\S", re.ASCII)
_MAX_NESTING: Final = 100


def _in_range(value: int) -> int:
    if not -(2**31) <= value < 2**31:
        raise ValueError("a number does not fit in 32 bits")
    return value


def _integer(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise ValueError(f"the argument {text!r} must be an integer")
    return _in_range(int(text))


def _quotient(left: int, right: int) -> int:
    if not right:
        raise ValueError("it divides by zero")
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _exponent(value: int) -> int:
    if not 0 <= value < 32:
        raise ValueError("an exponent or a shift must be between 0 and 31")
    return value


def _power(left: int, right: int) -> int:
    if not (left or right):
        raise ValueError("0 ** 0 has no value")
    return int(left ** _exponent(right))


_LEVELS: Final[list[dict[str, Callable[[int, int], int]]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"<<": lambda a, b: a << _exponent(b), ">>": lambda a, b: a >> _exponent(b)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": _quotient, "%": lambda a, b: a - b * _quotient(a, b)},
    {"**": _power},
]
_BINARY: Final = {sign: (level, function) for level, table in enumerate(_LEVELS) for sign, function in table.items()}
_UNARY: Final[dict[str, Callable[[int], int]]] = {
    "+": operator.pos,
    "-": operator.neg,
    "~": operator.invert,
    "!": operator.not_,
}


def _expression(pending: list[str], lowest: int, depth: int) -> int:
    """Pop an expression whose operators are of the level `lowest` or above."""
    if depth > _MAX_NESTING:
        raise ValueError(f"the expression is nested deeper than the limit of {_MAX_NESTING}")
    first = pending.pop() if pending else ""
    if first in _UNARY:
        value = _UNARY[first](_expression(pending, len(_LEVELS), depth + 1))
    elif first == "(":
        value = _expression(pending, 0, depth + 1)
        if not pending or pending.pop() != ")":
            raise ValueError("a parenthesis is never closed")
    elif _LITERAL.fullmatch(first):
        value = int(first, 0)
    else:
        raise ValueError(f"a decimal or hexadecimal number is expected at {first!r}")
    value = _in_range(value)
    while pending and pending[-1] in _BINARY and _BINARY[pending[-1]][0] >= lowest:
        sign = pending.pop()
        level, function = _BINARY[sign]
        value = _in_range(function(value, _expression(pending, level + (sign != "**"), depth + 1)))
    return value


def _eval(text: str) -> str:
    pending = _LEXEME.findall(text)[::-1]
    value = _expression(pending, 0, 0)
    if pending:
        raise ValueError(f"an operator is expected at {pending[-1]!r}")
    return str(int(value))


def _substr(text: str, start: str, length: str | None = None) -> str:
    first, count = _integer(start), len(text) if length is None else _integer(length)
    return text[first : first + count] if first >= 0 and count > 0 else ""


def _characters(ranges: str) -> str:
    """`a-c` stands for `abc`, and `c-a` for `cba`. A `-` at either end is itself."""
    result, position = "", 0
    while position < len(ranges):
        if ranges[position] == "-" and result and position + 1 < len(ranges):
            first, last = ord(result[-1]), ord(ranges[position + 1])
            step = 1 if first <= last else -1
            result += "".join(map(chr, range(first + step, last + step, step)))
            position += 1
        else:
            result += ranges[position]
        position += 1
    return result


def _translit(text: str, old: str, new: str = "") -> str:
    images = _characters(new)
    table: dict[int, str] = {}
    for position, character in enumerate(_characters(old)):
        table.setdefault(ord(character), images[position : position + 1])
    return text.translate(table)


FUNCTIONS: Final[dict[str, tuple[int, int, Callable[..., str]]]] = {
    "decr": (1, 1, lambda text: str(_in_range(_integer(text) - 1))),
    "eval": (1, 1, _eval),
    "incr": (1, 1, lambda text: str(_in_range(_integer(text) + 1))),
    "index": (2, 2, lambda text, part: str(text.find(part))),
    "len": (1, 1, lambda text: str(len(text))),
    "substr": (2, 3, _substr),
    "translit": (2, 3, _translit),
}
"""Each builtin, with the fewest and the most arguments that it takes."""


def compute(name: str, arguments: list[str]) -> str:
    fewest, most, function = FUNCTIONS[name]
    if not fewest <= len(arguments) <= most:
        raise ValueError(f"it takes {fewest} or {most} arguments" if fewest < most else f"it takes {most} argument(s)")
    if not all(argument.isascii() for argument in arguments):
        raise ValueError("its arguments must be ASCII")
    return function(*arguments)
