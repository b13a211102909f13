"""A keyed function is applied to its own results, as in a mode of a block cipher, and its table would be huge.

A `_partial` form instead aborts when two calls that should differ meet, which is then shown to be unlikely.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.symbols import Function, Kind
from cvrepl.calculus.terms import App, Term, Var
from cvrepl.strategy.search.openings import Tool
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, assigned, is_comparison
from cvrepl.strategy.search.script import Player, at

MOST_CALLS = 12


def _functions(tool: Tool) -> list[Function]:
    return [head for head in tool.heads if head.kind is Kind.DECLARED]


def _calls(reading: Reading, functions: list[Function]) -> list[Point]:
    inside = (point for site in reading.sites for point in walk(site, into_simple=True))
    return [point for point in inside if isinstance(point.node, App) and point.node.function in functions]


def _depth(term: Term, functions: list[Function]) -> int:
    below = max((_depth(child, functions) for child in term.children), default=0)
    return below + (isinstance(term, App) and term.function in functions)


def _command(reading: Reading, tool: Tool, *, repeats: bool, tests: bool) -> str:
    """With `repeats`, calls at one depth may have equal arguments. With `tests`, a compared result is not drawn."""
    functions, terms = _functions(tool), []
    for number, point in enumerate(_calls(reading, functions), 1):
        group = _depth(reading.value_at(point.node, point), functions) if repeats else number
        inverse = isinstance(point.node, App) and point.node.function is not functions[0]
        direction = ("_dec" if inverse else "_enc") * (len(functions) > 1)
        test = point.parent if tests and point.parent is not None and is_comparison(point.parent.node) else None
        terms.append(f"{at(test or point)} -> {'Oeq' if test else 'O'}{direction}_{group}")
    matrix = "" if repeats else ' special("no collisions")'
    return f"crypto {tool.name}{matrix} [terms: {', '.join(terms)}]"


def _apply(player: Player, tool: Tool, repeats: bool, tests: bool) -> bool:
    reading = Reading(player.game)
    if tests:
        compared = [side for call in reading.applications if is_comparison(call) for side in call.args]
        results = [assigned(point.parent.node) for point in _calls(reading, _functions(tool)) if point.parent]
        names = [side.variable.name for side in compared if isinstance(side, Var) and side.variable in results]
        if names and player.run(f"remove_assign binder {' '.join(dict.fromkeys(names))}"):
            reading = Reading(player.game)
    return player.run(_command(reading, tool, repeats=repeats, tests=tests))


def _at_both_ends(player: Player, tool: Tool, repeats: bool, tests: bool) -> bool:
    if not _apply(player, tool, repeats, tests):
        return False
    count = len(player.script)
    if not (player.run("start_from_other_end") and _apply(player, tool, repeats, tests)):
        player.take_back(count)
    return True


def moves(position: Position) -> Iterator[Move]:
    reading = position.reading
    for tool in position.openings.tools:
        if tool.kind.endswith("_partial"):
            functions = _functions(tool)
            calls = _calls(reading, functions)
            chained = any(_depth(reading.value_at(point.node, point), functions) > 1 for point in calls)
            for repeats, tests in [(False, False), (True, True), (True, False)] * (
                chained and len(calls) <= MOST_CALLS
            ):
                idea = f"crypto {tool.name}{' by depth' * repeats}{' with tests' * tests}"
                yield Move(idea, partial(_at_both_ends, tool=tool, repeats=repeats, tests=tests), steps=2)
