"""Where a process defines its variables, and how it reads them."""

from __future__ import annotations

from cvrepl.calculus.points import Point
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
from cvrepl.calculus.terms import Node, Var, Variable, symbol_bit
from cvrepl.calculus.work import pulse


def definitions(constructs: list[Point]) -> dict[Variable, list[Point]]:
    """Among `constructs`, the `New`, `Let`, `Input`, `Get` or `Branch` points that define each variable, in order."""
    result: dict[Variable, list[Point]] = {}
    for point in constructs:
        for variable in bound_variables(point.node):
            points = result.get(variable)
            if points is None:
                result[variable] = [point]
            else:
                points.append(point)
    return result


def randoms(definitions: dict[Variable, list[Point]]) -> frozenset[Variable]:
    """The variables of which every definition is a `new`."""
    return frozenset(
        [variable for variable, points in definitions.items() if all(isinstance(point.node, New) for point in points)]
    )


def defines(node: Node) -> list[Variable]:
    """The variables defined under `node`, once for each definition, in order."""
    result: list[Variable] = []
    _collect_defined(node, result)
    return result


def _collect_defined(node: Node, result: list[Variable]) -> None:
    pulse(0)
    if not node.simple:
        result.extend(bound_variables(node))
        for child in node.children:
            _collect_defined(child, result)


def cells(node: Node) -> list[Var]:
    """The distinct variable accesses under `node`, each before those in its indices."""
    if node.simple:
        return list(simple_cells(node))
    result: dict[Var, None] = {}
    _collect_cells(node, result)
    return list(result)


def simple_cells(term: Node) -> tuple[Var, ...]:
    """The `cells` of a simple term, which keeps them for the next time."""
    below = term.cells
    if below is None:
        result: dict[Var, None] = {}
        for child in term.children:
            for cell in simple_cells(child):
                result[cell] = None
        below = term.cells = tuple(result)
    # A cell is left out of its own list: it would keep itself alive for `forget_unused_nodes`.
    return (term, *below) if isinstance(term, Var) else below


def _collect_cells(node: Node, result: dict[Var, None]) -> None:
    pulse(0)
    if node.simple:
        for cell in simple_cells(node):
            result[cell] = None
        return
    if isinstance(node, Var):
        result[node] = None
    for child in node.children:
        _collect_cells(child, result)


def mentions(node: Node, variable: Variable) -> bool:
    """Whether `variable` is read under `node`, be it only by a `defined` condition."""
    return _mentions(node, variable, symbol_bit(variable.digest))


def _mentions(node: Node, variable: Variable, bit: int) -> bool:
    pulse(0)
    if isinstance(node, Var) and node.variable is variable:
        return True
    for child in node.children:  # noqa: SIM110 (a generator would cost a frame for each node)
        if child.mask & bit and _mentions(child, variable, bit):
            return True
    return False


class Reads:
    """How the variables of a process are defined and read.

    An *array access* is a read at other indices than the current ones, or outside the scope
    of the definition.
    """

    def __init__(self, process: Process) -> None:
        self.in_scope: set[Variable] = set()
        """Its value is read in the scope of its definition, or `defined` names it there."""
        self.scope_defined: set[Variable] = set()
        """It is at the root of a `defined` condition in the scope of its definition."""
        self.array_value: set[Variable] = set()
        """Its value is read by an array access."""
        self.array_defined: set[Variable] = set()
        """An array access to it is at the root of a `defined` condition."""
        self.sites: dict[Variable, list[Node]] = {}
        """The nodes that define it, once for each occurrence."""
        self.in_condition: set[Variable] = set()
        """It is defined in the condition of a `find`."""
        self.unread: set[Node] = set()
        """The assignments `let x = M` whose value is not read in their own scope."""
        self._scope: dict[Variable, int] = {}
        self._uses: dict[Variable, int] = {}
        self._conditions = 0
        self._visit(process)

    def has_array_access(self, variable: Variable) -> bool:
        return variable in self.array_value or variable in self.array_defined

    def is_read(self, variable: Variable) -> bool:
        return variable in self.in_scope or self.has_array_access(variable)

    def _term(self, term: Node) -> None:
        for cell in simple_cells(term):
            variable = cell.variable
            if cell is variable.term and self._scope.get(variable):
                self.in_scope.add(variable)
                self._uses[variable] += 1
            else:
                self.array_value.add(variable)

    def _tested(self, cell: Var) -> None:
        variable = cell.variable
        if cell is variable.term and self._scope.get(variable):
            self.in_scope.add(variable)
            self.scope_defined.add(variable)
        else:
            self.array_defined.add(variable)
            for index in cell.args:
                self._visit(index)

    def _enter(self, variable: Variable, site: Node) -> None:
        sites = self.sites.get(variable)
        if sites is None:
            self.sites[variable] = [site]
            self._scope[variable] = 1
            self._uses[variable] = 0
        else:
            sites.append(site)
            self._scope[variable] += 1
        if self._conditions:
            self.in_condition.add(variable)

    def _leave(self, site: Node) -> None:
        for variable in bound_variables(site):
            self._scope[variable] -= 1

    def _pattern(self, pattern: Pattern, site: Node) -> None:
        """An `=M` may read the variables bound to its left."""
        if isinstance(pattern, PatVar):
            self._enter(pattern.variable, site)
        elif isinstance(pattern, PatApp):
            for arg in pattern.args:
                self._pattern(arg, site)
        elif isinstance(pattern, PatEqual):
            self._visit(pattern.term)

    def _let(self, node: Let) -> None:
        self._visit(node.term)
        pattern = node.pattern
        if isinstance(pattern, PatVar):
            variable = pattern.variable
            self._enter(variable, node)
            uses = self._uses[variable]
            self._visit(node.body)
            if uses == self._uses[variable]:
                self.unread.add(node)
            self._scope[variable] -= 1
        else:
            self._pattern(pattern, node)
            self._visit(node.body)
            self._leave(node)
        if node.otherwise is not None:
            self._visit(node.otherwise)

    def _visit(self, node: Node) -> None:
        pulse(0)
        if node.simple:
            self._term(node)
        elif isinstance(node, Let):
            self._let(node)
        elif isinstance(node, New):
            self._enter(node.variable, node)
            self._visit(node.body)
            self._scope[node.variable] -= 1
        elif isinstance(node, Branch):
            for cell in node.defined:
                self._tested(cell)
            self._conditions += 1
            self._visit(node.condition)
            self._conditions -= 1
            for variable in node.variables:
                self._enter(variable, node)
            self._visit(node.body)
            self._leave(node)
        elif isinstance(node, Input):
            for index in node.indices:
                self._visit(index)
            self._pattern(node.pattern, node)
            self._visit(node.body)
            self._leave(node)
        elif isinstance(node, Get):
            for pattern in node.patterns:
                self._pattern(pattern, node)
            if node.condition is not None:
                self._visit(node.condition)
            self._visit(node.body)
            self._leave(node)
            self._visit(node.otherwise)
        else:
            if isinstance(node, Var):
                self.array_value.add(node.variable)
            for child in node.children:
                self._visit(child)
