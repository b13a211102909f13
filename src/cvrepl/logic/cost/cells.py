"""How many cells a run of a game can define: the counts by which the probability of a collision is multiplied."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import ONE, OracleCount, Poly, atom, count, product
from cvrepl.calculus.processes import If, Input
from cvrepl.calculus.symbols import Channel, Kind
from cvrepl.calculus.terms import App, Index, Term, Var, Variable, conjuncts
from cvrepl.logic.cost.calls import counts_calls


class Cells:
    __slots__ = ("_counts_calls", "_game", "_pinned")

    def __init__(self, game: Game) -> None:
        self._game: Final = game
        self._counts_calls: bool | None = None
        self._pinned: Final[dict[Variable, frozenset[Term]]] = {}

    def of(self, variable: Variable, given: int = 0) -> Poly:
        """The cells of `variable` that have given values for its `given` outermost indices."""
        oracle = None if given else self.oracle(variable)
        if oracle is not None:
            return atom(OracleCount(oracle))
        return self._by_bounds(variable, given)

    def _by_bounds(self, variable: Variable, given: int = 0) -> Poly:
        inner, pinned = variable.indices[: len(variable.indices) - given], self.pinned(variable)
        return product([count(index.param) for index in inner if index not in pinned])

    def pairs(self, one: Variable, other: Variable, shared: int) -> Poly:
        """The ways to take a cell of each that agree on their `shared` outermost indices."""
        if shared and one.type.nonuniform:  # the adversary could spend its calls where it has seen a likely value
            return self._by_bounds(one) * self._by_bounds(other, shared)
        if shared and (self.pinned(other) or self.oracle(other) is not None):
            one, other = other, one
        return self.of(one) * self.of(other, shared)

    def values(self, indices: Sequence[Index], parts: list[Term], drawn: list[Var], settled: list[Var]) -> Poly:
        """The values of `indices` for which all the cells among `parts`, the subterms of a collision, are defined.

        Its probability is over the cells `drawn`. Which of the cells `settled` are defined does not depend on those.
        """
        cells = [part for part in parts if isinstance(part, Var)]
        left = dict.fromkeys(indices)
        for cell in cells:
            for arg, index in zip(cell.args, cell.variable.indices, strict=True):
                if isinstance(arg, Index) and index in self.pinned(cell.variable):
                    left.pop(arg, None)
        result = ONE
        for cell in sorted(cells, key=lambda cell: -len(cell.args)):
            distinct = len(set(cell.args)) == len(cell.args)
            counted = distinct and all(index in left for index in cell.args) and self.oracle(cell.variable) is not None
            if counted and (cell in settled or self._is_called_blindly(cell, parts, drawn)):
                result = result * self.of(cell.variable)
                left = {index: None for index in left if index not in cell.args}
        return result * product([count(index.param) for index in left])

    def _is_called_blindly(self, cell: Var, parts: list[Term], drawn: list[Var]) -> bool:
        """Whether the adversary gains nothing by choosing the indices of the calls that define `cell`.

        Otherwise it could look at `x[i]` for every `i`, and make a single call `[i, j]`, where `x[i]` suits it.
        """
        tied = [part for part in parts if any(index in part.children for index in cell.args)]
        return any(group and all(self._in_one_call(cell, other) for other in group) for group in (drawn, tied))

    def _in_one_call(self, cell: Var, other: Term) -> bool:
        return (
            isinstance(other, Var)
            and other.args == cell.args
            and self.oracle(other.variable) is self.oracle(cell.variable)
        )

    def pinned(self, variable: Variable) -> frozenset[Term]:
        """The indices that have one value in all the cells of `variable`, as they do under the test of a `guess`."""
        found = self._pinned.get(variable)
        if found is None:
            points = self._game.definitions.get(variable) if variable.indices else None
            common = _constant_indices(points[0]) if points else set()
            for point in points[1:] if points and common else ():
                common &= _constant_indices(point)
            found = self._pinned[variable] = frozenset([index for index, _ in common])
        return found

    def oracle(self, variable: Variable) -> Channel | None:
        """The oracle that defines `variable` under several replications, at most once per call."""
        if len(variable.indices) < 2 or self.pinned(variable):
            return None
        oracles: dict[Channel | None, None] = {}
        for point in self._game.definitions.get(variable, ()):
            start = next((above for above in (point, *point.ancestors()) if isinstance(above.node, Input)), None)
            if start is not None and isinstance(start.node, Input) and start.indices == variable.indices:
                oracles[start.node.channel] = None
            else:
                oracles[None] = None
        oracle = next(iter(oracles)) if len(oracles) == 1 else None
        if oracle is not None and self._counts_calls is None:
            self._counts_calls = counts_calls(self._game)
        return oracle if self._counts_calls else None


def _constant_indices(point: Point) -> set[tuple[Term, Term]]:
    """Each index that a test above `point` has found equal to a constant, with that constant."""
    found: set[tuple[Term, Term]] = set()
    while point.parent is not None:
        test = point.parent.node
        if isinstance(test, If) and point.position == 1 and test.condition.simple:
            for fact in conjuncts(test.condition):
                if isinstance(fact, App) and fact.function.kind is Kind.EQUAL:
                    for index, value in (fact.args, fact.args[::-1]):
                        if isinstance(index, Index) and isinstance(value, App) and not value.args:
                            found.add((index, value))
        point = point.parent
    return found
