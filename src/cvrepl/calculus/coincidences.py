"""Collisions among random values alone, which are the same event in every game that draws those values."""

from __future__ import annotations

from cvrepl.calculus.probability import Poly
from cvrepl.calculus.terms import Variable
from cvrepl.calculus.values import frozen


@frozen(eq=False)
class Coincidence:
    """Some cells of `randoms` that a run draws are in the relation `shape`, which has probability `price` at most.

    A `shape` that is a number says that two distinct cells, one of each of the two `randoms`, are equal and agree on
    that many outermost indices. Any other is a collision without its variables: `randoms` has one for each cell in it.
    """

    shape: int | tuple[object, ...]
    randoms: tuple[Variable, ...]
    price: Poly
