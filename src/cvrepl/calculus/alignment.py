"""The comparison of two pieces of code up to the names that they bind.

It decides only whether they have the same shape. What else it takes for them to behave alike is
handed to the caller, who knows the facts: equal terms, equivalent `defined` lists, renamable variables.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    Branch,
    Event,
    EventAbort,
    Find,
    Get,
    Input,
    Insert,
    Let,
    New,
    Output,
    PatApp,
    PatVar,
    Repl,
    bound_variables,
)
from cvrepl.calculus.terms import App, Index, Node, Var, Variable


class Scope(NamedTuple):
    """What is bound above two places: each of their variables and indices, to ours. `renames` if any two differ.

    A subclass may leave out definitions: `values` has those of their variables, and `known_at` is where our terms'
    facts are to be taken, if not at their own place.
    """

    variables: dict[Variable, Variable]
    indices: dict[Index, Index]
    renames: bool
    values: Mapping[Node, Node] = MappingProxyType({})
    known_at: Point | None = None

    def with_variables(self, ours: tuple[Variable, ...], theirs: tuple[Variable, ...]) -> Scope:
        variables = self.variables | dict(zip(theirs, ours, strict=False)) if ours else self.variables
        return self._replace(variables=variables, renames=self.renames or ours != theirs)

    def with_indices(self, ours: tuple[Index, ...], theirs: tuple[Index, ...]) -> Scope:
        indices = self.indices | dict(zip(theirs, ours, strict=True))
        return self._replace(indices=indices, renames=self.renames or ours != theirs)


class Facing(NamedTuple):
    """A place of our code, and the same place of theirs."""

    here: Point
    there: Point
    scope: Scope


def is_plain_definition(node: Node) -> bool:
    """Whether `node` draws a random or names a simple term, and so does nothing else."""
    return isinstance(node, New) or (isinstance(node, Let) and isinstance(node.pattern, PatVar) and node.term.simple)


def same_aborts(ours: Node, theirs: Node) -> bool:
    """Whether two `event_abort`s, or two `find`s with several choices, stop the game in the same way."""
    if isinstance(ours, Find) and isinstance(theirs, Find):
        return ours.unique == theirs.unique and ours.event is theirs.event
    return isinstance(ours, EventAbort) and isinstance(theirs, EventAbort) and ours.event is theirs.event


class Alignment:
    """The code at `here` and at `there`, side by side. Tables must have been removed.

    `difference` is the first place where the shapes differ. If there is none, `bound` has each pair of
    definitions, and `leaves` each pair of simple terms and each pair of branches, for their `defined` lists.
    With `within_game`, code that is the very same on both sides, under the same names, is left out of both.
    """

    def __init__(
        self,
        here: Point,
        there: Point,
        *,
        within_game: bool = False,
        aborts_agree: Callable[[Node, Node], bool] = same_aborts,
    ) -> None:
        self.bound: list[tuple[Variable, Variable, Facing]] = []
        self.unpaired: list[tuple[Variable, Facing]] = []  # our definitions that a subclass leaves out
        self.leaves: list[Facing] = []
        self.difference: Facing | None = None
        self._aborts_agree = aborts_agree
        pending = [Facing(here, there, Scope({}, {}, False))]
        while pending and self.difference is None:
            facing = pending.pop()
            ours, theirs = facing.here.node, facing.there.node
            if within_game and ours is theirs and not facing.scope.renames:
                continue
            if ours.type is not theirs.type:
                self.difference = facing
            elif (parts := self._rearranged(facing)) is not None:
                pending += reversed(parts)
            elif ours.simple and theirs.simple:
                self.leaves.append(facing)
            elif type(ours) is type(theirs) and self._same_head(ours, theirs):
                pending += reversed(self._parts(facing))
            else:
                self.difference = facing

    def _rearranged(self, facing: Facing) -> list[Facing] | None:
        """For a subclass: what is left to compare here, if it is not to be done node by node."""
        return None

    def _same_head(self, ours: Node, theirs: Node) -> bool:
        """Whether two nodes of one class agree on all but their children and the names that they bind."""
        if isinstance(ours, (App, PatApp)) and isinstance(theirs, (App, PatApp)):
            return ours.function is theirs.function
        if isinstance(ours, (Input, Output)) and isinstance(theirs, (Input, Output)):
            return ours.channel.name == theirs.channel.name
        if isinstance(ours, Repl) and isinstance(theirs, Repl):
            return ours.index.param is theirs.index.param
        if isinstance(ours, Branch) and isinstance(theirs, Branch):
            return [index.param for index in ours.indices] == [index.param for index in theirs.indices]
        if isinstance(ours, Event) and isinstance(theirs, Event):
            return ours.call.function is theirs.call.function
        if isinstance(ours, (EventAbort, Find)):
            return self._aborts_agree(ours, theirs)
        return not isinstance(ours, (Var, Get, Insert))  # such a cell has indices that are not simple

    def _parts(self, facing: Facing) -> list[Facing]:
        """The children of two nodes with the same head, each in its scope."""
        ours, theirs, outer = facing.here.node, facing.there.node, facing.scope
        left, right = facing.here.children(), facing.there.children()
        mine, yours = bound_variables(ours), bound_variables(theirs)
        inner = outer.with_variables(mine, yours)
        scopes = [inner] * len(left)
        if isinstance(ours, Repl) and isinstance(theirs, Repl):
            scopes = [outer.with_indices((ours.index,), (theirs.index,))]
        elif isinstance(ours, Branch) and isinstance(theirs, Branch):
            tested = outer.with_indices(ours.indices, theirs.indices)
            self.leaves.append(facing._replace(scope=tested))
            left, right, scopes = left[-2:], right[-2:], [tested, inner]
        elif isinstance(ours, Let):
            scopes = [inner, outer, inner, outer]
            if isinstance(ours.pattern, PatVar):
                left, right = left[:3], right[:3]  # its `else` is never taken
        if len(left) != len(right) or [one.type for one in mine] != [other.type for other in yours]:
            self.difference = facing
            return []
        self.bound += [(one, other, facing) for one, other in zip(mine, yours, strict=True)]
        return [Facing(*part) for part in zip(left, right, scopes, strict=False)]
