"""The code that a pass left as it was, which later passes skip until something that it depends on changes.

To leave code as it is needs no justification, so nothing here bears on soundness. It is meant to change no result
either: what a pass does to some code depends on that code, on the `Route` to it, and on the variables of the two.
"""

from __future__ import annotations

from typing import Final
from weakref import WeakKeyDictionary

from cvrepl.calculus.assumptions import Declarations
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import YIELD, Branch, Find, Input, Let, New, Par, Repl, bound_variables
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import Node, Var, Variable
from cvrepl.calculus.work import pulse
from cvrepl.logic.cost.ledger import Receipt
from cvrepl.logic.facts.sites import body_position
from cvrepl.logic.prover.prover import Prover

_SLACK: Final = 20_000
_GAMES_KEPT: Final = 6
"""A memory starts again once it holds this many times the nodes of the game, so that old games are freed."""


class Settled:
    """What the pass number `time` did while it changed nothing: it paid, and it met comparisons of `randoms`."""

    def __init__(self, time: int, receipt: Receipt, randoms: list[tuple[Variable, bool]]) -> None:
        self.time: Final = time
        self.receipt: Final = receipt
        self.randoms: Final = randoms


class Route:
    """The instructions and the outcomes of the tests above some code, whatever game it is in.

    `mask` has a bit for each of their variables. A `new` only matters to the code that depends on its variable,
    so it is left out, unless it comes `after_find` in its block.
    """

    def __init__(self, mask: int, after_find: bool) -> None:
        self.mask: Final = mask
        self.after_find: Final = after_find
        self.longer: Final[dict[object, Route]] = {}
        self.settled: Final[dict[Node, Settled]] = {}


class _Memory:
    """For one kind of pass, under one `context`. `changes` has for each pass the variables that changed before it."""

    def __init__(self, context: object) -> None:
        self.context: Final = context
        self.root: Final = Route(0, False)
        self.bits: Final[dict[Variable, int]] = {}
        self.masks: Final[dict[Node, int]] = {}
        self.futures: Final[dict[Node, tuple[object, int]]] = {}
        self.taken: Final[dict[Node, tuple[Route, int, Route]]] = {}
        """For a node, the arguments and the result of the last `into`."""
        self.process: Node | None = None
        self.traits: dict[Variable, object] = {}
        self.changes: Final[list[int]] = []

    def bit(self, variable: Variable) -> int:
        found = self.bits.get(variable)
        if found is None:
            found = self.bits[variable] = 1 << len(self.bits)
        return found

    def mask(self, node: Node) -> int:
        """The variables that are read or defined under `node`."""
        found = self.masks.get(node)
        if found is None:
            pulse(0)
            found = self.bit(node.variable) if isinstance(node, Var) else 0
            if not node.simple:
                for variable in bound_variables(node):
                    found |= self.bit(variable)
            for child in node.children:
                found |= self.mask(child)
            self.masks[node] = found
        return found

    def into(self, route: Route, node: Node, position: int) -> Route:
        """The route to a child of `node`."""
        if isinstance(node, Par) or (isinstance(node, New) and not route.after_find):
            return route
        last = self.taken.get(node)
        if last is not None and last[0] is route and last[1] == position:
            return last[2]
        operands = _operands(node)
        key = (_head(node), operands, position)
        found = route.longer.get(key)
        if found is None:
            mask = route.mask
            for operand in operands:
                mask |= self.mask(operand)
            for variable in bound_variables(node):
                mask |= self.bit(variable)
            after_find = isinstance(node, Find) or (route.after_find and not isinstance(node, Input))
            found = route.longer[key] = Route(mask, after_find)
        self.taken[node] = (route, position, found)
        return found


def _head(node: Node) -> object:
    """What a construct has besides its children."""
    if isinstance(node, Find):
        return (node.unique, node.event, tuple([(branch.variables, branch.indices) for branch in node.branches]))
    if isinstance(node, Let):
        return node.otherwise is YIELD
    if isinstance(node, Repl):
        return node.index
    if isinstance(node, Input):
        return node.channel
    return node.variable if isinstance(node, New) else type(node)


def _operands(node: Node) -> tuple[Node, ...]:
    """The children of `node` but its continuations; for a `find`, those of its branches."""
    if isinstance(node, Branch):
        return ()
    if isinstance(node, Find):
        return tuple([part for branch in node.branches for part in branch.children[:-1]])
    return tuple([child for child in node.children if child.type is not PROCESS])


_MEMORIES: Final[WeakKeyDictionary[Declarations, dict[object, _Memory]]] = WeakKeyDictionary()


class EarlierPasses:
    """What the passes of this `kind` have settled, as it stands in the game of `prover`.

    `context` is all else that such a pass depends on.
    """

    def __init__(self, prover: Prover, kind: object, context: object) -> None:
        self._prover: Final = prover
        memories = _MEMORIES.setdefault(prover.game.declarations, {})
        memory = memories.get(kind)
        limit = _SLACK + _GAMES_KEPT * prover.game.process.size
        if (
            memory is None
            or memory.context != context
            or len(memory.masks) + len(memory.futures) + len(memory.changes) > limit
        ):
            memory = memories[kind] = _Memory(context)
        if len(memory.taken) > limit:
            memory.taken.clear()
        self._memory: Final[_Memory] = memory
        self._routes: Final[dict[Point, Route]] = {}
        if memory.process is not prover.game.process:
            self._take_stock()
        self._time: Final[int] = len(memory.changes)
        self._changed_since: Final[list[int]] = [0]
        """By the number of passes to look back."""

    def _take_stock(self) -> None:
        """Find the variables that are not as in the last pass, and those whose facts speak of them."""
        memory = self._memory
        traits: dict[Variable, object] = {}
        sources: list[tuple[int, int]] = []  # in a dict, the powers of two would have few hashes
        changed = 0
        for variable, points in self._prover.game.definitions.items():
            now, mask = self._traits(variable, points)
            traits[variable] = now
            bit = memory.bit(variable)
            if now != memory.traits.get(variable):
                changed |= bit
            elif mask:
                sources.append((bit, mask))
        for variable in memory.traits:
            if variable not in traits:
                changed |= memory.bit(variable)
        before = 0
        while changed != before:
            before = changed
            for bit, mask in sources:
                if mask & changed:
                    changed |= bit
        memory.changes.append(changed)
        memory.traits, memory.process = traits, self._prover.game.process

    def _traits(self, variable: Variable, points: list[Point]) -> tuple[object, int]:
        """What a pass may learn of `variable` from the whole game, and the variables that this speaks of."""
        pulse(0)
        game, memory = self._prover.game, self._memory
        reads = game.reads
        use = (variable in reads.in_scope, variable in reads.array_value, variable in reads.array_defined)
        if not reads.has_array_access(variable):
            values = {point.node.children[:2] if isinstance(point.node, Let) else type(point.node) for point in points}
            place = self._route(points[0]) if len(points) == 1 else None
            return (use, values, place), 0
        facts: list[object] = [use]
        mask = 0
        for point in points:
            route = memory.into(self._route(point), point.node, body_position(point.node))
            future = memory.futures.get(point.node) or self._future(point)
            facts.append((route, future[0]))
            mask |= route.mask | future[1]
        return facts, mask

    def _future(self, definition: Point) -> tuple[object, int]:
        """What holds at the end of the block of `definition`, and its variables."""
        collector = self._prover.context.collector
        body = collector.sites.child(collector.sites.of(definition), body_position(definition.node))
        future = collector.future(body)
        calls = tuple([event.call for event in future.events])
        mask = 0
        for term in (*future.terms, *future.defined, *calls):
            mask |= self._memory.mask(term)
        found: tuple[object, int] = ((future.terms, future.defined, future.tested, calls), mask)
        if definition.node.type is PROCESS:  # else it depends on the code around
            self._memory.futures[definition.node] = found
        return found

    def _route(self, point: Point) -> Route:
        found = self._routes.get(point)
        if found is None:
            above = point.parent
            memory = self._memory
            found = memory.root if above is None else memory.into(self._route(above), above.node, point.position)
            self._routes[point] = found
        return found

    def settled(self, point: Point) -> Settled | None:
        """The pass that left the code at `point` as it is, if this one would do the same."""
        route = self._route(point)
        found = route.settled.get(point.node)
        if found is None or found.time > self._time:
            return None
        since, changes = self._changed_since, self._memory.changes
        while len(since) <= self._time - found.time:
            since.append(since[-1] | changes[self._time - len(since)])
        return None if (route.mask | self._memory.mask(point.node)) & since[self._time - found.time] else found

    def settle(self, point: Point, receipt: Receipt, randoms: list[tuple[Variable, bool]]) -> None:
        self._memory.mask(point.node)  # which counts it among the nodes that are held
        self._route(point).settled[point.node] = Settled(self._time, receipt, randoms)
