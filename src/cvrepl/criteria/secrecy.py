"""One-session secrecy, secrecy and bit secrecy (§4.1)."""

from __future__ import annotations

from functools import partial
from itertools import combinations_with_replacement

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Event, Find, If, Let, New, PatVar
from cvrepl.calculus.queries import Notion, Secrecy
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.terms import App, Node, Term, Var, Variable
from cvrepl.calculus.values import frozen
from cvrepl.criteria.outcome import Failure
from cvrepl.criteria.survey import Execution, Scenario, Survey, all_equal, some_different
from cvrepl.logic.facts.facts import Facts
from cvrepl.logic.prover.state import State


@frozen(eq=False)
class SecretSource:
    """At `definition`, the secret is the cell `random`; `after` is the point that follows."""

    definition: Point
    after: Point
    random: Var


def origin(game: Game, definition: Point) -> SecretSource | None:
    """The random cell that defines a variable at `definition`: `defRand` of §4.1."""
    node = definition.node
    if isinstance(node, New):
        return SecretSource(definition, definition.children()[0], node.variable.term)
    cell = _copied_cell(node)
    if cell is not None and cell.variable in game.randoms:
        return SecretSource(definition, definition.children()[2], cell)
    return None


def _copied_cell(node: Node) -> Var | None:
    """`y[M]`, if `node` is `let x = y[M]`."""
    if isinstance(node, Let) and isinstance(node.pattern, PatVar) and isinstance(node.term, Var) and node.term.simple:
        return node.term
    return None


def check_secrecy(survey: Survey, query: Secrecy, losing: list[Scenario] | None = None) -> list[Failure]:
    """Why `query` is not proved; nothing if it is.

    With `losing`, every case is tried, and each one that fails is added to it.
    """
    if query.notion is Notion.REACHABILITY:
        return [Failure(query, "reachability secrecy is proved through its event")]
    game = survey.game
    definitions = game.definitions.get(query.variable, [])
    origins = [origin(game, definition) for definition in definitions]
    failures = [_not_random(game, query, point) for point, one in zip(definitions, origins, strict=True) if not one]
    known = [one for one in origins if one is not None]
    flows = _Flows(survey, query)
    for one in known:
        advice = _advice(game, query, one.random.variable)
        if failures and losing is None and (not advice or any(failure.advice == advice for failure in failures)):
            continue  # one more leak would tell nothing new
        execution = Execution.fresh(one.after)
        failure = survey.prover.obstacle(partial(flows.first_leak, one, execution))
        if failure is not None:
            failures.append(attrs.evolve(failure, advice=advice))
            if losing is not None:
                losing.append(survey.scenario(survey.facts(execution), execution))
    if query.notion is Notion.REAL_OR_RANDOM and not query.one_session:
        for one, other in combinations_with_replacement(known, 2):
            if failures and losing is None:
                break
            clash = _same_random(survey, query.variable, one, other)
            if clash is not None and not survey.is_absurd(clash.state):
                reason = f"two cells of {query.variable} may hold the same cell of {one.random.variable}"
                failures.append(Failure(query, reason, other.definition.occurrence))
                if losing is not None:
                    losing.append(clash)
    return failures


def _advice(game: Game, query: Secrecy, random: Variable) -> tuple[Advice, ...]:
    """What leaks may be another definition of `random` than the one that the secret copies."""
    several = random is not query.variable and len(game.definitions[random]) > 1
    return (Advice("SArename", (random,)),) if several else ()


def _not_random(game: Game, query: Secrecy, definition: Point) -> Failure:
    cell, secret = _copied_cell(definition.node), query.variable
    if cell is not None:
        source = cell.variable
        assigned = any(isinstance(point.node, Let) for point in game.definitions.get(source, []))
        reason = f"{secret} is defined from {source}, which is not defined only by random choices"
        return Failure(query, reason, definition.occurrence, (Advice("remove_assign", (source,)),) if assigned else ())
    return Failure(query, f"{secret} is neither a random choice nor a copy of one", definition.occurrence)


def _same_random(survey: Survey, secret: Variable, one: SecretSource, other: SecretSource) -> Scenario | None:
    """What holds when two different cells of `secret` are one random cell; None if they plainly cannot be."""
    if one.random.variable is not other.random.variable or not secret.indices:
        return None
    if isinstance(one.definition.node, New) and isinstance(other.definition.node, New):
        return None
    first, second = Execution.fresh(one.after), Execution.fresh(other.after)
    cells = tuple(map(first.term, one.random.args)), tuple(map(second.term, other.random.args))
    clash = (some_different(first.indices, second.indices), *all_equal(*cells))
    return survey.scenario(survey.facts(first) + survey.facts(second) + Facts(terms=clash), first, second)


def is_event_argument(point: Point) -> bool:
    """Whether the value at `point` goes only into the arguments of an event: the contexts of §4.1."""
    while point.parent is not None:
        above, position = point.parent.node, point.position
        if isinstance(above, Event) and position == 0:
            return True
        passes = (
            isinstance(above, (App, Var, New, Find, Event))
            or (isinstance(above, Let) and position == 2 and isinstance(above.pattern, PatVar))
            or (isinstance(above, If) and position > 0)
            or (isinstance(above, Branch) and position == len(above.children) - 1)
        )
        if not passes:
            return False
        point = point.parent
    return False


def assigned_variable(point: Point) -> Variable | None:
    """`y`, if `point` is in the `M` of `let y = M`, and evaluating `M` has no effect."""
    while point.parent is not None and isinstance(point.parent.node, (App, Var, If)):
        point = point.parent
    above = None if point.parent is None else point.parent.node
    if isinstance(above, Let) and point.position == 1 and isinstance(above.pattern, PatVar) and _is_pure(point.node):
        return above.pattern.variable
    return None


def _is_pure(term: Node) -> bool:
    return term.simple or (isinstance(term, (App, Var, If)) and all(map(_is_pure, term.children)))


class _Flows:
    """Follows a random cell through assignments: `noleak` of §4.1."""

    def __init__(self, survey: Survey, query: Secrecy) -> None:
        self._survey = survey
        self._query = query
        self._uses: dict[Variable, list[tuple[Var, Point, Variable | None]]] = {}
        self._harmless: dict[Variable, bool] = {}

    def _uses_of(self, variable: Variable) -> list[tuple[Var, Point, Variable | None]]:
        """The reads of `variable` outside events, each with the variable that it is assigned to, if any."""
        if variable not in self._uses:
            reads = self._survey.reads.get(variable, [])
            self._uses[variable] = [
                (cell, at, assigned_variable(at)) for cell, at in reads if not is_event_argument(at)
            ]
        return self._uses[variable]

    def _is_harmless(self, variable: Variable) -> bool:
        """Whether no cell of `variable` leaks, whatever the facts."""
        if variable not in self._harmless:
            self._harmless[variable] = False  # a cycle of assignments needs the facts
            self._harmless[variable] = variable not in self._query.public and all(
                target is not None and self._is_harmless(target) for _, _, target in self._uses_of(variable)
            )
        return self._harmless[variable]

    def first_leak(self, origin: SecretSource, execution: Execution) -> Failure | None:
        random = origin.random.variable
        state = self._survey.prover.empty.assume(self._survey.facts(execution))
        return self._leak(state, execution.point, (random,), tuple(map(execution.term, origin.random.args)))

    def _leak(
        self, state: State, where: Point, chain: tuple[Variable, ...], indices: tuple[Term, ...]
    ) -> Failure | None:
        """How the cell of `chain[-1]` at `indices` may leak, knowing `state`."""
        survey, variable = self._survey, chain[-1]
        if state.contradictory:
            return None
        if variable in self._query.public:
            return None if survey.is_absurd(state) else self._failure(chain, where, "is public")
        for cell, point, target in self._uses_of(variable):
            read = Execution.fresh(point)
            same = all_equal(tuple(map(read.term, cell.args)), indices)
            reached = state.assume(Facts(terms=same) + survey.facts(read))
            if target is not None and self._is_harmless(target):
                continue  # only now: CryptoVerif's bound has the collisions that these facts eliminate
            if target is not None and target not in chain[1:]:
                failure = self._leak(reached, point, (*chain, target), tuple(map(read.term, target.indices)))
                if failure is not None:
                    return failure
            elif not survey.is_absurd(reached):
                return self._failure(chain, point, "is used where the adversary may learn of it")
        return None

    def _failure(self, chain: tuple[Variable, ...], point: Point, fault: str) -> Failure:
        secret, random, leaked = self._query.variable, chain[0], chain[-1]
        source = "" if random is secret else f"{secret} is defined from {random}; "
        through = "" if leaked is random else f", which may depend on {random},"
        return Failure(self._query, f"{source}{leaked}{through} {fault}", point.occurrence)
