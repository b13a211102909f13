"""The value of a bound for given counts, sizes and advantages, in exact arithmetic."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from fractions import Fraction

import attrs

from cvrepl.calculus.probability import Advantage, Atom, Cardinal, Max, Min, NamedTime, OptimIf, Parenthesis, Poly
from cvrepl.calculus.symbols import BOOL
from cvrepl.kernel.bounds import Result
from cvrepl.kernel.snapshots import Snapshot
from cvrepl.syntax.print.probability import ProbabilityPrinter, group_by_unknowns

LARGEST_EXPONENT = 100_000
"""A value is at most 2 to this power, and at least its inverse unless it is zero."""

_FACTOR = re.compile(r"(\d{1,4000}(?:\.\d{1,200})?)(?:e([+-]?\d{1,5}))?(?:\^([+-]?\d{1,9}|\([+-]?\d{1,9}\)))?")
_AS_TYPED = str.maketrans("{}\N{MINUS SIGN}", "()-")  # for a value that is pasted from a paper


@attrs.frozen(eq=False)
class Share:
    """One term of a bound, from the step `title` that made `snapshot`. Its `value` is None if one is missing."""

    amount: Poly
    value: Fraction | None
    snapshot: Snapshot
    title: str


@attrs.frozen(eq=False)
class Evaluation:
    """`known` is the sum of the shares that have a value; they come first, from the largest down.

    `missing` are the names that still need a value, and `used` those whose value was taken.
    """

    known: Fraction
    shares: tuple[Share, ...]
    missing: tuple[str, ...]
    used: tuple[str, ...]

    @property
    def total(self) -> Fraction | None:
        return None if self.missing else self.known


def parse_value(text: str) -> tuple[str, Fraction]:
    """Read `NAME=VALUE`, such as `N=2^30`, `|nonce|=2^128` or `Penc=3*2^-100`. Raises ValueError with the cause."""
    name, _, written = "".join(text.split()).rpartition("=")
    if not name or not written:
        raise ValueError(f"expected NAME=VALUE, such as N=2^30, but found {text!r}")
    written = written.replace("**", "^").translate(_AS_TYPED)
    value = Fraction(1)
    for operator, factor in re.findall(r"([*/])([^*/]*)", "*" + written):
        number = _parse_factor(factor)
        if operator == "/" and not number:
            raise ValueError(f"the value of {name} divides by zero")
        value = value * number if operator == "*" else value / number
        if value and abs(log2(value)) > LARGEST_EXPONENT:
            raise ValueError(f"the value of {name} is beyond 2^{LARGEST_EXPONENT} or its inverse")
    if name.startswith("|") and value < 1:
        raise ValueError(f"{name} is the size of a type, so it is at least 1")
    return name, value


def _parse_factor(text: str) -> Fraction:
    match = _FACTOR.fullmatch(text)
    if match is None:
        raise ValueError(f"expected a number or a power with a whole exponent, such as 2^-100, but found {text!r}")
    base = Fraction(match[1]) * Fraction(10) ** int(match[2] or 0)
    exponent = int((match[3] or "1").strip("()"))
    if not base and exponent < 0:
        raise ValueError(f"{text} divides by zero")
    if max(base.numerator, base.denominator).bit_length() * abs(exponent) > 2 * LARGEST_EXPONENT and base not in (0, 1):
        raise ValueError(f"{text} is beyond 2^{LARGEST_EXPONENT} or its inverse")
    return base**exponent


def log2(value: Fraction) -> float:
    """The logarithm of a positive value, however far it is outside the range of a float."""
    return math.log2(value.numerator) - math.log2(value.denominator)


def show_power(value: Fraction) -> str:
    """`value` as a power of two. The exponent is rounded up, so that a bound stays a bound."""
    if value <= 0:
        return "0" if not value else f"-{show_power(-value)}"
    tenths = math.ceil(log2(value) * 10) + 1
    while Fraction(2) ** (tenths - 1) >= value**10:
        tenths -= 1
    return f"2^{tenths // 10}" if tenths % 10 == 0 else f"2^{tenths / 10:.1f}"


def evaluate(result: Result, values: Mapping[str, Fraction], printer: ProbabilityPrinter | None = None) -> Evaluation:
    """The value of each term of the bound of `result`.

    A key of `values` is an unknown as `printer` writes it. The bare name of an advantage
    stands for its value at any arguments.
    """
    valuation = _Valuation(values, printer or ProbabilityPrinter())
    shares = []
    for term in result.terms:
        for counts, rest in group_by_unknowns(term.amount):
            amount = counts * Poly([(rest, Fraction(1))])
            shares.append(Share(amount, valuation.formula(amount), term.snapshot, term.title))
    shares.sort(key=lambda share: (share.value is None, -(share.value or 0)))
    known = sum((share.value for share in shares if share.value is not None), Fraction(0))
    return Evaluation(known, tuple(shares), tuple(valuation.missing), tuple(valuation.used))


class _Valuation:
    def __init__(self, values: Mapping[str, Fraction], printer: ProbabilityPrinter) -> None:
        self._values = {"".join(name.split()): value for name, value in values.items()}
        self._printer = printer
        self.missing: dict[str, None] = {}
        self.used: dict[str, None] = {}

    def formula(self, formula: Poly) -> Fraction | None:
        result: Fraction | None = Fraction(0)
        for monomial, coefficient in formula.terms:
            for unknown, exponent in monomial:
                value = self._atom(unknown)
                if value == 0 and exponent < 0:
                    self.missing[f"{self._printer.atom(unknown)} (other than 0)"] = None
                    value = None
                if value is None:
                    result = None
                else:
                    coefficient *= value**exponent
            if result is not None:
                result += coefficient
        return result

    def _atom(self, unknown: Atom) -> Fraction | None:
        shown = self._printer.atom(unknown)
        name = unknown.proba.name if isinstance(unknown, Advantage) else shown
        for key in ("".join(shown.split()), name):
            if key in self._values:
                self.used[key] = None
                return self._values[key]
        if isinstance(unknown, Cardinal) and unknown.type is BOOL:
            return Fraction(2)
        if not isinstance(unknown, (Max, Min, Parenthesis, NamedTime, OptimIf)):
            self.missing[name] = None
            return None
        # Both branches of an `optim-if` are upper bounds, and the second one holds whatever the condition.
        args = [self.formula(arg) for arg in (unknown.args[1:2] if isinstance(unknown, OptimIf) else unknown.args)]
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args):
            return None
        return min(known) if isinstance(unknown, Min) else max(known)
