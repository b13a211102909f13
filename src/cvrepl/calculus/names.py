"""Fresh names. Proof scripts refer to them, so the rule and the order of draws are interface."""

from __future__ import annotations

import re
from collections.abc import Mapping

import attrs

from cvrepl.calculus.symbols import Param, Type
from cvrepl.calculus.terms import Index, Variable

_SUFFIX = re.compile(r"(.+)_([1-9][0-9]*)")


@attrs.frozen(eq=False)
class Names:
    """The state of the name supply of a game.

    `written` are the identifiers of the source, `issued` the names given out as they were
    asked for (global symbols included), and `counters` the last suffix of each base.
    """

    written: frozenset[str] = frozenset()
    issued: frozenset[str] = frozenset()
    counters: Mapping[str, int] = attrs.Factory(dict)


class Supply:
    """Draws names during one transformation; `freeze` gives the state for the next game."""

    def __init__(self, names: Names) -> None:
        self._written = names.written
        self._issued = set(names.issued)
        self._counters = dict(names.counters)

    def draw(self, name: str) -> str:
        """`name` if it is still free, else its base with the next free suffix."""
        match = _SUFFIX.fullmatch(name)
        base = match[1] if match else name
        count = self._counters.get(base, 0)
        generated = match is not None and name not in self._written and int(match[2]) <= count
        if name not in self._issued and not generated:
            self._issued.add(name)
            return name
        while True:
            count += 1
            fresh = f"{base}_{count}"
            if fresh not in self._written and fresh not in self._issued:
                self._counters[base] = count
                return fresh

    def variable(self, name: str, of: Type, indices: tuple[Index, ...]) -> Variable:
        return Variable(self.draw(name), of, indices)

    def copy(self, variable: Variable) -> Variable:
        """A fresh variable like `variable`."""
        return self.variable(variable.name, variable.type, variable.indices)

    def index(self, name: str, param: Param) -> Index:
        return Index(self.draw(name), param)

    def freeze(self) -> Names:
        return Names(self._written, frozenset(self._issued), dict(self._counters))
