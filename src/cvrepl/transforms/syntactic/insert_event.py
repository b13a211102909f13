"""`insert_event`: replace some code with `event_abort e`, and bound the probability of `e` later (§5.1.12)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import locate
from cvrepl.calculus.processes import Event, EventAbort, make_event_abort
from cvrepl.calculus.queries import Indistinguishability, unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.symbols import PROCESS, event_symbol
from cvrepl.calculus.terms import subnodes
from cvrepl.transforms.choices import pending_events
from cvrepl.transforms.places import is_in_condition, is_index, is_output_process, not_found


def insert_event(game: Game, settings: Settings, name: str, occurrence: int) -> Step | Refusal:
    point = locate(game.process, occurrence)
    if point is None:
        return not_found(occurrence)
    if point.node.type is PROCESS and not is_output_process(point.node):
        return Refusal("an event cannot replace an input process", occurrence)
    if is_in_condition(point):
        return Refusal("an event cannot be inserted in the condition of a find", occurrence)
    if is_index(point):
        return Refusal("an event cannot replace an index", occurrence)
    if is_claimed_event(game, name):
        return Refusal(f"{name} is an event of the right side of the query_equiv: introduce it on the left side")
    if point.parent is not None and isinstance(point.parent.node, Event) and point.position == 0:
        point = point.parent
    supply = Supply(game.names)
    event = event_symbol(supply.draw(name))
    result = attrs.evolve(
        game.with_process(point.replace(make_event_abort(event, point.node.type)), supply),
        queries=(*game.queries, unreachable(event, game.public_variables)),
        expanded=game.expanded and point.node.type is PROCESS,
    )
    return Step(result, f"insert event {name} at occurrence {occurrence}")


def is_claimed_event(game: Game, name: str) -> bool:
    """Whether `game` is the right side of a `query_equiv` that aborts with the event `name`."""
    if not any(isinstance(query, Indistinguishability) and query.up_to_events for query in game.queries):
        return False
    pending = pending_events(game)
    return any(
        isinstance(node, EventAbort) and node.event.name == name and node.event not in pending
        for node in subnodes(game.process)
    )
