"""A `[manual]` assumption on a key. It may apply to its own result for ever, and may cover a term in several ways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cvrepl.calculus.terms import App, Var
from cvrepl.strategy.search.openings import Opening, Role, Tool
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, assigned
from cvrepl.strategy.search.script import Player

MOST_KEYS = 12
AGAIN_COST = 2.5
IN_VAIN_COST = 0.6


def _derived_keys(reading: Reading, opening: Opening) -> list[str]:
    """The variables that hold a function of the key alone, such as its public part: they hide the larger calls."""
    return [
        variable.name
        for point in reading.points
        if (variable := assigned(point.node)) and isinstance(term := point.node.children[1], App)
        if len(term.args) == 1 and isinstance(term.args[0], Var) and term.args[0].variable is opening.key
    ]


def _is_rewritten(position: Position, opening: Opening) -> bool:
    """Whether the key comes from a rewriting, which this one would take back."""
    made = next((line for line in position.lines if opening.key in line.after.proof.game.definitions), None)
    return (
        made is not None
        and any(
            made.command.startswith(f"crypto {tool.name}") and tool.role is Role.REWRITING
            for tool in position.catalogue.tools
        )
        and opening.key not in made.before.proof.game.definitions
    )


def _is_again(position: Position, opening: Opening) -> bool:
    """Whether the assumption has been applied to a key that stood where this one does."""
    if opening.tool.role is Role.REWRITING and _is_rewritten(position, opening):
        return True
    key, prefix = opening.key, f"crypto {opening.tool.name} "
    for line in position.lines:
        before = line.before.proof.game
        names = line.command.removeprefix(prefix).split() if line.command.startswith(prefix) else []
        for earlier in filter(None, map(before.variables.get, names)):
            replaced = earlier not in position.game.definitions and key not in before.definitions
            if earlier is key or (replaced and key and earlier.indices == key.indices):
                return True
    return False


def _apply(position: Position, openings: Sequence[Opening]) -> Move:
    keys = " ".join(opening.key.name for opening in openings if opening.key)
    command = f"crypto {openings[0].tool.name} {keys}"

    def play(player: Player) -> bool:
        names = [name for opening in openings for name in _derived_keys(position.reading, opening)]
        if names:
            player.run(f"remove_assign binder {' '.join(dict.fromkeys(names))}")
        return player.run(command)

    again = any(_is_again(position, opening) for opening in openings)
    return Move(command, play, AGAIN_COST * again, doubt=1.5 if openings[0].tool.gives_keys else 0.7)


def moves(position: Position, openings: Sequence[Opening]) -> Iterator[Move]:
    """An assumption about many users, which has no corruption, may need all their keys at once."""
    tool = openings[0].tool if len(openings) > 1 else None
    if tool and tool.assumption and not tool.assumption.implicit_replication and not tool.gives_keys:
        yield _apply(position, openings)
    for opening in openings[:MOST_KEYS]:
        yield _apply(position, [opening])


def all_at_once(position: Position, tool: Tool) -> Iterator[Move]:
    """An assumption that allows for corruption applies to any key, and mostly gains nothing if none is given away."""
    openings = [opening for opening in position.openings.of(tool) if not _is_again(position, opening)]
    if openings:
        yield _apply(position, openings)._replace(cost=IN_VAIN_COST, steps=2)
    for opening in openings[:MOST_KEYS] if len(openings) > 1 else ():
        yield _apply(position, [opening])._replace(cost=IN_VAIN_COST)
