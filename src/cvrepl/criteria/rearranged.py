"""Two games side by side up to `let`, and up to the order of definitions, of oracles and of `find` branches.

Which parts face each other is guessed by `Describer`. No guess can be unsound, since the parts are then compared.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from cvrepl.calculus.alignment import Alignment, Facing, is_plain_definition
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find, Let, New, Nil, Par, bound_variables
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import Node, Variable
from cvrepl.criteria.likeness import Describer, paired

_LARGEST_VALUE: Final = 10_000


def inessential(game: Game, public: set[str]) -> set[Variable]:
    """The variables that only name a simple term within their scope, and the randoms that nothing reads."""
    reads = game.reads
    return {
        variable
        for variable, sites in reads.sites.items()
        if not (game.has_array_access(variable) or variable in reads.scope_defined or variable.name in public)
        if all(is_plain_definition(site) and (isinstance(site, Let) or not reads.is_read(variable)) for site in sites)
    }


def _block(point: Point) -> tuple[list[Point], Point]:
    """The definitions that come in a row at `point`, and what follows. No test, abort or `find` runs in between."""
    run = []
    while is_plain_definition(point.node):
        run.append(point)
        point = point.children()[0 if isinstance(point.node, New) else 2]
    return run, point


def _defined(point: Point) -> Variable:
    return bound_variables(point.node)[0]


def _components(point: Point) -> list[Point]:
    if isinstance(point.node, Par):
        return [part for child in point.children() for part in _components(child)]
    return [] if isinstance(point.node, Nil) else [point]


class Rearranged(Alignment):
    """With `any_choice`, the bias of a `find`'s choice is ignored, so that its branches may come in any order."""

    def __init__(
        self, ours: Game, theirs: Game, public: set[str], aborts_agree: Callable[[Node, Node], bool], any_choice: bool
    ) -> None:
        self._skipped = inessential(ours, public), inessential(theirs, public)
        self._likeness = Describer(ours, self._skipped[0]), Describer(theirs, self._skipped[1])
        self._theirs, self._public, self._any_choice = theirs, public, any_choice
        super().__init__(Point(ours.process), Point(theirs.process), aborts_agree=aborts_agree)

    def _rearranged(self, facing: Facing) -> list[Facing] | None:
        nodes = facing.here.node, facing.there.node
        if any(map(is_plain_definition, nodes)):
            return self._definitions(facing)
        if any(isinstance(node, Par) for node in nodes):
            pairs = self._paired(_components(facing.here), _components(facing.there), facing)
            return [Facing(here, there, facing.scope) for here, there in pairs]
        return None

    def _paired(self, ours: list[Point], theirs: list[Point], facing: Facing) -> list[tuple[Point, Point]]:
        """Each of `ours` with one of `theirs`, and none left over."""
        if len(ours) != len(theirs):
            self.difference = facing
            return []
        return paired(ours, theirs, *self._likeness)

    def _definitions(self, facing: Facing) -> list[Facing]:
        """Terms are proved equal in our game, so it may define more than theirs. Each of their definitions needs
        a counterpart, unless it is inessential: its variable is then replaced by its value."""
        (ours, here), (theirs, there) = _block(facing.here), _block(facing.there)
        mine, yours = [
            [point for point in run if _defined(point) not in skipped]
            for run, skipped in zip((ours, theirs), self._skipped, strict=True)
        ]
        values = dict(facing.scope.values)
        for point in theirs:
            if isinstance(point.node, Let) and point not in yours:
                values[_defined(point).term] = value = substitute(point.node.term, values)
                if value.size > _LARGEST_VALUE:
                    self.difference = facing
        if len(mine) < len(yours):
            self.difference = facing
            return []
        pairs = {one: other for other, one in paired(yours, mine, self._likeness[1], self._likeness[0])}
        self.unpaired += [(_defined(one), facing) for one in ours if one not in pairs]
        scope = facing.scope.with_variables(tuple(map(_defined, pairs)), tuple(map(_defined, pairs.values())))
        scope = scope._replace(values=values)
        for one, other in pairs.items():
            self.bound.append((_defined(one), _defined(other), Facing(one, other, scope)))
            if self._is_a_mere_mark(_defined(other)):
                continue
            if type(one.node) is not type(other.node) or _defined(one).type is not _defined(other).type:
                self.difference = Facing(one, other, scope)
            elif isinstance(one.node, Let):  # its value may read a variable that comes later on our side
                self.leaves.append(Facing(one.children()[1], other.children()[1], scope._replace(known_at=here)))
        return [Facing(here, there, scope)]

    def _is_a_mere_mark(self, theirs: Variable) -> bool:
        """Whether their game only asks if the variable is defined, and never reads its value."""
        reads = self._theirs.reads
        return not (theirs in reads.in_scope or theirs in reads.array_value or theirs.name in self._public)

    def _parts(self, facing: Facing) -> list[Facing]:
        parts, find = super()._parts(facing), facing.here.node
        if parts and isinstance(find, Find) and (find.unique or self._any_choice):
            *branches, otherwise = parts
            pairs = self._paired([one.here for one in branches], [one.there for one in branches], facing)
            return [*[Facing(here, there, otherwise.scope) for here, there in pairs], otherwise]
        return parts
