"""An oracle computes a function of its inputs, and faces one that keeps a table. Let it keep a table too.

The rest of the proof then only meets new inputs.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Find, Input, Output, bound_variables
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import App, Var, conjunction, make_equal
from cvrepl.strategy.search.facing import past_definitions
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, body_of, channel_of
from cvrepl.strategy.search.recipes.other_end import at_each_end, facing
from cvrepl.strategy.search.script import Player, at
from cvrepl.syntax.print.printer import show_term


def _oracle(player: Player, channel: str) -> Point:
    return next(point for point in Reading(player.game).all(Input) if channel_of(point) == channel)


def _answer(start: Point) -> tuple[Point, Point] | None:
    """The output that ends a straight run of definitions, and its one value."""
    output = past_definitions(start)[1]
    if not isinstance(output.node, Output):
        return None
    value = output.children()[-2]
    if isinstance(value.node, App) and value.node.function.kind is Kind.TUPLE and len(value.node.args) == 1:
        value = value.children()[0]
    return output, value


def _keep_table(player: Player, channel: str, unique: bool) -> bool:
    writer, oracle = Writer(player.game), _oracle(player, channel)
    answer, index = _answer(body_of(oracle)), oracle.indices[:1]
    if answer is None or not index:
        return False
    result, first, fresh = writer.name("answer"), writer.name("first"), writer.indices(index)
    value = answer[1].node
    if isinstance(value, Var):
        result = value.variable.name
    elif player.run(f'insert {at(answer[0])} "let {result} = {show_term(value)} in"'):
        player.run(f"use_variable {result}")
    else:
        return False
    inputs = [(one.term, at_indices(one.term, index, fresh)) for one in bound_variables(oracle.node)]
    needed = ", ".join([f"{first}[{fresh[0].name}]", f"{result}[{fresh[0].name}]", *(show_term(b) for _, b in inputs)])
    same = show_term(conjunction(make_equal(*pair) for pair in inputs))
    find = f"find{'[unique]' * unique} {fresh[0].name} <= {index[0].param.name} suchthat defined({needed}) && ({same})"
    if not player.run(f'insert {at(body_of(_oracle(player, channel)))} "{find} then else let {first} = true in"'):
        return False
    branch = body_of(_oracle(player, channel)).children()[0]
    repeated = _answer(body_of(branch))
    earlier = f"{result}[{bound_variables(branch.node)[0].name}]"
    if repeated is None or not player.run(f'replace {at(repeated[1])} "{earlier}"'):
        return False
    player.run(f"SArename {result}")
    player.run("all_simplify")
    return True


def _keep_tables(player: Player, oracles: list[tuple[str, bool]]) -> bool:
    return all(_keep_table(player, channel, unique) for channel, unique in oracles)


def moves(position: Position) -> Iterator[Move]:
    for ours, theirs, there in () if position.used("repeats") else at_each_end(position):
        oracles = [
            (channel_of(here), other.node.unique)
            for here, other in facing(ours, theirs).differences
            if isinstance(other.node, Find) and _answer(here) and here.parent and isinstance(here.parent.node, Input)
            if ours.game.randoms.isdisjoint(past_definitions(here)[0])
        ]
        if oracles:
            yield there(Move("keep tables", partial(_keep_tables, oracles=oracles)))
