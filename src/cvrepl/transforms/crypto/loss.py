"""The probability that an equivalence costs in a given game."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import cast

import attrs

from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import (
    ONE,
    Advantage,
    Atom,
    Condition,
    Count,
    EpsRand,
    Length,
    MaxLength,
    OptimIf,
    OracleCount,
    Poly,
    Time,
    atom,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable
from cvrepl.calculus.usage import cells
from cvrepl.logic.cost import runtime
from cvrepl.transforms.crypto.assumption import Level, OraclePair, RefusedError
from cvrepl.transforms.crypto.check import Checked
from cvrepl.transforms.crypto.counts import Item, count_items, upper_bound
from cvrepl.transforms.crypto.mapping import Copy, Place, Use, erase
from cvrepl.transforms.crypto.repeats import call_item


def loss(checked: Checked, settings: Settings) -> Poly:
    """The formula of the equivalence, with its counts, times and lengths taken in the game."""
    return _Loss(checked, settings).total()


class _Loss:
    def __init__(self, checked: Checked, settings: Settings) -> None:
        self._checked = checked
        self._settings = settings
        self._assumption = assumption = checked.assumption
        self._root = assumption.levels[0] if assumption.implicit_replication and assumption.levels else None
        """The level of an omitted outer replication: the formula is about one copy of it."""
        self._users: dict[Copy, list[tuple[Use, Place]]] = {}
        for use in checked.uses:
            for place in use.places.values():
                self._users.setdefault(place.copy, []).append((use, place))
        self._known: dict[Atom, Poly | None] = {}
        self._instances = ONE
        """How many times the statement is used."""
        if assumption.implicit_replication and assumption.equivalence.loss:
            root = self._root
            self._instances = self._calls(assumption.oracles[0], None) if root is None else self._copies(root)

    def total(self) -> Poly:
        return self._assumption.equivalence.loss.substitute(self._value) * self._instances

    def _value(self, unknown: Atom) -> Poly | None:
        if unknown not in self._known:
            self._known[unknown] = self._compute(unknown)
        return self._known[unknown]

    def _compute(self, unknown: Atom) -> Poly | None:
        if isinstance(unknown, Time):
            return atom(unknown) + self._time()
        if isinstance(unknown, Advantage):
            return atom(attrs.evolve(unknown, args=tuple([_with_named_time(arg) for arg in unknown.args])))
        if isinstance(unknown, OptimIf):
            return unknown.args[0 if _holds(unknown.condition, unknown.args) else 1]
        if isinstance(unknown, MaxLength) and unknown.process is None:
            return self._length(unknown.term)
        if isinstance(unknown, EpsRand) and unknown.type.nonuniform:
            raise RefusedError(f"the equivalence needs {unknown.type} to be drawn uniformly, and it is nonuniform")
        if isinstance(unknown, OracleCount):
            oracle = next(one for one in self._assumption.oracles if one.name is unknown.oracle)
            return self._calls(oracle, self._level_named(oracle, unknown.foreach))
        if isinstance(unknown, Count):
            for level in self._assumption.levels:
                if level.index is not None and level.index.param is unknown.param:
                    return self._copies(level)
            for oracle in self._assumption.oracles:
                if oracle.index is not None and oracle.index.param is unknown.param:
                    return self._calls(oracle, oracle.level)
        return None

    def _level_named(self, oracle: OraclePair, foreach: tuple[Variable | Term, ...]) -> Level | None:
        """The level for each copy of which `#(O foreach ...)` counts."""
        if not foreach:
            return self._root
        first = foreach[0]
        for level in oracle.path:
            if (isinstance(first, Index) and first is level.index) or first in level.randoms:
                return level
        raise RefusedError(f"the probability counts the calls to {oracle.name} for each {first}, which is not above it")

    def _calls(self, oracle: OraclePair, per: Level | None) -> Poly:
        """The most calls to `oracle` under one copy of `per`, or in all."""
        items: dict[Copy | None, list[Item]] = {}
        for use in self._checked.uses:
            if use.oracle is oracle:
                place = None if per is None else use.place(per)
                item = call_item(self._checked, use, () if place is None else place.indices)
                items.setdefault(None if place is None else place.copy, []).append(item)
        return upper_bound([count_items(self._checked.prover, group) for group in items.values()])

    def _copies(self, level: Level) -> Poly:
        """The most copies of `level` under one copy of the level above."""
        items: dict[Copy | None, list[Item]] = {}
        for copy in self._checked.mapping.copies:
            if copy.level is level:
                items.setdefault(copy.parent, []).extend(self._drawings(copy))
        return upper_bound([count_items(self._checked.prover, group) for group in items.values()])

    def _drawings(self, copy: Copy) -> list[Item]:
        """Points of which one is run for each cell of `copy` that the context asks for."""
        checked = self._checked
        level, variable = copy.level, copy.variables[0]
        users = self._users.get(copy, [])
        if all(checked.defined([place.cell(level.randoms[0])], use.point) for use, place in users):
            points = checked.game.definitions[variable]
            parent_cells = [cell for index in copy.parent_indices for cell in cells(index)]
            if all(checked.defined(parent_cells, point) for point in points):
                return [Item(point, copy.parent_indices) for point in points]
        items = []
        for use, place in users:
            above = place.above()
            items.append(Item(use.point, () if above is None else above.indices, place.indices, copy))
        return items

    def _length(self, term: Term) -> Poly | None:
        """The longest that the game makes `term`. None for a variable of the right side, whose length stays unknown."""
        if isinstance(term, App):
            parts = [atom(MaxLength(arg)) for arg in term.args if not arg.type.bounded]
            return atom(Length(term.function, args=tuple([part.substitute(self._value) for part in parts])))
        checked, variable = self._checked, cast(Var, term).variable
        owner = next((oracle for oracle in self._assumption.oracles if variable in oracle.arguments), None)
        level = self._assumption.level_of.get(variable)
        if owner is not None:
            values = [use.arguments[owner.arguments.index(variable)] for use in checked.uses if use.oracle is owner]
        elif level is not None and variable in level.randoms:
            values = [copy.variable_for(variable).term for copy in checked.mapping.copies if copy.level is level]
        else:
            return None
        return runtime.max_length(values, checked.game)

    def _time(self) -> Poly:
        """The context and, if the statement is about one key, the simulation of the others."""
        checked = self._checked
        context = _context(Point(checked.game.process), checked.mapping.terms, sorted(checked.points))
        answers: dict[Term, Term] = {use.call: erase(use.call) for use in checked.uses}
        time = runtime.context_time(checked.game, self._settings, context, answers)
        if self._instances != ONE:
            one = runtime.equivalence_time(self._assumption.equivalence, self._settings)
            time += (self._instances - ONE) * one.substitute(self._value)
        return time


def _context(point: Point, terms: dict[int, Term], occurrences: list[int]) -> Node:
    """The code at `point`, with the `terms` of a mapping at their sorted `occurrences`."""
    if bisect_left(occurrences, point.occurrence) == bisect_right(occurrences, point.last):
        return point.node
    if point.node.simple:
        return terms.get(point.occurrence, point.node) if point.numbered else point.node
    return point.node.rebuild(tuple([_context(child, terms, occurrences) for child in point.children()]))


def _with_named_time(formula: Poly) -> Poly:
    """`formula`, to be printed as `time_k` if it adds to the runtime of the adversary."""
    adversary = atom(Time())
    return runtime.named(formula - adversary) if adversary.terms[0] in formula.terms else formula


def _holds(condition: Condition | int, formulas: tuple[Poly, ...]) -> bool:
    """Whether a condition of `optim-if` is evident. Every unknown is non-negative."""
    if isinstance(condition, int):
        return False
    if condition.operator in ("&&", "||"):
        results = [_holds(operand, formulas) for operand in condition.operands]
        return all(results) if condition.operator == "&&" else any(results)
    values = [formulas[operand] for operand in condition.operands if isinstance(operand, int)]
    if condition.operator == "is-cst":
        return values[0].constant is not None
    gap = values[0] - values[1] if condition.operator in (">", ">=") else values[1] - values[0]
    if condition.operator == "=":
        return not gap
    positive = all(coefficient > 0 for _, coefficient in gap.terms)
    return positive and (condition.operator in ("<=", ">=") or any(not monomial for monomial, _ in gap.terms))
