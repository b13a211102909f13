"""Finite instances of a model's symbols, and the enumeration of every random choice in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeVar

import attrs

from cvrepl.calculus.symbols import BOOL, Function, Param, Type, is_placeholder
from cvrepl.semantics.machine import Built, Value

T = TypeVar("T")


class Anonymous(NamedTuple):
    """A value of a type that is only compared for equality, numbered in order of appearance."""

    type: Type
    number: int


@attrs.frozen
class Instance:
    """The meaning of each symbol, by name.

    A type in `sizes` holds the integers below its size. If it is also in `anonymous`, which gives
    how many of its values the functions and the adversary single out, the others are interchangeable:
    a draw is then "one of those seen so far, or a new one", which is exact however large the type is.
    A function that is not in `functions` is injective, with values of its own; if it is bijective, the
    components of any other value are new values too. An alias and a projection need no meaning of their own.

    A type in `weights` is drawn with these odds for its values, and any other uniformly. A `find` gives its first
    choice `first_choice` times the odds of each other one.

    With `max_repeats`, the runs in which more draws repeat an anonymous value are not followed: their
    probability is missing from the total.
    """

    bounds: Mapping[str, int]
    sizes: Mapping[str, int]
    functions: Mapping[str, Callable[..., Value]] = attrs.Factory(dict)
    anonymous: Mapping[str, int] = attrs.Factory(dict)
    max_repeats: int | None = None
    weights: Mapping[str, tuple[int, ...]] = attrs.Factory(dict)
    first_choice: int = 1

    def named_values(self, of: Type) -> list[Value]:
        """The values of `of` that can be written down without having seen them."""
        if of is BOOL:
            return [False, True]
        if of.param is not None:
            return list(range(1, self.bounds[of.name] + 1))
        if of.name in self.anonymous:
            return [Anonymous(of, number) for number in range(self.anonymous[of.name])]
        return list(range(self.sizes.get(of.name, 0)))


class DrawCounts(NamedTuple):
    """How many values of each anonymous type have appeared, and how many draws repeated one."""

    seen: Mapping[Type, int] = {}
    repeats: int = 0


class ScriptedWorld:
    """A `World` that follows a script of choices, then takes the first alternative of each."""

    def __init__(self, instance: Instance, draws: DrawCounts, script: list[int]) -> None:
        self.instance = instance
        self.draws = draws
        self.choices = script
        self.alternatives: list[int] = []
        self.favourable = 1
        self.possible = 1

    def _branch(self, count: int) -> int:
        self.alternatives.append(count)
        if len(self.choices) < len(self.alternatives):
            self.choices.append(0)
        return self.choices[len(self.alternatives) - 1]

    def bound(self, param: Param) -> int:
        return self.instance.bounds[param.name]

    def choose(self, count: int) -> int:
        return self._weighted((self.instance.first_choice, *[1] * (count - 1)))

    def _uniform(self, count: int) -> int:
        self.possible *= count
        return self._branch(count)

    def _weighted(self, odds: tuple[int, ...]) -> int:
        value = self._branch(len(odds))
        self.favourable *= odds[value]
        self.possible *= sum(odds)
        return value

    def draw(self, of: Type) -> Value:
        if of is BOOL:
            return bool(self._uniform(2))
        if of.param is not None:
            return 1 + self._uniform(self.bound(of.param))
        size = self.instance.sizes[of.name]
        if (weights := self.instance.weights.get(of.name)) is not None:
            return self._weighted(weights)
        if of.name not in self.instance.anonymous:
            return self._uniform(size)
        seen, repeats = self.draws
        count = seen.get(of, self.instance.anonymous[of.name])
        number = count if repeats == self.instance.max_repeats else self._branch(min(count + 1, size))
        self.possible *= size
        if number == count:
            self.favourable *= size - count
            self.draws = DrawCounts({**seen, of: count + 1}, repeats)
        else:
            self.draws = DrawCounts(seen, repeats + 1)
        return Anonymous(of, number)

    def apply(self, function: Function, args: tuple[Value, ...]) -> Value:
        meaning = self.instance.functions.get(function.name)
        if meaning is not None:
            return meaning(*args)
        if function.bijective and isinstance(args[0], Built) and len(args[0].args) == 1:
            whole = args[0].args
            if args == tuple([Built(projection, whole) for projection in function.projections]):
                return whole[0]
        if is_placeholder(function):
            return next(iter(self.instance.named_values(function.result)), Built(function, args))
        return Built(function, args)

    def invert(self, function: Function, value: Value) -> tuple[Value, ...] | None:
        if function.name not in self.instance.functions:
            return value.args if isinstance(value, Built) and value.function is function else None
        domain = product(*map(self.instance.named_values, function.arguments))
        return next((args for args in domain if self.apply(function, args) == value), None)


@lru_cache(maxsize=4096)
def _chance(favourable: int, possible: int) -> Fraction:
    return Fraction(favourable, possible)


def every_run(
    instance: Instance, draws: DrawCounts, action: Callable[[ScriptedWorld], T]
) -> Iterator[tuple[Fraction, DrawCounts, T]]:
    """The result of `action` under each sequence of random choices, with its probability."""
    script: list[int] = []
    while True:
        run = ScriptedWorld(instance, draws, script)
        result = action(run)
        yield _chance(run.favourable, run.possible), run.draws, result
        while script and script[-1] + 1 == run.alternatives[len(script) - 1]:
            script.pop()
        if not script:
            return
        script[-1] += 1
