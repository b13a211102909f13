"""Messages with unknowns, and their unification modulo commutativity."""

from __future__ import annotations

from typing import Final, TypeAlias

from cvrepl.calculus.symbols import BOOL, Type
from cvrepl.semantics.machine import Built, Value


class Symbolic:
    """A leaf of a symbolic message. `number` tells it from the others in a stable order."""

    __slots__ = ("number", "type")

    def __init__(self, of: Type, number: int) -> None:
        self.type: Final = of
        self.number: Final = number

    def __repr__(self) -> str:
        return f"#{self.number}"


class Name(Symbolic):
    """A large random value that the process draws."""

    __slots__ = ()


class Unknown(Symbolic):
    """A value that the search chooses: an input of the adversary, or a small random value that it bets on."""

    __slots__ = ()


Substitution: TypeAlias = dict[Unknown, Value]
"""Never changed once built. A value may contain unknowns that are bound too."""

Pair: TypeAlias = tuple[Value, Value]


def type_of(term: Value) -> Type | None:
    """None for an index."""
    if isinstance(term, Built):
        return term.function.result
    return term.type if isinstance(term, Symbolic) else BOOL if isinstance(term, bool) else None


def walk(term: Value, bound: Substitution) -> Value:
    """`term`, with its root resolved."""
    while isinstance(term, Unknown) and term in bound:
        term = bound[term]
    return term


def resolve(term: Value, bound: Substitution) -> Value:
    term = walk(term, bound)
    if isinstance(term, Built) and term.args:
        return Built(term.function, tuple([resolve(arg, bound) for arg in term.args]))
    return term


def same(left: Value, right: Value, bound: Substitution) -> bool:
    """Whether the two are equal, whatever the unknowns left."""
    left, right = walk(left, bound), walk(right, bound)
    if left is right:
        return True
    if not (isinstance(left, Built) and isinstance(right, Built)):
        return left == right
    if left.function is not right.function:
        return False
    return all(same(one, other, bound) for one, other in zip(left.args, right.args, strict=True))


def occurs(unknown: Unknown, term: Value, bound: Substitution) -> bool:
    term = walk(term, bound)
    if isinstance(term, Built):
        return any(occurs(unknown, arg, bound) for arg in term.args)
    return term is unknown


def exceeds(term: Value, limit: int) -> bool:
    """Whether `term`, written out, has more than `limit` symbols."""
    pending = [term]
    while pending and limit >= 0:
        term = pending.pop()
        limit -= 1
        if isinstance(term, Built):
            pending += term.args
    return limit < 0


def unify(pairs: list[Pair], bound: Substitution) -> list[Substitution]:
    """The extensions of `bound` that make each pair equal; `bound` itself if they are. Consumes `pairs`.

    Of two unknowns, the left one is bound.
    """
    original = bound
    while pairs:
        left, right = pairs.pop()
        left, right = walk(left, bound), walk(right, bound)
        if left is right:
            continue
        if isinstance(right, Unknown) and not isinstance(left, Unknown):
            left, right = right, left
        if isinstance(left, Unknown):
            if occurs(left, right, bound):
                return []
            if bound is original:
                bound = dict(bound)
            bound[left] = right
        elif isinstance(left, Built) and isinstance(right, Built):
            if left.function is not right.function:
                return []
            theory = left.function.theory
            if theory is not None and theory.commutative and theory.product is left.function:
                straight = unify([*pairs, *zip(left.args, right.args, strict=True)], bound)
                crossed = unify([*pairs, *zip(left.args, right.args[::-1], strict=True)], bound)
                return straight + [one for one in crossed if one not in straight]
            pairs += zip(left.args, right.args, strict=True)
        elif left != right:
            return []
    return [bound]
