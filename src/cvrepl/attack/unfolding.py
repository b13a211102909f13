"""Every way in which each copy of each oracle can answer a call, found by symbolic execution.

The `else` branch of a `find`, a `get` or a pattern is taken without a constraint, so a step
may be impossible. The replay weeds those out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import attrs

from cvrepl.attack.algebra import Algebra
from cvrepl.attack.signature import Law, UnsupportedError, functions_in
from cvrepl.attack.unify import Pair, Substitution, Unknown, exceeds, occurs, resolve, unify, walk
from cvrepl.calculus.game import Game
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
    PatVar,
    Process,
    Repl,
)
from cvrepl.calculus.symbols import BOOL, Function, Kind, Table
from cvrepl.calculus.terms import TRUE, App, Index, Node, Term, Var, Variable
from cvrepl.semantics.machine import Address, Bindings, Built, Cell, Raised, Value, apply
from cvrepl.semantics.properties import evaluate

MAX_STEPS = 4000
MAX_MESSAGE = 1500


class TooLargeError(UnsupportedError):
    """The unfolding would not fit; it may with fewer copies."""


class Stored(NamedTuple):
    """A row of a table, or the value of a cell as a row of one column."""

    place: Table | Cell
    values: tuple[Value, ...]


class Path(NamedTuple):
    """An execution so far. `bound` and `cells` cover the earlier calls of this copy too; the rest covers one call."""

    bound: Substitution
    cells: dict[Cell, Value]
    different: tuple[Pair, ...] = ()
    needs: tuple[Stored, ...] = ()
    stores: tuple[Stored, ...] = ()
    events: tuple[Raised, ...] = ()

    def with_cell(self, cell: Cell, value: Value) -> Path:
        return self._replace(cells={**self.cells, cell: value})

    def with_event(self, event: Function, args: tuple[Value, ...] = ()) -> Path:
        return self._replace(events=(*self.events, Raised(event, args)))


@attrs.frozen(eq=False)
class Turn:
    """One way to answer one call, after the call `parent`. A trace has at most one step for each `slot`.

    `copies` are the replications entered since `parent`, each with the number of the copy.
    A step with a `cell` is no call to the process: the adversary reads that cell, or has it `tested`.
    """

    parent: Turn | None
    slot: object
    address: Address
    role: str
    message: Value
    answer: Value | None
    path: Path
    equations: tuple[Pair, ...] = ()
    copies: tuple[tuple[object, int], ...] = ()
    cell: Cell | None = None
    tested: bool = False


def show_address(address: Address) -> str:
    name, indices = address
    return f"{name}[{', '.join(map(str, indices))}]" if indices else name


def access(parent: Turn, cell: Cell, value: Value, *, tested: bool) -> Turn:
    """The adversary reads or tests the `cell` that `parent` defines."""
    address = (f"{'test' if tested else 'read'} {cell[0].name}", cell[1])
    return Turn(parent, (cell, tested), address, "query", True, value, Path({}, {}), cell=cell, tested=tested)


def _is_definition(rule: Law) -> bool:
    return rule.condition is TRUE and rule.left.args == tuple([variable.term for variable in rule.variables])


class Unfolding:
    """The steps of `game`, parents first. `tick` is called often, and may raise to stop the work."""

    def __init__(self, game: Game, algebra: Algebra, tick: Callable[[], None]) -> None:
        self.game = game
        self.algebra = algebra
        self.tick = tick
        self.steps: list[Turn] = []
        self._start(game.process, {}, None, (), "")

    def _start(
        self, process: Process, at: Bindings, parent: Turn | None, copies: tuple[tuple[object, int], ...], role: str
    ) -> None:
        if isinstance(process, Par):
            self._start(process.left, at, parent, copies, "")
            self._start(process.right, at, parent, copies, "")
        elif isinstance(process, Repl):
            family = (process.index, tuple(at.values()))
            for copy in range(1, self.algebra.copies + 1):
                self._start(process.body, {**at, process.index: copy}, parent, (*copies, (family, copy)), "")
        elif isinstance(process, Input):
            before = Path(parent.path.bound, parent.path.cells) if parent else Path({}, {})
            for address, message, answer, rest, path in self._answers(process, at, before):
                if len(self.steps) >= MAX_STEPS:
                    raise TooLargeError(f"its oracles have more than {MAX_STEPS} paths")
                equations = tuple([pair for pair in path.bound.items() if pair[0] not in before.bound])
                lane, slot = role or show_address(address), (process, tuple(at.values()))
                step = Turn(parent, slot, address, lane, message, answer, path, equations, copies)
                self.steps.append(step)
                if rest is not None:
                    self._start(rest, at, step, (), lane)

    def _answers(
        self, process: Input, at: Bindings, before: Path
    ) -> Iterator[tuple[Address, Value, Value | None, Process | None, Path]]:
        for indices, addressed in self._indices(process.indices, at, before):
            address = (process.channel.name, indices)
            for (message,), received in self._patterns((process.pattern,), at, addressed):
                for last, path in self._run(process.body, at, received):
                    if isinstance(last, Output):
                        for answer, done in self.evaluate(last.message, at, path):
                            if answer is None:
                                yield address, message, None, None, done
                            else:
                                yield address, message, resolve(answer, done.bound), last.rest, done
                    elif path.events or path.stores:
                        yield address, message, None, None, path

    def _define(self, variable: Variable, value: Value, at: Bindings, path: Path) -> Path:
        cell = (variable, tuple([at[index] for index in variable.indices]))
        if self.game.has_array_access(variable):
            path = path._replace(stores=(*path.stores, Stored(cell, (value,))))
        return path.with_cell(cell, value)

    def evaluate(self, term: Term, at: Bindings, path: Path) -> Iterator[tuple[Value | None, Path]]:
        """Each possible value of `term`; None if it aborts."""
        self.tick()
        if isinstance(term, Index):
            yield at[term], path
        elif isinstance(term, Var):
            for indices, after in self._indices(term.args, at, path):
                cell = (term.variable, indices)
                if cell not in after.cells:
                    value = self.algebra.unknown(term.type)
                    after = after.with_cell(cell, value)._replace(needs=(*after.needs, Stored(cell, (value,))))
                yield after.cells[cell], after
        elif isinstance(term, App) and term.function.kind in (Kind.AND, Kind.OR) and term.args[1].simple:
            for truth, after in self.test(term.args[0], at, path):
                if truth is (term.function.kind is Kind.AND):
                    yield from self.test(term.args[1], at, after)
                else:
                    yield truth, after
        elif isinstance(term, App):
            for args, after in self.arguments(term.args, at, path):
                yield from [(None, after)] if args is None else self._apply(term.function, args, after)
        else:
            for last, after in self._run(term, at, path):
                yield from [(None, after)] if last is None else self.evaluate(last, at, after)

    def arguments(
        self, terms: tuple[Term, ...], at: Bindings, path: Path
    ) -> Iterator[tuple[tuple[Value, ...] | None, Path]]:
        if not terms:
            yield (), path
            return
        for first, after in self.evaluate(terms[0], at, path):
            if first is None:
                yield None, after
            else:
                for rest, done in self.arguments(terms[1:], at, after):
                    yield None if rest is None else (first, *rest), done

    def test(self, term: Term, at: Bindings, path: Path) -> Iterator[tuple[Value | None, Path]]:
        """As `evaluate`, for a boolean, which is never left unknown."""
        for value, after in self.evaluate(term, at, path):
            for (truth,), done in self._enumerate((value,), after):
                yield truth, done

    def _indices(self, terms: tuple[Term, ...], at: Bindings, path: Path) -> Iterator[tuple[tuple[Value, ...], Path]]:
        if all(isinstance(term, Index) for term in terms):
            yield tuple([at[term] for term in terms if isinstance(term, Index)]), path
            return
        for values, after in self.arguments(terms, at, path):
            if values is not None:
                yield from self._enumerate(values, after)

    def _enumerate(self, values: tuple[Value, ...], path: Path) -> Iterator[tuple[tuple[Value, ...], Path]]:
        """Choose each unknown boolean or index among `values`."""
        values = tuple([walk(value, path.bound) for value in values])
        for value in values:
            if isinstance(value, Unknown) and (value.type is BOOL or value.type.param is not None):
                for choice in (False, True) if value.type is BOOL else range(1, self.algebra.copies + 1):
                    yield from self._enumerate(values, path._replace(bound={**path.bound, value: choice}))
                return
        yield values, path

    def _apply(self, function: Function, args: tuple[Value, ...], path: Path) -> Iterator[tuple[Value, Path]]:
        kind = function.kind
        if kind is Kind.IF_FUN:
            for (truth,), after in self._enumerate(args[:1], path):
                yield args[1 if truth else 2], after
        elif kind in (Kind.AND, Kind.OR, Kind.NOT):
            for truths, after in self._enumerate(args, path):
                yield apply(self.algebra, function, truths), after
        elif kind in (Kind.EQUAL, Kind.DIFFERENT):
            for (left, right), after in self._enumerate(args, path):
                for equal, done in self._compare(left, right, after):
                    yield equal is (kind is Kind.EQUAL), done
        else:
            args = tuple([resolve(arg, path.bound) for arg in args])
            if exceeds(Built(function, args), MAX_MESSAGE):
                raise UnsupportedError(f"it builds a message of more than {MAX_MESSAGE} symbols")
            function = function.original
            definition = self._definition(function)
            if definition is not None:  # its parts may narrow the unknowns
                cells = path.cells | {(one, ()): arg for one, arg in zip(definition.variables, args, strict=True)}
                for value, after in self.evaluate(definition.right, {}, path._replace(cells=cells)):
                    yield value, after._replace(cells=path.cells)
                return
            reduced = self.algebra.reduce(function, args)
            if reduced is None or reduced is False:
                yield from self._narrow(function, args, path)
            yield apply(self.algebra, function, args), path

    def _definition(self, function: Function) -> Law | None:
        """A rule that writes `function` out for all arguments, with functions that have other kinds of rules."""
        rules = self.algebra.rules
        rule = next(filter(_is_definition, rules.get(function, ())), None)
        inner = [] if rule is None else [one for part in functions_in([rule.right]) for one in rules.get(part, ())]
        return rule if inner and len(rules[function]) == 1 and not any(map(_is_definition, inner)) else None

    def _narrow(self, function: Function, args: tuple[Value, ...], path: Path) -> Iterator[tuple[Value, Path]]:
        """The results of the rules that apply for some values of the unknowns."""
        for rule in self.algebra.rules.get(function, ()):
            fresh: dict[Variable, Value] = {one: self.algebra.unknown(one.type) for one in rule.variables}
            forms = [evaluate(arg, fresh, self.algebra) for arg in rule.left.args]
            for bound in unify(list(zip(forms, args, strict=True)), path.bound):
                cells = path.cells | {(variable, ()): value for variable, value in fresh.items()}
                for holds, after in self.test(rule.condition, {}, path._replace(bound=bound, cells=cells)):
                    if holds and function.result is BOOL and not self._calls_rules(rule.right):
                        results = self.test(rule.right, {}, after)
                        yield from [(True, done._replace(cells=path.cells)) for truth, done in results if truth]
                    elif holds:
                        values = {variable: resolve(value, after.bound) for variable, value in fresh.items()}
                        yield evaluate(rule.right, values, self.algebra), after._replace(cells=path.cells)

    def _calls_rules(self, term: Term) -> bool:
        """Narrowing such a right side might never end."""
        return any(function in self.algebra.rules for function in functions_in([term]))

    def _compare(self, left: Value, right: Value, path: Path) -> Iterator[tuple[bool, Path]]:
        solutions = unify([(left, right)], path.bound) or self._cancel(left, right, path.bound)
        if any(bound is path.bound for bound in solutions):
            yield True, path
            return
        for bound in solutions:
            yield True, path._replace(bound=bound)
        yield False, path._replace(different=(*path.different, (left, right))) if solutions else path

    def _cancel(self, left: Value, right: Value, bound: Substitution) -> list[Substitution]:
        """Solve `xor(x, a) = b` for an unknown `x`."""
        left, right = resolve(left, bound), resolve(right, bound)
        for side in (left, right):
            if isinstance(side, Built) and (theory := side.function.theory) is not None and theory.nilpotent:
                total = self.algebra.apply(theory.product, (left, right))
                for factor, _ in self.algebra.factors(theory, total):
                    rest = self.algebra.apply(theory.product, (total, factor))
                    if isinstance(factor, Unknown) and not occurs(factor, rest, bound):
                        return [{**bound, factor: rest}]
        return []

    def _patterns(
        self, patterns: tuple[Node, ...], at: Bindings, path: Path
    ) -> Iterator[tuple[tuple[Value, ...], Path]]:
        """The most general values that match `patterns`, whose variables are then defined."""
        if not patterns:
            yield (), path
            return
        first = patterns[0]
        heads: list[tuple[Value | None, Path]] = []
        if isinstance(first, PatVar):
            unknown = self.algebra.unknown(first.type)
            heads = [(unknown, self._define(first.variable, unknown, at, path))]
        elif isinstance(first, PatApp):
            parts = self._patterns(first.args, at, path)
            heads = [(apply(self.algebra, first.function, args), after) for args, after in parts]
        elif isinstance(first, PatEqual):
            heads = list(self.evaluate(first.term, at, path))
        for head, after in heads:
            if head is not None:
                for rest, done in self._patterns(patterns[1:], at, after):
                    yield (head, *rest), done

    def _let(self, let: Let, value: Value, at: Bindings, path: Path) -> Iterator[tuple[Node, Path]]:
        if isinstance(let.pattern, PatVar):
            yield let.body, self._define(let.pattern.variable, value, at, path)
            return
        value = walk(value, path.bound)
        if isinstance(let.pattern, PatApp) and not isinstance(value, Unknown):
            function = let.pattern.function
            inverses = self.algebra.signature.inverses.get(function)
            if inverses and self.algebra.invert(function, value) is None:
                value = Built(function, tuple([Built(inverse, (value,)) for inverse in inverses]))
        certain = False
        first_new = self.algebra.unknown(BOOL).number
        for (form,), after in self._patterns((let.pattern,), at, path):
            for bound in unify([(form, value)], after.bound):
                certain = certain or all(one.number > first_new for one in bound if one not in path.bound)
                yield let.body, after._replace(bound=bound)
        if not certain and let.otherwise is not None:
            yield let.otherwise, path

    def _solves(
        self, branch: Branch, copies: tuple[int, ...], at: Bindings, path: Path
    ) -> Iterator[tuple[Value | None, Path]]:
        inner = at | dict(zip(branch.indices, copies, strict=True))
        for _, defined in self.arguments(branch.defined, inner, path):
            yield from self.test(branch.condition, inner, defined)

    def _find(self, find: Find, at: Bindings, path: Path) -> Iterator[tuple[Node | None, Path]]:
        numbers = range(1, self.algebra.copies + 1)
        choices = [(one, copies) for one in find.branches for copies in product(numbers, repeat=len(one.indices))]
        for position, (branch, copies) in enumerate(choices):
            for holds, after in self._solves(branch, copies, at, path):
                if holds is None:
                    yield None, after
                elif holds:
                    if find.event is not None:
                        for other in choices[:position]:
                            again = self._solves(*other, at, after)
                            yield from [(None, both.with_event(find.event)) for too, both in again if too]
                    for variable, copy in zip(branch.variables, copies, strict=True):
                        after = self._define(variable, copy, at, after)
                    yield branch.body, after
        yield find.otherwise, path

    def _rows(self, get: Get, at: Bindings, path: Path) -> Iterator[Path]:
        for row, after in self._patterns(get.patterns, at, path):
            after = after._replace(needs=(*after.needs, Stored(get.table, row)))
            for holds, done in [(True, after)] if get.condition is None else self.test(get.condition, at, after):
                if holds:
                    yield done

    def _get(self, get: Get, at: Bindings, path: Path) -> Iterator[tuple[Node | None, Path]]:
        for after in self._rows(get, at, path):
            yield get.body, after
            if get.event is not None:
                yield from [(None, both.with_event(get.event)) for both in self._rows(get, at, after)]
        yield get.otherwise, path

    def _successors(self, node: Node, at: Bindings, path: Path) -> Iterator[tuple[Node | None, Path]]:
        """Execute one control construct. None is an abort."""
        if isinstance(node, New):
            yield node.body, self._define(node.variable, self.algebra.draw(node.variable.type), at, path)
        elif isinstance(node, Let):
            for value, after in self.evaluate(node.term, at, path):
                yield from [(None, after)] if value is None else self._let(node, value, at, after)
        elif isinstance(node, If):
            for truth, after in self.test(node.condition, at, path):
                yield None if truth is None else node.body if truth else node.otherwise, after
        elif isinstance(node, Find):
            yield from self._find(node, at, path)
        elif isinstance(node, Get):
            yield from self._get(node, at, path)
        elif isinstance(node, Insert):
            for row, after in self.arguments(node.args, at, path):
                if row is not None:
                    yield node.body, after._replace(stores=(*after.stores, Stored(node.table, row)))
        elif isinstance(node, Event):
            for args, after in self.arguments(node.call.args[1:], at, path):
                if args is not None:
                    yield node.body, after.with_event(node.call.function, args)
        elif isinstance(node, EventAbort):
            yield None, path.with_event(node.event)

    def _run(self, node: Node, at: Bindings, path: Path) -> Iterator[tuple[Node | None, Path]]:
        """Execute control constructs, down to a result, an output, `yield` or an abort."""
        pending: list[tuple[Node | None, Path]] = [(node, path)]
        while pending:
            current, path = pending.pop()
            if isinstance(current, (New, Let, If, Find, Get, Insert, Event, EventAbort)):
                pending += reversed(list(self._successors(current, at, path)))
            else:
                yield current, path
