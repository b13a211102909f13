"""Matches the result of an oracle against a term of the game, and notes the assignments that are in the way."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from itertools import combinations
from typing import Final, NamedTuple

from cvrepl.calculus.points import Point
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.symbols import Kind, Theory
from cvrepl.calculus.terms import App, Term, Var, Variable, conjuncts, make_app
from cvrepl.calculus.usage import cells
from cvrepl.calculus.work import spend
from cvrepl.logic.rewriting.theories import (
    canonical,
    flatten,
    has_cancellation,
    has_kind,
    inverse_factors,
    multiply,
    product_theory,
)
from cvrepl.strategy.crypto.survey import TermSites

_MAX_FACTORS: Final = 8
"""An argument may take any part of a product that is not longer than this; of a longer one, it takes all."""


class Match(NamedTuple):
    """The term for each argument and each random cell of the oracle, once `advice` is followed.

    When the oracle's result is a `product`, it may match only some factors: `before` and `after` are the others.
    """

    values: dict[Term, Term]
    advice: tuple[Advice, ...] = ()
    before: tuple[Term, ...] = ()
    after: tuple[Term, ...] = ()
    product: Theory | None = None

    def bind(self, hole: Term, value: Term) -> Match:
        return self._replace(values={**self.values, hole: value})


def explicit_value(survey: TermSites, variable: Variable) -> Advice:
    """What shows the value of `variable` where it is read."""
    several = len(survey.game.definitions[variable]) > 1
    return Advice("SArename" if several else "remove_assign", (variable,))


def outcomes(pattern: Term) -> list[Term]:
    """The branches of an `if_fun` that read all that it does. The checker proves that the game takes that branch."""
    if not (isinstance(pattern, App) and pattern.function.kind is Kind.IF_FUN):
        return []
    return [one for one in pattern.args[1:] if isinstance(one, App) and set(cells(one)) == set(cells(pattern))]


def group_compared(term: Term) -> Theory | None:
    """The group, if `term` is `=` or `<>` with one of its products on a side."""
    if isinstance(term, App) and term.function.kind in (Kind.EQUAL, Kind.DIFFERENT):
        for side in term.args:
            theory = product_theory(side)
            if theory is not None and has_cancellation(theory):
                return theory
    return None


def _quotient(comparison: Term, theory: Theory) -> list[Term]:
    """The factors of a product that is neutral when the two sides of `comparison` are equal."""
    left, right = comparison.children
    return flatten(left, theory) + inverse_factors(theory, flatten(right, theory))


def _solved(factors: list[Term], theory: Theory) -> Iterator[tuple[Term, Term]]:
    """For each of `factors`, the equality that has it alone on a side and says that their product is neutral."""
    for position, factor in enumerate(factors):
        before, after = factors[:position], factors[position + 1 :]
        if isinstance(factor, App) and factor.function is theory.inverse:
            yield multiply(theory, after + before), factor.args[0]
        elif theory.nilpotent:
            yield multiply(theory, before + after), factor
        else:
            yield multiply(theory, inverse_factors(theory, after + before)), factor


class CallMatcher:
    """Matching at one point. `randoms` are those of the equivalence; any other variable of a pattern is an argument."""

    def __init__(self, survey: TermSites, point: Point, randoms: Container[Variable], *, advise: bool) -> None:
        self._survey = survey
        self._point = point
        self._randoms = randoms
        self._advise = advise

    def matches(self, pattern: Term, term: Term) -> Iterator[Match]:
        """The ways in which `term` itself, or a part of it if it is a product, is an instance of `pattern`."""
        if isinstance(pattern, App):
            theory = product_theory(pattern)
            if theory is not None and pattern.function is theory.product:
                if group_compared(term) is theory:
                    terms = _quotient(term, theory)
                elif isinstance(term, App) and term.function is theory.product:
                    terms = flatten(term, theory)
                else:
                    return iter(())
                return self._product(theory, flatten(pattern, theory), terms, Match({}, product=theory), whole=False)
            if not isinstance(term, App) or term.function is not pattern.function:
                return (match for outcome in outcomes(pattern) for match in self.matches(outcome, term))
        elif not isinstance(term, Var) or (self._is_random(pattern) and term.variable not in self._survey.game.randoms):
            return iter(())
        return self._match(pattern, term, Match({}))

    def equal(self, left: Term, right: Term) -> bool:
        if left is right or canonical(left) is canonical(right):
            return True
        survey = self._survey
        return survey.settings.use_known_equalities_in_crypto_transform and survey.prover.at(self._point).equal(
            left, right
        )

    def _is_random(self, pattern: Term) -> bool:
        return isinstance(pattern, Var) and pattern.variable in self._randoms

    def _match(self, pattern: Term, term: Term, match: Match) -> Iterator[Match]:
        spend(1)
        if pattern.type is not term.type:
            return
        if isinstance(pattern, App):
            yield from self._application(pattern, term, match)
        elif pattern in match.values:
            if self.equal(match.values[pattern], term):
                yield match
        elif not self._is_random(pattern):
            yield match.bind(pattern, term)
        elif isinstance(term, Var):
            randoms = self._survey.game.randoms
            # Splitting the variable comes first: it may leave its value with fewer uses than it has now.
            shared = len(self._survey.game.definitions.get(term.variable, ())) > 1
            value = term if term.variable in randoms or shared else self._value(term)
            if isinstance(value, Var) and value.variable in randoms:
                yield match.bind(pattern, value)
            else:
                yield from self._with_advice(value, match)

    def _value(self, cell: Var) -> Term:
        survey = self._survey
        if not survey.settings.use_known_equalities_in_crypto_transform or cell.variable in survey.game.randoms:
            return cell
        return survey.prover.at(self._point).unfold(cell)

    def _equal_applications(self, term: App) -> list[Term]:
        """The other sides of the known equalities that have `term` on one side."""
        settings = self._survey.settings
        if not settings.use_known_equalities_with_functions_in_matching:
            return []
        facts = [part for fact in self._survey.prover.facts_at(self._point).terms for part in conjuncts(fact)]
        sides = [fact.children for fact in facts if has_kind(fact, Kind.EQUAL) and term in fact.children]
        return [side for pair in sides for side in pair if side is not term]

    def _with_advice(self, term: Term, match: Match) -> Iterator[Match]:
        if self._advise and isinstance(term, Var) and self._survey.is_assigned(term.variable):
            advice = explicit_value(self._survey, term.variable)
            yield match if advice in match.advice else match._replace(advice=(*match.advice, advice))

    def _application(self, pattern: App, term: Term, match: Match) -> Iterator[Match]:
        if isinstance(term, Var):
            term = self._value(term)
        theory = pattern.function.theory
        is_product = theory is not None and theory.associative and pattern.function is theory.product
        if theory is not None and is_product:
            yield from self._product(theory, flatten(pattern, theory), flatten(term, theory), match, whole=True)
        if not isinstance(term, App):
            yield from self._with_advice(term, match)
            return
        if is_product:
            return
        if term.function is not pattern.function:
            for value in self._equal_applications(term):
                if isinstance(value, App) and value.function is pattern.function:
                    yield from self._application(pattern, value, match)
            return
        yield from self._each(pattern.args, term.args, match)
        if theory is not None and theory.commutative and len(term.args) == 2 and term.args[0] is not term.args[1]:
            yield from self._each(pattern.args, term.args[::-1], match)
        group = group_compared(term)
        if group is not None:
            for sides in _solved(_quotient(term, group), group):
                yield from self._each(pattern.args, sides, match)
                yield from self._each(pattern.args, sides[::-1], match)

    def _each(self, patterns: Sequence[Term], terms: Sequence[Term], match: Match) -> Iterator[Match]:
        if not patterns:
            yield match
            return
        for first in self._match(patterns[0], terms[0], match):
            yield from self._each(patterns[1:], terms[1:], first)

    def _is_free(self, pattern: Term, match: Match) -> bool:
        """Whether `pattern` is an argument that can still take any product."""
        return isinstance(pattern, Var) and pattern.variable not in self._randoms and pattern not in match.values

    def _product(
        self, theory: Theory, patterns: list[Term], terms: list[Term], match: Match, *, whole: bool
    ) -> Iterator[Match]:
        if theory.commutative:
            for found, rest in self._unordered(theory, patterns, terms, match):
                if not whole:
                    yield found._replace(before=tuple(rest))
                elif not rest:
                    yield found
            return
        for start in range(1 if whole else len(terms)):
            for found, rest in self._ordered(theory, patterns, terms[start:], match):
                if not whole:
                    yield found._replace(before=tuple(terms[:start]), after=tuple(rest))
                elif not rest:
                    yield found

    def _unordered(
        self, theory: Theory, patterns: list[Term], terms: list[Term], match: Match
    ) -> Iterator[tuple[Match, list[Term]]]:
        """Each fixed factor takes one factor of the term; then the last free argument takes what is left, or a part."""
        if not patterns:
            yield match, terms
            return
        position = next((n for n, pattern in enumerate(patterns) if not self._is_free(pattern, match)), 0)
        pattern, others = patterns[position], patterns[:position] + patterns[position + 1 :]
        if self._is_free(pattern, match) and not others and terms:
            for size in range(len(terms), 0 if len(terms) <= _MAX_FACTORS else len(terms) - 1, -1):
                for taken in combinations(range(len(terms)), size):
                    rest = [term for number, term in enumerate(terms) if number not in taken]
                    yield match.bind(pattern, multiply(theory, [terms[number] for number in taken])), rest
            return
        for number, term in enumerate(terms):
            for found in self._match(pattern, term, match):
                yield from self._unordered(theory, others, terms[:number] + terms[number + 1 :], found)
        if self._is_free(pattern, match) and theory.unit is not None:
            yield from self._unordered(theory, others, terms, match.bind(pattern, make_app(theory.unit)))

    def _ordered(
        self, theory: Theory, patterns: list[Term], terms: list[Term], match: Match
    ) -> Iterator[tuple[Match, list[Term]]]:
        if not patterns:
            yield match, terms
        elif self._is_free(patterns[0], match):
            for length in range(len(terms), -1 if theory.unit is not None else 0, -1):
                found = match.bind(patterns[0], multiply(theory, terms[:length]))
                yield from self._ordered(theory, patterns[1:], terms[length:], found)
        elif terms:
            for found in self._match(patterns[0], terms[0], match):
                yield from self._ordered(theory, patterns[1:], terms[1:], found)
