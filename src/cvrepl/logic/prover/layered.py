"""A dict that is cheap to copy, so that the states along a long path do not each hold all its facts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")

_FLAT: Final = 192
"""Up to this size a plain copy costs less than looking through layers."""
_TOP: Final = 24
_GROWTH: Final = 16


class Layered(Generic[K, V]):
    """Keeps the order of a dict. Only `top` is ever changed: copies share the larger, older layers `below`."""

    __slots__ = ("below", "top")

    def __init__(self, top: dict[K, V], below: Layered[K, V] | None = None) -> None:
        self.top = top
        self.below = below

    def copy(self) -> Layered[K, V]:
        if len(self.top) > (_FLAT if self.below is None else _TOP):
            self._settle()
        return Layered(self.top.copy(), self.below)

    def _settle(self) -> None:
        """Move `top` down, merging until the next layer is much larger. An entry is thus copied a few times a layer."""
        layer, below, room = self.top, self.below, _TOP * _GROWTH
        while below is not None and len(below.top) < room:
            layer, below = below.top | layer, below.below
            if len(layer) < room:
                break
            room *= _GROWTH
        self.top, self.below = {}, Layered(layer, below)

    def get(self, key: K) -> V | None:
        found = self.top.get(key)
        return found if found is not None or self.below is None else self.below.get(key)

    def __contains__(self, key: object) -> bool:
        return key in self.top or (self.below is not None and key in self.below)

    def put(self, key: K, value: V) -> None:
        self.top[key] = value

    def pop(self, key: K) -> V:
        while self.below is not None and key in self.below:
            self.top, self.below = self.below.top | self.top, self.below.below
        return self.top.pop(key)

    def is_empty(self) -> bool:
        return not self.top and self.below is None

    def weight(self) -> int:
        """The number of entries, where one that hides another counts again."""
        return len(self.top) + (0 if self.below is None else self.below.weight())

    def flat(self) -> dict[K, V]:
        """The entries, to be read only."""
        return self.top if self.below is None else self.below.flat() | self.top

    def in_order(self, keys: set[K]) -> list[K]:
        """Those of `keys` that have an entry, oldest first. A layer that has fewer than two is not read through."""
        top = self.top
        older = [] if self.below is None else self.below.in_order(keys)
        if older:
            keys = keys.difference(older)
        if len(keys) < len(top):
            here = [key for key in keys if key in top]
            if len(here) < 2:
                return older + here
        return older + [key for key in top if key in keys]

    def __iter__(self) -> Iterator[K]:
        return iter(self.flat())
