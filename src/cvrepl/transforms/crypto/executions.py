"""What is known of two executions of two points: whether both can happen, and with which values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cvrepl.calculus.points import Point
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import FALSE, TRUE, Term, Var, conjunction, make_equal
from cvrepl.logic.facts.facts import fresh_indices, indices_agree
from cvrepl.logic.facts.sites import Site
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State
from cvrepl.transforms.crypto.mapping import Place, over_definition


class Pair:
    """An execution of `first`, and one of `second` at indices of its own, such that the terms `tied` are equal.

    The left term of each pair of `tied` is read in the first execution, the right one in the second;
    so are the two `guards`, which hold.
    """

    def __init__(
        self,
        prover: Prover,
        first: Point,
        second: Point,
        tied: Iterable[tuple[Term, Term]],
        guards: tuple[Term, Term] = (TRUE, TRUE),
    ) -> None:
        self._prover = prover
        self._first = first
        self._second = second
        self._renaming = fresh_indices(second.indices)
        self._pending: list[tuple[Term, Term]] = []
        named: set[Term] = set()
        for left, right in tied:
            if right in self._renaming and right not in named:
                named.add(right)
                self._renaming[right] = left
            else:
                self._pending.append((left, right))
        self._guards = guards
        self._state: State | None = None

    def second(self, term: Term) -> Term:
        """`term`, as the second execution reads it."""
        return substitute(term, self._renaming)

    def agree(self, left: Sequence[Term], right: Sequence[Term]) -> bool:
        """Whether `left` in the first execution equals `right` in the second, whenever both happen."""
        if len(left) != len(right):
            return self.impossible()
        goals = [(one, self.second(other)) for one, other in zip(left, right, strict=True)]
        goals = [(one, other) for one, other in goals if one is not other]
        if not goals:
            return True
        if any(one.type is not other.type for one, other in goals):
            return self.impossible()
        return self.parted() or self._proves(conjunction(make_equal(one, other) for one, other in goals))

    def parted(self) -> bool:
        """Whether the two points are in different branches of one execution of a test."""
        return self._compatibility() is FALSE

    def impossible(self) -> bool:
        if self.parted():
            return True
        return self._facts().contradictory

    def circular(self) -> bool:
        """Whether each execution has seen a cell that the block of the other defines.

        Blocks do not overlap in time, so the two would be in one execution of one block.
        """
        sites = self._prover.context.collector.sites
        first, second = sites.of(self._first).block, sites.of(self._second).block
        if first is None or second is None:
            return False
        ours: tuple[Term, ...] = first.point.indices
        theirs = tuple([self.second(index) for index in second.point.indices])
        seen = [self.second(cell) for cell in self._prover.facts_at(self._second).defined]
        if not self._has_cell_of(seen, first, ours):
            return False
        if not self._has_cell_of(self._prover.facts_at(self._first).defined, second, theirs):
            return False
        return first is not second or self._facts().refutes(indices_agree(ours, theirs))

    def _has_cell_of(self, cells: Iterable[Term], block: Site, indices: tuple[Term, ...]) -> bool:
        """Whether one of `cells` can be defined only by the execution of `block` at `indices`."""
        moments = self._prover.context.trace_points
        return any(
            moments.of_cell(cell.variable.term).blocks == {block}
            and len(cell.args) == len(indices)
            and all(map(self._facts().equal, cell.args, indices))
            for cell in cells
            if isinstance(cell, Var)
        )

    def _compatibility(self) -> Term:
        indices = tuple([self._renaming[index] for index in self._second.indices])
        return self._prover.compatible(self._first, self._first.indices, self._second, indices)

    def _proves(self, goal: Term) -> bool:
        return self._facts().proves(goal)

    def _facts(self) -> State:
        if self._state is None:
            prover = self._prover
            ties = [make_equal(left, self.second(right)) for left, right in self._pending]
            state = prover.at(self._first).add_all([*ties, self._guards[0], self.second(self._guards[1])])
            state = state.assume(prover.facts_at(self._second).renamed(self._renaming))
            self._state = state.add(self._compatibility())
        return self._state


def on_one_copy(prover: Prover, first: Point, place: Place, second: Point, other: Place) -> Pair:
    """Two executions that use the same cell of a copy."""
    return Pair(prover, first, second, zip(place.indices, other.indices, strict=True))


def same_call(
    prover: Prover, first: tuple[Point, Place, Sequence[Term]], second: tuple[Point, Place, Sequence[Term]]
) -> bool:
    """Whether two terms, each with its copy and its inputs, have equal inputs when they are run on the same cell."""
    (point, place, inputs), (other_point, other_place, other_inputs) = first, second
    general = [over_definition(term, place) for term in inputs]
    if None not in general and general == [over_definition(term, other_place) for term in other_inputs]:
        return True
    return on_one_copy(prover, point, place, other_point, other_place).agree(inputs, other_inputs)
