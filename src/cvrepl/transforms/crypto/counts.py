"""How many calls the game makes to an oracle, and how many copies of a level it uses."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import attrs

from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import Monomial, OracleCount, Poly, atom, count, product, total
from cvrepl.calculus.processes import Input
from cvrepl.calculus.terms import Index, Term, subnodes
from cvrepl.logic.prover import Prover
from cvrepl.transforms.crypto.executions import Pair


@attrs.frozen(eq=False)
class Item:
    """Something that happens at `point`, to be counted for each value of `fixed`.

    If there is an `identity`, executions that give it the same values count as one.
    """

    point: Point
    fixed: tuple[Term, ...] = ()
    identity: tuple[Term, ...] | None = None


def count_items(prover: Prover, items: Sequence[Item]) -> Poly:
    """A bound on the number of executions of `items`, for one value of their `fixed` terms.

    Each is counted once for each value of its free indices. Items of which at most one can
    happen for a value of these indices form a class, which is counted once.
    """
    classes: dict[Poly, list[list[tuple[Item, list[Index]]]]] = {}
    for item in sorted(items, key=lambda item: item.point.occurrence):
        free = _free_indices(prover, item)
        alike = classes.setdefault(_executions(item, free), [])
        for members in alike:
            mark = prover.ledger.mark()
            if all(_count_as_one(prover, member, (item, free)) for member in members):
                members.append((item, free))
                break
            prover.ledger.rollback(mark)
        else:
            alike.append([(item, free)])
    return total(executions for executions, alike in classes.items() for _ in alike)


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
        if Pair(prover, point, point, [(term, term) for term in (*rest, *item.fixed)]).agree([index], [index]):
            free = rest
    return sorted(free, key=lambda index: index.param.name)


def _executions(item: Item, free: list[Index]) -> Poly:
    """The product of the bounds of `free`, or the number of calls to the oracle of the game that has these indices."""
    if len(free) > 1:
        for above in item.point.ancestors():
            if isinstance(above.node, Input) and len(above.indices) > 1 and set(above.indices) <= set(free):
                others = [count(index.param) for index in free if index not in above.indices]
                return product([atom(OracleCount(above.node.channel)), *others])
    return product([count(index.param) for index in free])


def _count_as_one(prover: Prover, first: tuple[Item, list[Index]], second: tuple[Item, list[Index]]) -> bool:
    (one, free), (other, other_free) = first, second
    tied = [*zip(free, other_free, strict=True), *zip(one.fixed, other.fixed, strict=True)]
    pair = Pair(prover, one.point, other.point, tied)
    identity = None if other.identity is None else tuple([pair.second(term) for term in other.identity])
    if (identity is not None and identity == one.identity) or pair.parted():
        return True
    # When every index is free, the two are unrelated executions, which the facts seldom rule out.
    return len(free) < max(len(one.point.indices), len(other.point.indices)) and pair.impossible()
