"""A guess at which parts of two games correspond, from what they look like without their names."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import cached_property

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Branch, Input, Let, Repl, bound_variables
from cvrepl.calculus.terms import App, Node, Var, Variable, subnodes

_LETS_FOLLOWED = 4


class Describer:
    """Describes the parts of `game`. The variables that are `skipped` are seen as their values."""

    def __init__(self, game: Game, skipped: set[Variable]) -> None:
        self._game = game
        self._skipped = skipped

    def traits(self, point: Point) -> tuple[Hashable, Hashable, Hashable]:
        """Of a definition, a branch or an input process: from the most telling to the least."""
        node = point.node
        if isinstance(node, Branch):
            tested = [self._variable(cell.variable) for cell in node.defined]
            params = tuple([index.param for index in node.indices])
            fine = _bag([traits[0] for traits in tested]), _bag(self._symbols(node.condition))
            return (params, fine), (params, _bag([traits[1] for traits in tested])), params
        if isinstance(node, (Input, Repl)):
            first = next((part.channel.name for part in subnodes(node) if isinstance(part, Input)), None)
            return first, first, isinstance(node, Input)
        return self._variable(bound_variables(node)[0])

    def _variable(self, variable: Variable) -> tuple[Hashable, Hashable, Hashable]:
        places = self._game.definitions.get(variable, [])
        kind = variable.type, frozenset([type(point.node) for point in places])
        where = kind, frozenset(map(_oracle, places))
        return (where, _bag(self._uses[variable])), where, kind

    def _symbols(self, node: Node) -> list[Hashable]:
        return [part.function for part in subnodes(node) if isinstance(part, App)]

    @cached_property
    def _uses(self) -> dict[Variable, list[Hashable]]:
        """For each read of a variable: its oracle, its construct, and the functions on the way down to it."""
        uses: dict[Variable, list[Hashable]] = defaultdict(list)

        def note(term: Node, path: tuple[Hashable, ...], lets: int) -> None:
            if isinstance(term, App):
                commutes = term.function.theory is not None and term.function.theory.commutative
                for position, arg in enumerate(term.args):
                    note(arg, (*path, term.function, 0 if commutes else position), lets)
            elif isinstance(term, Var):
                uses[term.variable].append(path)
                site = self._game.reads.sites[term.variable][0] if term.variable in self._skipped else None
                if isinstance(site, Let) and lets < _LETS_FOLLOWED:
                    note(site.term, path, lets + 1)

        for point in walk(Point(self._game.process)):
            above = point.parent and point.parent.node
            is_value = isinstance(above, Let) and not self._skipped.isdisjoint(bound_variables(above))
            if point.node.simple and not is_value:
                note(point.node, (_oracle(point), type(above).__name__), 0)
        return uses


def _bag(items: list[Hashable]) -> Hashable:
    return frozenset(Counter(items).items())


def _oracle(point: Point) -> str | None:
    return next((x.node.channel.name for x in (point, *point.ancestors()) if isinstance(x.node, Input)), None)


def paired(ours: list[Point], theirs: list[Point], mine: Describer, yours: Describer) -> list[tuple[Point, Point]]:
    """Each of `ours` with another of `theirs`, which are no fewer: the most alike first, then in their order."""
    facing: dict[Point, Point] = {}
    free = {point: yours.traits(point) for point in theirs} if len(theirs) > 1 else {}
    wanted = {point: mine.traits(point) for point in ours} if free else {}
    for level in range(3):
        for point in [one for one in wanted if one not in facing]:
            twin = next((other for other, traits in free.items() if traits[level] == wanted[point][level]), None)
            if twin is not None:
                facing[point] = twin
                del free[twin]
    left = iter([other for other in theirs if other not in facing.values()])
    return [(point, facing.get(point) or next(left)) for point in ours]
