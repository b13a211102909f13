"""The values that a user gives to the unknowns of a bound: numbers, functions, and the one count that is sought."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

LARGEST_EXPONENT = 100_000
"""A value is at most 2 to this power, and at least its inverse unless it is zero."""
TARGET = "target"
"""Beside a `NAME=?`, the value that the bound must not pass."""

_LONGEST = 5000
_WORD = re.compile(r"(?P<number>\d+(?:\.\d+)?(?:e[+-]?\d{1,5})?)|\|[\w']+\||#?[^\W\d][\w']*")
_CALL = re.compile(r"([\w']+)\(([\w']+(?:,[\w']+)*)\)")
_AS_TYPED = str.maketrans("{}\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}", "()-**")  # pasted from a paper
_EXTREMES: dict[str, Callable[[list[Fraction]], Fraction]] = {"min": min, "max": max}


class Value(NamedTuple):
    """`written` is a formula over `parameters` and over the other `names` that have values. It is `?` if sought."""

    written: str
    parameters: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    compute: Callable[[Mapping[str, Fraction]], Fraction] | None = None

    @staticmethod
    def of(number: Fraction) -> Value:
        return Value("", compute=lambda _: number)

    def equation(self, name: str) -> str:
        """As the user gave it, under `name`."""
        listed = ", ".join(self.parameters)
        if listed:
            name = f"{name[:-1]}, {listed})" if name.endswith(")") else f"{name}({listed})"
        return f"{name} = {self.written}"

    @property
    def constant(self) -> Fraction | None:
        return None if self.compute is None or self.names else self.compute({})


Values: TypeAlias = Mapping[str, Value]


def log2(value: Fraction) -> float:
    """The logarithm of a positive value, however far it is outside the range of a float."""
    return math.log2(value.numerator) - math.log2(value.denominator)


def parse_value(text: str) -> tuple[str, Value]:
    """Read `N=2^30`, `|nonce|=2^128`, `Pcdh(t)=t^2/2^256`, `time(f,l)=8*l` or `N=?`. Raises ValueError."""
    text = "".join(text.split())
    name, _, written = (text[1:-1] if text[:1] == text[-1:] == "'" else text).rpartition("=")
    if not name or not written:
        raise ValueError(f"expected NAME=VALUE, such as N=2^30, but found {text!r}")
    if written == "?":
        return name, Value(written)
    formula = _Formula(name, written)
    name, parameters = _heading(name, formula.names)
    value = Value(written, parameters, tuple(formula.names), formula.value)
    if (constant := value.constant) is not None and name.startswith("|") and constant < 1:
        raise ValueError(f"{name} is the size of a type, so it is at least 1")
    return name, value


def checked(pairs: Iterable[tuple[str, Value]]) -> Values:
    """The values of one command, taken together. Raises ValueError with the cause."""
    values = dict(pairs)
    for name, value in values.items():
        for word in value.names:
            if word not in value.parameters and word not in values:
                raise ValueError(f"expected a number or a name that has a value in that of {name}, but found {word!r}")
    unknown = [name for name, value in values.items() if value.compute is None]
    if len(unknown) > 1:
        raise ValueError(f"only one count can be sought, but {' and '.join(unknown)} are")
    if unknown and (TARGET not in values or values[TARGET].constant is None):
        raise ValueError(f"{unknown[0]}=? needs the bound to stay under, such as {TARGET}=2^-64")
    return values


def sought(values: Values) -> str | None:
    return next((name for name, value in values.items() if value.compute is None), None)


def _heading(name: str, used: list[str]) -> tuple[str, tuple[str, ...]]:
    """`P(t,n)` is a function of `t` and `n`, but `P(time_1,N)=1/2` speaks of that one term."""
    call = _CALL.fullmatch(name)
    if call is None:
        return name, ()
    head, parameters = call[1], call[2].split(",")
    if head in ("time", "length", "maxlength"):
        head, parameters = f"{head}({parameters[0]})", parameters[1:]
    if parameters[:1] != ["t"] and not set(parameters) & set(used):
        return name, ()
    if len(set(parameters)) < len(parameters):
        raise ValueError(f"{name} names a parameter twice")
    return head, tuple(parameters)


class _Formula:
    """Python's grammar reads the operators, once each number and name stands for itself by its position."""

    def __init__(self, name: str, written: str) -> None:
        self._name = name
        self._words: list[Fraction | str] = []
        self._malformed = ValueError(
            f"expected a number or a formula, such as 2^-100 or t^2/2^256, but found {written!r}"
        )
        if len(written) > _LONGEST:
            raise ValueError(f"the value of {name} is beyond {_LONGEST} characters")
        source = _WORD.sub(self._numbered, written.translate(_AS_TYPED)).replace("^", "**")
        if not re.fullmatch(r"[\w()*/+,-]+", source, re.ASCII):
            raise self._malformed
        try:
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._malformed from None
        called = {id(node.func) for node in ast.walk(self._tree) if isinstance(node, ast.Call)}
        words = [self._word(node) for node in ast.walk(self._tree) if self._is_read(node) and id(node) not in called]
        self.names = list(dict.fromkeys(word for word in words if isinstance(word, str)))

    def _numbered(self, word: re.Match[str]) -> str:
        self._words.append(Fraction(word[0]) if word["number"] and len(word[0]) <= 4000 else word[0])
        return f"(w{len(self._words) - 1})"

    def _word(self, node: ast.AST) -> Fraction | str:
        return self._words[int(ast.unparse(node)[1:])]

    def _is_read(self, node: ast.AST) -> bool:
        """Whether `node` is a number or a name. Anything but arithmetic, `min` and `max` is refused."""
        if isinstance(node, ast.Call):
            fits = isinstance(node.func, ast.Name) and self._word(node.func) in _EXTREMES and bool(node.args)
            fits = fits and not node.keywords
        else:
            operators = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
            fits = isinstance(node, (ast.Name, ast.BinOp, ast.UnaryOp, ast.Load, *operators))
        if not fits:
            raise self._malformed
        return isinstance(node, ast.Name)

    def value(self, known: Mapping[str, Fraction]) -> Fraction:
        try:
            result = self._value(self._tree, known)
        except ZeroDivisionError:
            raise ValueError(f"the value of {self._name} divides by zero") from None
        except RecursionError:
            raise self._malformed from None
        if result < 0:
            raise ValueError(f"expected a value of {self._name} that is not negative")
        return result

    def _value(self, node: ast.expr, known: Mapping[str, Fraction]) -> Fraction:
        if isinstance(node, ast.Call):
            return _EXTREMES[str(self._word(node.func))]([self._value(arg, known) for arg in node.args])
        if isinstance(node, ast.UnaryOp):
            return self._value(node.operand, known) * (-1 if isinstance(node.op, ast.USub) else 1)
        if isinstance(node, ast.BinOp):
            result = self._operation(node.op, self._value(node.left, known), self._value(node.right, known))
        else:
            word = self._word(node)
            result = known[word] if isinstance(word, str) else word
        if result and abs(log2(abs(result))) > LARGEST_EXPONENT:
            raise self._too_large()
        return result

    def _operation(self, operator: ast.operator, left: Fraction, right: Fraction) -> Fraction:
        if isinstance(operator, (ast.Add, ast.Sub)):
            return left + right if isinstance(operator, ast.Add) else left - right
        if isinstance(operator, (ast.Mult, ast.Div)):
            return left * right if isinstance(operator, ast.Mult) else left / right
        if right.denominator != 1:
            raise ValueError(f"expected a whole exponent in the value of {self._name}, but found {right}")
        digits = max(abs(left.numerator), left.denominator).bit_length()
        if digits > 1 and digits * abs(right) > 2 * LARGEST_EXPONENT:
            raise self._too_large()
        return left ** int(right)

    def _too_large(self) -> ValueError:
        return ValueError(f"the value of {self._name} is beyond 2^{LARGEST_EXPONENT} or its inverse")
