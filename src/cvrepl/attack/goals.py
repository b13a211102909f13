"""What a plan must reach to have a chance against each kind of query."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product

from cvrepl.attack.algebra import Algebra
from cvrepl.attack.planner import AttackPlan, Leak, Objective, Planner
from cvrepl.attack.signature import formula_terms, variables_in
from cvrepl.attack.unfolding import Path, Turn, Unfolding, access
from cvrepl.attack.unify import Unknown, resolve, unify
from cvrepl.calculus.queries import (
    Both,
    Conclusion,
    Correspondence,
    Either,
    EventAtom,
    Notion,
    Query,
    Secrecy,
    event_atoms,
    is_injective,
)
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import App, Term, Variable, disjunction, subnodes
from cvrepl.semantics.machine import Built, Raised, Value
from cvrepl.semantics.properties import UndecidedError, satisfies


def accesses(unfolding: Unfolding, variables: tuple[Variable, ...], *, tested: bool = False) -> list[Turn]:
    """A step for each way to read, or test, a cell of `variables`. The sides of an equivalence share only names."""
    names = {variable.name for variable in variables}
    return [
        access(step, stored.place, stored.values[0], tested=tested)
        for step in unfolding.steps
        for stored in step.path.stores
        if isinstance(stored.place, tuple) and stored.place[0].name in names
    ]


class Goals:
    """The objectives on one game, each with the planner that is to reach it."""

    def __init__(self, query: Query, unfolding: Unfolding, tick: Callable[[], None]) -> None:
        self.query, self.unfolding = query, unfolding
        steps = [*unfolding.steps, *accesses(unfolding, query.public)]
        self.visible = [step for step in steps if step.answer is not None]
        self.tests = accesses(unfolding, (query.variable,), tested=True) if isinstance(query, Secrecy) else []
        self.planners = [Planner(unfolding.algebra, steps, tick)]
        if isinstance(query, Secrecy) and query.notion is Notion.REAL_OR_RANDOM:
            # The adversary may pass the answer of a test on, to a hash oracle for instance.
            self.planners.append(Planner(unfolding.algebra, [*steps, *self.tests], tick))

    def __iter__(self) -> Iterator[tuple[Planner, Iterator[Objective]]]:
        query, planner = self.query, self.planners[0]
        if isinstance(query, Correspondence):
            yield planner, _violations(query, self.unfolding)
        elif isinstance(query, Secrecy):
            yield planner, _leaks(query, self.tests, self.visible)
            for test in self.tests if query.notion is not Notion.REACHABILITY else ():
                if query.notion is Notion.BIT:
                    yield planner, _keys(planner, test)
                    yield planner, _repeats(combinations(planner.in_clear, 2), test)
                else:
                    telling = [leak for leak in planner.in_clear if _has(leak.term, test.answer)]
                    yield self.planners[1], _repeats(product(telling, planner.in_clear), test)
        else:
            yield planner, (Objective(steps) for count in (1, 2, 3) for steps in combinations(self.visible, count))
            yield planner, _keys(planner)
            yield planner, _repeats(combinations(planner.in_clear, 2))


def _has(term: Value, part: Value) -> bool:
    return term == part or (isinstance(term, Built) and any(_has(arg, part) for arg in term.args))


def _keys(planner: Planner, *tests: Turn) -> Iterator[Objective]:
    """To get what opens a part of an answer, or checks it: that may tell two situations apart."""
    wanted = [(leak, leak.keys) for leak in planner.locked]
    wanted += [(leak, leak.term.args) for leak in planner.in_clear if isinstance(leak.term, Built)]
    found = [
        Objective((*tests, leak.step), leak.equations, secret=key)
        for leak, keys in wanted
        for key in keys
        if not isinstance(key, Unknown)
    ]
    return iter(dict.fromkeys(found))


def _repeats(pairs: Iterable[tuple[Leak, Leak]], *tests: Turn) -> Iterator[Objective]:
    """To get one value in two answers, which may happen in only one of two situations."""
    for first, second in pairs:
        equal = (first.term, second.term)
        if first.step.slot != second.step.slot and unify([equal], {}):
            yield Objective((*tests, first.step, second.step), (equal,))


def _leaks(query: Secrecy, tests: list[Turn], visible: list[Turn]) -> Iterator[Objective]:
    if query.notion is not Notion.BIT:
        yield from (Objective((test,), secret=test.answer) for test in tests)
    if query.notion is Notion.REACHABILITY:
        return
    yield from (Objective((test,)) for test in tests)
    if query.notion is Notion.REAL_OR_RANDOM and not query.one_session:
        for first, second in combinations(tests, 2):
            yield Objective((first, second), ((first.answer, second.answer),))
    for test, step in product(tests, visible):
        yield Objective((test, step))


def _side_conditions(formula: Conclusion) -> list[Term]:
    """The disjuncts of a conclusion that are not events: a violation makes them all false."""
    if isinstance(formula, Either):
        return _side_conditions(formula.left) + _side_conditions(formula.right)
    return [] if isinstance(formula, (Both, EventAtom)) else [formula]


def _executions(query: Correspondence, unfolding: Unfolding) -> Iterator[Objective]:
    """The ways to execute the premises of `query` once."""
    conditions = [one for one in _side_conditions(query.conclusion) if not variables_in(one).keys() & query.existential]
    start = Path({}, {(variable, ()): unfolding.algebra.unknown(variable.type) for variable in query.universal})
    raisers = [
        [(step, raised) for step in unfolding.steps for raised in step.path.events if raised.event is atom.event]
        for atom in query.premises
    ]
    for wanted, after in unfolding.arguments(tuple(arg for atom in query.premises for arg in atom.args), {}, start):
        for holds, path in unfolding.test(disjunction(conditions), {}, after):
            if wanted is not None and not holds:
                for chosen in product(*raisers):
                    actual = [arg for _, raised in chosen for arg in raised.args]
                    equations = (*path.bound.items(), *zip(wanted, actual, strict=True))
                    yield Objective(tuple(step for step, _ in chosen), equations, path.different)


def _violations(query: Correspondence, unfolding: Unfolding) -> Iterator[Objective]:
    yield from _executions(query, unfolding)
    if is_injective(query):
        for position, first in enumerate(_executions(query, unfolding)):
            for later, second in enumerate(_executions(query, unfolding)):
                if later > position:
                    equations, different = first.equations + second.equations, first.different + second.different
                    yield Objective(first.steps + second.steps, equations, different)


class PlanFilter:
    """Tells the plans whose events satisfy a correspondence already, whatever their unknowns turn out to be."""

    def __init__(self, query: Query, algebra: Algebra) -> None:
        self.algebra = algebra
        self.query = query if isinstance(query, Correspondence) and self._is_monotone(query) else None
        atoms = [*self.query.premises, *event_atoms(self.query.conclusion)] if self.query else []
        self.events = {atom.event for atom in atoms}

    @staticmethod
    def _is_monotone(query: Correspondence) -> bool:
        parts = [part for term in formula_terms(query.conclusion) for part in subnodes(term)]
        return not any(isinstance(part, App) and part.function.kind in (Kind.DIFFERENT, Kind.NOT) for part in parts)

    def __call__(self, plan: AttackPlan) -> bool:
        if self.query is None:
            return False
        events = [
            Raised(raised.event, tuple([resolve(arg, plan.bound) for arg in raised.args]))
            for step in plan.steps.values()
            for raised in step.path.events
            if raised.event in self.events
        ]
        try:
            return satisfies(self.query, events, self.algebra)
        except UndecidedError:
            return False
