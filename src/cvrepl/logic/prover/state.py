"""What is known at a point of a game, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Final, TypeVar

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Pattern
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import FALSE, TRUE, App, Index, Term, Var, Variable, make_equal, make_not
from cvrepl.logic.cost.ledger import Answer, RandomPair, ReliedOn
from cvrepl.logic.facts.conditions import choice_facts, failure_facts, success_facts
from cvrepl.logic.facts.facts import ElseFind, EventFact, Facts, Visit, distinct_events, indices_differ
from cvrepl.logic.facts.sites import Site, latest, mismatch_fact, parting_depth, surviving
from cvrepl.logic.facts.trace_points import TracePoint
from cvrepl.logic.prover.analysis import DependencyAnalysis
from cvrepl.logic.prover.context import Context
from cvrepl.logic.prover.precedents import precedents
from cvrepl.logic.prover.restraint import is_chained, is_unused
from cvrepl.logic.prover.stated import Stated
from cvrepl.logic.prover.written import Written
from cvrepl.logic.rewriting.matching import Binding, Matcher, PartialMatch

__all__ = ["DependencyAnalysis", "State"]

T = TypeVar("T")

_MAX_COMPARED_SIZE: Final = 16
"""Cells with larger indices are many and seldom matter, so they are not compared with all the others."""


class State(Stated):
    """A set of facts. It is persistent: a method that adds to it returns another state.

    The collisions that its facts rely on are charged to the ledger when an answer uses them.
    `tested` are the cells of `defined` from which the others follow. Each of `precedents` is a trace
    point whose block ended before the current execution of another block. `passed` has, for the earlier
    blocks of the path, the site after their last definition if a `find` had failed by then.
    """

    __slots__ = ("analysis", "elsefinds", "events", "passed", "precedents", "tested", "visits")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tested: dict[Var, None] = context.no_entries.top
        self.visits: tuple[Visit, ...] = ()
        self.events: tuple[EventFact, ...] = ()
        self.elsefinds: tuple[ElseFind, ...] = ()
        self.precedents: tuple[tuple[TracePoint, Site], ...] = ()
        self.passed: tuple[Site, ...] = ()
        self.analysis: DependencyAnalysis | None = None

    def fork(self) -> State:
        """A copy that shares every table: replace a table before changing it."""
        other = State(self.context)
        other.rules = self.rules
        other.forms = self.forms
        other.unfolded = self.unfolded
        other.written = self.written
        other.equalities = self.equalities
        other.stated = self.stated
        other.defined = self.defined
        other.tested = self.tested
        other.visits = self.visits
        other.events = self.events
        other.elsefinds = self.elsefinds
        other.precedents = self.precedents
        other.passed = self.passed
        other.analysis = self.analysis
        other.indices = self.indices
        other.relied_on = self.relied_on
        other.false = self.false
        return other

    def _extended(self) -> State:
        other = self.fork()
        other.rules = self.rules.copy()
        other.forms = self.forms.copy()
        other.unfolded = None if self.unfolded is None else self.unfolded.copy()
        other.stated = self.stated.copy()
        return other

    def known_independent(self, term: Var, cell: Var) -> bool:
        return self.analysis is not None and self.analysis.independent(self, term, cell)

    def last_resort(self, left: Term, right: Term) -> Term | None:
        return None if self.analysis is None else self.analysis.collide(self, left, right)

    def attempt(self, question: Callable[[], T]) -> T:
        """As `Prover.attempt`."""
        return self.context.ledger.attempt(question)

    def charge(self) -> None:
        self.context.ledger.charge(self.relied_on)

    def _answer(self, before: ReliedOn | None, used: bool) -> bool:
        """End a question: charge what it relied on if its answer is `used`, and leave the state as it was."""
        if used:
            self.charge()
        self.forget_since(before)
        return used

    # Adding facts

    def add(self, term: Term) -> State:
        return self.add_all((term,))

    def add_all(self, terms: Iterable[Term], imported: bool = False) -> State:
        state = self
        for term in terms:
            if state.false:
                break
            if term is not TRUE and term.simple and term not in state.stated and not is_unused(state, term):
                if state is self:
                    state = self._extended()
                state._record(term, self, imported)
                state.learn(term, imported)
        if state.relied_on is not self.relied_on:
            state._charge_as_cryptoverif(self.relied_on, imported)
        return state

    def _charge_as_cryptoverif(self, before: ReliedOn | None, imported: bool) -> None:
        """CryptoVerif counts these collisions even if no answer comes to rely on them; do too, to print its bounds."""
        relied_on = self.relied_on
        while relied_on is not None and relied_on is not before:
            if imported or (isinstance(relied_on.item, RandomPair) and not self.context.policy.unused_pairs_are_free):
                self.context.ledger.charge(ReliedOn(relied_on.item, None))
            relied_on = relied_on.before

    def is_chained(self, fact: Term) -> bool:
        return is_chained(self, fact)

    def assume(self, facts: Facts) -> State:
        if self.false:
            return self
        state = self.fork()
        if facts.defined:
            state.defined = self.defined.copy()
            for cell in facts.defined:
                state.defined.put(cell, None)
        if facts.events:
            state.events = distinct_events(self.events + facts.events)
        state.elsefinds = latest(self.elsefinds, facts.elsefinds)
        exclusions = (
            state._exclusions(facts) if self.context.policy.exclusions and (facts.tested or facts.visits) else []
        )
        if FALSE in exclusions:
            state.false = True
        return state.add_all(facts.terms, True).add_all(exclusions)

    def _exclusions(self, facts: Facts) -> list[Term]:
        """Record the cells and executions of `facts`; those in different outcomes of a test have different indices."""
        collector = self.context.collector
        found: list[Term] = []
        tested = self.tested = self.tested.copy()
        for cell in facts.tested:
            if cell not in tested:
                if tested and cell.size <= _MAX_COMPARED_SIZE:
                    found.extend(collector.compatible_with_all(cell, tested))
                for point, indices in self.visits:
                    found.append(collector.compatible_visit(cell, collector.sites.of(point), indices))
                tested[cell] = None
        for point, indices in facts.visits:
            site = collector.sites.of(point)
            found += [collector.compatible_visit(cell, site, indices) for cell in tested]
            found += [compatible(site, indices, collector.sites.of(other), at) for other, at in self.visits]
            self.visits += ((point, indices),)
        return [fact for fact in found if fact is not TRUE]

    # Walking down a game

    def under(self, indices: tuple[Index, ...]) -> State:
        if indices == self.indices:
            return self
        state = self.fork()
        state.indices = indices
        return state

    def with_analysis(self, analysis: DependencyAnalysis | None) -> State:
        if analysis is self.analysis:
            return self
        state = self.fork()
        state.analysis = analysis
        return state

    def define(self, variables: Iterable[Variable]) -> State:
        """After the definition of `variables` at the current indices."""
        fresh = tuple(variables)
        state = self.fork()
        state.defined = self.defined.copy()
        for variable in fresh:
            state.defined.put(variable.term, None)
        state.elsefinds = surviving(self.elsefinds, fresh)
        return state

    def assign(self, variable: Variable, term: Term) -> State:
        """After `let variable = term`."""
        state = self.define((variable,))
        if term.simple and not state.false:
            state = state._extended()
            fact = make_equal(variable.term, term)
            state._record(fact, self, True)
            state.learn_definition(variable.term, term)
        return state

    def assume_defined(self, cells: Iterable[Var], point: Point | None) -> State:
        """After the `find` at `point` has seen that `cells` are defined."""
        collector = self.context.collector
        if point is None:
            return self.assume(collector.closure(cells, None, False))
        return self.seen_by(cells, collector.site_of_find(point))

    def seen_by(self, cells: Iterable[Var], find: Site) -> State:
        collector = self.context.collector
        named = tuple(cells)
        facts = collector.closure(named, find)
        unseen = collector.not_yet_defined(facts.tested, find) if self.context.policy.exclusions else []
        state = self.add_all(unseen + collector.from_other_executions(named, find)).assume(facts)
        if not state.false:
            state.precedents += precedents(state, named, find)
        return state

    def succeeded(self, branch: Branch, point: Point) -> State:
        """In the body of `branch`, of the `find` at `point`, once its variables are defined."""
        facts = success_facts(branch, self.context.settings.max_elsefind)
        return self.assume_defined(facts.tested, point).assume(facts)

    def chosen(self, branch: Branch, values: dict[Term, Term], point: Point) -> State:
        """If the condition of `branch`, of the `find` at `point`, is true for these values of its indices."""
        facts = choice_facts(branch, values, self.context.settings.max_elsefind)
        return self.assume_defined(facts.tested, point).assume(facts)

    def otherwise(self, branches: Iterable[Branch]) -> State:
        """In the `else` of a `find`."""
        return self.assume(failure_facts(branches, self.context.settings.max_elsefind))

    def mismatch(self, pattern: Pattern, term: Term) -> State:
        """In the `else` of a `let`."""
        fact = mismatch_fact(self.context.rules, pattern, term)
        return self if fact is None else self.add(fact)

    def end_block(self) -> State:
        """After an output: other code may run and define any cell."""
        state = self.fork()
        state.elsefinds = state.precedents = ()
        return state

    def past(self, output: Point) -> State:
        """Under `output`, which has been executed at the current indices."""
        site = self.context.collector.sites.of(output)
        while site.elsefinds and site.parent is not None and not site.own.untested():
            site = site.parent  # as in CryptoVerif, only a definition remembers that a `find` had failed
        if not site.elsefinds:
            return self
        state = self.fork()
        state.passed += (site,)
        return state

    def with_only(self, elsefinds: tuple[ElseFind, ...]) -> State:
        if elsefinds == self.elsefinds:
            return self
        state = self.fork()
        state.elsefinds = elsefinds
        return state

    def with_answer(self, answer: Answer[list[Term]]) -> State:
        """With these facts. It is charged for their collisions when it gives an answer of its own."""
        facts, relied_on = answer.among(self.relied_on)
        if not facts or relied_on is self.relied_on:
            return self.add_all(facts)
        state = self.fork()
        state.relied_on = relied_on
        return state.add_all(facts)

    # Questions

    @property
    def contradictory(self) -> bool:
        if self.false:
            self.charge()
        return self.false

    def refutes(self, term: Term) -> bool:
        return self.add(term).contradictory

    def proves(self, term: Term) -> bool:
        return term.simple and self.add(make_not(term)).contradictory

    def is_false(self, term: Term) -> bool:
        """Whether the normal form of a condition is `false`: a cheaper test than `refutes`."""
        return self.equal(term, FALSE)

    def equal(self, left: Term, right: Term) -> bool:
        if left is right or not (left.simple and right.simple):
            return left is right and left.simple
        before = self.relied_on
        self.refuel()
        return self._answer(before, self.false or self.norm(left) is self.norm(right))

    def normal(self, term: Term) -> Term:
        """The normal form of `term`, in which every variable is unfolded."""
        before = self.relied_on
        self.refuel()
        result = self.norm(term) if term.simple else term
        self._answer(before, result is not term)
        return result

    def rewrite(self, term: Term) -> Term:
        """`term` after the equations, the collision statements and the built-in rules."""
        if not term.simple or not (isinstance(term, App) or term.type is BOOL):
            return term
        before = self.relied_on
        self.refuel()
        result = Written(self).rewrite(term)
        self._answer(before, result is not term)
        return result

    def without_collision(self, equality: App) -> Term:
        """`equality`, restricted to the cases where a side is not independent of a random that the other fixes."""
        before = self.relied_on
        self.refuel()
        left, right = self.norm(equality.args[0]), self.norm(equality.args[1])
        exceptions = self.collision(left, right)
        result = equality if exceptions is None else Written(self).only_if(exceptions, equality)
        self._answer(before, result is not equality)
        return result

    def unfold(self, term: Term) -> Term:
        """The application or the random cell that a variable is known to equal, else `term`."""
        if isinstance(term, App) or not term.simple:
            return term
        before = self.relied_on
        self.refuel()
        result = Written(self).unfold(term)
        self._answer(before, result is not term)
        return result

    def values(self, term: Term) -> list[Term]:
        """Other terms that a variable or an index is known to equal: as written first, then its normal form."""
        found = Written(self).values(term)
        normal = self.normal(term)
        known: list[Term] = [normal]
        if term.type.param is not None:
            known += [left for left, right in self.rules.flat().items() if right is normal]
        found += [value for value in known if value is not term and value not in found]
        if found:
            self.charge()
        return found

    def match(
        self, pattern: Term, term: Term, variables: Container[Variable], bound: Binding | None = None
    ) -> Iterator[Binding]:
        return self.match_all((pattern,), (term,), variables, bound)

    def match_all(
        self,
        patterns: Iterable[Term],
        terms: Iterable[Term],
        variables: Container[Variable],
        bound: Binding | None = None,
    ) -> Iterator[Binding]:
        """The values of `variables` that make the patterns equal to the simple terms."""
        before = self.relied_on
        self.refuel()
        found = Matcher(Written(self), variables).match_all(tuple(patterns), tuple(terms), bound or {})
        self._answer(before, bool(found))
        return iter(found)

    def match_part(
        self, pattern: Term, term: Term, variables: Container[Variable], bound: Binding | None = None
    ) -> Iterator[PartialMatch]:
        """As `match`, where `pattern` may also match some of the factors of a product."""
        before = self.relied_on
        self.refuel()
        found = Matcher(Written(self), variables).match_part(pattern, term, bound or {})
        self._answer(before, bool(found))
        return iter(found)


def compatible(one: Site, one_indices: tuple[Term, ...], other: Site, other_indices: tuple[Term, ...]) -> Term:
    """What holds of the indices with which two sites were both executed."""
    depth = parting_depth(one, other)
    return TRUE if depth < 0 else indices_differ(one_indices, other_indices, depth)
