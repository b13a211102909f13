"""Probability formulas as text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import filterfalse

from cvrepl.calculus.probability import (
    ActionTime,
    Advantage,
    Atom,
    Cardinal,
    Condition,
    Count,
    EpsFind,
    EpsRand,
    Length,
    Max,
    MaxLength,
    Min,
    Monomial,
    NamedTime,
    OptimIf,
    OracleCount,
    Pcoll1rand,
    Pcoll2rand,
    Poly,
    Time,
    TypeLength,
    atom,
)
from cvrepl.calculus.symbols import Function, Kind, Type
from cvrepl.calculus.terms import Node, Term, Var, Variable
from cvrepl.syntax.print.terms import TermPrinter


def show_probability(formula: Poly, oracles: bool = False) -> str:
    """`formula` on its own, with its runtimes written in place."""
    return ProbabilityPrinter(oracles=oracles, name_times=False).show(formula)


def show_type(of: Type) -> str:
    return of.name if of.param is None else f"[1,{of.name}]"


def group_by_unknowns(formula: Poly) -> list[tuple[Poly, Monomial]]:
    """`formula` as a sum of products, each of a polynomial in the counts and of the other atoms."""
    groups: dict[frozenset[tuple[Atom, int]], tuple[Monomial, list[tuple[Monomial, Fraction]]]] = {}
    for monomial, coefficient in formula.terms:
        counts = tuple(filter(_is_count, monomial))
        rest = tuple(filterfalse(_is_count, monomial))
        groups.setdefault(frozenset(rest), (rest, []))[1].append((counts, coefficient))
    return [(Poly(counts), rest) for rest, counts in groups.values()]


def _is_count(power: tuple[Atom, int]) -> bool:
    return isinstance(power[0], (Count, OracleCount)) and power[1] > 0


class ProbabilityPrinter:
    """Prints the formulas of one proof, and names their runtimes `time_1`, `time_2`... as they come.

    A length that is long to write is named too, `length_1`, `length_2`...: a transcript repeats all its earlier parts.
    `numbers` gives the game number for the `process` of each `maxlength`.
    """

    def __init__(
        self, numbers: Mapping[Node, int] | None = None, oracles: bool = False, *, name_times: bool = True
    ) -> None:
        self._numbers = numbers or {}
        self._oracles = oracles
        self._name_times = name_times
        self._times: dict[NamedTime, str] = {}
        self._lengths: dict[Atom, str] = {}
        self._long: dict[str, str] = {}
        self._whole: dict[Poly, Poly] = {}

    def show(self, formula: Poly) -> str:
        if len(formula.terms) == 1:
            ((monomial, coefficient),) = formula.terms
            if len(monomial) == 1 and monomial[0][1] == 1 and coefficient == 1:  # as most lengths are
                return self.atom(monomial[0][0])
        parts: list[str] = []
        for counts, rest in group_by_unknowns(formula):
            if len(counts.terms) == 1 or not rest:
                parts += [self._product(coefficient, [], monomial + rest) for monomial, coefficient in counts.terms]
            else:
                parts.append(self._product(Fraction(1), [f"({self.show(counts)})"], rest))
        if not parts:
            return "0"
        # The language has no unary minus, so a positive part comes first.
        first = next((part for part in parts if part[0] != "-"), None)
        if first is not None:
            parts.remove(first)
        return (first or "0") + "".join(f" - {part[1:]}" if part[0] == "-" else f" + {part}" for part in parts)

    def definitions(self) -> list[tuple[str, str]]:
        """The name and the value of each runtime shown so far and of those that their values name, then each length."""
        result: list[tuple[str, str]] = []
        while len(result) < len(self._times):
            result += [(name, self.show(time.args[0])) for time, name in list(self._times.items())[len(result) :]]
        return result + [(name, text) for text, name in self._long.items()]

    def _product(self, coefficient: Fraction, factors: list[str], monomial: Monomial) -> str:
        above = factors + [self._power(unknown, n) for unknown, n in monomial if n > 0]
        below = [self._power(unknown, -n) for unknown, n in monomial if n < 0]
        numerator, denominator = coefficient.as_integer_ratio()
        size = abs(numerator)
        if denominator == 1 or 10**6 % denominator or size > 10**12:
            scale = str(size)
            if denominator != 1:
                below.insert(0, str(denominator))
        else:
            scale = format(Decimal(size) / denominator, "f")
        if scale != "1" or not above:
            above.insert(0, scale)
        text = " * ".join(above)
        if below:
            text += " / " + (below[0] if len(below) == 1 else f"({' * '.join(below)})")
        return "-" + text if numerator < 0 else text

    def _power(self, unknown: Atom, exponent: int) -> str:
        return self.atom(unknown) if exponent == 1 else f"{self.atom(unknown)}^{exponent}"

    def as_one_time(self, argument: Poly) -> Poly:
        """An argument that is a runtime gets one name, whatever has been added to it."""
        if not self._name_times or not any(isinstance(x, (NamedTime, ActionTime, Time)) for x in argument.atoms()):
            return argument
        if argument not in self._whole:
            inlined = argument.substitute(lambda x: x.args[0] if isinstance(x, NamedTime) else None)
            self._whole[argument] = atom(NamedTime(args=(inlined,)))
        return self._whole[argument]

    def _call(self, name: str, first: Iterable[str], args: tuple[Poly, ...]) -> str:
        parts = [*first, *map(self.show, args)]
        return f"{name}({', '.join(parts)})" if parts else name

    def atom(self, unknown: Atom) -> str:
        if isinstance(unknown, Count):
            return unknown.param.name
        if isinstance(unknown, ActionTime):
            return self._call("time", [self._action(unknown)], unknown.args)
        if isinstance(unknown, Length):
            return self._length(unknown)
        if isinstance(unknown, OracleCount):
            each = ", ".join(self._term(x.term if isinstance(x, Variable) else x) for x in unknown.foreach)
            return f"#({unknown.oracle.name} foreach {each})" if each else f"#{unknown.oracle.name}"
        if isinstance(unknown, Cardinal):
            return f"|{show_type(unknown.type)}|"
        if isinstance(unknown, Advantage):
            return self._call(unknown.proba.name, (), tuple(map(self.as_one_time, unknown.args)))
        if isinstance(unknown, (Max, Min)):
            return self._call("max" if isinstance(unknown, Max) else "min", (), unknown.args)
        if isinstance(unknown, (EpsRand, Pcoll1rand, Pcoll2rand)):
            return f"{_OF_TYPE[type(unknown)]}({unknown.type.name})"
        if isinstance(unknown, (EpsFind, Time)):
            return "time" if isinstance(unknown, Time) else "eps_find"
        if isinstance(unknown, NamedTime) and self._name_times:
            return self._times.setdefault(unknown, f"time_{len(self._times) + 1}")
        if isinstance(unknown, MaxLength):
            number = None if unknown.process is None else self._numbers.get(unknown.process)
            return f"maxlength({'' if number is None else f'game {number}: '}{self._term(unknown.term)})"
        if isinstance(unknown, TypeLength):
            return f"maxlength({show_type(unknown.type)})"
        if isinstance(unknown, OptimIf):
            yes, no = self.show(unknown.args[0]), self.show(unknown.args[1])
            return f"(optim-if {self._condition(unknown.condition, unknown.args)} then {yes} else {no})"
        return f"({self.show(unknown.args[0])})"

    def _length(self, length: Length) -> str:
        if length not in self._lengths:
            text = self._call("length", [_function(length.function)], length.args)
            if self._name_times and length.args and len(text) > _LONG:
                text = self._long.setdefault(text, f"length_{len(self._long) + 1}")
            self._lengths[length] = text
        return self._lengths[length]

    def _action(self, time: ActionTime) -> str:
        action, subject = time.action, time.subject
        if isinstance(subject, Function):
            return ("let " if action == "let" else "") + _function(subject)
        if isinstance(subject, Type):
            return f"{'<-R' if self._oracles else 'new'} {subject.name}"
        if isinstance(subject, int):
            return f"[{subject}]" if action == "[]" else f"{action} {subject}"
        if subject is not None:
            indices = f"[{', '.join(map(show_type, subject[:-1]))}] " if len(subject) > 1 else ""
            return f"out {indices}{show_type(subject[-1])}"
        return {"!": "foreach", "newChannel": "newOracle"}.get(action, action) if self._oracles else action

    def _condition(self, condition: Condition, formulas: tuple[Poly, ...]) -> str:
        operands = [
            self.show(formulas[operand]) if isinstance(operand, int) else f"({self._condition(operand, formulas)})"
            for operand in condition.operands
        ]
        return f"is-cst({operands[0]})" if len(operands) == 1 else f" {condition.operator} ".join(operands)

    def _term(self, term: Term) -> str:
        if isinstance(term, Var) and term is term.variable.term:
            return term.variable.name
        return TermPrinter(self._oracles).term(term, 0)


_LONG = 100
_OF_TYPE: dict[type, str] = {EpsRand: "eps_rand", Pcoll1rand: "Pcoll1rand", Pcoll2rand: "Pcoll2rand"}


def _function(function: Function) -> str:
    if function.kind is Kind.TUPLE:
        return f"({', '.join(map(show_type, function.arguments))})"
    if function.kind in (Kind.EQUAL, Kind.DIFFERENT):
        return f"{function.name} {show_type(function.arguments[0])}"
    return function.name
