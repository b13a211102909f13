"""A secret exponent meets a value from the adversary, which may be an honest party's share or not.

The assumption says nothing of the second case, so a `find` over the honest shares sets the first one apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from cvrepl.calculus.points import Point
from cvrepl.calculus.substitution import at_indices, substitute
from cvrepl.calculus.terms import App, Index, Term, Var, Variable, conjunction, make_equal, subnodes
from cvrepl.strategy.search.openings import Role
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import (
    Reading,
    Writer,
    branch_text,
    is_comparison,
    is_under,
    unwrapped,
    variables_in,
)
from cvrepl.strategy.search.recipes import exponents
from cvrepl.strategy.search.recipes.splitting import Insertion, split
from cvrepl.strategy.search.script import Player

MOST_BRANCHES = 3


class Share(NamedTuple):
    """`base`, which reads `received`, is raised to a secret at `site`."""

    received: Variable
    base: Term
    secret: Variable
    site: Point


def _shares(position: Position) -> list[Share]:
    reading = position.reading
    tools = [tool for tool in position.openings.tools if tool.product is not None]
    powers = {head for tool in tools for head in tool.heads}
    found: dict[tuple[Variable, int], Share] = {}
    for site in reading.sites:
        for call in subnodes(site.node):
            if isinstance(call, App) and call.function in powers and len(call.args) == 2 and not is_comparison(call):
                base, secret = (reading.value_at(argument, site) for argument in call.args)
                inner = unwrapped(base)
                if isinstance(inner, Var) and inner.variable in reading.received and isinstance(secret, Var):
                    scope = reading.earliest([inner], site)
                    if scope is not None and secret.variable in reading.game.randoms:
                        found.setdefault(
                            (inner.variable, scope.occurrence), Share(inner.variable, base, secret.variable, site)
                        )
    return list(found.values())


def _honest_values(reading: Reading, share: Share) -> dict[Variable, Term]:
    """For each secret, the public value that is made from it alone."""
    found: dict[Variable, Term] = {}
    for value in [*reading.sent, *map(reading.value, reading.applications)]:
        inside = variables_in(value)
        if isinstance(value, App) and value.type is share.received.type and len(inside) == 1:
            secret = inside[0]
            if secret.type is share.secret.type and secret in reading.game.randoms and secret.term in subnodes(value):
                found.setdefault(secret, value)
    return found


def _compared_with(reading: Reading, received: Variable) -> set[Variable]:
    """The secrets whose public value alone is compared with `received` somewhere."""
    found = set()
    for call in filter(is_comparison, reading.applications):
        sides = [variables_in(reading.value(side)) for side in call.args]
        for ours, theirs in (sides, sides[::-1]):
            secrets = [one for one in theirs if one.type.param is None]
            if ours == [received] and len(secrets) == 1:
                found.add(secrets[0])
    return found


def _peers(reading: Reading, share: Share) -> dict[Variable, Term]:
    """The values that the game itself compares it with; else the fresh ones of other parties; else any."""
    honest, compared = _honest_values(reading, share), _compared_with(reading, share.received)
    scope = reading.earliest([share.received.term], share.site) or share.site

    def is_own(secret: Variable) -> bool:
        points = reading.game.definitions[secret]
        return any(is_under(scope, point) or is_under(point, scope) for point in points)

    fresh = [one for one in honest if one.indices and not is_own(one)]
    replicated = [one for one in honest if one.indices and not is_under(reading.game.definitions[one][0], scope)]
    lasting = [one for one in honest if not one.indices and one is not share.secret]
    chosen = [one for one in honest if one in compared] or fresh or replicated or lasting
    return {secret: honest[secret] for secret in chosen}


def _insertion(reading: Reading, shares: list[Share], writer: Writer) -> Insertion | None:
    """One test for the shares that arrive together."""
    peers = {share: _peers(reading, share) for share in shares}
    known = [share for share in shares if peers[share]]
    point = reading.earliest([share.received.term for share in known], known[-1].site) if known else None
    if point is None:
        return None
    branches = []
    for secrets in islice(product(*[peers[share] for share in known]), MOST_BRANCHES):
        indices: list[Index] = []
        cells, tests = [], []
        for share, secret in zip(known, secrets, strict=True):
            fresh = writer.indices(secret.indices)
            value = at_indices(peers[share][secret], secret.indices, fresh)
            indices += fresh
            cells.append(at_indices(secret.term, secret.indices, fresh))
            tests.append(make_equal(share.base, substitute(share.base, {share.received.term: value})))
        branches.append(branch_text(indices, cells, conjunction(tests)))
    return point, f"find {' orfind '.join(branches)}"


def _insertions(reading: Reading, shares: list[Share]) -> list[Insertion]:
    together: dict[int, list[Share]] = {}
    for share in shares:
        together.setdefault(reading.game.definitions[share.received][0].occurrence, []).append(share)
    writer = Writer(reading.game)
    return list(filter(None, [_insertion(reading, group, writer) for group in together.values()]))


def _choices(position: Position) -> tuple[list[Share], list[Share], list[Share]]:
    """The shares that the game itself tests, those of secrets that are in no product yet, and all."""
    reading, shares = position.reading, [] if position.used("shares") else _shares(position)
    tools = [tool.product for tool in position.openings.tools if tool.product and shares]
    multiplied = {secret for term in tools for pair in exponents.products(reading, term) for secret in pair}
    compared = [share for share in shares if _compared_with(reading, share.received)]
    return compared, [share for share in shares if not multiplied.issuperset(_peers(reading, share))], shares


def _split(insertions: Sequence[Insertion], shares: list[Share], cost: float = 0) -> Move:
    """A share that is cleared of its cofactor is tested under a function, which matching must then see through."""
    move = split(insertions, cost)

    def play(player: Player) -> bool:
        if any(isinstance(share.base, App) for share in shares):
            player.run("set useKnownEqualitiesWithFunctionsInMatching = true")
        return move.play(player)

    return move._replace(play=play)


def needed(position: Position) -> Iterator[Move]:
    """What has to be set apart for the assumption to speak of every honest secret."""
    compared, unmet, _ = _choices(position)
    insertions = _insertions(position.reading, [share for share in unmet if share in compared] or unmet)
    if insertions:
        yield _split(insertions, unmet)._replace(doubt=1)


def moves(position: Position) -> Iterator[Move]:
    openings = position.openings
    choices = _choices(position)
    chosen = [tuple(_insertions(position.reading, shares)) for shares in choices]
    # Signatures tell where most shares come from, and the two ends of an equivalence must stay alike.
    waiting = any(chosen) and any(
        openings.of(tool) for tool in openings.tools if tool.role is Role.INTEGRITY and not tool.statement.manual
    )
    singles = [(one,) for insertions in chosen for one in insertions[::-1]]
    for insertions in dict.fromkeys(filter(None, [*chosen, *singles])):
        yield _split(insertions, choices[-1], 2 * (waiting or position.other is not None))
