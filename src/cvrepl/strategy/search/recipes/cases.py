"""A comparison is returned, or is part of a larger condition. Branch on it, so that each case can be simplified."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find, If, Output
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import App, Term, make_equal, subnodes
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, instruction_of, is_comparison
from cvrepl.strategy.search.recipes.splitting import Insertion, split
from cvrepl.strategy.search.script import Player
from cvrepl.syntax.print.printer import show_term

MOST_TESTS = 4


def _buried(reading: Reading, *, in_finds: bool) -> dict[int, tuple[Point, list[Term]]]:
    """The comparisons that no test is on, by the place at which they can first be made."""
    found: dict[int, tuple[Point, list[Term]]] = {}
    for site in reading.sites:
        whole = instruction_of(site).node
        if isinstance(whole, (Output, Find) if in_finds else Output) or (
            isinstance(whole, If) and is_comparison(site.node)
        ):
            for node in subnodes(site.node):
                buried = isinstance(whole, Output) or node is not site.node
                if isinstance(node, App) and is_comparison(node) and node.args[0].type is not BOOL and buried:
                    point = reading.earliest([node], site)
                    if point is not None:
                        found.setdefault(point.occurrence, (point, []))[1].append(make_equal(*node.args))
    return found


def _insertions(reading: Reading, *, in_finds: bool = False) -> list[Insertion]:
    return [
        (point, " else ".join(f"if {show_term(test)} then" for test in list(dict.fromkeys(tests))[:MOST_TESTS]))
        for point, tests in _buried(reading, in_finds=in_finds).values()
    ][:MOST_TESTS]


def moves(position: Position) -> Iterator[Move]:
    insertions = _insertions(position.reading)
    others = [] if position.other is None else _insertions(position.other, in_finds=True)

    def at_both_ends(player: Player) -> bool:
        return split(insertions).play(player) and player.run("start_from_other_end") and split(others).play(player)

    if insertions and others:
        yield Move("branch on the comparisons of both ends", at_both_ends)
    if insertions:
        yield split(insertions)
