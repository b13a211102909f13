"""Fresh names. Proof scripts refer to them, so the rule and the order of draws are interface."""

from __future__ import annotations

import re
from collections.abc import Mapping

import attrs

from cvrepl.calculus.symbols import Param, Type
from cvrepl.calculus.terms import Index, Variable

_SUFFIX = re.compile(r"(.+)_([1-9][0-9]{0,8})")
_FALSE_SUFFIX = re.compile(r".+_(0[0-9]*|[0-9]{10,})")


def spelled(written: str) -> str:
    """The name of a variable in games. Digits that are not a suffix get the suffix 0: `x_0` is shown as `x_0_0`."""
    return f"{written}_0" if _FALSE_SUFFIX.fullmatch(written) else written


def split_suffix(name: str) -> tuple[str, int]:
    """`x_3` is `("x", 3)`, and `x` is `("x", 0)`."""
    if name.endswith("_0") and _FALSE_SUFFIX.fullmatch(name[:-2]):
        return name[:-2], 0
    match = _SUFFIX.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, 0)


@attrs.frozen(eq=False)
class Names:
    """The state of the name supply of a game.

    `issued` are the names given out as they were asked for (global symbols included), and `counters`
    the last suffix of each base. `written` are the identifiers of the source, while macros are expanded;
    afterwards, a variable written `x_1` is renamed if a draw of `x` has come first, as in CryptoVerif.
    `own` are the names that one side of a `query_equiv` starts with: only the other side may draw them.
    """

    written: frozenset[str] = frozenset()
    issued: frozenset[str] = frozenset()
    counters: Mapping[str, int] = attrs.Factory(dict)
    own: frozenset[str] = frozenset()


class Supply:
    """Draws names during one transformation; `freeze` gives the state for the next game."""

    def __init__(self, names: Names) -> None:
        self._written = names.written
        self._reserved: set[str] = set()
        self._issued = set(names.issued)
        self._counters = dict(names.counters)
        self._own = names.own
        self.draws = 0

    def draw(self, name: str) -> str:
        """`name` if it is still free, else its base with the next free suffix."""
        self.draws += 1
        if self._is_issued(name) or self._generated(name):
            return self._next(name)
        self._issued.add(name)
        return name

    def reserve(self, name: str) -> str:
        """A name like `name` that occurs nowhere yet, and that counts as written from now on."""
        if self._is_written(name) or self._is_issued(name) or self._generated(name):
            name = self._next(name)
        self._reserved.add(name)
        return name

    def claim(self, name: str) -> str:
        """Take exactly `name`, so that no later draw gives it."""
        self._issued.add(name)
        return name

    def release(self, name: str) -> None:
        """A variable leaves the game. If it is one that a `query_equiv` started with, its name is free again."""
        self._own = self._own - {name}

    def _is_issued(self, name: str) -> bool:
        return name in self._issued or name in self._own

    def _is_written(self, name: str) -> bool:
        return name in self._written or name in self._reserved

    def _generated(self, name: str) -> bool:
        base, suffix = split_suffix(name)
        return 0 < suffix <= self._counters.get(base, 0) and not self._is_written(name)

    def _next(self, name: str) -> str:
        base = split_suffix(name)[0]
        count = self._counters.get(base, 0)
        while True:
            count += 1
            fresh = f"{base}_{count}"
            if not self._is_written(fresh) and not self._is_issued(fresh):
                self._counters[base] = count
                return fresh

    def variable(self, name: str, of: Type, indices: tuple[Index, ...]) -> Variable:
        return Variable(self.draw(name), of, indices)

    def copy(self, variable: Variable) -> Variable:
        """A fresh variable like `variable`."""
        return self.variable(variable.name, variable.type, variable.indices)

    def index(self, name: str, param: Param) -> Index:
        return Index(self.draw(name), param)

    def fork(self) -> Supply:
        """A supply in the same state, whose draws do not affect this one."""
        other = Supply(Names(self._written, frozenset(), self._counters, self._own))
        other._reserved, other._issued = set(self._reserved), set(self._issued)
        return other

    def freeze(self) -> Names:
        written = self._written | self._reserved if self._reserved else self._written
        return Names(written, frozenset(self._issued), dict(self._counters), self._own)
