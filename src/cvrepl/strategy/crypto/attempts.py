"""Tries an equivalence from each possible start, and gathers the advice of the attempts that need some."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TypeVar

import attrs

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Refusal
from cvrepl.calculus.terms import App, Variable
from cvrepl.calculus.values import frozen
from cvrepl.strategy.crypto.choices import Choices, choices_error
from cvrepl.strategy.crypto.matching import outcomes
from cvrepl.strategy.crypto.plans import Plan, Plans, either, needs_no_advice
from cvrepl.strategy.crypto.search import MappingSearch
from cvrepl.strategy.crypto.survey import TermSites, survey_of
from cvrepl.transforms.crypto.assumption import Assumption, RefusedError, assumption_of
from cvrepl.transforms.crypto.mapping import Mapping

_T = TypeVar("_T")
_NO_CALL = "the game has no term that is a call to an oracle of the equivalence"


@frozen
class Advised(Refusal):
    """`retries` has, for each plan of `advice`, the choices to try once it is followed.

    The first are those of the best attempt that asked for it; the others are for when nothing else works.
    """

    retries: tuple[tuple[Choices, ...], ...] = ()


def apply(
    game: Game,
    settings: Settings,
    equivalence: Equivalence,
    choices: Choices,
    submit: Callable[[Mapping, tuple[int, ...]], _T | Refusal],
) -> _T | Refusal:
    """Look for mappings that respect `choices`, until `submit` accepts one.

    It also gets the occurrences of `terms:` that are not mapped. That is no error: `terms:` only says which oracle a
    term calls if it is.
    """
    error = choices_error(equivalence, choices) or _variables_error(game, choices)
    if error is not None:
        return Refusal(error)
    try:
        assumption = assumption_of(equivalence)
    except RefusedError as refused:
        return Refusal(refused.reason)
    survey = _survey(game, settings)
    refusal: Refusal | None = None
    advised: Plans = []
    askers: dict[frozenset[Advice], Plans] = {}
    hopeless: dict[Variable, RefusedError] = {}
    covered: set[Variable] = set()
    advise = not settings.no_advice_crypto and not choices.terms
    for start in _starts(survey, assumption, choices):
        if start and start[0] in covered:
            continue
        mirrored = _has_unlike_families(equivalence) and _fits_better_mirrored(survey, assumption, choices, start)
        search = MappingSearch(survey, assumption, choices, hopeless, advise=advise, mirrored=mirrored)
        try:
            plans = search.run(start)
            covered.update(search.equivalent_starts())
            unmapped = tuple(occurrence for occurrence, _ in choices.terms if not search.maps(occurrence))
            result = submit(search.mapping(), unmapped) if needs_no_advice(plans) else None
            if isinstance(result, Refusal) and advise and (repeated := search.repeated_results()):
                refusal = refusal or attrs.evolve(result, advice=((Advice("reuse", repeated),),))
        except RefusedError as refused:
            result = Refusal(refused.reason, refused.occurrence)
        if result is None:
            found = [plan._replace(variables=_all_variables(plan, search)) for plan in plans]
            advised = either(advised, found, settings)
            for plan in found:
                askers.setdefault(frozenset(plan.advice), []).append(plan)
        elif isinstance(result, Refusal):
            refusal = refusal or result
        else:
            return result
    hopeful = bool(choices.variables) or may_apply(game, settings, equivalence)
    if advised:
        alike = [[plan, *askers[frozenset(plan.advice)]] for plan in advised]
        retries = tuple([tuple(dict.fromkeys([_retry(choices, plan) for plan in plans])) for plans in alike])
        reason = " and ".join(_wish(advice) for advice in advised[0].advice) if hopeful else _NO_CALL
        return Advised(reason, None, tuple([plan.advice for plan in advised]), retries)
    return refusal if refusal and hopeful else Refusal(_NO_CALL)


def _has_unlike_families(equivalence: Equivalence) -> bool:
    """Whether two groups draw the same types, and one allows more: then it matters which variable goes where."""
    if len(equivalence.left) != 2:
        return False
    first, second = equivalence.left
    alike = first.randoms and [one.type for one in first.randoms] == [one.type for one in second.randoms]
    return bool(alike) and list(map(type, first.members)) != list(map(type, second.members))


def _fits_better_mirrored(survey: TermSites, assumption: Assumption, choices: Choices, start: list[Variable]) -> bool:
    """Whether, with the families exchanged, the search needs no oracle of so late a priority, such as a revelation."""

    def cost(*, mirrored: bool) -> float:
        search = MappingSearch(survey, assumption, choices, {}, advise=True, mirrored=mirrored)
        try:
            search.run(start)
        except RefusedError:
            return inf
        return search.latest_priority()

    return cost(mirrored=True) < cost(mirrored=False)


def _wish(advice: Advice) -> str:
    name = advice.variables[0].name
    return f"{name} has several definitions" if advice.command == "SArename" else f"{name} hides a part of a call"


def _variables_error(game: Game, choices: Choices) -> str | None:
    for variable, _ in choices.variables:
        if variable not in game.randoms:
            return f"{variable} is not always drawn at random"
        if variable in game.public_variables:
            return f"{variable} is read by a query"
    return None


def _starts(survey: TermSites, assumption: Assumption, choices: Choices) -> list[list[Variable]]:
    """The variables from which each attempt starts."""
    if choices.variables:
        return [[variable for variable, _ in choices.variables]]
    types = {
        random.type
        for oracle in assumption.oracles
        if not oracle.everywhere
        for level in oracle.path
        for random in level.randoms
    }
    if not types:
        return [[]]
    game = survey.game
    return [
        [variable]
        for variable in reversed(game.definitions)
        if variable.type in types and variable in survey.sites_of and variable not in game.public_variables
    ]


def may_apply(game: Game, settings: Settings, equivalence: Equivalence) -> bool:
    """A cheap test that fails when the game lacks the head of each oracle that would make a change."""
    try:
        oracles = assumption_of(equivalence).oracles
    except RefusedError:
        return False
    present = _survey(game, settings).sites_of
    needed = [oracle for oracle in oracles if oracle.useful_change] or oracles
    results = [result for oracle in needed for result in (oracle.left, *outcomes(oracle.left))]
    return any(not isinstance(result, App) or result.function in present for result in results)


def _survey(game: Game, settings: Settings) -> TermSites:
    return survey_of(game, attrs.evolve(settings, no_advice_crypto=False))


def _all_variables(plan: Plan, search: MappingSearch) -> tuple[Variable, ...]:
    """The variables of a retry, the latest first. One that is to be split starts afresh."""
    split = [one for advice in plan.advice for one in advice.variables if one in search.variables]
    if split:
        return tuple(split)
    return tuple(reversed(dict.fromkeys([*search.variables, *reversed(plan.variables)])))


def _retry(choices: Choices, plan: Plan) -> Choices:
    if choices.variables:
        return choices
    return attrs.evolve(choices, variables=tuple([(variable, None) for variable in plan.variables]))
