"""Probabilities, counts, times and lengths: exact polynomials over atoms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

import attrs

from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Channel, Function, Param, Proba, Type
from cvrepl.calculus.terms import Node, Term, Variable
from cvrepl.calculus.values import frozen


@frozen
class Atom:
    """An unknown of a polynomial. The formulas inside it are its `args`."""

    args: tuple[Poly, ...] = attrs.field(default=(), kw_only=True)


Monomial: TypeAlias = tuple[tuple[Atom, int], ...]
"""Distinct atoms, each with a non-zero exponent that may be negative."""


_UNIT = Fraction(1)


class Poly:
    """A sum of monomials with rational coefficients, in the order in which they came."""

    __slots__ = ("_key", "terms")

    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        sums: dict[frozenset[tuple[Atom, int]], tuple[Monomial, Fraction]] = {}
        for term in terms:
            key = frozenset(term[0])
            earlier = sums.get(key)
            sums[key] = term if earlier is None else (earlier[0], earlier[1] + term[1])
        self.terms: tuple[tuple[Monomial, Fraction], ...] = tuple([term for term in sums.values() if term[1]])
        self._key: frozenset[object] | None = None

    @staticmethod
    def _of_distinct(terms: tuple[tuple[Monomial, Fraction], ...]) -> Poly:
        """For distinct monomials with coefficients other than 0."""
        result = object.__new__(Poly)
        result.terms, result._key = terms, None
        return result

    def _unordered(self) -> frozenset[object]:
        if self._key is None:
            self._key = frozenset([(frozenset(m), c.as_integer_ratio()) for m, c in self.terms])
        return self._key

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Poly) and self._unordered() == other._unordered())

    def __hash__(self) -> int:
        return hash(self._key or self._unordered())

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Poly) -> Poly:
        if not (self.terms and other.terms):
            return self if self.terms else other
        few, many = (self.terms, other.terms) if len(self.terms) == 1 else (other.terms, self.terms)
        if len(few) == 1 and len(few[0][0]) not in [len(monomial) for monomial, _ in many]:  # as in `time + ...`
            return Poly._of_distinct(self.terms + other.terms)
        return Poly(self.terms + other.terms)

    def __sub__(self, other: Poly) -> Poly:
        return self + other * number(-1)

    def __mul__(self, other: Poly) -> Poly:
        if self is ONE or other is ONE:
            return other if self is ONE else self
        terms = [(_times(m, n), a if b is _UNIT else a * b) for m, a in self.terms for n, b in other.terms]
        return Poly._of_distinct(tuple(terms)) if len(self.terms) == 1 or len(other.terms) == 1 else Poly(terms)

    def __truediv__(self, other: Poly) -> Poly:
        return self * other**-1

    def __pow__(self, exponent: int) -> Poly:
        if exponent == 1:
            return self
        if len(self.terms) == 1 and exponent:
            ((monomial, coefficient),) = self.terms
            return Poly([(tuple((a, n * exponent) for a, n in monomial), coefficient**exponent)])
        if exponent < 0:
            return atom(Parenthesis(args=(self,))) ** exponent
        return product([self] * exponent)

    @property
    def constant(self) -> Fraction | None:
        """The value, if this is a number."""
        if not self.terms:
            return Fraction(0)
        return self.terms[0][1] if len(self.terms) == 1 and not self.terms[0][0] else None

    def atoms(self) -> Iterator[Atom]:
        """Every atom, those inside other atoms too."""
        for monomial, _ in self.terms:
            for unknown, _ in monomial:
                yield unknown
                for arg in unknown.args:
                    yield from arg.atoms()

    def substitute(self, value: Callable[[Atom], Poly | None]) -> Poly:
        """Replace each atom for which `value` gives a formula, innermost first. It is asked once for each."""
        return _Substitution(value).formula(self)

    def __repr__(self) -> str:
        return " + ".join(f"{c}*{list(m)}" for m, c in self.terms) or "0"


class _Substitution:
    """Leaves alone every part of a formula in which nothing is replaced: runtimes are long, and mostly stay."""

    def __init__(self, value: Callable[[Atom], Poly | None]) -> None:
        self._value = value
        self._images: dict[Atom, Poly | None] = {}

    def formula(self, formula: Poly) -> Poly:
        if len(formula.terms) == 1:
            return result if (result := self._term(formula.terms[0])) is not None else formula
        terms: list[tuple[Monomial, Fraction]] = []
        changed = False
        for term in formula.terms:
            result = self._term(term)
            changed = changed or result is not None
            terms += (term,) if result is None else result.terms
        return Poly(terms) if changed else formula

    def _term(self, term: tuple[Monomial, Fraction]) -> Poly | None:
        """What replaces `term`; None if it stays."""
        monomial, coefficient = term
        result: Poly | None = None
        for position, (unknown, exponent) in enumerate(monomial):
            image = self._image(unknown)
            if result is not None:
                result = result * (atom(unknown) if image is None else image) ** exponent
            elif image is not None:
                result = Poly._of_distinct(((monomial[:position], coefficient),)) * image**exponent
        return result

    def _image(self, unknown: Atom) -> Poly | None:
        """What replaces `unknown`; None if it stays."""
        image = self._images.get(unknown, ONE)
        if image is ONE and unknown not in self._images:
            args = tuple(map(self.formula, unknown.args))
            inner = unknown if args == unknown.args else attrs.evolve(unknown, args=args)
            image = self._value(inner)
            if image is None and inner is not unknown:
                image = maximum(args) if isinstance(inner, Max) else atom(inner)
                image = args[0] if isinstance(inner, Parenthesis) else image
            self._images[unknown] = image
        return image


def _times(left: Monomial, right: Monomial) -> Monomial:
    if not (left and right):
        return left or right
    exponents = dict(left)
    for unknown, exponent in right:
        exponents[unknown] = exponents.get(unknown, 0) + exponent
    return tuple(pair for pair in exponents.items() if pair[1])


def number(value: int | Fraction) -> Poly:
    return Poly([((), Fraction(value))])


def atom(unknown: Atom) -> Poly:
    return Poly._of_distinct(((((unknown, 1),), _UNIT),))


ZERO = Poly()
ONE = number(1)


def total(formulas: Iterable[Poly]) -> Poly:
    return Poly(term for formula in formulas for term in formula.terms)


def product(formulas: Iterable[Poly]) -> Poly:
    result = ONE
    for formula in formulas:
        result = result * formula
    return result


def maximum(formulas: Iterable[Poly]) -> Poly:
    """The maximum of non-negative formulas."""
    distinct: dict[Poly, None] = {}
    for formula in formulas:
        inner = formula.terms[0][0][0][0] if formula.terms and formula.terms[0][0] else None
        nested = isinstance(inner, Max) and formula == atom(inner)
        distinct.update(dict.fromkeys(inner.args if inner is not None and nested else [formula]))
    distinct.pop(ZERO, None)
    return atom(Max(args=tuple(distinct))) if len(distinct) > 1 else next(iter(distinct), ZERO)


@frozen(cache_hash=True)
class Count(Atom):
    """`N`."""

    param: Param


@frozen
class OracleCount(Atom):
    """`#O`, or `#(O foreach ...)`: the calls for each value of these randoms or indices."""

    oracle: Channel
    foreach: tuple[Variable | Term, ...] = ()


@frozen
class Cardinal(Atom):
    """`|T|`."""

    type: Type


@frozen
class Advantage(Atom):
    """`P(args)`, a declared probability."""

    proba: Proba


@frozen
class Max(Atom):
    """`max(args)`."""


@frozen
class Min(Atom):
    """`min(args)`."""


@frozen
class Parenthesis(Atom):
    """Its one argument, a sum that is divided by."""


@frozen
class EpsFind(Atom):
    """`eps_find`: twice the distance of a `find`'s choice from uniform."""


@frozen
class EpsRand(Atom):
    """`eps_rand(T)`: twice the distance of `new x: T` from uniform."""

    type: Type


@frozen
class Pcoll1rand(Atom):
    """The probability that a random of type T equals an independent value."""

    type: Type


@frozen
class Pcoll2rand(Atom):
    """The probability that two independent randoms of type T are equal."""

    type: Type


@frozen
class Time(Atom):
    """`time`: the runtime of the adversary."""


@frozen
class NamedTime(Atom):
    """A runtime, its one argument, that is printed as `time_k` with its definition apart."""


@frozen(cache_hash=True)
class ActionTime(Atom):
    """`time(action ..., args)`, for arguments of the lengths `args`.

    `action` is "apply" or "let" (of the function `subject`; `=`, `&&`, `||` and tuples are
    functions), "new" (of a type), "[]", "find" or "in" (of a number), "out" (of the types of
    the indices, then that of the message), "!", "if" or "newChannel".
    """

    action: str
    subject: Function | Type | int | tuple[Type, ...] | None = None


@frozen(cache_hash=True)
class MaxLength(Atom):
    """`maxlength(term)`, in the game whose process is `process`; None inside an `equiv`."""

    term: Term
    process: Node | None = None


@frozen(cache_hash=True)
class TypeLength(Atom):
    """`length(T)`: the maximal length in a bounded type."""

    type: Type


@frozen(cache_hash=True)
class Length(Atom):
    """`length(f, args)`: the length of the result of `f`, for arguments of the lengths `args`."""

    function: Function


@frozen
class Condition:
    """A test of `optim-if`: `is-cst`, a comparison, `&&` or `||`. A number is a position in `OptimIf.args`."""

    operator: str
    operands: tuple[Condition | int, ...]


@frozen
class OptimIf(Atom):
    """`optim-if condition then args[0] else args[1]`; the other `args` are the condition's formulas."""

    condition: Condition


def count(param: Param) -> Poly:
    return atom(Count(param))


def is_uniform(of: Type, settings: Settings) -> bool:
    """Whether `new x: of` counts as exactly uniform. A bounded type does while `ignoreSmallTimes` hides its bias."""
    return not of.nonuniform and (of.fixed or (of.bounded and settings.ignore_small_times > 0))


def eps_rand(of: Type, settings: Settings) -> Poly:
    return ZERO if is_uniform(of, settings) else atom(EpsRand(of))


def pcoll1rand(of: Type, settings: Settings) -> Poly:
    """The probability that `new x: of` equals an independent value."""
    return atom(Pcoll1rand(of)) if of.nonuniform else ONE / atom(Cardinal(of)) + eps_rand(of, settings)


def pcoll2rand(of: Type, settings: Settings) -> Poly:
    """The probability that two independent randoms of the type `of` are equal."""
    return atom(Pcoll2rand(of)) if of.nonuniform else pcoll1rand(of, settings)
