"""Runs one call of the adversary on a game (§2.4).

The adversary receives every output, and a `World` gives meaning to the symbols and makes
the random choices.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Final, NamedTuple, Protocol, TypeAlias

from cvrepl.calculus.processes import (
    Branch,
    Event,
    EventAbort,
    Find,
    Get,
    If,
    Input,
    Insert,
    Let,
    New,
    Output,
    Par,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    Process,
    Repl,
)
from cvrepl.calculus.symbols import FALSE_SYMBOL, TRUE_SYMBOL, Function, Kind, Param, Table, Type
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable

Value: TypeAlias = Hashable
"""A boolean is a `bool`, an index an `int` from 1, and a tuple a `Built`. The `World` chooses the others."""

Bindings: TypeAlias = dict[Index, Value]
Cell: TypeAlias = tuple[Variable, tuple[Value, ...]]
Address: TypeAlias = tuple[str, tuple[Value, ...]]
"""The name of a channel or an oracle, and its indices."""


class Built(NamedTuple):
    """The value of an injective function that no other function returns."""

    function: Function
    args: tuple[Value, ...]


class Raised(NamedTuple):
    """An executed event."""

    event: Function
    args: tuple[Value, ...]


class Reply(NamedTuple):
    address: Address
    message: Value


class World(Protocol):
    def bound(self, param: Param) -> int:
        """How many copies a replication has."""

    def draw(self, of: Type) -> Value:
        """A random value."""

    def choose(self, count: int) -> int:
        """A uniform choice in `range(count)`."""

    def apply(self, function: Function, args: tuple[Value, ...]) -> Value:
        """The result of a declared function or constant; of a projection, only on a value that `invert` leaves."""

    def invert(self, function: Function, value: Value) -> tuple[Value, ...] | None:
        """The arguments for which a `[data]` function returns `value`."""


class AbortError(Exception):
    """The game stops. `event` is None when a `find[unique]` that counts as proved had several choices."""

    def __init__(self, event: Function | None) -> None:
        super().__init__()
        self.event = event


class Configuration:
    """A configuration between two calls. `call` changes it in place, so `copy` it to branch."""

    __slots__ = ("cells", "events", "rows", "waiting")

    def __init__(self) -> None:
        self.cells: dict[Cell, Value] = {}
        self.waiting: dict[Address, tuple[tuple[Input, Bindings], ...]] = {}
        self.rows: tuple[tuple[Table, tuple[Value, ...]], ...] = ()
        self.events: tuple[Raised, ...] = ()

    def copy(self) -> Configuration:
        other = Configuration()
        other.cells, other.waiting = dict(self.cells), dict(self.waiting)
        other.rows, other.events = self.rows, self.events
        return other


class Machine:
    def __init__(self, world: World, state: Configuration) -> None:
        self.world: Final = world
        self.state: Final = state

    def start(self, process: Process, bindings: Bindings | None = None) -> None:
        """Make the inputs of an input process available."""
        bindings = bindings or {}
        if isinstance(process, Par):
            self.start(process.left, bindings)
            self.start(process.right, bindings)
        elif isinstance(process, Repl):
            for copy in range(1, self.world.bound(process.index.param) + 1):
                self.start(process.body, {**bindings, process.index: copy})
        elif isinstance(process, Input):
            address = (process.channel.name, self.values(process.indices, bindings))
            self.state.waiting[address] = (*self.state.waiting.get(address, ()), (process, bindings))

    def call(self, address: Address, message: Value) -> Reply | None:
        """Send `message` to an input in `state.waiting`. None is `yield`; an abort raises `AbortError`."""
        candidates = list(self.state.waiting.pop(address))
        receiver, bindings = candidates.pop(self._pick(len(candidates)))
        if candidates:
            self.state.waiting[address] = tuple(candidates)
        if not self._matches((receiver.pattern,), (message,), bindings):
            return None
        last = self._run(receiver.body, bindings)
        if not isinstance(last, Output):
            return None
        reply = Reply((last.channel.name, self.values(last.indices, bindings)), self.value(last.message, bindings))
        self.start(last.rest, bindings)
        return reply

    def values(self, terms: tuple[Term, ...], bindings: Bindings) -> tuple[Value, ...]:
        if len(terms) == 1:  # the usual case, which a comprehension would make several times dearer
            return (self.value(terms[0], bindings),)
        return tuple([self.value(term, bindings) for term in terms]) if terms else ()

    def value(self, term: Term, bindings: Bindings) -> Value:
        if isinstance(term, Var):
            return self.state.cells[term.variable, self.values(term.args, bindings)]
        if isinstance(term, Index):
            return bindings[term]
        if isinstance(term, App):
            return apply(self.world, term.function, self.values(term.args, bindings))
        return self.value(self._run(term, bindings), bindings)

    def defined(self, term: Term, bindings: Bindings) -> bool:
        """Whether every cell in the simple term `term` has a value."""
        for child in term.children:
            if not isinstance(child, Index) and not self.defined(child, bindings):
                return False
        return not isinstance(term, Var) or (term.variable, self.values(term.args, bindings)) in self.state.cells

    def raise_event(self, call: App, bindings: Bindings) -> None:
        raised = Raised(call.function, self.values(call.args[1:], bindings))
        self.state.events += (raised,)

    def _pick(self, count: int) -> int:
        return self.world.choose(count) if count > 1 else 0

    def _abort(self, event: Function | None) -> AbortError:
        if event is not None:
            self.state.events += (Raised(event, ()),)
        return AbortError(event)

    def define(self, variable: Variable, value: Value, bindings: Bindings) -> None:
        self.state.cells[variable, self.values(variable.indices, bindings)] = value

    def _match(self, pattern: Pattern, value: Value, bindings: Bindings) -> bool:
        if isinstance(pattern, PatVar):
            self.define(pattern.variable, value, bindings)
            return True
        if isinstance(pattern, PatApp):
            args = invert(self.world, pattern.function, value)
            return args is not None and all(map(self._match, pattern.args, args, [bindings] * len(args)))
        return isinstance(pattern, PatEqual) and self.value(pattern.term, bindings) == value

    def _matches(self, patterns: tuple[Pattern, ...], values: tuple[Value, ...], bindings: Bindings) -> bool:
        """Bind the variables of `patterns`, or none of them."""
        if all(map(self._match, patterns, values, [bindings] * len(values))):
            return True
        pending: list[Node] = list(patterns)
        while pending:
            pattern = pending.pop()
            if isinstance(pattern, PatVar):
                self.state.cells.pop((pattern.variable, self.values(pattern.variable.indices, bindings)), None)
            elif isinstance(pattern, PatApp):
                pending.extend(pattern.args)
        return False

    def _solutions(self, branch: Branch, bindings: Bindings) -> Iterator[tuple[Value, ...]]:
        for values in product(*[range(1, self.world.bound(index.param) + 1) for index in branch.indices]):
            inner = bindings | dict(zip(branch.indices, values, strict=True))
            if all(self.defined(cell, inner) for cell in branch.defined) and self.value(branch.condition, inner):
                yield values

    def _find(self, find: Find, bindings: Bindings) -> Node:
        solutions: list[tuple[Branch, tuple[Value, ...]]] = []
        aborts: list[Function | None] = []
        events = self.state.events
        for branch in find.branches:
            try:
                solutions += [(branch, values) for values in self._solutions(branch, bindings)]
            except AbortError as abort:
                aborts.append(abort.event)
                self.state.events = events
        if aborts:
            raise self._abort(aborts[self._pick(len(aborts))])
        if not solutions:
            return find.otherwise
        if find.unique and len(solutions) > 1:
            raise self._abort(find.event)
        branch, values = solutions[self._pick(len(solutions))]
        for variable, value in zip(branch.variables, values, strict=True):
            self.define(variable, value, bindings)
        return branch.body

    def _get(self, get: Get, bindings: Bindings) -> Node:
        solutions = []
        before = self.state.cells
        for position, (table, row) in enumerate(self.state.rows):
            if table is get.table:
                self.state.cells = dict(before)
                matches = self._matches(get.patterns, row, bindings)
                if matches and (get.condition is None or self.value(get.condition, bindings)):
                    solutions.append((self.state.cells, position))
        self.state.cells = before
        if not solutions:
            return get.otherwise
        if get.unique and len(solutions) > 1:
            raise self._abort(get.event)
        self.state.cells, position = solutions[self._pick(len(solutions))]
        if get.table.linear:
            self.state.rows = self.state.rows[:position] + self.state.rows[position + 1 :]
        return get.body

    def _run(self, node: Node, bindings: Bindings) -> Node:
        """Execute control constructs, down to a result, an output or `yield`."""
        while True:
            if isinstance(node, New):
                self.define(node.variable, self.world.draw(node.variable.type), bindings)
                node = node.body
            elif isinstance(node, Let):
                matches = self._matches((node.pattern,), (self.value(node.term, bindings),), bindings)
                node = node.body if matches or node.otherwise is None else node.otherwise
            elif isinstance(node, If):
                node = node.body if self.value(node.condition, bindings) else node.otherwise
            elif isinstance(node, Find):
                node = self._find(node, bindings)
            elif isinstance(node, Get):
                node = self._get(node, bindings)
            elif isinstance(node, Insert):
                row = self.values(node.args, bindings)
                self.state.rows += ((node.table, row),)
                node = node.body
            elif isinstance(node, Event):
                self.raise_event(node.call, bindings)
                node = node.body
            elif isinstance(node, EventAbort):
                raise self._abort(node.event)
            else:
                return node


def apply(world: World, function: Function, args: tuple[Value, ...]) -> Value:
    """`function(args)`: the calculus defines its own functions, and `world` the others."""
    function = function.original
    kind = function.kind
    if kind is Kind.DECLARED:
        bijection = function.inverts
        if bijection is not None and (parts := world.invert(bijection, args[0])) is not None:
            return parts[bijection.projections.index(function)]
        return function is TRUE_SYMBOL if function in (TRUE_SYMBOL, FALSE_SYMBOL) else world.apply(function, args)
    if kind is Kind.EQUAL:
        return args[0] == args[1]
    if kind is Kind.DIFFERENT:
        return args[0] != args[1]
    if kind is Kind.AND:
        return all(args)
    if kind is Kind.OR:
        return any(args)
    if kind is Kind.NOT:
        return not args[0]
    if kind is Kind.IF_FUN:
        return args[1] if args[0] else args[2]
    return Built(function, args)


def invert(world: World, function: Function, value: Value) -> tuple[Value, ...] | None:
    """The arguments for which a tuple, a constant or a `[data]` function returns `value`."""
    if function.kind is Kind.TUPLE:
        return value.args if isinstance(value, Built) and value.function is function else None
    if not function.arguments:
        return () if apply(world, function, ()) == value else None
    parts = world.invert(function, value)
    if parts is None and function.bijective:
        return tuple([world.apply(projection, (value,)) for projection in function.projections])
    return parts
