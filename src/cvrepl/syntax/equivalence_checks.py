"""The conditions on an `equiv` under which `crypto` can use it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from cvrepl.calculus.assumptions import Group, Oracle
from cvrepl.syntax.source import Span
from cvrepl.syntax.statements import variables_of

Places: TypeAlias = dict[object, Span]


def _members(members: tuple[Group | Oracle, ...]) -> Iterator[Group | Oracle]:
    for member in members:
        yield member
        if isinstance(member, Group):
            yield from _members(member.members)


def check(left: tuple[Group, ...], right: tuple[Group, ...], ours: Places, theirs: Places, computational: bool) -> None:
    for member in _members(left):
        if isinstance(member, Oracle):
            used = variables_of(member.body)
            for argument in member.arguments:
                if argument not in used:
                    raise ours[argument].error(f"The argument {argument} is not used in the result of the oracle.")
