"""A key reaches an output. A `[manual]` assumption that can give the key away then serves as the usual one would."""

from __future__ import annotations

from typing import NamedTuple

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find
from cvrepl.calculus.terms import App, Var, Variable
from cvrepl.strategy.search.openings import Opening, Role, Tool
from cvrepl.strategy.search.position import Position
from cvrepl.strategy.search.reading import Reading
from cvrepl.strategy.search.script import GIVEN


class Leak(NamedTuple):
    """`output` gives away `key`, which is a key of each of `tools`."""

    key: Variable
    output: Point
    tools: list[Tool]


def is_output(reading: Reading, opening: Opening) -> bool:
    """Whether an output has a cell of the key, as that of a hash oracle has before the hard problem is used."""
    return any(isinstance(field, Var) and field.variable is opening.key for field in reading.sent)


def is_revealed(reading: Reading, opening: Opening) -> bool:
    """Whether the key is given away on demand: bare, or under a function that the assumption has no oracle for."""
    for field, output in reading.sent.items():
        derived = isinstance(field, App) and len(field.args) == 1 and field.function not in opening.tool.heads
        key = field.children[0] if derived else field
        if isinstance(key, Var) and key.variable is opening.key and not _is_table_lookup(output, key):
            return True
    return False


def leaks(position: Position) -> list[Leak]:
    """The keys that an oracle gives away, bare or as a secret key."""
    reading, tools = position.reading, [tool for tool in position.openings.tools if tool.role is not Role.REWRITING]
    public, found = {head for tool in tools for head in tool.heads}, []
    for field, output in reading.sent.items():
        derived = isinstance(field, App) and len(field.args) == 1 and field.function not in public
        key = field.children[0] if derived else field
        if isinstance(key, Var) and key.variable in reading.game.randoms and not _is_table_lookup(output, key):
            fitting = [tool for tool in tools if key.type in tool.key_types]
            users = [tool for tool in fitting if key.variable in reading.keys_of(tool.heads)]
            found += [Leak(key.variable, output, users)] * bool(users)
    return found


def has_bare_leak(position: Position) -> bool:
    """Whether a key leaks that no assumption of integrity can give away."""
    return any(not any(one.role is Role.INTEGRITY and one.gives_keys for one in leak.tools) for leak in leaks(position))


def is_untouched(position: Position) -> bool:
    """Whether the search has only set bad events apart on the way to this game."""
    return all(line.recipe in (GIVEN, "bad events", "partners") or line.command == "success" for line in position.lines)


def is_carried(position: Position, opening: Opening) -> bool:
    """Whether the key is still sent encrypted. That would count as its corruption, so the encryption goes first."""
    heads = [head for tool in position.openings.tools if tool.role is Role.HIDING for head in tool.heads]
    ciphers = [head for head in heads if len(head.arguments) > 2]  # a message, a key and coins
    reading = position.reading
    return opening.key in reading.held_in([call.args[0] for call in reading.applications if call.function in ciphers])


def _is_table_lookup(output: Point, key: Var) -> bool:
    """Whether the `find` that has chosen `key` could choose no other, as those of a random oracle."""
    finds = [node for point in output.ancestors() if isinstance(node := point.node, Find) and node.unique]
    branches = [branch for find in finds for branch in find.branches if branch.indices]
    return any(cell.variable is key.variable for branch in branches for cell in branch.defined)
