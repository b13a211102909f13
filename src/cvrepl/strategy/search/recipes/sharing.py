"""A key is derived anew at each call, always to the same value. Derive it once, so that it becomes one random."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Par, Repl
from cvrepl.calculus.symbols import Function, Kind
from cvrepl.calculus.terms import App, Term, Var, subnodes
from cvrepl.strategy.search.openings import Opening, Role
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, is_comparison, is_under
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
            made = reading.game.definitions.get(argument.variable, [site])[0] if isinstance(argument, Var) else site
            if point is not None and (products.intersection(inside) or value.function in keyed):
                between = [one.node for one in made.ancestors() if one.occurrence > point.occurrence]
                if any(isinstance(node, (Repl, Par)) for node in between):
                    found.setdefault(value, point)
    return found


def _share(derivations: Sequence[tuple[Term, Point]], cost: float = 0) -> Move:
    def play(player: Player) -> bool:
        writer = Writer(player.game)
        names = [writer.name("derived") for _ in derivations]
        lets = [
            (point, f"let {name} = {show_term(term)} in")
            for name, (term, point) in zip(names, derivations, strict=True)
        ]
        return insert_all(player, lets) and player.run(f"use_variable {' '.join(names)}")

    return Move(f"derive {', '.join(show_term(term) for term, _ in derivations)} once", play, cost)


def _repeated(reading: Reading, keyed: set[Function]) -> tuple[Term, Point] | None:
    """The smallest term with a keyed call that is written several times, and not always inside one larger term."""
    counts: Counter[Term] = Counter(
        node for site in reading.sites for node in subnodes(site.node) if isinstance(node, App)
    )
    inner = {part for term, count in counts.items() for part in term.children if count > 1 and count == counts[part]}
    for term in sorted((one for one, count in counts.items() if count > 1), key=lambda one: one.size):
        if term not in inner and any(isinstance(one, App) and one.function in keyed for one in subnodes(term)):
            sites = [one for one in reading.sites if term in subnodes(one.node)]
            point = reading.earliest([term], sites[0])
            if point is not None and all(is_under(one, point) for one in sites):
                return term, point
    return None


def _name_repeated(player: Player, keyed: set[Function], ends: int) -> bool:
    count = len(player.script)
    for end in range(ends):
        if end:
            player.run("start_from_other_end")
        for _ in range(MOST_TERMS):
            repeated = _repeated(Reading(player.game), keyed)
            if repeated is None or not _share([repeated]).play(player):
                break
    return len(player.script) >= count + ends


def needed(position: Position, openings: Sequence[Opening]) -> Iterator[Move]:
    """Before a table is made for these keys, the calls that would only look up the same value again and again."""
    keys = {opening.key for opening in openings}
    derivations = [
        (term, point)
        for term, point in _derivations(position).items()
        if isinstance(term, App) and term.function in openings[0].tool.heads
        if any(isinstance(argument, Var) and argument.variable in keys for argument in term.args)
    ]
    done = [line.command for line in position.lines if line.recipe == "sharing"]
    derivations = [one for one in derivations if not any(f"= {show_term(one[0])} in" in text for text in done)]
    if derivations and position.other is None:
        yield _share(derivations[:MOST_TERMS])._replace(doubt=0.5)


def moves(position: Position) -> Iterator[Move]:
    keyed = {head for tool in position.openings.tools for head in tool.heads if tool.kind and tool.role is Role.HIDING}
    keyed = {function for function in keyed if function.kind is Kind.DECLARED}
    if not position.used("sharing") and _repeated(position.reading, keyed):
        yield Move("name repeated calls", partial(_name_repeated, keyed=keyed, ends=1 + (position.other is not None)))
    derivations = list(_derivations(position).items())[:MOST_TERMS]
    if derivations:
        yield _share(derivations, 1)
    for derivation in derivations if len(derivations) > 1 else ():
        yield _share([derivation], 2)
