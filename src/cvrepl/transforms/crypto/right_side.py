"""Prepares the right side of an equivalence with the transformations that prepare a game."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Final, cast

from cvrepl.calculus.assumptions import Declarations, Group, Oracle
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names, split_suffix
from cvrepl.calculus.processes import (
    Branch,
    Input,
    Let,
    Output,
    PatVar,
    Process,
    make_assign,
    make_branch,
    make_if,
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
from cvrepl.calculus.symbols import RETURN, Channel, Param, tuple_symbol
from cvrepl.calculus.terms import FALSE, Index, Node, Term, Var, Variable, make_and, make_equal, make_tuple, subnodes
from cvrepl.calculus.usage import cells, defines
from cvrepl.transforms.syntactic.expand_tables import expand_tables
from cvrepl.transforms.syntactic.remove_assign import assigned_term, remove_assign

_SETUP: Final = Channel("setup")


def base_name(name: str) -> str:
    return split_suffix(name)[0]


def tidy_bodies(side: Sequence[Group]) -> list[Term]:
    """The bodies of the oracles of `side`, in order, without tables and without useless assignments."""
    oracles = list(_oracles(side))
    if all(oracle.body.simple for oracle in oracles):
        return [oracle.body for oracle in oracles]
    game = Game(_parallel(side), Declarations(oracles=True), names=Names())
    game = expand_tables(game, Settings()).game
    if any(isinstance(node, Let) and isinstance(node.pattern, PatVar) for node in subnodes(game.process)):
        step = remove_assign(game, Settings(), "useless", spared=_holding_given_cells(game, oracles))
        game = step.game if isinstance(step, Step) else game
    results = {
        node.channel: node.body.message
        for node in subnodes(game.process)
        if isinstance(node, Input) and isinstance(node.body, Output)
    }
    bodies = [results[oracle.name] for oracle in oracles]
    tested = {
        cell.variable for body in bodies for node in subnodes(body) if isinstance(node, Branch) for cell in node.defined
    }
    local = {variable for body in bodies for variable in defines(body)}
    local.update(argument for oracle in oracles for argument in oracle.arguments)
    return [_store_found_indices(_search_given_indices(body, local), tested) for body in bodies]


def _holding_given_cells(game: Game, oracles: list[Oracle]) -> set[Variable]:
    """The `x` of each `x <- b[j]`, for an index argument `j`, that other calls read: they cannot name `b[j]`."""
    given = {argument for oracle in oracles for argument in oracle.arguments if argument.type.param is not None}
    return {
        variable
        for variable in game.reads.array_value
        for site in game.reads.sites[variable]
        if isinstance(value := assigned_term(site), Var) and any(one.variable in given for one in cells(value)[1:])
    }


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
    return reduce(make_par, [_process(member) for member in reversed(members)])


def _process(member: Group | Oracle) -> Process:
    if isinstance(member, Oracle):
        return _receive(member.name, member.arguments, make_output(RETURN, (), member.body))
    process: Process = make_output(RETURN, (), make_tuple(()), _parallel(member.members))
    for random in reversed(member.randoms):
        process = make_new(random, process)
    process = _receive(_SETUP, (), process)
    return process if member.index is None else make_repl(member.index, process)


def _search_given_indices(node: Node, local: set[Variable]) -> Node:
    """Turn `defined(z[j])`, for an oracle's `z` and a variable `j`, into a search for an index equal to `j`."""
    if node.simple:
        return node
    node = map_children(node, lambda child: _search_given_indices(child, local))
    if not isinstance(node, Branch):
        return node
    for cell in node.defined:
        given = [index for index in cell.args if isinstance(index, Var) and index.type.param is not None]
        if given and cell.variable in local:
            return _search_for(node, cell.args[cell.args.index(given[0]) :], local)
    return node


def _search_for(branch: Branch, key: tuple[Term, ...], local: set[Variable]) -> Branch:
    given = [index for index in key if isinstance(index, Var)]
    tried = tuple([Index("j", cast(Param, index.type.param)) for index in given])
    found = tuple([Variable("j", index.type, given[0].variable.indices) for index in tried])

    def at(node: Node, values: Sequence[Term]) -> Node:
        indices: dict[Term, Term] = dict(zip(given, values, strict=True))
        moved = [cell for cell in cells(node) if cell.variable in local and cell.args[-len(key) :] == key]
        return substitute(node, {cell: map_children(cell, lambda index: indices.get(index, index)) for cell in moved})

    theirs = tuple([tried[given.index(index)] if isinstance(index, Var) else index for index in key])
    tie = make_equal(theirs[0], key[0]) if len(key) == 1 else make_equal(make_tuple(theirs), make_tuple(key))
    condition = at(branch.condition, tried)
    return make_branch(
        branch.variables + found,
        branch.indices + tried,
        tuple([cast(Var, at(cell, tried)) for cell in branch.defined]),
        make_and(tie, condition) if condition.simple else make_if(tie, condition, FALSE),
        at(branch.body, [variable.term for variable in found]),
    )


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
