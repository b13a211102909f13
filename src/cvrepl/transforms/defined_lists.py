"""Which cells a term may read at a point, and the `defined` lists that let it (Invariant 2)."""

from __future__ import annotations

from typing import cast

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Find, Input, Let, New, Process, bound_variables, make_branch
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.terms import Node, Var
from cvrepl.calculus.usage import cells
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.simplify.defined import DefinedLists


def guaranteed(point: Point, prover: Prover | None = None) -> dict[Var, None]:
    """The cells in scope at `point` or named by a `defined` above it; with `prover`, also those that they imply."""
    result: dict[Var, None] = {}
    child = point
    for above in point.ancestors():
        result.update(dict.fromkeys(entering(above, child.position, prover)))
        child = above
    return result


def entering(point: Point, position: int, prover: Prover | None = None) -> list[Var]:
    """The cells that become `guaranteed` in the child number `position` of `point`."""
    node = point.node
    if isinstance(node, Branch):
        if position < len(node.defined):
            return []
        tested = [inner for cell in node.defined for inner in cells(cell)]
        if prover is not None:
            tested += prover.implied_defined(node.defined, point)
        if position == len(node.defined):
            return tested
        found = tuple([variable.term for variable in node.variables])
        return [*found, *(cast(Var, at_indices(cell, node.indices, found)) for cell in tested)]
    in_body = position == 2 if isinstance(node, Let) else position == len(node.children) - 1
    if in_body and isinstance(node, (Let, New, Input)):
        return [variable.term for variable in bound_variables(node)]
    return []


def refresh(game: Game, settings: Settings, process: Process) -> Process:
    """`process`, a variant of `game`, with `defined` lists that name each cell read under them.

    Those cells must be among the ones that the present lists imply. A branch whose list cannot hold is removed.
    """
    prover = Prover(game.with_process(process), settings)
    return _refreshed(Point(process), {}, prover, DefinedLists(prover), _above_finds(process, {}))


def _above_finds(node: Node, found: dict[Node, bool]) -> dict[Node, bool]:
    """`found`, which says for `node` and each construct under it whether it has a `find`."""
    has_find = isinstance(node, (Find, Branch))
    for child in node.children:
        if child.children and not child.simple:
            has_find = (found if child in found else _above_finds(child, found))[child] or has_find
    found[node] = has_find
    return found


def _refreshed(
    point: Point, known: dict[Var, None], prover: Prover, lists: DefinedLists, has_find: dict[Node, bool]
) -> Node:
    node = point.node
    if not has_find.get(node):
        return node
    children = []
    for child in point.children():
        new = (
            []
            if not has_find.get(child.node)
            else [c for c in dict.fromkeys(entering(point, child.position, prover)) if c not in known]
        )
        known.update(dict.fromkeys(new))
        children.append(_refreshed(child, known, prover, lists, has_find))
        for cell in new:
            del known[cell]
    node = node.rebuild(tuple(children))
    if isinstance(node, Find):
        branches = [branch for branch in node.branches if not is_never_defined(prover.game, branch)]
        return node.rebuild((*branches, node.otherwise))
    return _with_list(node, lists.shortest(node, known, point)) if isinstance(node, Branch) else node


def is_never_defined(game: Game, branch: Branch) -> bool:
    """Whether `branch` tests a variable that has no definition left."""
    return any(cell.variable not in game.definitions for root in branch.defined for cell in cells(root))


def graft(prover: Prover, point: Point, node: Node) -> Process:
    """The process of `prover` with `node` at `point`. Each cell that `node` reads must be `guaranteed` there."""
    lists = DefinedLists(prover)
    for above in point.ancestors():
        siblings = above.node.children
        node = above.node.rebuild((*siblings[: point.position], node, *siblings[point.position + 1 :]))
        if isinstance(node, Branch):
            node = _with_list(node, lists.shortest(node, guaranteed(above, prover), above))
        point = above
    return node


def _with_list(branch: Branch, defined: tuple[Var, ...]) -> Branch:
    return make_branch(branch.variables, branch.indices, defined, branch.condition, branch.body)
