"""Where a process defines its variables, and how it reads them."""

from __future__ import annotations

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import (
    Branch,
    Get,
    Input,
    Let,
    New,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    Process,
    bound_variables,
)
from cvrepl.calculus.terms import Node, Var, Variable


def definitions(process: Process) -> dict[Variable, list[Point]]:
    """The `New`, `Let`, `Input`, `Get` or `Branch` points that define each variable, in order."""
    result: dict[Variable, list[Point]] = {}
    for point in walk(Point(process)):
        for variable in bound_variables(point.node):
            result.setdefault(variable, []).append(point)
    return result


class Reads:
    """How the variables of a process are read.

    An *array access* is a read at other indices than the current ones, or outside the scope
    of the definition.
    """

    def __init__(self, process: Process) -> None:
        self.in_scope: set[Variable] = set()
        """Its value is read in the scope of its definition, or `defined` names it there."""
        self.array_value: set[Variable] = set()
        """Its value is read by an array access."""
        self.array_defined: set[Variable] = set()
        """An array access to it is at the root of a `defined` condition."""
        self._scope: dict[Variable, int] = {}
        self._visit(process)

    def has_array_access(self, variable: Variable) -> bool:
        return variable in self.array_value or variable in self.array_defined

    def is_read(self, variable: Variable) -> bool:
        return variable in self.in_scope or self.has_array_access(variable)

    def _cell(self, cell: Var, outside: set[Variable]) -> None:
        variable = cell.variable
        (self.in_scope if cell is variable.term and self._scope.get(variable) else outside).add(variable)
        for index in cell.args:
            self._visit(index)

    def _enter(self, variables: tuple[Variable, ...], change: int) -> None:
        for variable in variables:
            self._scope[variable] = self._scope.get(variable, 0) + change

    def _pattern(self, pattern: Pattern) -> None:
        """An `=M` may read the variables bound to its left."""
        if isinstance(pattern, PatVar):
            self._enter((pattern.variable,), 1)
        elif isinstance(pattern, PatApp):
            for arg in pattern.args:
                self._pattern(arg)
        elif isinstance(pattern, PatEqual):
            self._visit(pattern.term)

    def _visit(self, node: Node) -> None:
        if isinstance(node, Var):
            self._cell(node, self.array_value)
        elif isinstance(node, (New, Branch)):
            if isinstance(node, Branch):
                for cell in node.defined:
                    self._cell(cell, self.array_defined)
                self._visit(node.condition)
            self._enter(bound_variables(node), 1)
            self._visit(node.body)
            self._enter(bound_variables(node), -1)
        elif isinstance(node, (Let, Input, Get)):
            if isinstance(node, Let):
                self._visit(node.term)
            for pattern in node.patterns if isinstance(node, Get) else (node.pattern,):
                self._pattern(pattern)
            if isinstance(node, Get) and node.condition is not None:
                self._visit(node.condition)
            self._visit(node.body)
            self._enter(bound_variables(node), -1)
            if not isinstance(node, Input) and node.otherwise is not None:
                self._visit(node.otherwise)
        else:
            for child in node.children:
                self._visit(child)
