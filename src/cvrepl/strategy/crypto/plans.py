"""The ways to make an equivalence apply: what to do first, and how good the oracles then used are."""

from __future__ import annotations

from typing import Final, NamedTuple, TypeAlias

from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.terms import Variable


class Plan(NamedTuple):
    """After `advice`, `variables` should be mapped too. `priority` adds up those of the oracles; lower is better."""

    advice: tuple[Advice, ...] = ()
    priority: int = 0
    variables: tuple[Variable, ...] = ()


Plans: TypeAlias = list[Plan]
"""Alternatives, the best first. There is none when the equivalence cannot apply."""

NOTHING_TO_DO: Final[Plans] = [Plan()]


def needs_no_advice(plans: Plans) -> bool:
    return bool(plans) and not plans[0].advice


def either(first: Plans, second: Plans, settings: Settings) -> Plans:
    """The alternatives of both, without those that ask for more than a better one."""
    if not first or not second:
        return first or second
    kept: Plans = []
    asked: list[frozenset[Advice]] = []
    for plan in sorted([*first, *second], key=lambda plan: (plan.priority, len(plan.advice))):
        advice = frozenset(plan.advice)
        if not any(earlier <= advice for earlier in asked):
            kept.append(plan)
            asked.append(advice)
    head, tail = settings.max_advice_possibilities_beginning, settings.max_advice_possibilities_end
    return kept[:head] + kept[-tail:] if head > 0 and tail > 0 and len(kept) > head + tail else kept


def both(first: Plans, second: Plans, settings: Settings) -> Plans:
    """The ways to follow one alternative of each."""
    if first is NOTHING_TO_DO:
        return second
    if second is NOTHING_TO_DO:
        return first
    joined = [
        Plan(
            tuple(dict.fromkeys(one.advice + other.advice)),
            one.priority + other.priority,
            tuple(dict.fromkeys(one.variables + other.variables)),
        )
        for one in first
        for other in second
    ]
    return either(joined[:1], joined[1:], settings)
