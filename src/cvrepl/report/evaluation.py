"""The value of a bound for given counts, sizes, costs and advantages, in exact arithmetic."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import attrs

from cvrepl.calculus.probability import (
    ActionTime,
    Advantage,
    Atom,
    Cardinal,
    Length,
    Max,
    MaxLength,
    Min,
    NamedTime,
    OptimIf,
    Parenthesis,
    Poly,
    Time,
    TypeLength,
)
from cvrepl.calculus.symbols import BOOL
from cvrepl.kernel.bounds import Result
from cvrepl.kernel.tree import Snapshot
from cvrepl.session.values import TARGET, Value, Values, log2, sought
from cvrepl.syntax.print.probability import ProbabilityPrinter, group_by_unknowns

_MOST_BITS = 1024
"""A count that is sought is looked for up to 2 to this power."""


@attrs.frozen(eq=False)
class Summand:
    """One term of a bound, from the step `title` that made `snapshot`. Its `value` is None if one is missing."""

    amount: Poly
    value: Fraction | None
    snapshot: Snapshot
    title: str


class Largest(NamedTuple):
    """The most that `name` may be. That is 0 if even 1 is too many, and None if no count passes the target."""

    name: str
    most: int | None


@attrs.frozen(eq=False)
class Evaluation:
    """`known` is the sum of the shares that have a value; they come first, from the largest down.

    `missing` are the names that still need a value, and `used` those whose value was taken. With `largest`, the
    shares are those at that count.
    """

    known: Fraction
    shares: tuple[Summand, ...]
    missing: tuple[str, ...]
    used: tuple[str, ...]
    runtimes: tuple[tuple[str, Fraction], ...] = ()
    largest: Largest | None = None

    @property
    def total(self) -> Fraction | None:
        return None if self.missing else self.known


def show_power(value: Fraction, *, down: bool = False) -> str:
    """`value` as a power of two. The exponent is rounded up, so that a bound stays a bound, or `down` for a limit."""
    if value <= 0:
        return "0" if not value else f"-{show_power(-value)}"
    tenths = math.ceil(log2(value) * 10) + 1
    while Fraction(2) ** (tenths - 1) >= value**10:
        tenths -= 1
    tenths -= down and Fraction(2) ** tenths > value**10
    return f"2^{tenths // 10}" if tenths % 10 == 0 else f"2^{tenths / 10:.1f}"


def evaluate(result: Result, values: Values, printer: ProbabilityPrinter | None = None) -> Evaluation:
    """The value of each term of the bound of `result`.

    A key of `values` is an unknown as `printer` writes it, or its head alone: `P`, `time(f)`, `time(_)`.
    """
    names, name, largest = _Names(printer or ProbabilityPrinter()), sought(values), None
    if name is not None:
        largest = _largest(result.bound, values, name, names)
        values = {**values, name: Value.of(Fraction((largest and largest.most) or 1))}
    valuation = _Valuation(values, names)
    shares = []
    for term in result.terms:
        for counts, rest in group_by_unknowns(term.amount):
            amount = counts * Poly([(rest, Fraction(1))])
            shares.append(Summand(amount, valuation.formula(amount), term.snapshot, term.title))
    shares.sort(key=lambda share: (share.value is None, -(share.value or 0)))
    known = sum((share.value for share in shares if share.value is not None), Fraction(0))
    timing = _Valuation(values, names)
    runtimes = tuple(_runtimes(result.bound, timing, names)) if "time" in values else ()
    used = (*valuation.used, *timing.used, *[TARGET] * (name is not None))
    return Evaluation(known, tuple(shares), tuple(valuation.missing), used, runtimes, largest)


def _largest(bound: Poly, values: Values, name: str, names: _Names) -> Largest | None:
    """By bisection, since a bound grows with each count. None if a value is missing."""
    target = values[TARGET].constant or 0

    def at(count: int) -> Fraction | None:
        return _Valuation({**values, name: Value.of(Fraction(count))}, names).formula(bound)

    def fits(count: int) -> bool:
        return (value := at(count)) is not None and value <= target

    if at(1) is None:
        return None
    low, high = 0, 1
    while fits(high):
        if high.bit_length() > _MOST_BITS:
            return Largest(name, None)
        low, high = high, max(2, high * high)
    while high - low > 1:
        middle = math.isqrt(low * high) if high > 4 * low > 0 else (low + high) // 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return Largest(name, low)


def _runtimes(bound: Poly, valuation: _Valuation, names: _Names) -> Iterator[tuple[str, Fraction]]:
    """Each runtime that has a value, whether or not an advantage depends on it."""
    arguments = [arg for one in bound.atoms() if isinstance(one, Advantage) for arg in one.args]
    for argument in dict.fromkeys(map(names.printer.as_one_time, arguments)):
        if (
            any(isinstance(one, Time) for one in argument.atoms())
            and (value := valuation.formula(argument)) is not None
        ):
            yield names.printer.show(argument), value


class _Names:
    """The keys under which each unknown may be given, from the most exact one to the widest."""

    def __init__(self, printer: ProbabilityPrinter) -> None:
        self.printer = printer
        self._keys: dict[Atom, tuple[str, ...]] = {}

    def keys(self, unknown: Atom) -> tuple[str, ...]:
        if unknown not in self._keys:
            shown = [self.printer.atom(unknown)]
            if isinstance(unknown, Advantage):
                shown.append(unknown.proba.name)
            elif isinstance(unknown, (ActionTime, Length, MaxLength, TypeLength)):
                head = re.sub(r"game [0-9?]+: ", "", self.printer.atom(attrs.evolve(unknown, args=())))
                shown += [head, f"{head.partition('(')[0]}(_)"]
            self._keys[unknown] = tuple(shown)
        return self._keys[unknown]


class _Valuation:
    def __init__(self, values: Values, names: _Names) -> None:
        self._values = values
        self._names = names
        self._known: dict[Atom, Fraction | None] = {}
        self._open: set[str] = set()
        self.missing: dict[str, None] = {}
        self.used: dict[str, None] = {}

    def formula(self, formula: Poly) -> Fraction | None:
        result: Fraction | None = Fraction(0)
        for monomial, coefficient in formula.terms:
            for unknown, exponent in monomial:
                if unknown not in self._known:
                    self._known[unknown] = self._atom(unknown)
                value = self._known[unknown]
                if value == 0 and exponent < 0:
                    self.missing[f"{self._names.keys(unknown)[0]} (other than 0)"] = None
                    value = None
                if value is None:
                    result = None
                else:
                    coefficient *= value**exponent
            if result is not None:
                result += coefficient
        return result

    def _atom(self, unknown: Atom) -> Fraction | None:
        keys = self._names.keys(unknown)
        for key in keys:
            if (name := "".join(key.split())) in self._values:
                named = isinstance(unknown, Advantage)
                return self._given(
                    name, tuple(map(self._names.printer.as_one_time, unknown.args)) if named else unknown.args
                )
        if isinstance(unknown, Cardinal) and unknown.type is BOOL:
            return Fraction(2)
        if not isinstance(unknown, (Max, Min, Parenthesis, NamedTime, OptimIf)):
            self.missing[keys[min(1, len(keys) - 1)]] = None
            return None
        # Both branches of an `optim-if` are upper bounds, and the second one holds whatever the condition.
        args = [self.formula(arg) for arg in (unknown.args[1:2] if isinstance(unknown, OptimIf) else unknown.args)]
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args):
            return None
        return min(known) if isinstance(unknown, Min) else max(known)

    def _given(self, name: str, args: tuple[Poly, ...] = ()) -> Fraction | None:
        """A function's parameters stand for the first arguments. It needs values only for those that it reads."""
        value = self._values[name]
        self.used[name] = None
        if name in self._open or value.compute is None:
            self.missing[f"{name} (other than by itself)"] = None
            return None
        arguments = dict(zip(value.parameters, args, strict=False))
        known = {word: self.formula(arguments[word]) for word in value.names if word in arguments}
        self._open.add(name)
        for word in value.names:
            if word not in known:
                known[word] = self._other(name, word, word in value.parameters)
        self._open.remove(name)
        numbers = {word: number for word, number in known.items() if number is not None}
        try:
            return value.compute(numbers) if len(numbers) == len(known) else None
        except ValueError as error:
            self.missing[f"{name} ({error})"] = None
            return None

    def _other(self, name: str, word: str, is_parameter: bool) -> Fraction | None:
        if not is_parameter:
            return self._given(word)
        self.missing[f"{name} (it has no argument for {word})"] = None
        return None
