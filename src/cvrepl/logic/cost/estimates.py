"""Whether a collision is unlikely enough to be eliminated: `allowed_collisions`."""

from __future__ import annotations

from math import log2

from cvrepl.calculus.probability import (
    Advantage,
    Atom,
    Cardinal,
    Count,
    EpsRand,
    Max,
    Min,
    Pcoll1rand,
    Pcoll2rand,
    Poly,
)
from cvrepl.calculus.settings import Factors, Settings
from cvrepl.calculus.symbols import UNBOUNDED


def smallness(probability: Poly) -> float:
    """An `n` such that `probability` is estimated to be about 2^-n at most."""
    largest = -float(UNBOUNDED)
    for monomial, coefficient in probability.terms:
        if coefficient > 0:
            exponent = log2(coefficient.numerator) - log2(coefficient.denominator)
            largest = max(largest, exponent + sum(_exponent(unknown, power) for unknown, power in monomial))
    return -largest


def _exponent(unknown: Atom, times: int) -> float:
    power = float(times)
    if isinstance(unknown, Cardinal):
        return power * (unknown.type.max_size if power > 0 else max(unknown.type.min_size, unknown.type.pcoll))
    if power < 0:
        return 0.0 if isinstance(unknown, Count) else float(UNBOUNDED)
    if isinstance(unknown, Count):
        return power * unknown.param.size
    if isinstance(unknown, Advantage):
        return -power * unknown.proba.estimate
    if isinstance(unknown, (Pcoll1rand, Pcoll2rand)):
        return -power * unknown.type.pcoll
    if isinstance(unknown, EpsRand) and not unknown.type.nonuniform:
        return -float(UNBOUNDED)  # an implementation makes it as small as it likes
    if isinstance(unknown, (Max, Min)):
        return -power * (min if isinstance(unknown, Max) else max)(smallness(arg) for arg in unknown.args)
    return 0.0


def is_allowed(settings: Settings, sizes: list[int], small: float) -> bool:
    """Whether a collision of probability 2^-small may be eliminated for all the values of indices of these sizes."""
    if settings.collision_threshold is not None:
        return small - sum(sizes) >= settings.collision_threshold
    return any(
        small >= bound.estimate and (bound.factors is None or _fits(sizes, bound.factors))
        for bound in settings.allowed_collisions
    )


def _fits(sizes: list[int], factors: Factors) -> bool:
    room = sorted((size for size, power in factors for _ in range(min(power, len(sizes)))), reverse=True)
    return len(sizes) <= len(room) and all(a <= b for a, b in zip(sorted(sizes, reverse=True), room, strict=False))
