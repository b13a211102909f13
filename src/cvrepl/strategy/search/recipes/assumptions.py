"""The main recipe: apply an assumption. Integrity comes first, since it removes branches that the others would copy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cvrepl.calculus.terms import App, Variable
from cvrepl.strategy.search.openings import Opening, Openings, Role, Tool
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import Reading, variables_in
from cvrepl.strategy.search.recipes import (
    bad_events,
    corruption,
    exponents,
    hash_inputs,
    identities,
    manual,
    partners,
    shares,
    sharing,
)
from cvrepl.strategy.search.script import Player

EXPOSED_COST = 0.5
LARGE_GAME = 2000
MOST_KEYS = 6
"""Of one assumption, that are tried one at a time."""


def _vouched_for(reading: Reading, opening: Opening) -> set[Variable]:
    """The randoms in the calls that are made with the keys of `opening`, such as the keys that it certifies."""
    found: set[Variable] = set()
    for call, site in reading.applications.items():
        if call.function in opening.tool.heads and len(call.args) > 1:
            inside = variables_in(reading.value_at(call, site))
            if any(one in opening.variables for one in inside):
                found.update(inside)
    return found.difference(opening.variables)


def _by_trust(reading: Reading, openings: list[Opening]) -> list[Opening] | None:
    """The keys that vouch for others first; None if none does."""
    vouched = [_vouched_for(reading, opening) for opening in openings]
    counts = [sum(not keys.isdisjoint(other.variables) for other in openings) for keys in vouched]
    order = sorted(range(len(openings)), key=lambda number: -counts[number])
    return [openings[number] for number in order] if any(counts) else None


def _is_enclosed(position: Position, opening: Opening) -> bool:
    """Whether what is made with the key of `opening` is only sent encrypted.

    The comparisons that its assumption brings would be on secrets, and would stand in the way of the outer one.
    """
    hiding = {head for tool in position.openings.tools if tool.role is Role.HIDING for head in tool.heads}
    enclosed, pending = False, [(field, False) for field in position.reading.sent]
    while pending:
        term, inside = pending.pop()
        if isinstance(term, App):
            made = term.function in opening.tool.heads and len(term.args) > 1
            if made and any(one in opening.variables for part in term.args[1:] for one in variables_in(part)):
                if not inside:
                    return False
                enclosed = True
            pending += [(part, inside or term.function in hiding) for part in term.args]
    return enclosed


def _idealise(opening: Opening, *, on_fields: bool) -> Move:
    """A table is searched in each branch that has a call, so dead branches go first."""

    def play(player: Player) -> bool:
        player.run("all_simplify")
        recipe, player.recipe = player.recipe, "hash inputs"
        for insertion in hash_inputs.insertions(Reading(player.game), opening.tool.heads[0]) if on_fields else ():
            player.run(insertion)
        player.recipe = recipe
        return player.run(opening.command)

    return Move(opening.command + " on fields" * on_fields, play, steps=2)


def _credited(move: Move, recipe: str) -> Move:
    def play(player: Player) -> bool:
        player.recipe = recipe
        return move.play(player)

    return move._replace(play=play)


def _all_keys(position: Position, tool: Tool, openings: list[Opening]) -> str:
    """`*` cleans up after each key, which takes long in a large game, and cannot leave a key out."""
    if tool.role is Role.REWRITING:
        return "**"
    small = position.game.process.size < LARGE_GAME
    if openings == position.openings.of(tool) and (small or any(opening.advised for opening in openings)):
        return "*"
    return " ".join(opening.key.name for opening in openings if opening.key)


def _applications(position: Position, tool: Tool, openings: list[Opening]) -> Iterator[Move]:
    reading = position.reading
    if tool.statement.manual and tool.key_types:
        yield from manual.moves(position, openings)
        return
    if tool.role in (Role.INTEGRITY, Role.HIDING) and not tool.gives_keys:
        used = reading.keys_of(tool.heads)
        openings = [one for one in openings if not (one.advised and one.key and tool.heads) or one.key in used]
        # Only the renaming of a key with several definitions could help, and it is long to try.
        exposed = [one for one in openings if one.advised and corruption.is_output(reading, one)]
        yield from [commands(f"crypto {tool.name} *", cost=EXPOSED_COST, steps=3)] * bool(exposed)
        openings = [opening for opening in openings if opening not in exposed]
    if tool.role is Role.IDEAL:
        fielded = bool(openings) and bool(hash_inputs.insertions(reading, tool.heads[0]))
        for on_fields in [True, False] if fielded else [False]:
            yield from (_idealise(opening, on_fields=on_fields) for opening in openings[:MOST_KEYS])
        return
    if tool.kind and openings:
        yield from (_credited(move, "identities") for move in identities.needed(position, openings))
        yield from (_credited(move, "sharing") for move in sharing.needed(position, openings))
    ordered = _by_trust(reading, openings) if tool.role is Role.INTEGRITY and 1 < len(openings) <= MOST_KEYS else None
    if openings and not openings[0].start and tool.ends:
        yield commands(f"crypto {tool.name} **")
    elif len(openings) > 1 and ordered is None and not tool.statement.manual:
        yield commands(f"crypto {tool.name} {_all_keys(position, tool, openings)}", steps=min(len(openings), 4))
    for opening in (ordered or openings)[:MOST_KEYS]:
        yield commands(opening.command)


def _of_tool(position: Position, tool: Tool) -> Iterator[Move]:
    again = any(line.command.startswith(f"crypto {tool.name}") for line in position.lines)
    if tool.product is not None:
        restatements = exponents.restatements(position.reading, tool)

        def restated(player: Player) -> bool:
            if not any([player.run(command) for command in restatements]):  # noqa: C419
                return False
            return player.run(f"crypto {tool.name} {next(exponents.mappings(Reading(player.game), tool), '')}")

        if restatements:
            yield _credited(Move(f"crypto {tool.name} on restated tests", restated), "exponents")
        for mapping in exponents.mappings(position.reading, tool):
            move = commands(f"crypto {tool.name} {mapping}".strip(), cost=manual.AGAIN_COST * (again and not mapping))
            yield (_credited(move, "exponents") if mapping else move)._replace(doubt=1)
    if tool.product is None or (len(tool.sides) < 2 and not again):
        yield from _applications(position, tool, position.openings.of(tool))


def _of_integrity(position: Position, is_due: Callable[[Opening], bool]) -> Iterator[Move]:
    tools = [tool for tool in position.openings.tools if tool.role is Role.INTEGRITY]
    for tool in tools:
        if not tool.statement.manual:
            yield from _applications(position, tool, list(filter(is_due, position.openings.of(tool))))
    for tool in reversed(tools):
        if tool.statement.manual:
            leaking = [one for one in position.openings.of(tool) if corruption.is_revealed(position.reading, one)]
            leaking = [one for one in leaking if not corruption.is_carried(position, one)]
            for move in _applications(position, tool, list(filter(is_due, leaking))):
                yield _credited(move, "corruption")


def _are_shares_due(position: Position, tools: list[Tool], role: Role) -> bool:
    """Before a table is made, if the assumption can decide its tests on any share; else just before it is used."""
    if position.other is not None:
        return False
    if role is Role.IDEAL:
        deciding = any(tool.product and tool.decides for tool in tools)
        return deciding and any(tool.role is role and position.openings.of(tool) for tool in tools)
    return role is Role.HARDNESS and any(tool.product and tool.role is role for tool in tools)


def _usual(position: Position) -> Iterator[Move]:
    tools = [tool for tool in position.openings.tools if not (tool.kind and tool.statement.manual)]
    yield from (_credited(move, "bad events") for move in bad_events.needed(position))
    yield from (_credited(move, "partners") for move in partners.needed(position))
    # A share that is drawn as a group element has no exponent left for a hard problem.
    powers = {head for tool in tools if tool.product for head in tool.heads}
    last = [tool for tool in tools if tool.role is Role.REWRITING and not powers.isdisjoint(tool.heads)]
    for role in Role:
        if role is Role.INTEGRITY:
            yield from _of_integrity(position, lambda opening: not _is_enclosed(position, opening))
            continue
        if _are_shares_due(position, tools, role):
            yield from (_credited(move, "shares") for move in shares.needed(position))
        for tool in tools:
            if tool.role is role and not tool.statement.manual and tool not in last:
                yield from _of_tool(position, tool)
        if role is Role.HIDING:
            yield from _of_integrity(position, lambda _: True)
    for tool in last:
        yield from () if tool.statement.manual else _of_tool(position, tool)
    for tool in reversed(sorted(tools, key=lambda tool: bool(tool.key_types))):  # noqa: C413 (the first declared first)
        if tool.statement.manual and tool.role is Role.INTEGRITY and tool.gives_keys:
            yield from (_credited(move, "corruption") for move in manual.all_at_once(position, tool))
        elif tool.statement.manual:
            yield from (_credited(move, "manual") for move in _of_tool(position, tool))


def _other_end_has_moves(position: Position) -> bool:
    if position.other is None:
        return False
    openings = Openings(position.catalogue, position.other, position.stage.settings)
    return any(openings.of(tool) for tool in openings.tools if not tool.statement.manual)


def moves(position: Position) -> Iterator[Move]:
    """What was refused in an earlier game is tried last."""
    again, seen = [], set()
    for move in _usual(position):
        if move.idea in position.refused or move.cost:
            again += [] if move.idea in seen else [move]
        elif move.idea not in seen:
            yield move
        seen.add(move.idea)
    if position.other is not None:
        cost = 0 if _other_end_has_moves(position) else 0.01
        again.append(_credited(commands("start_from_other_end", cost=cost), "other end"))
    yield from sorted(again, key=lambda move: move.cost)
