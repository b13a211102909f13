"""Program points and occurrence numbers.

Occurrences number a game's terms and processes in pre-order from 1. A node knows its size,
so the numbers are computed on the way down and are never stored in the tree.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

from cvrepl.calculus.processes import Branch, EventAbort, Pattern, Process, Repl
from cvrepl.calculus.terms import Index, Node
from cvrepl.calculus.work import pulse


def child_occurrences(node: Node, occurrence: int) -> list[int]:
    """The occurrence of each child of `node`, which is at `occurrence`.

    A node without a number (a pattern, a branch, a cell in `defined`) is given the one
    before its first numbered descendant, so the same function goes on below it.
    """
    result = []
    last = occurrence
    cells = len(node.defined) if isinstance(node, Branch) else 0
    for position, child in enumerate(node.children):
        if position < cells:
            result.append(last)
            last += child.size - 1
        else:
            result.append(last if isinstance(child, (Pattern, Branch)) else last + 1)
            last += child.size
    return result


class Point:
    """A node in its place: the child number `position` of `parent`.

    `indices` are the current replication indices, innermost first; in a `find` condition
    they start with the branch's indices.
    """

    __slots__ = ("indices", "node", "occurrence", "parent", "position")

    def __init__(
        self,
        node: Node,
        occurrence: int = 1,
        parent: Point | None = None,
        position: int = 0,
        indices: tuple[Index, ...] = (),
    ) -> None:
        self.node: Final = node
        self.occurrence: Final = occurrence
        self.parent: Final = parent
        self.position: Final = position
        self.indices: Final = indices

    @property
    def numbered(self) -> bool:
        """Whether `occurrence` is this node's own number."""
        above = self.parent
        if above is not None and isinstance(above.node, Branch) and self.position < len(above.node.defined):
            return False
        return not isinstance(self.node, (Pattern, Branch))

    @property
    def last(self) -> int:
        """The last occurrence inside this node."""
        return self.occurrence + self.node.size - (0 if isinstance(self.node, (Pattern, Branch)) else 1)

    def is_at(self, other: Point) -> bool:
        """Whether `other`, a point of the same process, is this one."""
        if self.node is not other.node or self.occurrence != other.occurrence or self.position != other.position:
            return False
        return self.numbered or (
            self.parent is not None and other.parent is not None and self.parent.is_at(other.parent)
        )

    def covers(self, other: Point) -> bool:
        """Whether `other`, a point of the same process, is at or under this one.

        Numbers alone do not tell: a point without a number of its own has that of the node before it.
        """
        if not self.occurrence <= other.occurrence <= self.last:
            return False
        if other.numbered:
            return other.occurrence > self.occurrence or self.numbered
        return self.is_at(other) or (other.parent is not None and self.covers(other.parent))

    def children(self) -> list[Point]:
        node = self.node
        if not node.children:
            return []
        pulse(0)
        inner = self.indices
        if isinstance(node, Repl):
            inner = (node.index, *inner)
        tested = node.indices + inner if isinstance(node, Branch) else inner
        final = len(node.children) - 1
        return [
            Point(node.children[position], occurrence, self, position, inner if position == final else tested)
            for position, occurrence in enumerate(child_occurrences(node, self.occurrence))
        ]

    def ancestors(self) -> Iterator[Point]:
        """The points above this one, nearest first."""
        point = self.parent
        while point is not None:
            yield point
            point = point.parent

    def replace(self, node: Node) -> Process:
        """The whole process, with `node` at this point."""
        point = self
        while point.parent is not None:
            siblings = point.parent.node.children
            node = point.parent.node.rebuild((*siblings[: point.position], node, *siblings[point.position + 1 :]))
            point = point.parent
        return node

    def __repr__(self) -> str:
        return f"<{type(self.node).__name__} at {self.occurrence}>"


def walk(root: Point, *, into_simple: bool = False) -> Iterator[Point]:
    """The points under `root` in pre-order, stopping at each outermost simple term unless `into_simple`."""
    stack = [root]
    while stack:
        point = stack.pop()
        yield point
        if into_simple or not point.node.simple:
            below = point.children()
            below.reverse()
            stack.extend(below)


def constructs(process: Process) -> list[Point]:
    """The points of `walk`, but for simple terms and the leaves other than `event_abort`, which are most of them."""
    found: list[Point] = []
    _collect_constructs(Point(process), found)
    return found


def _collect_constructs(point: Point, found: list[Point]) -> None:
    pulse(0)
    found.append(point)
    node = point.node
    last = point.occurrence
    inner = tested = point.indices
    if isinstance(node, Repl):
        inner = (node.index, *inner)
    elif isinstance(node, Branch):
        tested = node.indices + inner
        last -= len(node.defined)
    final = len(node.children) - 1
    for position, child in enumerate(node.children):
        if not child.simple and (child.children or isinstance(child, EventAbort)):
            occurrence = last if isinstance(child, (Pattern, Branch)) else last + 1
            _collect_constructs(
                Point(child, occurrence, point, position, inner if position == final else tested), found
            )
        last += child.size


def of_kinds(points: list[Point], *kinds: type[Node]) -> list[Point]:
    """Those of `points` whose node has exactly one of the classes `kinds`."""
    wanted = set(kinds)
    return [point for point in points if type(point.node) in wanted]


def locate(process: Process, occurrence: int) -> Point | None:
    """The term or process that has the number `occurrence`."""
    if not 1 <= occurrence <= process.size:
        return None
    point = Point(process)
    while point.occurrence != occurrence or not point.numbered:
        point = next(child for child in point.children() if occurrence <= child.last)
    return point
