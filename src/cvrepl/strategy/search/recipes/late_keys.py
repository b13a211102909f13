"""A session key is drawn in one oracle, and another either gives it away or uses it. Draw it only then."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.terms import App, subnodes
from cvrepl.strategy.search.openings import Role
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import Reading, is_under, oracle_of
from cvrepl.strategy.search.recipes import corruption

MOST_KEYS = 4


def _is_also_used(reading: Reading, leak: corruption.Leak) -> bool:
    """Whether the oracle that gives the key away hides something with it in another branch, or later."""
    oracle, heads = (
        oracle_of(leak.output),
        [head for tool in leak.tools if tool.role is Role.HIDING for head in tool.heads],
    )
    calls = [call for site in reading.sites if oracle and is_under(site, oracle) for call in subnodes(site.node)]
    return leak.key in reading.held_in(
        one for call in calls if isinstance(call, App) and call.function in heads for one in call.args
    )


def moves(position: Position) -> Iterator[Move]:
    keys = [leak.key for leak in corruption.leaks(position) if _is_also_used(position.reading, leak)]
    for key in list(dict.fromkeys(keys))[:MOST_KEYS]:
        yield commands(f"move array {key.name}")
