"""Rewrites a command for a game that is like its own, but has other generated names and occurrence numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeVar

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import split_suffix
from cvrepl.calculus.points import Point, locate, walk
from cvrepl.calculus.processes import Input
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import App, Node, Var, Variable
from cvrepl.strategy.search.reading import channel_of
from cvrepl.strategy.search.script import with_occurrences

_T = TypeVar("_T")
_NAME = re.compile(r"(?<!-> )(?<![\w'])[A-Za-z][\w']*(?![\w'(])")


def _outline(node: Node) -> object:
    """`node` without its continuations, its indices, and the suffixes of its names."""
    if isinstance(node, Var):
        return split_suffix(node.variable.name)[0]
    parts = tuple(_outline(child) for child in node.children if child.type is not PROCESS)
    return node.function.name if isinstance(node, App) else type(node), parts


def _place(point: Point) -> object:
    opens = point.parent is not None and isinstance(point.parent.node, Input) and point.node.type is PROCESS
    return channel_of(point), opens or _outline(point.node)


def _description(game: Game, variable: Variable) -> object:
    return split_suffix(variable.name)[0], variable.type.name, channel_of(game.definitions[variable][0])


def _at_same_rank(one: _T, before: list[_T], after: Iterable[_T]) -> _T:
    alike = list(after)
    return alike[min(before.index(one), len(alike) - 1)] if alike else one


def transplant(command: str, old: Game, new: Game) -> str:
    """A guess: what has no counterpart is left as it is, and the command is then refused or does something else."""
    if old.process is new.process:
        return command

    def variable(found: re.Match[str]) -> str:
        one = old.variables.get(found[0])
        if one is None or (one in new.definitions and _description(new, one) == _description(old, one)):
            return found[0]
        wanted = _description(old, one)
        before, after = ([v for v in game.definitions if _description(game, v) == wanted] for game in (old, new))
        return _at_same_rank(one, before, after).name

    def occurrence(number: int) -> str:
        point = locate(old.process, number)
        if point is not None:
            wanted, simple = _place(point), point.node.simple
            before, after = (
                [
                    one.occurrence
                    for one in walk(Point(game.process), into_simple=simple)
                    if one.numbered and one.node.simple == simple and _place(one) == wanted
                ]
                for game in (old, new)
            )
            number = _at_same_rank(number, before, after)
        return f"{{{number}}}"

    head, space, rest = command.partition(" ")
    return with_occurrences(head + space + _NAME.sub(variable, rest), occurrence)
