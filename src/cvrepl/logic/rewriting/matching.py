"""Matching modulo the built-in theories."""

from __future__ import annotations

from collections.abc import Container
from typing import Final, TypeAlias

from cvrepl.calculus.symbols import Function, Theory
from cvrepl.calculus.terms import App, Term, Var, Variable, make_app
from cvrepl.calculus.work import pulse
from cvrepl.logic.rewriting.theories import canonical_product, flatten, has_cancellation, inverse_factors, multiply

Binding: TypeAlias = dict[Variable, Term]
PartialMatch: TypeAlias = tuple[Binding, list[Term], list[Term]]
"""A binding, with the factors before and after the part of a product that it matches."""

_MAX_SPLIT: Final = 8
"""The most factors that are shared in every way among several pattern variables."""


class View:
    """How a matcher sees terms: what they may be unfolded to, and when two are equal."""

    __slots__ = ()

    def shapes(self, term: Term, function: Function) -> list[App]:
        """The applications of `function` that equal `term`."""
        return [term] if isinstance(term, App) and term.function is function else []

    def heads(self, term: Term) -> list[Function]:
        """The functions for which `term` has shapes."""
        return [term.function] if isinstance(term, App) else []

    def same(self, left: Term, right: Term) -> bool:
        return left is right

    def factors(self, term: Term, theory: Theory) -> list[Term]:
        return flatten(term, theory)

    def product(self, theory: Theory, parts: list[Term]) -> Term:
        return multiply(theory, parts)


class Canonical(View):
    """Terms in canonical form, without any fact."""

    __slots__ = ()

    def product(self, theory: Theory, parts: list[Term]) -> Term:
        return canonical_product(theory, parts)


CANONICAL: Final = Canonical()


class Matcher:
    """Finds all the values of the `holes` that make a pattern equal to a term.

    In a group every term is an inverse. A `literal` matcher takes the pattern `inv(x)` only for one written so.
    """

    __slots__ = ("holes", "literal", "view")

    def __init__(self, view: View, holes: Container[Variable], literal: bool = False) -> None:
        self.literal: Final = literal
        self.view: Final = view
        self.holes: Final = holes

    def match(self, pattern: Term, term: Term, bound: Binding) -> list[Binding]:
        if isinstance(pattern, Var) and pattern.variable in self.holes:
            value = bound.get(pattern.variable)
            if value is not None:
                return [bound] if value is term or self.view.same(value, term) else []
            if pattern.type is not term.type:
                return []
            extended = bound.copy()
            extended[pattern.variable] = term
            return [extended]
        if not isinstance(pattern, App) or not pattern.args:
            return [bound] if pattern is term or self.view.same(pattern, term) else []
        theory = pattern.function.theory
        if theory is not None and theory.associative:
            if pattern.type is not term.type:
                return []
            found = self._product(theory, flatten(pattern, theory), self.view.factors(term, theory), bound, False)
            return [binding for binding, _, _ in found]
        result: list[Binding] = []
        for shape in self.view.shapes(term, pattern.function):
            result += self.arguments(pattern, shape.args, bound)
        return result

    def arguments(self, pattern: App, args: tuple[Term, ...], bound: Binding) -> list[Binding]:
        """Match the arguments of `pattern`, whose function is not associative."""
        result = self.match_all(pattern.args, args, bound)
        if pattern.function.theory is not None and args[0] is not args[1]:
            result = result + self.match_all(pattern.args, (args[1], args[0]), bound)
        return result

    def match_all(self, patterns: tuple[Term, ...], terms: tuple[Term, ...], bound: Binding) -> list[Binding]:
        pulse(0)
        bindings = [bound]
        for position in range(len(patterns)):
            pattern, term = patterns[position], terms[position]
            if len(bindings) == 1:
                bindings = self.match(pattern, term, bindings[0])
            else:
                bindings = [more for binding in bindings for more in self.match(pattern, term, binding)]
            if not bindings:
                break
        return bindings

    def match_part(self, pattern: Term, term: Term, bound: Binding) -> list[PartialMatch]:
        """Match `term`, or some of its factors if `pattern` is an associative product. Whole matches come first."""
        theory = pattern.function.theory if isinstance(pattern, App) else None
        if theory is None or not theory.associative or pattern.type is not term.type:
            return [(binding, [], []) for binding in self.match(pattern, term, bound)]
        found = self._product(theory, flatten(pattern, theory), self.view.factors(term, theory), bound, True)
        return [one for one in found if not one[1] and not one[2]] + [one for one in found if one[1] or one[2]]

    def _product(
        self, theory: Theory, patterns: list[Term], terms: list[Term], bound: Binding, partial: bool
    ) -> list[PartialMatch]:
        result: list[PartialMatch] = []
        rigid = [pattern for pattern in patterns if self._hole(theory, pattern) is None]
        if not rigid and len(terms) < len(patterns):
            return result  # with the neutral element, such a pattern would match any term, and its rule would loop
        lone_inverse = self.literal and not rigid and len(patterns) == 1 and isinstance(patterns[0], App)
        if lone_inverse and not (len(terms) == 1 and isinstance(terms[0], App) and terms[0].function is theory.inverse):
            return result
        if theory.commutative:
            flexible = [pattern for pattern in patterns if self._hole(theory, pattern) is not None]
            for binding, rest in self._bag(theory, rigid + flexible, terms, bound, partial):
                result.append((binding, [], rest))
        else:
            for start in range(len(terms) if partial and terms else 1):
                for binding, rest in self._sequence(theory, patterns, terms[start:], bound):
                    if partial or not rest:
                        result.append((binding, terms[:start], rest))
        return result

    def _hole(self, theory: Theory, pattern: Term) -> Variable | None:
        """The hole that the factor `pattern` is, or is the inverse of."""
        if isinstance(pattern, App) and pattern.function is theory.inverse:
            pattern = pattern.args[0]
        return pattern.variable if isinstance(pattern, Var) and pattern.variable in self.holes else None

    def _segment(self, theory: Theory, pattern: Term, parts: list[Term], bound: Binding) -> list[Binding]:
        """Match one factor of a pattern against the product of `parts`."""
        if isinstance(pattern, App) and pattern.function is theory.inverse:
            pattern, parts = pattern.args[0], inverse_factors(theory, parts)
        return self.match(pattern, parts[0] if len(parts) == 1 else self.view.product(theory, parts), bound)

    def _sequence(
        self, theory: Theory, patterns: list[Term], terms: list[Term], bound: Binding
    ) -> list[tuple[Binding, list[Term]]]:
        pulse(0)
        if not patterns:
            return [(bound, terms)]
        lengths = [1] if terms else []
        if self._hole(theory, patterns[0]) is not None:
            lengths = list(range(1, len(terms) + 1))
            if theory.unit is not None and len(terms) < len(patterns):
                lengths.append(0)
        result: list[tuple[Binding, list[Term]]] = []
        for length in lengths:
            for binding in self._segment(theory, patterns[0], terms[:length], bound):
                result += self._sequence(theory, patterns[1:], terms[length:], binding)
        return result

    def _bag(
        self, theory: Theory, patterns: list[Term], terms: list[Term], bound: Binding, partial: bool
    ) -> list[tuple[Binding, list[Term]]]:
        pulse(0)
        if not patterns:
            return [(bound, terms)] if partial or not terms else []
        result: list[tuple[Binding, list[Term]]] = []
        for position, pattern in enumerate(patterns):
            hole = self._hole(theory, pattern)
            if hole is None:
                break
            if hole in bound:
                others = patterns[:position] + patterns[position + 1 :]
                known = self.view.factors(bound[hole], theory)
                absorbed = any(self._hole(theory, other) not in bound for other in others)
                rest = self._without(
                    theory, terms, inverse_factors(theory, known) if isinstance(pattern, App) else known, absorbed
                )
                return [] if rest is None else self._bag(theory, others, rest, bound, partial)
        pattern, others = patterns[0], patterns[1:]
        for chosen, rest in self._choices(theory, pattern, len(others), terms):
            for binding in self._segment(theory, pattern, chosen, bound):
                result += self._bag(theory, others, rest, binding, partial)
        return result

    def _without(self, theory: Theory, terms: list[Term], known: list[Term], absorbed: bool) -> list[Term] | None:
        """`terms` divided by `known`. In a group, a missing factor is left for a free hole to absorb."""
        rest = list(terms)
        for factor in known:
            for position, term in enumerate(rest):
                if self.view.same(factor, term):
                    del rest[position]
                    break
            else:
                if not (absorbed and has_cancellation(theory)):
                    return None
                rest += inverse_factors(theory, [factor])
        return rest

    def _choices(
        self, theory: Theory, pattern: Term, others: int, terms: list[Term]
    ) -> list[tuple[list[Term], list[Term]]]:
        """The ways to give some of `terms` to `pattern` and the rest to the `others` that follow it."""
        pulse(0)
        size = len(terms)
        flexible = self._hole(theory, pattern) is not None
        choices: list[tuple[list[Term], list[Term]]] = []
        if flexible and not others:
            if terms:
                choices.append((terms, []))
        elif flexible and size <= _MAX_SPLIT:
            for subset in range(1, 1 << size):
                chosen = [terms[k] for k in range(size) if subset >> k & 1]
                choices.append((chosen, [terms[k] for k in range(size) if not subset >> k & 1]))
            if size > others:
                choices = [choice for choice in choices if len(choice[1]) >= others]
        else:
            choices = [([terms[k]], terms[:k] + terms[k + 1 :]) for k in range(size)]
        if flexible and theory.unit is not None and size <= others:
            choices.append(([], terms))
        return choices


def instantiate(pattern: Term, binding: Binding) -> Term:
    if isinstance(pattern, Var):
        return binding.get(pattern.variable, pattern)
    if isinstance(pattern, App) and pattern.args:
        return make_app(pattern.function, tuple([instantiate(arg, binding) for arg in pattern.args]))
    return pattern
