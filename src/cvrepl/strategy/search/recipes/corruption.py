"""A key reaches an output. A `[manual]` assumption that can give the key away then serves as the usual one would."""

from __future__ import annotations

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find
from cvrepl.calculus.terms import App, Var
from cvrepl.strategy.search.openings import Opening, Role
from cvrepl.strategy.search.position import Position
from cvrepl.strategy.search.reading import Reading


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


def is_carried(position: Position, opening: Opening) -> bool:
    """Whether the key is still sent encrypted. That would count as its corruption, so the encryption goes first."""
    heads = [head for tool in position.openings.tools if tool.role is Role.HIDING for head in tool.heads]
    ciphers = [head for head in heads if len(head.arguments) > 2]  # a message, a key and coins
    return opening.key in position.reading.arguments_of(ciphers, first_only=True)


def _is_table_lookup(output: Point, key: Var) -> bool:
    """Whether the `find` that has chosen `key` could choose no other, as those of a random oracle."""
    finds = [node for point in output.ancestors() if isinstance(node := point.node, Find) and node.unique]
    return any(cell.variable is key.variable for find in finds for one in find.branches for cell in one.defined)
