"""Prepares the right side of an equivalence with the transformations that prepare a game."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Final

from cvrepl.calculus.assumptions import Declarations, Group, Oracle
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names
from cvrepl.calculus.processes import (
    Branch,
    Input,
    Let,
    Output,
    PatVar,
    Process,
    make_assign,
    make_branch,
    make_input,
    make_new,
    make_output,
    make_par,
    make_pat_app,
    make_pat_var,
    make_repl,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.substitution import map_children, substitute
from cvrepl.calculus.symbols import RETURN, Channel, tuple_symbol
from cvrepl.calculus.terms import Node, Term, Variable, make_tuple, subnodes
from cvrepl.transforms.expand_tables import expand_tables
from cvrepl.transforms.remove_assign import remove_assign

_SUFFIX: Final = re.compile(r"_[1-9][0-9]*$")
_SETUP: Final = Channel("setup")


def base_name(name: str) -> str:
    """`name` without its numeric suffix."""
    return _SUFFIX.sub("", name) or name


def tidy_bodies(side: Sequence[Group]) -> list[Term]:
    """The bodies of the oracles of `side`, in order, without tables and without useless assignments."""
    bodies = [oracle.body for oracle in _oracles(side)]
    if all(body.simple for body in bodies):
        return bodies
    game = Game(_parallel(side), Declarations(oracles=True), names=Names())
    game = expand_tables(game, Settings()).game
    if any(isinstance(node, Let) and isinstance(node.pattern, PatVar) for node in subnodes(game.process)):
        step = remove_assign(game, Settings(), "useless")
        game = step.game if isinstance(step, Step) else game
    bodies = [
        node.body.message
        for node in subnodes(game.process)
        if isinstance(node, Input) and node.channel is not _SETUP and isinstance(node.body, Output)
    ]
    tested = {
        cell.variable for body in bodies for node in subnodes(body) if isinstance(node, Branch) for cell in node.defined
    }
    return [_store_found_indices(body, tested) for body in bodies]


def _oracles(members: Sequence[Group | Oracle]) -> Iterator[Oracle]:
    for member in members:
        if isinstance(member, Oracle):
            yield member
        else:
            yield from _oracles(member.members)


def _receive(channel: Channel, variables: tuple[Variable, ...], body: Process) -> Process:
    shape = tuple_symbol(tuple([variable.type for variable in variables]))
    return make_input(channel, (), make_pat_app(shape, tuple([make_pat_var(one) for one in variables])), body)


def _parallel(members: Sequence[Group | Oracle]) -> Process:
    return reduce(make_par, [_process(member) for member in members])


def _process(member: Group | Oracle) -> Process:
    if isinstance(member, Oracle):
        return _receive(member.name, member.arguments, make_output(RETURN, (), member.body))
    process: Process = make_output(RETURN, (), make_tuple(()), _parallel(member.members))
    for random in reversed(member.randoms):
        process = make_new(random, process)
    process = _receive(_SETUP, (), process)
    return process if member.index is None else make_repl(member.index, process)


def _store_found_indices(node: Node, tested: set[Variable]) -> Node:
    """Define by an assignment each index that one `find` chooses and another reads: the first gets other indices."""
    if node.simple:
        return node
    node = map_children(node, lambda child: _store_found_indices(child, tested))
    if not isinstance(node, Branch) or tested.isdisjoint(node.variables):
        return node
    chosen = {old: Variable(old.name, old.type, old.indices) for old in node.variables}
    body = substitute(node.body, {old.term: new.term for old, new in chosen.items()})
    for old, new in chosen.items():
        if old in tested:
            body = make_assign(old, new.term, body)
    return make_branch(tuple(chosen.values()), node.indices, node.defined, node.condition, body)
