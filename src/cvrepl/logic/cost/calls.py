"""When a number of calls `#O` may stand for the product of the replication bounds above an oracle."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Input, Par, Process
from cvrepl.calculus.symbols import PROCESS, Channel
from cvrepl.calculus.terms import Node


def channels_name_inputs(process: Process) -> bool:
    """Whether inputs share a channel only at matching places of exclusive branches, as oracles share a name.

    Otherwise `#c` adds up unrelated inputs, and may exceed the product that it stands for.
    """
    return _channels(process, None, {}) is not None


def _channels(node: Node, above: Channel | None, places: dict[Channel, Channel | None]) -> set[Channel] | None:
    """The channels of the inputs in `node`; None if one is misused. `places` has the input just above each."""
    found: set[Channel] = set()
    if isinstance(node, Input):
        if places.setdefault(node.channel, above) is not above:
            return None
        above = node.channel
    for child in node.children:
        if child.type is PROCESS:
            more = _channels(child, above, places)
            if more is None or (isinstance(node, Par) and not found.isdisjoint(more)):
                return None
            found = found | more if found else more
    return found | {node.channel} if isinstance(node, Input) else found


def counts_calls(game: Game) -> bool:
    """Whether a loss may speak of the number of calls `#O`."""
    return game.declarations.oracles or channels_name_inputs(game.process)
