"""Lengths in a game of a proof, bounded by the lengths of what the adversary sends to the model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import Length, MaxLength, Poly, TypeLength, atom, maximum
from cvrepl.calculus.processes import Input, Let, PatApp, Pattern, PatVar, pattern_term
from cvrepl.calculus.symbols import Function, Kind
from cvrepl.calculus.terms import App, Node, Term, Var, Variable, subnodes

_Path = list[tuple[Function, int]]
"""The way down a pattern: each function, and the position of the argument that is taken."""


class _UnboundedError(Exception):
    pass


class InputLengths:
    """Bounds the lengths of the terms of `game`, which a proof has reached from `model`.

    In a result, each `maxlength` is that of a variable of `model` that an input binds, and its process is `mark`.
    An input of `game` gets what the adversary would send to the input of `model` on the same channel;
    `copied` gives that channel, by name, for those that the proof has added.
    """

    def __init__(self, game: Game, model: Game, mark: Node | None, copied: Mapping[str, str] | None = None) -> None:
        self._copied = copied or {}
        self._game = game
        self._mark = mark
        self._patterns: dict[str, list[Pattern]] = {}
        for node in subnodes(model.process):
            if isinstance(node, Input):
                self._patterns.setdefault(node.channel.name, []).append(node.pattern)
        self._known: dict[Variable, Poly | None] = {}

    def bound(self, term: Term) -> Poly | None:
        """None if `term` may hold an endless random value, a record of a table, or a value that feeds on itself."""
        try:
            return self._of(term)
        except _UnboundedError:
            return None

    def _of(self, term: Term) -> Poly:
        if term.type.bounded:
            return atom(TypeLength(term.type))
        if isinstance(term, App):
            return atom(Length(term.function, args=tuple([self._of(arg) for arg in term.args if not arg.type.bounded])))
        if not isinstance(term, Var):  # a control construct: its outcomes are among its children of its own type
            alike = [child for child in term.children if child.type is term.type and not isinstance(child, Pattern)]
            return maximum([self._of(child) for child in alike])
        variable = term.variable
        if variable not in self._known and variable in self._game.definitions:
            self._known[variable] = None  # while its definitions are being measured
            self._known[variable] = maximum([self._given(variable, at) for at in self._game.definitions[variable]])
        length = self._known.get(variable)
        if length is None:
            raise _UnboundedError
        return length

    def _given(self, variable: Variable, definition: Point) -> Poly:
        node = definition.node
        if isinstance(node, Let):
            return _part(self._of(node.term), _path(node.pattern, variable) or [])
        if not isinstance(node, Input):
            raise _UnboundedError
        path = _path(node.pattern, variable) or []
        channel = self._copied.get(node.channel.name, node.channel.name)
        sources = self._patterns.get(channel)
        if not sources:
            raise _UnboundedError
        return maximum([self._received(pattern, path) for pattern in sources])

    def _received(self, pattern: Pattern, path: _Path) -> Poly:
        """The length of the part at `path` of a message that the model's `pattern` accepts."""
        if path and isinstance(pattern, PatApp) and pattern.function is path[0][0]:
            return self._received(pattern.args[path[0][1]], path[1:])
        if pattern.type.bounded:
            return _part(atom(TypeLength(pattern.type)), path)
        if isinstance(pattern, PatVar):
            return _part(atom(MaxLength(pattern_term(pattern), self._mark)), path)
        if path or not isinstance(pattern, PatApp):
            raise _UnboundedError
        parts = tuple([self._received(arg, []) for arg in pattern.args if not arg.type.bounded])
        return atom(Length(pattern.function, args=parts))


def _path(pattern: Pattern, variable: Variable) -> _Path | None:
    if not isinstance(pattern, PatApp):
        return [] if isinstance(pattern, PatVar) and pattern.variable is variable else None
    for position, arg in enumerate(pattern.args):
        rest = _path(arg, variable)
        if rest is not None:
            return [(pattern.function, position), *rest]
    return None


def _part(whole: Poly, path: _Path) -> Poly:
    """A component is no longer than its tuple, but any other `[data]` function may compress its arguments."""
    for function, position in path:
        if function.arguments[position].bounded:
            whole = atom(TypeLength(function.arguments[position]))
        elif function.kind is not Kind.TUPLE:
            whole = atom(Length(projection(function, position), args=() if function.result.bounded else (whole,)))
    return whole


class Projection(Function):
    """The function that takes the argument at `position` back out of a result of `whole`."""

    __slots__ = ("position", "whole")

    def __init__(self, whole: Function, position: int) -> None:
        super().__init__(f"{whole.name}_part{position + 1}", (whole.result,), whole.arguments[position])
        self.whole, self.position = whole, position


@cache
def projection(whole: Function, position: int) -> Function:
    return Projection(whole, position)
