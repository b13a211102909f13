"""A key is claimed secret only if its peer has not leaked yet, and no event says who the partner is.

Before the secret is defined, look for the session that has sent what it is made from, and abort if there is none. That
event is bounded with the leak pruned. The secret then rests on fresh values, whatever leaks later.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import EventAbort, Find, Input, Output, bound_variables
from cvrepl.calculus.queries import Secrecy, Unreachable
from cvrepl.calculus.terms import Term
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import (
    Reading,
    Writer,
    assigned,
    fields,
    is_under,
    oracle_of,
    variables_in,
)
from cvrepl.strategy.search.recipes import corruption, guessing
from cvrepl.strategy.search.recipes.bad_events import flagged, partner_branch
from cvrepl.strategy.search.recipes.guessing import Guess
from cvrepl.strategy.search.recipes.pruning import focus, prune
from cvrepl.strategy.search.recipes.splitting import insert_all
from cvrepl.strategy.search.script import Player

MOST_PLACES = 3
Pairs = list[tuple[Term, Term]]


def _inputs(point: Point) -> list[Term]:
    """What the session has received up to `point`, in that order."""
    oracles = [one.node for one in point.ancestors() if isinstance(one.node, Input)]
    return [variable.term for oracle in reversed(oracles) for variable in bound_variables(oracle)]


def _outputs(reading: Reading, point: Point) -> list[Term]:
    """What the session has drawn or computed, and sent up to `point`."""
    outputs = [one for one in (point, *point.ancestors()) if len(one.indices) == len(point.indices)]
    messages = [one.node.message for one in reversed(outputs) if isinstance(one.node, Output)]
    sent = [field for message in messages if message.simple for field in fields(message)]
    return [field for field in sent if variables_in(field) and reading.value(field) not in _inputs(point)]


def _paired(received: Sequence[Term], sent: Sequence[Term]) -> Pairs:
    """Each received value, with the next sent one of its type."""
    left, found = list(sent), []
    for value in received:
        twin = next((one for one in left if one.type is value.type), None)
        if twin is not None:
            left.remove(twin)
            found.append((value, twin))
    return found


def _partners(reading: Reading, claim: Point, *, mutual: bool) -> list[tuple[Point, Pairs]]:
    """The first outputs of other sessions after which most of what the secret depends on has been sent."""
    sources = reading.sources(claim.node.children[1]) if len(claim.node.children) > 2 else set()
    found: dict[Point, Pairs] = {}
    for output in reading.all(Output):
        session = next((one for one in output.ancestors() if len(one.indices) < len(output.indices)), None)
        if session is not None and not is_under(claim, session):
            pairs = _paired(_inputs(claim), _outputs(reading, output))
            pairs = [pair for pair in pairs if sources.issuperset(variables_in(pair[0]))]
            if pairs and not any(is_under(output, one) and len(found[one]) == len(pairs) for one in found):
                found[output] = pairs
    most = max(map(len, found.values()), default=0)

    def with_ours(output: Point) -> Pairs:
        pairs = [(ours, theirs) for theirs, ours in _paired(_inputs(output), _outputs(reading, claim))]
        return [pair for pair in pairs if sources & reading.sources(pair[0]) & reading.game.randoms]

    return [(output, pairs + with_ours(output) * mutual) for output, pairs in found.items() if len(pairs) == most]


def _abort(player: Player, query: Secrecy, mutual: bool, choice: Guess | None) -> bool:
    def look() -> list[tuple[Point, list[tuple[Point, Pairs]]]]:
        reading = Reading(player.game)
        return [(claim, _partners(reading, claim, mutual=mutual)) for claim in guessing.claims(reading, query)]

    outputs = {output.occurrence: output for _, partners in look() for output, _ in partners}
    flags = flagged(player, [(outputs[number], "sent") for number in sorted(outputs)])
    writer, known, insertions = Writer(player.game), player.game.queries, []
    event = writer.name("unpartnered")
    for claim, partners in look() if flags else ():
        branches = []
        for output, pairs in partners:
            own = tuple(index for index in output.indices if (choice and choice.peer) or index not in claim.indices)
            flag = next(one for one in flags if is_under(output, player.game.definitions[one][0]))
            branches.append(partner_branch(writer, flag, own, pairs))
        insertions += [(claim, f"find {' orfind '.join(branches)} else event_abort {event}")] * bool(branches)
    added = [one for one in player.game.queries if one not in known] if insert_all(player, insertions) else []
    if not added or not focus(player, added[0]):
        return False
    return prune(player) if choice is None else guessing.guess(player, added[0], choice)


def _is_guarded(reading: Reading, claim: Point, leaks: Sequence[Point]) -> bool:
    """Whether a test above `claim` is about an oracle that gives a key away."""
    finds = [one.node for one in claim.ancestors() if isinstance(one.node, Find)]
    tested = {cell.variable for find in finds for branch in find.branches for cell in branch.defined}
    points = [point for one in tested for point in reading.game.definitions.get(one, ())]
    return any(is_under(point, leak) for point in points for leak in leaks)


def needed(position: Position) -> Iterator[Move]:
    """An assumption has split the partner into cases. Rename what is compared with it, so that the test tells which."""
    game = position.game
    finds = [point.node for point in position.reading.all(Find)]
    checks = [find for find in finds if isinstance(find, Find) and isinstance(find.otherwise, EventAbort)]
    if any(map(position.used, ("partners", "bad events"))) and not all(
        isinstance(one, Unreachable) for one in game.queries
    ):
        for variable in {
            one: None for find in checks for branch in find.branches for one in variables_in(branch.condition)
        }:
            values = {point.node.children[1] for point in game.definitions.get(variable, ()) if assigned(point.node)}
            if len(values) > 1 and variable not in game.public_variables:
                yield commands(f"SArename {variable.name}")._replace(doubt=1)


def moves(position: Position) -> Iterator[Move]:
    reading = position.reading
    secrets = [one for one in position.game.queries if isinstance(one, Secrecy) and one not in position.dropped]
    if not secrets or not corruption.is_untouched(position) or not corruption.has_bare_leak(position):
        return
    leaks = list(filter(None, [oracle_of(leak.output) for leak in corruption.leaks(position)]))
    for query in secrets:
        claims = guessing.claims(reading, query)
        if 0 < len(claims) <= MOST_PLACES and all(_is_guarded(reading, claim, leaks) for claim in claims):
            choice = next(iter(guessing.called_for(position, claims)), None)
            for mutual in (True, False):
                idea = f"abort without a {'mutual ' * mutual}partner for {query.variable.name}"
                yield Move(idea, partial(_abort, query=query, mutual=mutual, choice=choice))
