"""Injectivity: two executions of the premises never rely on one execution of an event (§4.2.4)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import TRUE, Term, disjunction
from cvrepl.criteria.survey import Scenario, Survey, all_equal, some_different
from cvrepl.logic.facts import EventFact, Facts
from cvrepl.logic.state import State


@attrs.frozen(eq=False)
class Witness:
    """In `scenario`, `event` is the execution that answers an injective event of the conclusion."""

    scenario: Scenario
    event: EventFact


def may_share(survey: Survey, one: Witness, other: Witness) -> bool:
    """Whether different executions of the injective premises may be answered by the same execution."""
    places = {point.occurrence for point in one.event.points}
    if not any(point.occurrence in places for point in other.event.points):
        return False
    renaming = other.scenario.fresh_copy()
    ours, theirs = one.event.call.args[0].children, substitute(other.event.call.args[0], renaming).children
    return not survey.is_absurd(twice(one.scenario, other.scenario, renaming, all_equal(ours, theirs)))


def twice(one: Scenario, other: Scenario, renaming: dict[Term, Term], shared: tuple[Term, ...]) -> State:
    """Both scenarios happen, with different executions of the injective premises, and `shared` holds."""
    differ = disjunction(
        some_different(a.indices, b.renamed(renaming).indices) if a.point.occurrence == b.point.occurrence else TRUE
        for a, b in zip(one.injective, other.injective, strict=True)
    )
    return one.state.assume(Facts(terms=(differ, *shared)) + other.facts.renamed(renaming))
