"""An assumption on a product of two secrets, such as Diffie-Hellman's, has to be told which secret plays which."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.points import walk
from cvrepl.calculus.terms import App, Var, Variable, make_app, make_different, make_equal, subnodes
from cvrepl.strategy.search.openings import Role, Tool
from cvrepl.strategy.search.reading import Reading, is_comparison, is_constant, variables_in
from cvrepl.strategy.search.script import at
from cvrepl.syntax.print.printer import show_term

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


def _lasting_with_fresh(reading: Reading, product: App) -> list[Pair]:
    """Where no two secrets meet, as at the ideal end of an equivalence, the pairs that a protocol would form."""
    game = reading.game
    secrets = [one for one in game.definitions if one in game.randoms and one.type is product.args[0].type]
    fewest = min((len(one.indices) for one in secrets), default=0)
    return [(one, other) for one in secrets for other in secrets if len(one.indices) == fewest < len(other.indices)]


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
    """The arguments of `crypto` to try: for all the products, for those never revealed, then for each."""
    if tool.product is None:
        return
    roles, pairs = tool.sides, products(reading, tool.product)
    if not pairs and tool.role is Role.HIDING:
        pairs = _lasting_with_fresh(reading, tool.product)
    revealed = {field.variable for field in reading.sent if isinstance(field, Var)}
    kept = [pair for pair in pairs if revealed.isdisjoint(pair)]
    if len(roles) == 2:
        for chosen in dict.fromkeys([tuple(pairs), tuple(kept), *[(pair,) for pair in kept + pairs]]):
            sides = _sides(list(chosen))
            # Where a product is given away, the secret on the first side is the one that is kept.
            lasting = min(sides, key=lambda one: len(one.indices), default=None)
            if lasting is not None:
                named = [f"{one.name} -> {roles[side ^ sides[lasting]].name}" for one, side in sides.items()]
                yield f"[variables: {', '.join(named)} .]"
    elif pairs:
        secrets = sorted(dict.fromkeys(one for pair in pairs for one in pair), key=lambda one: len(one.indices))
        yield secrets[0].name
        yield " ".join(one.name for one in secrets) + "."
    if pairs or tool.role is Role.HIDING:
        yield ""


def restatements(reading: Reading, tool: Tool) -> list[str]:
    """A test `M = a` on a secret gives `a` away. As `B^M = g^(ab)`, it is a question that the assumption answers."""
    if tool.product is None:
        return []
    found, pairs = [], products(reading, tool.product)
    powers = {one: call for call in reading.applications for one in variables_in(call) if _is_power(call, one, tool)}
    for point in (one for site in reading.sites for one in walk(site, into_simple=True)):
        test = point.node
        for secret, guess in (test.children, test.children[::-1]) if is_comparison(test) else ():
            if (
                isinstance(secret, Var)
                and secret.variable in powers
                and not reading.game.randoms & {*variables_in(guess)}
            ):
                others = [one for one in powers if one is not secret.variable and not one.indices]
                others.sort(key=lambda one: not any(one in pair for pair in pairs))
                if others:
                    power = powers[others[0]]
                    left = make_app(power.function, (power, guess))
                    right = power.rebuild((power.args[0], tool.product.rebuild((secret, others[0].term))))
                    comparison = make_equal if test is make_equal(*test.children) else make_different
                    found.append(f'replace {at(point)} "{show_term(comparison(left, right))}"')
    return found[::-1]


def _is_power(call: App, secret: Variable, tool: Tool) -> bool:
    """Whether `call` is the public value of `secret`."""
    return call.function in tool.heads and call.args[1:] == (secret.term,) and is_constant(call.args[0])
