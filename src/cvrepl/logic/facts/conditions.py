"""What the success or the failure of a `find` condition states, when it has tests of its own."""

from __future__ import annotations

from collections.abc import Iterable

from cvrepl.calculus.processes import Branch, EventAbort, Find, If, Let, New, PatVar, bound_variables
from cvrepl.calculus.substitution import paired
from cvrepl.calculus.symbols import AND
from cvrepl.calculus.terms import FALSE, TRUE, App, Term, Var, conjuncts, make_and, make_not
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.facts import NO_FACTS, ElseFind, Facts, intersection, union, with_subcells
from cvrepl.logic.rewriting.theories import contains, replace


def failure_facts(branches: Iterable[Branch], limit: int) -> Facts:
    """What holds when no branch of a `find` succeeds, with at most `limit` facts for each condition."""
    terms: list[Term] = []
    elsefinds: list[ElseFind] = []
    for branch in branches:
        for way in _ways_to_hold(branch.condition)[: limit if limit > 0 else None]:
            indices, defined = branch.indices + way.indices, branch.defined + way.defined
            if indices or defined:
                elsefinds.append(ElseFind(indices, defined, way.condition))
            else:
                terms.append(make_not(way.condition))
    return Facts(tuple(terms), elsefinds=tuple(elsefinds))


def _ways_to_hold(condition: Term) -> list[ElseFind]:
    """Formulas "for some indices, `defined(...) && M`", each of which makes `condition` true (or abort)."""
    pulse(0)
    if condition.simple:
        return [] if condition is FALSE else [ElseFind((), (), condition)]
    if isinstance(condition, If) and condition.condition.simple:
        test = condition.condition
        return _both([ElseFind((), (), test)], condition.body) + _both(
            [ElseFind((), (), make_not(test))], condition.otherwise
        )
    if isinstance(condition, App) and condition.function is AND:
        return _both(_ways_to_hold(condition.args[0]), condition.args[1])
    if isinstance(condition, Let) and isinstance(condition.pattern, PatVar) and condition.term.simple:
        memo: dict[Term, Term] = {condition.pattern.variable.term: condition.term}
        return [_replaced(way, memo) for way in _ways_to_hold(condition.body)]
    if not isinstance(condition, Find):
        return []
    branches = condition.branches
    if all(branch.body is TRUE for branch in branches):  # whichever branch is chosen
        return [way for branch in branches for way in _ways_to_succeed(branch)] + _ways_to_hold(condition.otherwise)
    if len(branches) == 1 and not branches[0].indices:
        return _both(_ways_to_succeed(branches[0]), branches[0].body)
    return []


def _ways_to_succeed(branch: Branch) -> list[ElseFind]:
    return _both([ElseFind(branch.indices, branch.defined, TRUE)], branch.condition)


def _both(firsts: list[ElseFind], condition: Term) -> list[ElseFind]:
    return [
        ElseFind(first.indices + way.indices, first.defined + way.defined, make_and(first.condition, way.condition))
        for way in _ways_to_hold(condition)
        for first in firsts
    ]


def _replaced(fact: ElseFind, memo: dict[Term, Term]) -> ElseFind:
    cells = with_subcells([replace(cell, memo) for cell in fact.defined])
    return ElseFind(fact.indices, tuple(cells), replace(fact.condition, memo))


def _substituted(facts: Facts, memo: dict[Term, Term]) -> Facts:
    return Facts(
        tuple([replace(term, memo) for term in facts.terms]),
        tuple(with_subcells([replace(cell, memo) for cell in facts.defined])),
        elsefinds=tuple([_replaced(fact, memo) for fact in facts.elsefinds]),
    )


def choice_facts(branch: Branch, values: dict[Term, Term], limit: int) -> Facts:
    """What holds if the condition of `branch` is true for these values of its indices."""
    inner = _when_true(branch.condition, limit) or NO_FACTS
    facts = _substituted(union([Facts((), tuple(with_subcells(branch.defined))), inner]), dict(values))
    return Facts(facts.terms, facts.defined, (), facts.elsefinds, facts.defined)


def success_facts(branch: Branch, limit: int) -> Facts:
    """What holds in the body of `branch`. Its own variables are not among the `tested` cells."""
    found: tuple[Var, ...] = tuple([variable.term for variable in branch.variables])
    facts = choice_facts(branch, paired(branch.indices, found), limit)
    tested = tuple([cell for cell in facts.defined if cell not in found])
    # The condition was evaluated before the variables were defined: a fact may use their values, not their cells.
    kept: list[ElseFind] = []
    if facts.elsefinds:
        pairs = zip(facts.elsefinds, choice_facts(branch, {}, limit).elsefinds, strict=True)
        kept = [new for new, old in pairs if old.variables.isdisjoint(branch.variables)]
    return Facts(facts.terms, found + tested, (), tuple(kept), tested)


def _when_true(condition: Term, limit: int) -> Facts | None:
    """What holds, outside `condition`, if it is true. None if it never is."""
    pulse(0)
    if condition is FALSE or isinstance(condition, EventAbort):
        return None
    if condition.simple:
        return NO_FACTS if condition is TRUE else Facts((condition,))
    paths: list[Facts | None]
    if isinstance(condition, App) and condition.function is AND:
        paths = [_after(_when_true(condition.args[0], limit), condition.args[1], limit)]
    elif isinstance(condition, If):
        test = condition.condition
        failed = Facts((make_not(test),)) if test.simple else NO_FACTS
        paths = [_after(_when_true(test, limit), condition.body, limit), _after(failed, condition.otherwise, limit)]
    elif isinstance(condition, Let):
        inner = _when_true(condition.body, limit)
        if inner is not None and isinstance(condition.pattern, PatVar) and condition.term.simple:
            inner = _substituted(inner, {condition.pattern.variable.term: condition.term})
        paths = [_outside(inner, condition)]
        if condition.otherwise is not None and not isinstance(condition.pattern, PatVar):
            paths.append(_when_true(condition.otherwise, limit))
    elif isinstance(condition, Find):
        paths = [_after(failure_facts(condition.branches, limit), condition.otherwise, limit)]
        for branch in condition.branches:
            tested = _after(Facts((), tuple(with_subcells(branch.defined))), branch.condition, limit)
            paths.append(_outside(_after(tested, branch.body, limit), branch))
    elif isinstance(condition, New):
        paths = [_outside(_when_true(condition.body, limit), condition)]
    else:
        return NO_FACTS
    possible = [path for path in paths if path is not None]
    return intersection(possible) if possible else None


def _after(facts: Facts | None, condition: Term, limit: int) -> Facts | None:
    more = None if facts is None else _when_true(condition, limit)
    return None if facts is None or more is None else union([facts, more])


def _outside(facts: Facts | None, binder: Term) -> Facts | None:
    """The facts that do not speak of what `binder` binds."""
    if facts is None:
        return None
    local: list[Term] = [variable.term for variable in bound_variables(binder)]
    if isinstance(binder, Branch):
        local += binder.indices
    if not local:
        return facts
    return Facts(
        tuple([part for term in facts.terms for part in conjuncts(term) if _avoids((part,), local)]),
        tuple([cell for cell in facts.defined if _avoids((cell,), local)]),
        elsefinds=tuple([fact for fact in facts.elsefinds if _avoids((*fact.defined, fact.condition), local)]),
    )


def _avoids(terms: tuple[Term, ...], local: list[Term]) -> bool:
    return not any(contains(term, part) for term in terms for part in local)
