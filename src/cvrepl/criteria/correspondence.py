"""Correspondences, injective or not, and the events that the proof introduced (§4.2)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import prod

import attrs

from cvrepl.calculus.details import Phrase
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Event, event_call
from cvrepl.calculus.queries import Both, Conclusion, Correspondence, Either, EventAtom, Unreachable
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import FALSE, App, Term, Var, Variable, make_equal, subnodes
from cvrepl.criteria.injectivity import Witness, may_share, witness
from cvrepl.criteria.outcome import Failure
from cvrepl.criteria.survey import Execution, Scenario, Survey, all_equal
from cvrepl.logic.facts.facts import EventFact, Facts
from cvrepl.logic.prover.elsefind import with_elsefinds
from cvrepl.logic.prover.state import State

Binding = dict[Variable, Term]
Position = tuple[int, ...]
"""A path in the conclusion. Each injective event there has its own injection."""
Found = tuple[tuple[Position, Witness], ...]


_MANY_PREMISES = 8
"""Each premise brings the facts of its whole block, so past this number the needless ones are dropped."""
_MOST_LOSING_CASES = 64
"""How far one scenario is split into cases when each failing one has to be kept."""


def check_correspondence(survey: Survey, query: Correspondence, losing: list[Scenario] | None = None) -> list[Failure]:
    """Why `query` is not proved; nothing if it is.

    With `losing`, every case is tried, and each one that fails is added to it.
    """
    obstacle = opaque_premise(survey, query)
    if obstacle is not None:
        return [Failure(query, "an argument of this event is not a simple term", obstacle.occurrence)]
    if isinstance(query, Unreachable) and query.non_unique:
        points = survey.events.get(query.event, [])
        if losing is not None:
            losing += [_stopped_at(survey, point) for point in points]
        return [Failure(query, "this find is not proved to have a single choice", point.occurrence) for point in points]
    stop = losing is not None and len(query.premises) == 1 and query.conclusion is FALSE
    check = _Check(survey, query, losing, stop)
    for scenario, origins in scenarios(survey, query, stop_at_event=stop):
        if not check.decide(scenario, origins):
            break
    return check.failures


def _stopped_at(survey: Survey, point: Point) -> Scenario:
    visit = Facts(visits=((point, point.indices),))
    return Scenario(survey.prover.at(point).assume(visit), visit, (Execution(point, point.indices),))


def opaque_premise(survey: Survey, query: Correspondence) -> Point | None:
    """An execution of a premise whose arguments cannot go into facts."""
    for premise in query.premises:
        for point in survey.events.get(premise.event, []):
            if isinstance(point.node, Event) and not point.node.call.simple:
                return point
    return None


Origins = tuple[tuple[Facts, Point], ...]
"""The facts of a scenario, by the point at which they were collected."""


def scenarios(
    survey: Survey, query: Correspondence, *, stop_at_event: bool = False
) -> Iterator[tuple[Scenario, Origins]]:
    """Each way to execute the premises of `query` that is not absurd.

    The adversary cannot keep a block from ending, so the facts up to its end hold too; unless the
    trace is taken to stop at the only premise, where its elsefind facts are then still true.
    """
    start = Scenario(survey.prover.empty, Facts(), (), (), query.universal)
    return _extended(survey, query, stop_at_event, start, (), query.premises)


def _extended(
    survey: Survey,
    query: Correspondence,
    stop_at_event: bool,
    scenario: Scenario,
    origins: Origins,
    premises: tuple[EventAtom, ...],
) -> Iterator[tuple[Scenario, Origins]]:
    """A nested function that calls itself would be a cycle, and leave the whole survey to the garbage collector."""
    prover = survey.prover
    if len(premises) > _MANY_PREMISES:
        premises = _still_telling(scenario.state, premises)
    if not premises:
        yield scenario, origins
        return
    premise = premises[0]
    for point in survey.events.get(premise.event, []):
        node = point.node
        ends = stop_at_event or not isinstance(node, Event)
        execution = Execution.fresh(point) if origins else Execution(point, point.indices)
        call = node.call if isinstance(node, Event) else event_call(premise.event, point.indices, ())
        later = Facts(events=(EventFact(call, (point,)),))
        later = (later if ends else later + prover.future_facts(point)).renamed(execution.renaming)
        arguments = all_equal(premise.args, tuple(map(execution.term, call.args[1:])))
        links = Facts(terms=arguments, visits=((point, execution.indices),))
        before = survey.facts(execution)
        if origins:
            state = scenario.state.assume(before)
        else:  # the state at a point is shared along the tree, so the first premise starts from it
            state = with_elsefinds(prover.at(point))
            state = state if ends and len(query.premises) == 1 else state.end_block()
        state = state.assume(later + links)
        if not state.contradictory:
            injective = (*scenario.injective, execution) if premise.injective else scenario.injective
            facts, executions = scenario.facts + before + later + links, (*scenario.executions, execution)
            after = Scenario(state, facts, executions, injective, scenario.variables)
            yield from _extended(survey, query, stop_at_event, after, (*origins, (before + later, point)), premises[1:])


def _still_telling(state: State, premises: tuple[EventAtom, ...]) -> tuple[EventAtom, ...]:
    """`premises`, but for those that only say that an event was executed, when `state` knows that."""
    known = {fact.call.function for fact in state.events}
    return tuple([one for one in premises if one.args or one.injective or one.event not in known])


@attrs.define
class _Check:
    """`witnesses` are the executions that have been chosen so far for the injective events of the conclusion."""

    survey: Survey
    query: Correspondence
    losing: list[Scenario] | None
    stop_at_event: bool
    failures: list[Failure] = attrs.Factory(list)
    witnesses: dict[Position, list[Witness]] = attrs.Factory(dict)
    missing: dict[Position, Phrase] = attrs.Factory(dict)  # what the last attempt could not show

    def decide(self, scenario: Scenario, origins: Origins) -> bool:
        """Try to show the conclusion in `scenario`. False stops the search."""
        if self._shows(scenario) or self._shows_by_order(scenario):
            return True
        splits: list[list[Facts]] = []
        cut_short = self.stop_at_event and isinstance(origins[0][1].node, Event)  # CryptoVerif keeps it as one case
        if self.survey.settings.cases_in_corresp and not cut_short:
            splits = [split for facts, point in origins for split in self.survey.prover.cases(facts, point)]
        while self.losing is not None and prod(map(len, splits)) > _MOST_LOSING_CASES:
            splits.pop()
        return self._by_cases(scenario, splits)

    def _by_cases(self, scenario: Scenario, splits: list[list[Facts]]) -> bool:
        """The conclusion does not follow from `scenario` alone: tell apart the definitions of its variables."""
        if not splits:
            where = scenario.executions[-1].point
            reason = Phrase("after ", self._premise(where), ", ", _joined(", and ", self.missing.values()))
            self.failures.append(Failure(self.query, reason, where.occurrence))
            if self.losing is not None:
                self.losing.append(scenario)
            return self.losing is not None
        for facts in splits[0]:
            case = attrs.evolve(scenario, state=scenario.state.assume(facts), facts=scenario.facts + facts)
            if case.state.contradictory or self._shows(case) or (len(splits) == 1 and self._shows_by_order(case)):
                continue
            if not self._by_cases(case, splits[1:]):
                return False
        return True

    def _premise(self, point: Point) -> Phrase:
        node = point.node
        if isinstance(node, Event):
            return _event(EventAtom(node.call.function, node.call.args[1:]))
        return _event(self.query.premises[-1])

    def _shows_by_order(self, scenario: Scenario) -> bool:
        def shows() -> bool:
            ordered = self.survey.with_order(scenario.state)
            return ordered.contradictory or (
                ordered is not scenario.state and self._shows(attrs.evolve(scenario, state=ordered))
            )

        return self.survey.prover.attempt(shows)

    def _shows(self, scenario: Scenario) -> bool:
        self.missing.clear()
        for _, found in self._proofs(scenario, self.query.conclusion, (), {}):
            for position, answer in found:
                self.witnesses.setdefault(position, []).append(answer)
            return True
        return False

    def _proofs(
        self, scenario: Scenario, goal: Conclusion, position: Position, binding: Binding
    ) -> Iterator[tuple[Binding, Found]]:
        """Each way to show `goal`. One that the caller does not keep costs nothing."""
        alternatives = self.survey.prover.alternatives
        if isinstance(goal, Both):
            for half, left in self._proofs(scenario, goal.left, (*position, 0), binding):
                for whole, right in self._proofs(scenario, goal.right, (*position, 1), half):
                    yield whole, left + right
        elif isinstance(goal, Either):
            yield from self._proofs(scenario, goal.left, (*position, 0), binding)
            yield from self._proofs(scenario, goal.right, (*position, 1), binding)
        elif isinstance(goal, EventAtom):
            self.missing[position] = Phrase(_event(goal), " is not known to have been executed")
            for fact in scenario.state.events:
                if fact.call.function is goal.event:
                    yield from alternatives(self._by_event(scenario, goal, fact, position, binding))
        else:
            self.missing[position] = Phrase("a contradiction" if goal is FALSE else goal, " does not follow")
            for values in alternatives(self._guesses(scenario, goal, binding)):
                if goal is not FALSE and scenario.state.proves(_instance(goal, values)):
                    self.missing.pop(position, None)
                    yield values, ()

    def _by_event(
        self, scenario: Scenario, goal: EventAtom, fact: EventFact, position: Position, binding: Binding
    ) -> Iterator[tuple[Binding, Found]]:
        state, actual = scenario.state, fact.call.args[1:]
        for values in self._matches(state, list(zip(goal.args, actual, strict=True)), binding):
            wanted = [make_equal(_instance(arg, values), term) for arg, term in zip(goal.args, actual, strict=True)]
            if not all(map(state.proves, wanted)):
                continue
            found: Found = ((position, witness(scenario, fact)),) if goal.injective else ()
            rivals = self.witnesses.get(position, [])
            if any(may_share(self.survey, one, other) for _, one in found for other in [one, *rivals]):
                self.missing[position] = Phrase(
                    "one execution of ", _event(goal), " may serve twice, so it is not injective"
                )
            else:
                self.missing.pop(position, None)
                yield values, found

    def _unknowns(self, term: Term, binding: Binding) -> bool:
        """Whether `term` has an existential variable that has no value yet."""
        existential = self.query.existential
        return bool(existential) and any(
            isinstance(node, Var) and node.variable in existential and node.variable not in binding
            for node in subnodes(term)
        )

    def _matches(self, state: State, pairs: list[tuple[Term, Term]], binding: Binding) -> Iterator[Binding]:
        """Values for the existential variables that may make each pair equal. The caller proves that they do."""
        while pairs and not self._unknowns(pairs[0][0], binding):
            pairs = pairs[1:]
        if not pairs:
            yield binding
            return
        (pattern, term), rest = pairs[0], pairs[1:]
        if isinstance(pattern, Var):
            yield from self._matches(state, rest, {**binding, pattern.variable: term})
            return
        shape = state.unfold(term)
        if isinstance(pattern, App) and isinstance(shape, App) and shape.function is pattern.function:
            yield from self._matches(state, [*zip(pattern.args, shape.args, strict=True), *rest], binding)
        for values in state.match(pattern, term, self.query.existential, binding):
            yield from self._matches(state, rest, values)

    def _guesses(self, scenario: Scenario, goal: Term, binding: Binding) -> Iterator[Binding]:
        """Values for the existential variables that may make the term `goal` true."""
        if not self._unknowns(goal, binding):
            yield binding
            return
        if isinstance(goal, App) and goal.function.kind is Kind.EQUAL:
            for pattern, term in (goal.args, goal.args[::-1]):
                if not self._unknowns(term, binding):
                    yield from self._matches(scenario.state, [(pattern, _instance(term, binding))], binding)
        for fact in scenario.facts.terms:
            if fact.type is goal.type:
                yield from scenario.state.match(goal, fact, self.query.existential, binding)


def _event(atom: EventAtom) -> Phrase:
    name = f"event {atom.event}"
    return Phrase(name, "(", _joined(", ", atom.args), ")") if atom.args else Phrase(name)


def _joined(separator: str, pieces: Iterable[Phrase | Term]) -> Phrase:
    return Phrase(*[part for piece in pieces for part in (separator, piece)][1:])


def _instance(term: Term, binding: Binding) -> Term:
    return substitute(term, {variable.term: value for variable, value in binding.items()}) if binding else term
