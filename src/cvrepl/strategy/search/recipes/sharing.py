"""A key is derived anew at each call, always to the same value. Derive it once, so that it becomes one random."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Par, Repl
from cvrepl.calculus.terms import App, Term, subnodes
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Writer, is_comparison
from cvrepl.strategy.search.recipes.splitting import insert_all
from cvrepl.strategy.search.script import Player
from cvrepl.syntax.print.printer import show_term

MOST_TERMS = 6


def _derivations(position: Position) -> dict[Term, Point]:
    """Each value that an assumption could make random and that is an argument, with where it could be computed."""
    reading = position.reading
    found: dict[Term, Point] = {}
    tools = position.openings.tools
    keyed = {head for tool in tools for head in tool.heads if tool.kind}
    heads = keyed | {head for tool in tools for head in tool.heads if tool.product}
    products = {tool.product.function for tool in tools if tool.product}
    for call, site in reading.applications.items():
        for argument in () if is_comparison(call) or call.function.data else call.args:
            value = reading.value(argument)
            if not isinstance(value, App) or value.function not in heads:
                continue
            inside = [one.function for one in subnodes(value) if isinstance(one, App)]
            point = reading.earliest([value], site)
            if point is not None and (products.intersection(inside) or value.function in keyed):
                between = [one.node for one in site.ancestors() if one.occurrence > point.occurrence]
                if any(isinstance(node, (Repl, Par)) for node in between):
                    found.setdefault(value, point)
    return found


def _share(derivations: Sequence[tuple[Term, Point]], cost: float) -> Move:
    def play(player: Player) -> bool:
        writer = Writer(player.game)
        names = [writer.name("derived") for _ in derivations]
        lets = [
            (point, f"let {name} = {show_term(term)} in")
            for name, (term, point) in zip(names, derivations, strict=True)
        ]
        return insert_all(player, lets) and player.run(f"use_variable {' '.join(names)}")

    return Move(f"derive {', '.join(show_term(term) for term, _ in derivations)} once", play, cost)


def moves(position: Position) -> Iterator[Move]:
    derivations = list(_derivations(position).items())[:MOST_TERMS]
    if derivations:
        yield _share(derivations, 0)
    for derivation in derivations if len(derivations) > 1 else ():
        yield _share([derivation], 1)
