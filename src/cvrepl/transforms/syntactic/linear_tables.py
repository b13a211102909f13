"""A `[linear]` table as two plain ones: the records, each with a tag of its own, and the tags that have been taken."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import (
    Get,
    Insert,
    Repl,
    make_get,
    make_if,
    make_insert,
    make_pat_equal,
    make_pat_var,
)
from cvrepl.calculus.substitution import map_children
from cvrepl.calculus.symbols import BITSTRING, Table
from cvrepl.calculus.terms import FALSE, TRUE, Index, Node, make_tuple, subnodes


def has_linear_table(game: Game) -> bool:
    if not any(isinstance(symbol, Table) and symbol.linear for symbol in game.declarations.symbols.values()):
        return False
    return any(isinstance(node, (Get, Insert)) and node.table.linear for node in subnodes(game.process))


def without_linear_tables(process: Node, supply: Supply) -> Node:
    """No linear table is used in a condition, so the indices of a `get` or an `insert` are those of replications."""
    tables: dict[Table, tuple[Table, Table]] = {}
    inserts = 0

    def plain(node: Node, current: tuple[Index, ...]) -> Node:
        nonlocal inserts
        if node.simple:
            return node
        inner = (node.index, *current) if isinstance(node, Repl) else current
        node = map_children(node, lambda child: plain(child, inner))
        if not (isinstance(node, (Get, Insert)) and node.table.linear):
            return node
        name, columns = node.table.name, node.table.columns
        new = Table(name, (*columns, BITSTRING)), Table(f"{name}_taken", (BITSTRING,))
        records, taken = tables.setdefault(node.table, new)
        if isinstance(node, Insert):
            inserts += 1  # an `insert` runs once for each value of the indices, and tuples of other types differ
            own = make_tuple((*[TRUE] * inserts, *current))
            return make_insert(records, (*node.args, own), node.body)
        tag = supply.variable("tag", BITSTRING, current)
        is_there = make_get(taken, (make_pat_equal(tag.term),), None, FALSE, TRUE)
        condition = is_there if node.condition is None else make_if(is_there, node.condition, FALSE)
        body = make_insert(taken, (tag.term,), node.body)
        patterns = (*node.patterns, make_pat_var(tag))
        return make_get(records, patterns, condition, body, node.otherwise, node.unique, node.event)

    return plain(process, ())
