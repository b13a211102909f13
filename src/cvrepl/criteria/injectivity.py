"""Injectivity: two executions of the premises never rely on one execution of an event (§4.2.4)."""

from __future__ import annotations

from functools import cache

from cvrepl.calculus.probability import Poly
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import TRUE, Term, disjunction
from cvrepl.calculus.values import frozen
from cvrepl.criteria.survey import Scenario, Survey, all_equal, some_different
from cvrepl.logic.facts.facts import EventFact, Facts
from cvrepl.logic.prover.state import State


@frozen(eq=False)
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
    prover = survey.prover
    paid = prover.cost().loss
    # For most pairs the arguments alone are enough, with the collisions that are already paid for.
    if _arguments_differ(survey, one, other, slice(None), paid):
        return False
    ours, theirs = one.event.call.args[0].children, other.event.call.args[0].children
    both = cache(lambda: twice(one.scenario, other.scenario, ours, theirs))
    apart = prover.ask(lambda: prover.attempt(lambda: survey.is_absurd(both())))
    if apart.unpaid() < 2 or (price := apart.price()) == paid:
        return not apart.use()
    # Several collisions went into it, where a single argument may need only one of them.
    single = [slice(position, position + 1) for position in reversed(range(len(one.arguments)))]
    return not (any(_arguments_differ(survey, one, other, part, price) for part in single) or survey.is_absurd(both()))


def _arguments_differ(survey: Survey, one: Witness, other: Witness, part: slice, budget: Poly) -> bool:
    """Whether `part` of the arguments tells the two executions apart, with a total loss within `budget`."""
    prover = survey.prover
    equal = _apart(one.scenario, other.scenario, one.arguments[part], other.arguments[part])
    differ = prover.ask(lambda: prover.attempt(lambda: prover.empty.assume(equal).contradictory))
    affordable = not differ.unpaid() or all(coefficient > 0 for _, coefficient in (budget - differ.price()).terms)
    return affordable and differ.use()


def twice(one: Scenario, other: Scenario, ours: tuple[Term, ...], theirs: tuple[Term, ...]) -> State:
    """`one` and a copy of `other` both happen, and `ours` in the first equal `theirs` in the second.

    The executions are told apart first, so that the first collision that identifies them ends the proof.
    """
    return one.state.assume(_apart(one, other, ours, theirs)).assume(other.copied_facts)


def _apart(one: Scenario, other: Scenario, ours: tuple[Term, ...], theirs: tuple[Term, ...]) -> Facts:
    """The injective premises have different executions in the two scenarios, and the terms are equal."""
    copies = [execution.renamed(other.copy) for execution in other.injective]
    differ = disjunction(
        some_different(a.indices, b.indices) if a.point.occurrence == b.point.occurrence else TRUE
        for a, b in zip(one.injective, copies, strict=True)
    )
    equal = all_equal(ours, tuple(substitute(term, other.copy) for term in theirs))
    return Facts(terms=(differ, *equal), visits=tuple((at.point, at.indices) for at in [*one.injective, *copies]))
