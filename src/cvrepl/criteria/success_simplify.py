"""`success simplify`: abort where the adversary can no longer break any query (§5.1.23)."""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import YIELD, Branch, Find, Input, Let, Nil, Par, PatVar, Repl, make_event_abort
from cvrepl.calculus.queries import Correspondence, Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.symbols import PROCESS, event_symbol
from cvrepl.calculus.terms import Node, Term
from cvrepl.criteria.correspondence import check_correspondence, opaque_premise
from cvrepl.criteria.secrecy import check_secrecy, origin
from cvrepl.criteria.survey import Execution, Scenario, Survey
from cvrepl.logic.facts.facts import Facts, fresh_indices
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.state import State
from cvrepl.transforms.guess.step import Builder

ADVERSARY_LOSES = event_symbol("adv_loses")
TITLE = "elimination of code unreachable when queries fail"


def success_simplify(game: Game, settings: Settings) -> Step | Refusal:
    """The loss counts the cases in which the queries are proved, and the contradictions with the others."""
    if not game.expanded:
        return Refusal("the game must be expanded first")
    survey = Survey(game, settings)
    losing = ways_to_break(survey)
    if losing is None:
        return Refusal("success gives no information on how a query could be broken")
    builder = Builder(game, settings)
    pruner = _Pruner(survey, make_event_abort(builder.reserved(ADVERSARY_LOSES)))
    process = pruner.prune(Point(game.process), [_Case(scenario) for scenario in losing])
    if process is game.process:
        return Step(game, TITLE)
    details = tuple(Detail(Did.ADVERSARY_LOSES, (occurrence,)) for occurrence in pruner.removed)
    pruned = builder.finish(game.with_process(process))
    return survey.prover.charged(Step(pruned, TITLE, details=details))


def ways_to_break(survey: Survey) -> list[Scenario] | None:
    """Scenarios of which one holds whenever a query is broken, up to collisions; None if a query gives none."""
    game = survey.game
    losing: list[Scenario] = []
    for query in game.queries if survey.table_access is None else ():
        if isinstance(query, Secrecy) and all(origin(game, at) for at in game.definitions.get(query.variable, [])):
            check_secrecy(survey, query, losing)
        elif isinstance(query, Correspondence) and opaque_premise(survey, query) is None:
            check_correspondence(survey, query, losing)
        else:
            return None
    return losing if game.queries and survey.table_access is None else None


class _Case:
    """A scenario, whose `state` also knows the facts `known` of some point above."""

    def __init__(self, scenario: Scenario, state: State | None = None, known: Facts | None = None) -> None:
        self.scenario = scenario
        self.state = scenario.state if state is None else state
        self.known = known or Facts()


class _Pruner:
    """Walks down the game with the scenarios that are still possible."""

    def __init__(self, survey: Survey, abort: Node) -> None:
        self._survey = survey
        self._abort = abort
        self._copies: dict[Term, Term] = {}
        self.removed: list[int] = []

    def prune(self, point: Point, cases: list[_Case]) -> Node:
        node = point.node
        if node.type is not PROCESS or node is self._abort or _is_left_alone(point):
            return node
        return self._survey.prover.attempt(lambda: self._pruned(point, cases)) or node

    def _pruned(self, point: Point, cases: list[_Case]) -> Node | None:
        """The code at `point`, if something is removed from it."""
        node, removed = point.node, len(self.removed)
        if _is_output_process(node):
            cases = self._possible(point, cases)
            if not cases:
                self.removed.append(point.occurrence)
                return self._abort
        children = tuple(self.prune(child, cases) for child in point.children())
        return None if len(self.removed) == removed else node.rebuild(children)

    def _possible(self, point: Point, cases: list[_Case]) -> list[_Case]:
        """`cases`, from the first one that may hold together with the facts at `point`."""
        survey = self._survey
        self._copies.update(fresh_indices(tuple(index for index in point.indices if index not in self._copies)))
        execution = Execution(point, tuple(self._copies[index] for index in point.indices))
        facts = survey.prover.facts_at(point)
        for position, case in enumerate(cases):
            terms, cells = set(case.known.terms), set(case.known.defined)
            new = Facts(
                terms=tuple(term for term in facts.terms if term not in terms),
                defined=tuple(cell for cell in facts.defined if cell not in cells),
                tested=facts.tested,
                visits=facts.visits,
            )
            state = with_elsefinds(case.state.assume(new.renamed(execution.renaming)))
            ordered = survey.settings.elsefind_facts_in_success_simplify and not state.contradictory
            if not (with_order(state) if ordered else state).contradictory:
                return [_Case(case.scenario, state, facts), *cases[position + 1 :]]
        return []


def _is_left_alone(point: Point) -> bool:
    """An `else` that is not printed stays so, since scripts count lines and occurrences."""
    above = None if point.parent is None else point.parent.node
    if isinstance(above, Let) and isinstance(above.pattern, PatVar):
        return point.position == 3
    return isinstance(above, Find) and point.node is YIELD


def _is_output_process(node: Node) -> bool:
    return not isinstance(node, (Input, Nil, Par, Repl, Branch))
