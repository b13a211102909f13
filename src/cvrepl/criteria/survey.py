"""What all the criteria need to know of one game, gathered once."""

from __future__ import annotations

from functools import cached_property

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, of_kinds, walk
from cvrepl.calculus.processes import Event, EventAbort, Find, Get, Insert
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import Index, Term, Var, Variable, disjunction, make_different, make_equal, subnodes
from cvrepl.calculus.values import frozen
from cvrepl.logic.facts.facts import Facts, fresh_indices
from cvrepl.logic.prover.elsefind import with_order
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State


@frozen(eq=False)
class Execution:
    """`point` was executed, with `indices` for its current indices."""

    point: Point
    indices: tuple[Term, ...]

    @staticmethod
    def fresh(point: Point) -> Execution:
        """Any execution of `point`."""
        return Execution(point, tuple(fresh_indices(point.indices).values()))

    @property
    def renaming(self) -> dict[Term, Term]:
        return dict(zip(self.point.indices, self.indices, strict=True))

    def term(self, term: Term) -> Term:
        return substitute(term, self.renaming)

    def renamed(self, mapping: dict[Term, Term]) -> Execution:
        return Execution(self.point, tuple(mapping.get(index, index) for index in self.indices))


@frozen(eq=False)
class Scenario:
    """One way in which a query may be at stake: `executions` took place, and `state` knows `facts`.

    For a correspondence, `injective` are the executions of its injective premises, and its
    `variables` are free in the facts.
    """

    state: State
    facts: Facts
    executions: tuple[Execution, ...]
    injective: tuple[Execution, ...] = ()
    variables: tuple[Variable, ...] = ()

    @cached_property
    def copy(self) -> dict[Term, Term]:
        """A renaming of everything that is free in `facts`, for a second time that the scenario happens."""
        indices = tuple(index for one in self.executions for index in one.indices if isinstance(index, Index))
        renaming = fresh_indices(indices)
        renaming.update({variable.term: Variable(variable.name, variable.type).term for variable in self.variables})
        return renaming

    @cached_property
    def copied_facts(self) -> Facts:
        return self.facts.renamed(self.copy)


def all_equal(left: tuple[Term, ...], right: tuple[Term, ...]) -> tuple[Term, ...]:
    return tuple(make_equal(a, b) for a, b in zip(left, right, strict=True))


def some_different(left: tuple[Term, ...], right: tuple[Term, ...]) -> Term:
    return disjunction(make_different(a, b) for a, b in zip(left, right, strict=True))


class Survey:
    """`events` are the points that may execute each event."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game = game
        self.settings = settings
        self.prover = Prover(game, settings)
        self.events: dict[Function, list[Point]] = {}
        self.table_access: Point | None = None
        for point in of_kinds(game.constructs, Event, EventAbort, Find, Get, Insert):
            node = point.node
            if isinstance(node, Event):
                self.events.setdefault(node.call.function, []).append(point)
            elif isinstance(node, (EventAbort, Find)) and node.event is not None:
                self.events.setdefault(node.event, []).append(point)
            elif isinstance(node, (Get, Insert)):
                self.table_access = self.table_access or point

    @cached_property
    def reads(self) -> dict[Variable, list[tuple[Var, Point]]]:
        """The cells of each variable whose value is read, each with the simple term around it."""
        result: dict[Variable, list[tuple[Var, Point]]] = {}
        known: dict[Term, list[Var]] = {}
        for point in walk(Point(self.game.process)):
            term = point.node
            if not term.simple:
                continue
            if term not in known:
                known[term] = list(dict.fromkeys(node for node in subnodes(term) if isinstance(node, Var)))
            for cell in known[term] if point.numbered else known[term][1:]:  # `defined` reads only the indices
                result.setdefault(cell.variable, []).append((cell, point))
        return result

    def facts(self, execution: Execution) -> Facts:
        """What holds for ever after `execution`, and that it took place."""
        return self.prover.facts_at(execution.point).renamed(execution.renaming)

    def scenario(self, facts: Facts, *executions: Execution) -> Scenario:
        return Scenario(self.prover.empty.assume(facts), facts, executions)

    def with_order(self, state: State) -> State:
        """`state` and what the order of definitions adds to it.

        A second round goes further when the first has identified the outer indices of two executions.
        """
        for _ in range(2 if self.settings.elsefind_facts_in_success else 0):
            before, state = state, with_order(state)
            if state is before:
                break
        return state

    def is_absurd(self, state: State) -> bool:
        return self.with_order(state).contradictory
