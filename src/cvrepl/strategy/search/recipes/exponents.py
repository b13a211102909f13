"""An assumption on a product of two secrets, such as Diffie-Hellman's, has to be told which secret plays which."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.terms import App, Var, Variable, subnodes
from cvrepl.strategy.search.openings import Tool
from cvrepl.strategy.search.reading import Reading, variables_in

Pair = tuple[Variable, Variable]


def products(reading: Reading, product: App) -> list[Pair]:
    """The pairs of randoms that the game combines as `product` does."""
    found: dict[frozenset[Variable], Pair] = {}
    for node in (one for site in reading.sites for one in subnodes(site.node)):
        if isinstance(node, App) and node.function is product.function:
            left, right = (reading.value(argument) for argument in node.args)
            if isinstance(left, Var) and isinstance(right, Var):
                pair = left.variable, right.variable
                if reading.game.randoms.issuperset(pair):
                    found.setdefault(frozenset(pair), pair)
    return list(found.values())


def _sides(pairs: list[Pair]) -> dict[Variable, int]:
    """A side for each variable, such that most pairs have one on each."""
    sides: dict[Variable, int] = {}
    pending = [pair for pair in pairs if pair[0] is not pair[1]]
    while pending:
        left, right = pair = next((pair for pair in pending if pair[0] in sides or pair[1] in sides), pending[0])
        pending.remove(pair)
        sides.setdefault(left, 1 - sides.get(right, 1))
        sides.setdefault(right, 1 - sides[left])
    return sides


def mappings(reading: Reading, tool: Tool) -> Iterator[str]:
    """The arguments of `crypto` that are worth trying: for all the products, then for each."""
    if tool.product is None:
        return
    roles, pairs = variables_in(tool.product)[::-1], products(reading, tool.product)
    roles = [role for role in roles if role.type is tool.product.args[0].type]
    if len(roles) == 2:
        for chosen in dict.fromkeys([tuple(pairs), *[(pair,) for pair in pairs]]):
            sides = _sides(list(chosen))
            if sides:
                yield f"[variables: {', '.join(f'{one.name} -> {roles[side].name}' for one, side in sides.items())} .]"
    if pairs:
        yield ""
