"""The kinds of program points that the commands tell apart."""

from __future__ import annotations

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Event, Input, Nil, Output, Par, Repl
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import PROCESS, Kind
from cvrepl.calculus.terms import App, Node, Var


def not_found(occurrence: int) -> Refusal:
    return Refusal(f"the game has no occurrence {occurrence}")


def is_output_process(node: Node) -> bool:
    return node.type is PROCESS and not isinstance(node, (Nil, Par, Repl, Input))


def is_implicit(point: Point) -> bool:
    """Whether `point` is among the current indices that a variable, a channel or an event carries."""
    parent = point.parent
    if parent is None:
        return False
    node = parent.node
    if isinstance(node, Var):
        return node is node.variable.term
    if isinstance(node, (Input, Output)):
        return point.position < len(node.indices)
    above = parent.parent
    if above is not None and isinstance(above.node, Event) and parent.position == 0:
        return point.position == 0
    return node.simple and is_implicit(parent)


def is_index(point: Point) -> bool:
    """Whether `point` is implicit, or inside the indices of a variable."""
    return is_implicit(point) or any(isinstance(above.node, Var) for above in point.ancestors())


def is_event_call(node: Node) -> bool:
    return isinstance(node, App) and node.function.kind is Kind.EVENT


def is_in_defined(point: Point) -> bool:
    return any(isinstance(above.node, Var) and not above.numbered for above in point.ancestors())


def is_in_condition(point: Point) -> bool:
    """Whether `point` is in the condition of a `find`, its `defined` list included."""
    child = point
    for above in point.ancestors():
        if isinstance(above.node, Branch) and child.position < len(above.node.children) - 1:
            return True
        child = above
    return False
