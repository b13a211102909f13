"""The invariants of §2.1 and the types of §2.3, checked on every game of a proof."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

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
    Nil,
    Output,
    Par,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    Process,
    Repl,
    Yield,
)
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import BOOL, PROCESS, Kind, Type
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable
from cvrepl.calculus.work import pulse, spend


class _BrokenError(Exception):
    pass


def violation(game: Game) -> str | None:
    """The first invariant or typing rule that `game` breaks."""
    checker = _Checker()
    try:
        checker.input_process(game.process)
        checker.check_variables(game.public_variables)
    except _BrokenError as broken:
        return str(broken)
    if game.expanded and not is_expanded(game.process):
        return "the game is marked as expanded but has a term that is not simple"
    return None


def is_expanded(node: Node) -> bool:
    """Whether every term is simple, except for the control constructs at the root of `find` conditions (§2.6)."""
    pulse(0)
    if node.simple:
        return True
    if isinstance(node, (Var, App, Get, Insert)):
        return False
    if isinstance(node, PatEqual):
        return node.term.simple
    if isinstance(node, Let) and not node.term.simple:
        return False
    if isinstance(node, If) and not node.condition.simple:
        return False
    if isinstance(node, Output) and not all(child.simple for child in node.children[:-1]):
        return False
    for child in node.children:  # noqa: SIM110  (a generator would use the C stack at each level)
        if not is_expanded(child):
            return False
    return True


def _expect(actual: Type, expected: Type, what: object) -> None:
    if actual is not expected:
        raise _BrokenError(f"{what} has type {actual} where {expected} is expected")


def _expect_all(nodes: tuple[Node, ...], types: tuple[Type, ...], owner: object) -> None:
    if len(nodes) != len(types):
        raise _BrokenError(f"{owner} has {len(nodes)} arguments instead of {len(types)}")
    for position, node in enumerate(nodes):
        if node.type is not types[position]:
            _expect(node.type, types[position], f"an argument of {owner}")


def _continuation_size(alternative: tuple[list[Variable], list[Term], Node]) -> int:
    return alternative[2].size


class _Checker:
    def __init__(self) -> None:
        self.current: tuple[Index, ...] = ()
        self.in_condition = False
        # The simple terms that are well typed and may be evaluated here, in a stack for backtracking.
        self.usable: Final[set[Node]] = set()
        self.usable_stack: Final[list[Node]] = []
        # The variables that may already have been defined when this point runs, likewise.
        self.taken: Final[set[Variable]] = set()
        self.taken_stack: Final[list[Variable]] = []
        self.variables: Final[dict[str, Variable]] = {}
        self.condition_variables: Final[dict[Variable, None]] = {}
        self.array_read: Final[set[Variable]] = set()

    def check_variables(self, public: Iterable[Variable]) -> None:
        self.array_read.update(public)
        for variable in self.condition_variables:
            if variable in self.array_read:
                raise _BrokenError(f"{variable} is defined in a condition but has an array access")

    def allow(self, term: Node) -> None:
        if term not in self.usable:
            self.usable.add(term)
            self.usable_stack.append(term)

    def leave(self, mark: int) -> None:
        while len(self.usable_stack) > mark:
            self.usable.remove(self.usable_stack.pop())

    def define(self, variable: Variable) -> None:
        if variable.indices != self.current:
            raise _BrokenError(f"{variable} has the indices {variable.indices} but is defined under {self.current}")
        if variable in self.taken:
            raise _BrokenError(f"{variable} has two definitions that are not in different branches")
        if self.variables.setdefault(variable.name, variable) is not variable:
            raise _BrokenError(f"two different variables are called {variable}")
        self.taken.add(variable)
        self.taken_stack.append(variable)
        if self.in_condition:
            self.condition_variables[variable] = None

    def branches(self, alternatives: list[tuple[list[Variable], list[Term], Node]], of: Type) -> None:
        """Check exclusive continuations, each with the variables that it defines and the cells that it may read."""
        elsewhere: list[Variable] = []
        start = len(self.taken_stack)
        # The largest goes last and its definitions stay in place, so that long chains take linear time.
        if len(alternatives) > 1:
            alternatives.sort(key=_continuation_size)
        for variables, cells, node in alternatives:
            while len(self.taken_stack) > start:
                elsewhere.append(self.taken_stack.pop())
                self.taken.remove(elsewhere[-1])
            mark = len(self.usable_stack)
            for variable in variables:
                self.define(variable)
                self.allow(variable.term)
            for cell in cells:
                self.allow(cell)
            self.continuation(node, of)
            self.leave(mark)
        for variable in elsewhere:
            if variable not in self.taken:
                self.taken.add(variable)
                self.taken_stack.append(variable)

    def continuation(self, node: Node, of: Type) -> None:
        _expect(node.type, of, "a branch")
        if of is not PROCESS:
            self.term(node)
        elif isinstance(node, Output):
            for term in node.children[:-1]:
                self.term(term)
            self.input_process(node.rest)
        elif not isinstance(node, Yield):
            self.construct(node)

    def input_process(self, node: Process) -> None:
        if isinstance(node, Par):
            self.input_process(node.left)
            self.input_process(node.right)
        elif isinstance(node, Repl):
            self.under((node.index,), node.body)
        elif isinstance(node, Input):
            for index in node.indices:
                self.simple_term(index)
            self.branches([(self.patterns((node.pattern,)), [], node.body)], PROCESS)
        elif not isinstance(node, Nil):
            raise _BrokenError(f"{type(node).__name__} is not an input process")

    def bind(self, indices: tuple[Index, ...]) -> None:
        for index in indices:
            if index in self.usable:
                raise _BrokenError(f"the index {index} is bound twice")
            self.allow(index)
        self.current = indices + self.current

    def under(self, indices: tuple[Index, ...], process: Process) -> None:
        outer, mark = self.current, len(self.usable_stack)
        self.bind(indices)
        self.input_process(process)
        self.current = outer
        self.leave(mark)

    def simple_term(self, term: Term) -> None:
        if not term.simple:
            raise _BrokenError("an index is not a simple term")
        self.term(term)

    def term(self, term: Term) -> None:
        spend(1)
        if term in self.usable:
            return
        if isinstance(term, App):
            _expect_all(term.args, term.function.arguments, term.function)
            for arg in term.args:
                self.term(arg)
            if term.simple:
                self.allow(term)
        elif isinstance(term, (Var, Index)):
            raise _BrokenError(f"{term} is read where it may be undefined")
        elif term.type is PROCESS:
            raise _BrokenError("a process stands for a term")
        else:
            self.construct(term)

    def patterns(self, patterns: tuple[Pattern, ...], condition: Term | None = None) -> list[Variable]:
        """Check patterns and a condition on what they bind; return the variables bound."""
        mark = len(self.usable_stack)
        variables: list[Variable] = []
        for pattern in patterns:
            self.pattern(pattern, variables)
        if condition is not None:
            for variable in variables:
                self.allow(variable.term)
            self.continuation(condition, BOOL)
        self.leave(mark)
        return variables

    def pattern(self, pattern: Pattern, variables: list[Variable]) -> None:
        if isinstance(pattern, PatVar):
            variables.append(pattern.variable)
        elif isinstance(pattern, PatApp):
            if not pattern.function.data:
                raise _BrokenError(f"{pattern.function} is in a pattern but is not [data]")
            _expect_all(pattern.args, pattern.function.arguments, pattern.function)
            for arg in pattern.args:
                self.pattern(arg, variables)
        elif isinstance(pattern, PatEqual):
            self.term(pattern.term)

    def tested_cells(self, term: Term, cells: list[Term]) -> None:
        """Check a term of a `defined` condition, and collect the cells in it."""
        pulse(0)
        if isinstance(term, Var):
            _expect_all(term.args, tuple([index.type for index in term.variable.indices]), term.variable)
            for arg in term.args:
                self.tested_cells(arg, cells)
            if term not in self.usable:
                self.array_read.add(term.variable)
                cells.append(term)
        else:
            self.simple_term(term)

    def branch(self, branch: Branch) -> tuple[list[Variable], list[Term], Node]:
        found = tuple([variable.term for variable in branch.variables])
        _expect_all(found, tuple([index.type for index in branch.indices]), "find")
        outer, mark, was_in_condition = self.current, len(self.usable_stack), self.in_condition
        self.bind(branch.indices)
        cells: list[Term] = []
        for cell in branch.defined:
            self.tested_cells(cell, cells)
        for term in cells:
            self.allow(term)
        self.in_condition = True
        self.continuation(branch.condition, BOOL)
        self.current, self.in_condition = outer, was_in_condition
        self.leave(mark)
        return list(branch.variables), [at_indices(cell, branch.indices, found) for cell in cells], branch.body

    def construct(self, node: Node) -> None:
        alternatives: list[tuple[list[Variable], list[Term], Node]] = []
        if isinstance(node, New):
            if not node.variable.type.samplable:
                raise _BrokenError(f"{node.variable} is drawn in a type that has no distribution")
            alternatives.append(([node.variable], [], node.body))
        elif isinstance(node, Let):
            self.continuation(node.term, node.pattern.type)
            alternatives.append((self.patterns((node.pattern,)), [], node.body))
            if node.otherwise is None and (node.type is PROCESS or not isinstance(node.pattern, PatVar)):
                raise _BrokenError("a let lacks its else branch")
        elif isinstance(node, If):
            self.continuation(node.condition, BOOL)
            alternatives.append(([], [], node.body))
        elif isinstance(node, Find):
            alternatives = [self.branch(branch) for branch in node.branches]
        elif isinstance(node, Get):
            _expect_all(node.patterns, node.table.columns, node.table)
            was_in_condition, self.in_condition = self.in_condition, True
            variables = self.patterns(node.patterns, node.condition)
            self.in_condition = was_in_condition
            self.condition_variables.update(dict.fromkeys(variables))
            alternatives.append((variables, [], node.body))
        elif isinstance(node, (Event, Insert)):
            self.effect(node)
            alternatives.append(([], [], node.body))
        elif not isinstance(node, EventAbort):
            raise _BrokenError(f"{type(node).__name__} is neither a term nor an output process")
        if isinstance(node, (Let, If, Find, Get)):
            otherwise = node.otherwise
            if isinstance(otherwise, Yield):  # it defines and reads nothing
                _expect(otherwise.type, node.type, "a branch")
            elif otherwise is not None:
                alternatives.append(([], [], otherwise))
        self.branches(alternatives, node.type)

    def effect(self, node: Event | Insert) -> None:
        if self.in_condition:
            raise _BrokenError("a condition of find or get raises an event or inserts")
        if isinstance(node, Insert):
            _expect_all(node.args, node.table.columns, node.table)
        elif node.call.function.kind is not Kind.EVENT or node.call.args[0].children != self.current:
            raise _BrokenError(f"{node.call.function} is not an event at the current indices")
        for term in node.children[:-1]:
            self.term(term)
