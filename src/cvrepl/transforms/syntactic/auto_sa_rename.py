"""`auto_SArename`: give distinct names to the variables defined in conditions of `find` (§5.1.1)."""

from __future__ import annotations

from typing import cast

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import (
    Branch,
    Get,
    Let,
    New,
    Pattern,
    Process,
    bound_variables,
    make_branch,
    make_let,
    make_new,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.substitution import map_in_naming_order, rename
from cvrepl.calculus.terms import Node, Variable
from cvrepl.calculus.usage import defines
from cvrepl.calculus.work import pulse


def auto_sa_rename(game: Game, settings: Settings) -> Step:
    supply = Supply(game.names)
    process = rename_conditions(game.process, supply)
    return Step(game if process is game.process else game.with_process(process, supply), "auto SA rename")


def rename_conditions(process: Process, supply: Supply) -> Process:
    """Restore the distinct names after code was duplicated.

    These variables have no array access (Invariant 3), so each definition can be renamed in its own scope.
    """
    in_conditions: set[Variable] = set()
    _collect(process, in_conditions)
    if not in_conditions:
        return process
    seen: set[Variable] = set()
    shared: set[Variable] = set()
    for variable in defines(process):
        if variable in in_conditions:
            (shared if variable in seen else seen).add(variable)
    return _Renamer(shared, supply).outside(process) if shared else process


def _collect(node: Node, found: set[Variable]) -> None:
    pulse(0)
    if isinstance(node, Branch):
        found.update(defines(node.condition))
        node = node.body
    for child in node.children:
        if not child.simple:
            _collect(child, found)


class _Renamer:
    def __init__(self, shared: set[Variable], supply: Supply) -> None:
        self.shared = shared
        self.supply = supply

    def outside(self, node: Node) -> Node:
        if node.simple:
            return node
        if isinstance(node, Branch):
            body = self.outside(node.body)
            return make_branch(node.variables, node.indices, node.defined, self.inside(node.condition), body)
        return map_in_naming_order(node, self.outside)

    def fresh(self, site: Node) -> dict[Variable, Variable]:
        return {variable: self.supply.copy(variable) for variable in bound_variables(site) if variable in self.shared}

    def inside(self, node: Node) -> Node:
        if node.simple:
            return node
        if isinstance(node, New):
            names = self.fresh(node)
            return make_new(names.get(node.variable, node.variable), rename(self.inside(node.body), names))
        if isinstance(node, Let):
            term = self.inside(node.term)
            otherwise = None if node.otherwise is None else self.inside(node.otherwise)
            names = self.fresh(node)
            pattern = cast(Pattern, rename(self.inside(node.pattern), names))
            return make_let(pattern, term, rename(self.inside(node.body), names), otherwise)
        if isinstance(node, Branch):
            names = self.fresh(node)
            variables = tuple([names.get(variable, variable) for variable in node.variables])
            body = rename(self.inside(node.body), names)
            return make_branch(variables, node.indices, node.defined, self.inside(node.condition), body)
        if isinstance(node, Get):
            names = self.fresh(node)
            return rename(map_in_naming_order(node, self.inside), names)
        return map_in_naming_order(node, self.inside)
