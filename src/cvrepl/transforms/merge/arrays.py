"""`merge_arrays`: give one name to variables that are defined in different branches (§5.1.16).

`groups[j][k]` is the report's x_jk: the j-th variable of the k-th *case*.
"""

from __future__ import annotations

from itertools import combinations
from typing import cast

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.processes import Branch, Find, Let, bound_variables, make_assign, make_branch, make_find
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.substitution import at_indices, rename, substitute
from cvrepl.calculus.symbols import constant_symbol
from cvrepl.calculus.terms import FALSE, Index, Node, Term, Var, Variable, make_app, make_var
from cvrepl.calculus.usage import cells
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State
from cvrepl.transforms.choices import choice_bias
from cvrepl.transforms.defined_lists import guaranteed
from cvrepl.transforms.merge.same_code import likeness_of, plain_prover

Groups = tuple[tuple[Variable, ...], ...]


def merge_arrays(game: Game, settings: Settings, groups: Groups, *, branch_variables: bool = True) -> Step | Refusal:
    """Merge each group into its first variable.

    With `branch_variables`, a `find` that tells the cases apart tests a fresh variable defined in each case.
    """
    prover = Prover(game, settings)
    fault = _fault(game, prover, groups)
    if fault is not None:
        return Refusal(fault)
    title = "merge variables " + ", ".join(f"({', '.join(variable.name for variable in group)})" for group in groups)
    title = title if branch_variables else f"{title} (no branch variables)"
    if not any(game.has_array_access(variable) for group in groups for variable in group):
        return Step(game, title)  # `merge_branches` needs no help with these
    supply = Supply(game.names)
    marked = branch_variables and _first_is_above(game, groups)
    merger = _Merger(game, settings, prover, groups, [supply.copy(first) for first in groups[0]] if marked else [])
    try:
        process = merger.walk(Point(game.process))
    except _Distinguished as failure:
        return Refusal("this find tells the merged variables apart", failure.occurrence)
    names = {variable: group[0] for group in groups for variable in group}
    names.update({either: group[0] for either, group in zip(merger.either, groups, strict=True)})
    step = prover.charged(Step(game.with_process(rename(process, names), supply), title))
    return attrs.evolve(step, loss=step.loss + merger.bias)


def _fault(game: Game, prover: Prover, groups: Groups) -> str | None:
    if not game.expanded:
        return "merging arrays needs an expanded game"
    if not groups or len(groups[0]) < 2 or any(len(group) != len(groups[0]) for group in groups):
        return "the lists to merge must all have the same number of variables, at least 2"
    variables = [variable for group in groups for variable in group]
    for variable in variables:
        if variables.count(variable) > 1:
            return f"{variable.name} is named twice"
        if len(game.reads.sites.get(variable, [])) != 1:
            return f"{variable.name} must have a single definition"
        if variable in game.public_variables:
            return f"{variable.name} is public: a query reads it under this name"
        if variable in game.reads.in_condition:
            return f"{variable.name} is defined in the condition of a find"
    for first, *others in groups:
        for other in others:
            if other.type is not first.type or other.indices != first.indices:
                return f"{first.name} and {other.name} must have the same type and the same indices"
    for case, other_case in combinations(zip(*groups, strict=True), 2):
        for one in case:
            for other in other_case:
                if prover.compatible_cells(one.term, other.term) is not FALSE:
                    return f"{one.name} and {other.name} may both be defined for the same indices"
    return None


def _first_is_above(game: Game, groups: Groups) -> bool:
    """Whether, in each case, the other variables are defined in the scope of the first one."""
    for first, *others in zip(*groups, strict=True):
        for other in others:
            point = game.definitions[other][0]
            if first not in bound_variables(point.node) and first.term not in guaranteed(point):
                return False
    return True


class _Distinguished(Exception):
    def __init__(self, occurrence: int) -> None:
        self.occurrence = occurrence


class _Merger:
    """Rewrites the `find`s from the leaves up, so that each branch is judged with the facts that held in it.

    In the result, a cell of `either[j]` is that of whichever variable of the j-th group is defined.
    The prover knows nothing about it.
    """

    def __init__(self, game: Game, settings: Settings, prover: Prover, groups: Groups, marks: list[Variable]) -> None:
        self.game = game
        self.settings = settings
        self.prover = prover
        self.plain = plain_prover(game, settings)
        self.groups = groups
        self.marks = marks
        self.place = {variable: (j, k) for j, group in enumerate(groups) for k, variable in enumerate(group)}
        self.either = [Variable(group[0].name, group[0].type, group[0].indices) for group in groups]
        self.bias = ZERO

    def walk(self, point: Point) -> Node:
        node = point.node
        if node.simple or not node.children:
            return node
        children = [self.walk(child) for child in point.children()]
        for variable, mark in zip(self.groups[0], self.marks, strict=False):
            if variable in bound_variables(node):
                body = 2 if isinstance(node, Let) else -1
                children[body] = make_assign(mark, make_app(constant_symbol(mark.type)), children[body])
        node = node.rebuild(tuple(children))
        return self.find(point, node) if isinstance(node, Find) else node

    def find(self, point: Point, node: Find) -> Find:
        if not any(inner.variable in self.place for b in node.branches for cell in b.defined for inner in cells(cell)):
            return node
        known = guaranteed(point)
        requested = [self.requested(branch, known) for branch in node.branches]
        if not any(requested):
            return node
        branches = self.prover.attempt(lambda: self.merged(point, node, requested))
        if branches is None:
            if not self.marks:
                raise _Distinguished(point.occurrence)
            pairs = list(zip(node.branches, requested, strict=True))[::-1]  # CryptoVerif's order
            branches = [self.with_marks(branch, new) for branch, new in pairs if new]
            branches += [branch for branch, new in pairs if not new]
        elif not node.unique and len(node.branches) > 1:
            self.bias += choice_bias(point.indices, self.settings)
        return make_find(tuple(branches), node.otherwise, node.unique, node.event)

    def requested(self, branch: Branch, known: dict[Var, None]) -> list[Var]:
        """The cells of merged variables that `branch` tests, and that are not already known to be defined."""
        tested = dict.fromkeys(inner for cell in branch.defined for inner in cells(cell))
        return [cell for cell in tested if cell.variable in self.place and cell not in known]

    def with_marks(self, branch: Branch, requested: list[Var]) -> Branch:
        marks: dict[Var, None] = {}
        for cell in requested:
            mark = self.marks[self.place[cell.variable][1]]
            marks[make_var(mark, cell.args[len(cell.args) - len(mark.indices) :])] = None
        return make_branch(branch.variables, branch.indices, (*marks, *branch.defined), branch.condition, branch.body)

    def merged(self, point: Point, node: Find, requested: list[list[Var]]) -> list[Branch] | None:
        """The branches of `node` with a single one for all the cases, if that is the same `find`."""
        positions: dict[int, int] = {}
        for position, new in enumerate(requested):
            cases = {self.place[cell.variable][1] for cell in new}
            if len(cases) > 1 or cases & positions.keys():
                return None
            positions.update(dict.fromkeys(cases, position))
        chosen = positions[min(positions)]
        target, new = node.branches[chosen], requested[chosen]
        if not _are_one_copy(new) or any(inner.variable in self.place for cell in new for inner in cells(cell)[1:]):
            return None
        for case in range(len(self.groups[0])):
            instance = self.instance(target, new, [group[case] for group in self.groups])
            position = positions.get(case, -1)
            if position < 0:
                if not _entered(self.prover, point, instance).add(instance.condition).contradictory:
                    return None
            elif position != chosen and not self.equivalent(point, instance, node.branches[position]):
                return None
        others = [branch for position, branch in enumerate(node.branches) if not requested[position]]
        return [self.instance(target, new, self.either), *reversed(others)]  # CryptoVerif's order

    def instance(self, branch: Branch, requested: list[Var], variables: list[Variable]) -> Branch:
        """`branch`, reading the cells `requested` in `variables`."""
        tried: dict[Term, Term] = {
            cell: make_var(variables[self.place[cell.variable][0]], cell.args) for cell in requested
        }
        chosen = {_found(branch, old): _found(branch, new) for old, new in tried.items()}
        defined = tuple([cast(Var, substitute(cell, tried)) for cell in branch.defined])
        condition = substitute(branch.condition, tried)
        return make_branch(branch.variables, branch.indices, defined, condition, substitute(branch.body, chosen))

    def equivalent(self, point: Point, branch: Branch, other: Branch) -> bool:
        if [index.param for index in branch.indices] != [index.param for index in other.indices]:
            return False
        if not self.may_rename(list(zip(branch.variables, other.variables, strict=True))):
            return False
        indices = tuple([Index(index.name, index.param) for index in branch.indices])
        branch, other = _opened(branch, indices), _opened(other, indices)
        if not self.implies(point, branch.defined, other.defined):
            return False
        if not self.implies(point, other.defined, branch.defined):
            return False
        state = _entered(self.plain, point, branch)
        return self.same(state, branch.condition, other.condition) and self.same(
            state.add(branch.condition), branch.body, other.body
        )

    def implies(self, point: Point, defined: tuple[Var, ...], consequences: tuple[Var, ...]) -> bool:
        implied = self.prover.implied_defined(defined, point) | guaranteed(point)
        return all(inner in implied for cell in consequences for inner in cells(cell))

    def may_rename(self, pairs: list[tuple[Variable, Variable]]) -> bool:
        return not any(self.game.has_array_access(one) for pair in pairs if pair[0] is not pair[1] for one in pair)

    def same(self, state: State, left: Node, right: Node) -> bool:
        likeness = likeness_of(left, right)
        return (
            likeness is not None
            and self.may_rename(likeness.renamed)
            and likeness.guards_agree(self.prover)
            and not any(one in self.place or one in self.marks for pair in likeness.renamed for one in pair)
            and all(state.equal(a, b) for a, b in likeness.unequal)
        )


def _entered(prover: Prover, point: Point, branch: Branch) -> State:
    return prover.at(point).under(branch.indices + point.indices).assume_defined(branch.defined, point)


def _are_one_copy(requested: list[Var]) -> bool:
    """Whether these cells all belong to one run of the code: the indices of each end those of the longest."""
    longest = max((cell.args for cell in requested), key=len)
    return all(cell.args == longest[len(longest) - len(cell.args) :] for cell in requested)


def _found(branch: Branch, term: Term) -> Term:
    return at_indices(term, branch.indices, tuple([variable.term for variable in branch.variables]))


def _opened(branch: Branch, indices: tuple[Index, ...]) -> Branch:
    """`branch`, with `indices` for the tried indices and for the found ones too."""
    defined = tuple([cast(Var, at_indices(cell, branch.indices, indices)) for cell in branch.defined])
    body = at_indices(branch.body, tuple([variable.term for variable in branch.variables]), indices)
    return make_branch(branch.variables, indices, defined, at_indices(branch.condition, branch.indices, indices), body)
