"""The `defined` conditions of `find`, kept just long enough for Invariant 2 (§5.1.21, item 11)."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from typing import cast

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, bound_variables, make_branch
from cvrepl.calculus.substitution import paired, substitute
from cvrepl.calculus.terms import Node, Term, Var
from cvrepl.calculus.usage import cells, simple_cells
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.conditions import choice_facts
from cvrepl.logic.facts.sites import body_position
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.simplify.aborts import may_raise_event


def chosen(branch: Branch) -> dict[Term, Term]:
    """From the indices that the condition ranges over to the variables that the body reads."""
    return paired(branch.indices, tuple([variable.term for variable in branch.variables]))


def tried(branch: Branch) -> dict[Term, Term]:
    """The converse of `chosen`."""
    return paired(tuple([variable.term for variable in branch.variables]), branch.indices)


def substitute_cells(defined: Iterable[Var], values: Mapping[Term, Term]) -> tuple[Var, ...]:
    """Substitute in the indices of each cell; the cells themselves stay."""
    if not values:
        return tuple(defined)
    return tuple([cast(Var, cell.rebuild(tuple([substitute(arg, values) for arg in cell.args]))) for cell in defined])


def substitute_values(node: Node, values: Mapping[Term, Term]) -> Node:
    """Like `substitute`, but a `defined` condition goes on testing the same variables."""
    pulse(0)
    if node.simple:
        return substitute(node, values)
    if isinstance(node, Branch):
        condition, body = substitute_values(node.condition, values), substitute_values(node.body, values)
        return make_branch(node.variables, node.indices, substitute_cells(node.defined, values), condition, body)
    children = tuple([substitute_values(child, values) for child in node.children])
    return node if children == node.children else node.rebuild(children)


def without_subterms(defined: Iterable[Var]) -> tuple[Var, ...]:
    """Drop the repeated cells, and those that are in the indices of another."""
    distinct = dict.fromkeys(defined)
    inner = {cell for outer in distinct for arg in outer.args for cell in cells(arg)}
    return tuple([cell for cell in distinct if cell not in inner])


class DefinedLists:
    """Recomputes `defined` conditions from the innermost `find` outwards."""

    def __init__(self, prover: Prover) -> None:
        self._prover = prover
        self._unguarded: dict[Branch, tuple[Var, ...]] = {}

    def accesses(self, node: Node) -> dict[Var, None]:
        """The cells that `node` reads, in order, but for those that it defines or names in a `defined` condition."""
        result: dict[Var, None] = {}
        self._collect(node, set(), result)
        return result

    def _collect(self, node: Node, in_scope: set[Var], result: dict[Var, None]) -> None:
        if node.simple or isinstance(node, Branch):
            for cell in self._unguarded_in(node) if isinstance(node, Branch) else simple_cells(node):
                if cell not in in_scope:
                    result[cell] = None
            return
        bound = [variable.term for variable in bound_variables(node)]
        body = body_position(node) if bound else -1
        for position, child in enumerate(node.children):
            if position == body:
                in_scope.update(bound)
            self._collect(child, in_scope, result)
            if position == body:
                in_scope.difference_update(bound)

    def _unguarded_in(self, branch: Branch) -> tuple[Var, ...]:
        known = self._unguarded.get(branch)
        if known is None:
            known = self._unguarded[branch] = tuple(self._in_branch(branch))
        return known

    def _in_branch(self, branch: Branch) -> dict[Var, None]:
        guarded = {cell for root in branch.defined for cell in cells(root)}
        result = {cell: None for cell in self.accesses(branch.condition) if cell not in guarded}
        values = chosen(branch)
        guarded.update(substitute_cells(list(guarded), values))
        guarded.update([variable.term for variable in branch.variables])
        result.update({cell: None for cell in self.accesses(branch.body) if cell not in guarded})
        return result

    def shortest(self, branch: Branch, known: Container[Var], point: Point) -> tuple[Var, ...]:
        """An equivalent `defined` condition that names each cell that `branch` reads and that is not `known`.

        It keeps the present order if dropping the `known` cells is enough.
        """
        values = tried(branch)
        read = self.accesses(branch.condition)
        later = [cell for cell in self.accesses(branch.body) if cell not in values]
        read.update(dict.fromkeys(substitute_cells(later, values)))
        if self._is_exact(branch, read, known):
            return branch.defined
        implied = self._prover.implied_defined(self._tested(branch), point)
        needed = [cell for cell in reversed(read) if cell in implied and cell not in known]
        covered = self._prover.implied_defined(needed, point)
        written = dict.fromkeys([cell for root in reversed(branch.defined) for cell in cells(root)])
        others = [cell for cell in written if cell not in known and cell not in covered]
        result = without_subterms(self._independent(others, point) + needed)
        present = tuple([cell for cell in branch.defined if cell not in known])
        return present if len(result) == len(present) and all(cell in present for cell in result) else result

    def _is_exact(self, branch: Branch, read: Mapping[Var, None], known: Container[Var]) -> bool:
        """The usual case, which needs no facts: the list names the cells that are `read`, and no other."""
        if without_subterms(branch.defined) != branch.defined:
            return False
        if any(cell in known or cell not in read for cell in branch.defined):
            return False
        named = [cell for root in branch.defined for cell in cells(root)]
        return all(cell in known or cell in named for cell in read)

    def _tested(self, branch: Branch) -> tuple[Var, ...]:
        """The cells that are defined whenever the condition of `branch` is true or raises an event."""
        if branch.condition.simple or may_raise_event(branch.condition):
            return branch.defined
        return choice_facts(branch, {}, self._prover.settings.max_elsefind).defined

    def _independent(self, defined: list[Var], point: Point) -> list[Var]:
        """Drop each cell whose definition follows from that of the others."""
        kept: list[Var] = []
        for position, cell in enumerate(defined):
            others = kept + defined[position + 1 :]
            if not others or cell not in self._prover.implied_defined(others, point):
                kept.insert(0, cell)
        return kept
