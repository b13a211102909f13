"""`success`: try the criterion of each active query (§4)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.assumptions import Collision
from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Correspondence, Indistinguishability, Query, Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.criteria.correspondence import check_correspondence
from cvrepl.criteria.indistinguishability import OtherSide, check_indistinguishability
from cvrepl.criteria.outcome import Failure, Proved, Success
from cvrepl.criteria.secrecy import check_secrecy
from cvrepl.criteria.survey import Survey
from cvrepl.transforms.guess.step import without_collisions


def success(game: Game, settings: Settings, other: OtherSide | None = None) -> Success:
    """Each proof pays only for the collisions that it eliminates itself."""
    survey = Survey(game, settings)
    exact: Survey | None = None
    proved: list[Proved] = []
    failures: list[Failure] = []
    for query in game.queries:
        outcome = _paid(survey, query, other)
        if not isinstance(outcome, Proved):
            failures += outcome
            continue
        if any(isinstance(statement, Collision) for statement in outcome.uses):
            # The prover applies an assumption wherever it can; a result should rest on one only if it has to.
            exact = exact or Survey(game, without_collisions(settings))
            again = _paid(exact, query, other)
            outcome = again if isinstance(again, Proved) else outcome
        proved.append(outcome)
    return Success(tuple(proved), tuple(failures))


def _paid(survey: Survey, query: Query, other: OtherSide | None) -> Proved | list[Failure]:
    outcome, cost = survey.prover.ask(lambda: _check(survey, query, other)).with_cost()
    if not isinstance(outcome, Proved):
        return outcome
    return attrs.evolve(outcome, loss=cost.loss, uses=cost.uses, coincidences=cost.coincidences)


def _check(survey: Survey, query: Query, other: OtherSide | None) -> Proved | list[Failure]:
    if not isinstance(query, (Secrecy, Correspondence, Indistinguishability)):
        return []
    if survey.table_access is not None:
        return [Failure(query, "the game still uses tables", survey.table_access.occurrence)]
    if isinstance(query, Indistinguishability):
        if other is None or not any(isinstance(theirs, Indistinguishability) for theirs in other.game.queries):
            return [Failure(query, "the other side is not at a game where indistinguishability is to be proved")]
        return check_indistinguishability(survey, query, other)
    failures = check_secrecy(survey, query) if isinstance(query, Secrecy) else check_correspondence(survey, query)
    return failures or Proved(query)
