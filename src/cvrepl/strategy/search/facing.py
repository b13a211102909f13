"""Lays two processes side by side: which variables face each other, and where the two stop being alike."""

from __future__ import annotations

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Find, Input, Let, New, Repl, bound_variables
from cvrepl.calculus.substitution import rename
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import Index, Node, Term, Variable
from cvrepl.strategy.search.reading import Reading, assigned, body_of, variables_in

Pair = tuple[Point, Point]


def _shape(node: Node) -> object:
    if isinstance(node, Find):
        return [_shape(branch) for branch in node.branches]
    if isinstance(node, Branch):
        return [index.param for index in node.indices]
    if isinstance(node, (Let, Input)):
        return type(node), [variable.type for variable in bound_variables(node)]
    return type(node), len(node.children)


def past_definitions(point: Point) -> tuple[list[Variable], Point]:
    """The variables that are drawn or assigned in a row from `point`, and the process after them."""
    defined: list[Variable] = []
    while isinstance(point.node, New) or assigned(point.node):
        defined += bound_variables(point.node)
        point = body_of(point)
    return defined, point


class Facing:
    """`variables` and `indices` take those of `there` to those of `here`. Assignments are looked through.

    `differences` are the highest places that are not alike, and `terms` those that face each other above them.
    """

    def __init__(self, here: Point, there: Point, reading: Reading) -> None:
        """`reading` is that of the game of `there`."""
        self._reading = reading
        self.variables: dict[Variable, Variable] = {}
        self.indices: dict[Index, Index] = {}
        self.differences: list[Pair] = []
        self.terms: list[Pair] = []
        self._compare(here, there)

    def _compare(self, start: Point, other: Point) -> None:
        (ours, here), (theirs, there) = past_definitions(start), past_definitions(other)
        if _shape(here.node) != _shape(there.node):
            # What the other side draws only after its test has to be drawn after it here too.
            self.differences.append((here if theirs else start, there))
        randoms = self._reading.game.randoms
        drawn = [one for point in (here, *here.ancestors())[: len(ours) + 1] for one in _drawn(point)][::-1]
        for variable in theirs:
            twin = next((one for one in drawn if one.type is variable.type), None) if variable in randoms else None
            if twin is not None:
                drawn.remove(twin)
                self.variables.setdefault(variable, twin)
        if _shape(here.node) == _shape(there.node):
            self._children(here, there)

    def _children(self, here: Point, there: Point) -> None:
        ours, theirs = here.node, there.node
        for one, twin in zip(bound_variables(theirs), bound_variables(ours), strict=True):
            self.variables.setdefault(one, twin)
        if isinstance(ours, Repl) and isinstance(theirs, Repl):
            self.indices[theirs.index] = ours.index
        left, right = here.children(), there.children()
        if isinstance(ours, Branch) and isinstance(theirs, Branch):
            self.indices.update(zip(theirs.indices, ours.indices, strict=True))
            left, right = left[-2:], right[-2:]
        for one_side, other_side in zip(left, right, strict=False):
            if isinstance(one_side.node, Branch):
                self._children(one_side, other_side)
            elif one_side.node.type is PROCESS:
                self._compare(one_side, other_side)
            elif one_side.node.simple and other_side.node.simple:
                self.terms.append((one_side, other_side))

    def translated(self, term: Term, indices: dict[Index, Index], known: Reading) -> Term | None:
        """`term`, of the other side, over the variables of the game of `known`; None if one has no counterpart."""
        value = self._reading.value(term)
        if all(one in self.variables or one in known.game.definitions for one in variables_in(value)):
            return rename(value, self.variables, {**self.indices, **indices})
        return None


def _drawn(point: Point) -> list[Variable]:
    return [point.node.variable] if isinstance(point.node, New) else []
