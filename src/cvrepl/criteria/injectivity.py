"""Injectivity: two executions of the premises never rely on one execution of an event (§4.2.4)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import TRUE, Term, disjunction
from cvrepl.criteria.survey import Scenario, Survey, all_equal, some_different
from cvrepl.logic.facts import EventFact, Facts


@attrs.frozen(eq=False)
class Witness:
    """In `scenario`, `event` is the execution that answers an injective event of the conclusion."""

    scenario: Scenario
    event: EventFact
    arguments: tuple[Term, ...]  # those of the event, in normal form


def witness(scenario: Scenario, event: EventFact) -> Witness:
    return Witness(scenario, event, tuple(map(scenario.state.normal, event.call.args[1:])))


def may_share(survey: Survey, one: Witness, other: Witness) -> bool:
    """Whether different executions of the injective premises may be answered by the same execution."""
    places = {point.occurrence for point in one.event.points}
    if not any(point.occurrence in places for point in other.event.points):
        return False
    if _arguments_differ(survey, one, other):
        return False
    ours, theirs = one.event.call.args[0].children, other.event.call.args[0].children
    return not survey.is_absurd(one.scenario.state.assume(twice(one.scenario, other.scenario, ours, theirs)))


def _arguments_differ(survey: Survey, one: Witness, other: Witness) -> bool:
    """A shortcut for most pairs: the arguments alone tell them apart, by collisions that are already paid for."""
    ledger = survey.prover.ledger
    mark, paid = ledger.mark(), ledger.loss()
    if survey.prover.empty.assume(_apart(one.scenario, other.scenario, one.arguments, other.arguments)).contradictory:
        if ledger.loss() == paid:
            return True
        ledger.rollback(mark)
    return False


def twice(one: Scenario, other: Scenario, ours: tuple[Term, ...], theirs: tuple[Term, ...]) -> Facts:
    """What `one` learns if a copy of `other` happens too, and `ours` in the first equal `theirs` in the second."""
    return _apart(one, other, ours, theirs) + other.copied_facts


def _apart(one: Scenario, other: Scenario, ours: tuple[Term, ...], theirs: tuple[Term, ...]) -> Facts:
    """The injective premises have different executions in the two scenarios, and the terms are equal."""
    copies = [execution.renamed(other.copy) for execution in other.injective]
    differ = disjunction(
        some_different(a.indices, b.indices) if a.point.occurrence == b.point.occurrence else TRUE
        for a, b in zip(one.injective, copies, strict=True)
    )
    equal = all_equal(ours, tuple(substitute(term, other.copy) for term in theirs))
    return Facts(terms=(differ, *equal), visits=tuple((at.point, at.indices) for at in [*one.injective, *copies]))
