"""How many calls the game makes to an oracle, and how many copies of a level it uses."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Final

import attrs

from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import ONE, Monomial, OracleCount, Poly, atom, count, product, total
from cvrepl.calculus.processes import Input, New
from cvrepl.calculus.symbols import Channel
from cvrepl.calculus.terms import TRUE, Index, Term, subnodes
from cvrepl.logic.cost.calls import counts_calls
from cvrepl.logic.cost.cells import Cells
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.crypto.executions import Pair

_QUESTIONS: Final = 200
"""How many pairs the prover compares for one count, besides one for each item."""


@attrs.frozen(eq=False)
class Item:
    """Something that happens at `point` if `guard` holds, to be counted for each value of `fixed`.

    If there is an `identity`, executions that give it the same values count as one, among the
    items that have the same `within`.
    """

    point: Point
    fixed: tuple[Term, ...] = ()
    identity: tuple[Term, ...] | None = None
    within: object = None
    guard: Term = TRUE


def count_items(prover: Prover, items: Sequence[Item]) -> Poly:
    """A bound on the number of executions of `items`, for one value of their `fixed` terms.

    Each is counted once for each value of its free indices. Items of which at most one can
    happen for a value of these indices form a class, which is counted once.
    """
    classes: list[list[tuple[Item, list[Index]]]] = []
    comparison = _Comparison(prover, _QUESTIONS + len(items))
    counted = [(item, _free_indices(prover, item)) for item in sorted(items, key=lambda item: item.point.occurrence)]
    for item, free in sorted(counted, key=lambda pair: -len(pair[1])):
        for members in classes:
            indices = _aligned(item, free, members)
            if indices is not None and comparison.joins((item, indices), members):
                members.append((item, indices))
                break
        else:
            classes.append([(item, free)])
    return total(_in_oracle_calls(prover, members) for members in classes)


def _bound(indices: list[Index]) -> Poly:
    return product([count(index.param) for index in indices])


def _aligned(item: Item, free: list[Index], members: list[tuple[Item, list[Index]]]) -> list[Index] | None:
    """Indices of `item` that include `free` and have the bounds of those of `members`.

    As in CryptoVerif, it takes more indices than it needs only to be counted with a copy of itself.
    """
    others = members[0][1]
    if [index.param for index in free] == [index.param for index in others]:
        return free
    copied = any(_is_copy(item, member) for member, _ in members)
    return others if copied and set(free) <= set(others) <= set(item.point.indices) else None


def _is_copy(one: Item, other: Item) -> bool:
    """Whether two items are one term, draw one variable, or may be one call."""
    first, second = one.point.node, other.point.node
    if isinstance(first, New) and isinstance(second, New):
        return first.variable is second.variable
    return first is second or (one.identity is not None and one.within == other.within)


def upper_bound(formulas: Sequence[Poly]) -> Poly:
    """A polynomial that has the largest coefficient of `formulas` for each monomial."""
    largest: dict[frozenset[object], tuple[Monomial, Fraction]] = {}
    for formula in formulas:
        for monomial, coefficient in formula.terms:
            known = largest.get(frozenset(monomial))
            if known is None or coefficient > known[1]:
                largest[frozenset(monomial)] = (monomial, coefficient)
    return Poly(largest.values())


def _free_indices(prover: Prover, item: Item) -> list[Index]:
    """Indices that, with `item.fixed`, determine the execution."""
    point = item.point
    wanted: Sequence[Term] = point.indices
    free = [index for index in point.indices if index not in item.fixed]
    if item.identity is not None:
        wanted = item.identity
        read = {node for term in wanted for node in subnodes(term)}
        free = [index for index in free if index in read]
    for index in sorted(free, key=lambda index: -index.param.size):
        rest = [other for other in free if other is not index]
        pair = Pair(prover, point, point, [(term, term) for term in (*rest, *item.fixed)], (item.guard, item.guard))
        if prover.attempt(partial(pair.agree, wanted, wanted)):
            free = rest
    return sorted(free, key=lambda index: index.param.name)


def _in_oracle_calls(prover: Prover, members: list[tuple[Item, list[Index]]]) -> Poly:
    """The count of a class. Indices at which each of its items follows a call to an oracle `O` count as `#O`."""
    free = members[0][1]
    if len(free) < 2:
        return _bound(free)
    calls = [_calls_made(prover, item.point) for item, _ in members]
    left, result = list(free), ONE
    for channel, indices in calls[0]:
        if len(set(indices).intersection(left)) == len(indices) > 1:
            positions = [free.index(index) for index in indices]
            theirs = [(channel, tuple([others[position] for position in positions])) for _, others in members]
            if all(call in made for call, made in zip(theirs, calls, strict=True)) and counts_calls(prover.game):
                result = result * atom(OracleCount(channel))
                left = [index for index in left if index not in indices]
    return result * _bound(left)


def _calls_made(prover: Prover, point: Point) -> list[tuple[Channel, tuple[Index, ...]]]:
    """The oracles above `point`, then those that defined a cell that it knows of, each with the indices of the call."""
    calls = [(above.node.channel, above.indices) for above in point.ancestors() if isinstance(above.node, Input)]
    cells = Cells(prover.game)
    for cell in prover.facts_at(point).defined:
        indices = tuple([arg for arg in cell.args if isinstance(arg, Index)])
        oracle = cells.oracle(cell.variable) if len(indices) == len(cell.args) else None
        if oracle is not None:
            calls.append((oracle, indices))
    return list(dict.fromkeys(calls))


class _Comparison:
    """Says which items count as one. There may be many pairs, so it asks the prover only about the first ones."""

    def __init__(self, prover: Prover, questions: int) -> None:
        self._prover = prover
        self._questions = questions

    def joins(self, item: tuple[Item, list[Index]], members: list[tuple[Item, list[Index]]]) -> bool:
        return self._prover.attempt(lambda: all(self.count_as_one(member, item) for member in members))

    def count_as_one(self, first: tuple[Item, list[Index]], second: tuple[Item, list[Index]]) -> bool:
        (one, free), (other, other_free) = first, second
        tied = [*zip(free, other_free, strict=True), *zip(one.fixed, other.fixed, strict=True)]
        pair = Pair(self._prover, one.point, other.point, tied, (one.guard, other.guard))
        if pair.parted():
            return True
        if one.identity is not None and other.identity is not None and one.within == other.within:
            if one.identity == tuple([pair.second(term) for term in other.identity]):
                return True
            return self._may_ask() and (pair.agree(one.identity, other.identity) or pair.circular())
        # When every index is free, the two are unrelated executions, which the facts seldom rule out.
        related = len(free) < max(len(one.point.indices), len(other.point.indices))
        return related and self._may_ask() and (pair.impossible() or pair.circular())

    def _may_ask(self) -> bool:
        self._questions -= 1
        return self._questions >= 0
