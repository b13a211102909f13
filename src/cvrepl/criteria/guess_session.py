"""`guess i`: prove the queries for one session, whose index is guessed (§5.1.17)."""

from __future__ import annotations

from itertools import combinations_with_replacement

import attrs

from cvrepl.calculus.assumptions import Collision, Equation
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.probability import Poly, count, product
from cvrepl.calculus.processes import (
    Event,
    EventAbort,
    Find,
    Input,
    Let,
    Repl,
    bound_variables,
    event_call,
    make_assign,
    make_event,
    make_event_abort,
    make_find,
    make_if,
)
from cvrepl.calculus.queries import (
    Both,
    Conclusion,
    Correspondence,
    Either,
    EventAtom,
    Query,
    Secrecy,
    event_atoms,
    is_injective,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import Node, Term, Variable, conjunction, make_app, make_equal
from cvrepl.criteria.correspondence import opaque_premise, scenarios
from cvrepl.criteria.injectivity import twice
from cvrepl.criteria.survey import Survey
from cvrepl.transforms.guess.step import Builder, Guess, Image, refuse_guess
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions


def guess_session(game: Game, settings: Settings, occurrence: int, above: bool = False) -> Guess | Refusal:
    """Guess the index of the replication at `occurrence`, and with `above` those of the replications around it.

    The tested session gets its own copies of the events and the secrets, and the queries speak of those.
    """
    refusal = refuse_guess(game)
    if refusal is not None:
        return refusal
    point = locate(game.process, occurrence)
    if point is None or not isinstance(point.node, Repl):
        return Refusal("a session is guessed only at a replication", occurrence)
    indices = (point.node.index, *point.indices) if above else (point.node.index,)
    if max(index.param.size for index in indices) > settings.max_guess:
        return Refusal(f"there may be more than 2^{settings.max_guess} sessions to guess from (maxGuess)", occurrence)
    survey = Survey(game, settings)
    if survey.table_access is not None:
        return Refusal("the game still uses tables", survey.table_access.occurrence)
    builder = Builder(game, settings)
    tests = [make_equal(index, builder.tested(index.name, index.type)) for index in indices]
    session = _Session(survey, builder, _first_inputs(point), product(count(index.param) for index in indices))
    images = {query: session.image(query) for query in game.queries}
    if not any(image.separate for image in images.values()):
        return Refusal("no query speaks only of this replication, so the guess is useless", occurrence)
    session.keep_events_of([new for image in images.values() for new in image.queries])
    process = rename_conditions(point.replace(session.split(point, conjunction(tests[::-1]))), builder.supply)
    title = f"guess the tested session for replication index {indices[0]}{' and above' if above else ''}"
    guess = builder.guess(title, [builder.case(process, images)])
    return attrs.evolve(guess, losses=session.losses, uses=tuple(session.uses))


def _first_inputs(point: Point) -> list[Point]:
    if isinstance(point.node, Input):
        return [point]
    return [first for child in point.children() for first in _first_inputs(child)]


def injectivity_follows(survey: Survey, query: Correspondence) -> bool:
    """Whether different executions of the injective premises ask for events with different arguments.

    Then `query` follows from its non-injective form.
    """
    if opaque_premise(survey, query) is not None:
        return False
    variables = query.universal + query.existential
    ways = [attrs.evolve(scenario, variables=variables) for scenario, _ in scenarios(survey, query)]
    for event in event_atoms(query.conclusion):
        for one, other in combinations_with_replacement(ways, 2) if event.injective else ():
            if not survey.is_absurd(twice(one, other, event.args, event.args)):
                return False
    return True


def _non_injective(conclusion: Conclusion) -> Conclusion:
    if isinstance(conclusion, (Both, Either)):
        return type(conclusion)(_non_injective(conclusion.left), _non_injective(conclusion.right))
    return attrs.evolve(conclusion, injective=False) if isinstance(conclusion, EventAtom) else conclusion


class _Session:
    """The copies of the events and the secrets, and the code that makes them."""

    def __init__(self, survey: Survey, builder: Builder, inputs: list[Point], factor: Poly) -> None:
        self._survey = survey
        self._builder = builder
        self._inputs = inputs
        self._factor = factor
        self._events: dict[Function, Function] = {}
        self._kept: set[Function] = set()
        self._tested: dict[Variable, Variable] = {}
        self._others: dict[Variable, Variable] = {}
        self.losses: dict[Query, Poly] = {}
        self.uses: dict[Collision | Equation, None] = {}

    def _only_here(self, points: list[Point]) -> bool:
        """Whether each of `points` runs in some session, so that the sessions together account for all."""
        bodies = [(first, first.children()[-1]) for first in self._inputs]
        return bool(points) and all(
            any(body.covers(point) or first.is_at(point) for first, body in bodies) for point in points
        )

    def image(self, query: Query) -> Image:
        new = None
        if isinstance(query, Secrecy):
            new = self._secrecy(query)
        elif isinstance(query, Correspondence):
            new = self._correspondence(query)
        return Image((query,)) if new is None else Image((new,), self._factor, separate=True)

    def _secrecy(self, query: Secrecy) -> Query | None:
        """The secrets of the other sessions are made public: the tested one must be independent of them."""
        secret = query.variable
        if not self._only_here(self._survey.game.definitions.get(secret, [])):
            return None
        for copies in (self._tested,) if query.one_session else (self._tested, self._others):
            if secret not in copies:
                copies[secret] = self._builder.supply.copy(secret)
        public = query.public if query.one_session else (self._others[secret], *query.public)
        return attrs.evolve(query, variable=self._tested[secret], public=public)

    def _correspondence(self, query: Correspondence) -> Query | None:
        survey = self._survey
        local = [n for n, one in enumerate(query.premises) if self._only_here(survey.events.get(one.event, []))]
        if not local:
            return None
        if is_injective(query):
            follows, (loss, uses, _) = survey.prover.ask(lambda: injectivity_follows(survey, query)).with_cost()
            if not follows:
                return None
            self.losses[query] = loss
            self.uses.update(dict.fromkeys(uses))
        premises = [attrs.evolve(premise, injective=False) for premise in query.premises]
        chosen = next((n for n in local if premises[n].event in self._events), local[0])
        event = premises[chosen].event
        if event not in self._events:
            self._events[event] = self._builder.event_like(event)
        premises[chosen] = attrs.evolve(premises[chosen], event=self._events[event])
        return attrs.evolve(query, premises=tuple(premises), conclusion=_non_injective(query.conclusion))

    def keep_events_of(self, queries: list[Query]) -> None:
        """The tested session also executes the original of each event that `queries` still name."""
        for query in queries:
            if isinstance(query, Correspondence):
                self._kept.update(one.event for one in [*query.premises, *event_atoms(query.conclusion)])

    def split(self, point: Point, test: Term) -> Node:
        """The input process at `point`, with `test` under each of its first inputs."""
        node = point.node
        if not isinstance(node, Input):
            return node.rebuild(tuple(self.split(child, test) for child in point.children()))
        body = point.children()[-1]
        tested = _copying(node, self._copy(body, self._tested, self._events), self._tested)
        others = _copying(node, self._copy(body, self._others, {}), self._others)
        return node.rebuild((*node.children[:-1], make_if(test, tested, others)))

    def _copy(self, point: Point, secrets: dict[Variable, Variable], events: dict[Function, Function]) -> Node:
        node = point.node
        if node.simple or not (secrets or events):
            return node
        children = [self._copy(child, secrets, events) for child in point.children()]
        if bound_variables(node):
            position = 2 if isinstance(node, Let) else -1
            children[position] = _copying(node, children[position], secrets)
        node = node.rebuild(tuple(children))
        if isinstance(node, Find) and node.event is not None and node.event in events:
            return make_find(node.branches, node.otherwise, True, events[node.event])
        if isinstance(node, Event) and node.call.function in events:
            call = node.call
            copy: Node = make_event(make_app(events[call.function], call.args), node.body)
        elif isinstance(node, EventAbort) and node.event in events:
            call = event_call(node.event, point.indices, ())
            copy = make_event_abort(events[node.event], node.type)
        else:
            return node
        return make_event(call, copy) if call.function in self._kept else copy


def _copying(definition: Node, body: Node, secrets: dict[Variable, Variable]) -> Node:
    """`body`, after a copy of each secret that `definition` binds."""
    for variable in bound_variables(definition):
        if variable in secrets:
            body = make_assign(secrets[variable], variable.term, body)
    return body
