"""What depends on the choice that a `find` of the right side makes, when several indices or branches fit."""

from __future__ import annotations

from cvrepl.calculus.processes import Branch, Find, Let, PatVar
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import App, Node, Term, Var, Variable, conjuncts, subnodes
from cvrepl.calculus.usage import cells


def choice_is_idle(find: Find) -> bool:
    """Whether `find` gives the same result whichever branch and indices it chooses."""
    chosen = {variable for branch in find.branches for variable in branch.variables}
    results = {branch.body for branch in find.branches}
    return len(results) <= 1 and not any(cell.variable in chosen for body in results for cell in cells(body))


def varying_variables(branch: Branch) -> set[Variable] | None:
    """The variables whose values may depend on the indices that `branch` chooses. None if its result may, too."""
    found = tuple([variable.term for variable in branch.variables])
    fixed: set[Term] = set()
    for test in conjuncts(branch.condition):
        if isinstance(test, App) and test.simple and test.function.kind is Kind.EQUAL:
            for side, other in (test.args, test.args[::-1]):
                if set(subnodes(other)).isdisjoint(branch.indices):
                    fixed.add(at_indices(side, branch.indices, found))
    varying = set(branch.variables)
    return None if _varies(branch.body, varying, fixed) else varying


def _varies(node: Node, varying: set[Variable], fixed: set[Term]) -> bool:
    """Whether the value of `node`, or the path taken in it, may depend on `varying`, which gets what it assigns."""
    if node in fixed:
        return False
    if isinstance(node, Let) and isinstance(node.pattern, PatVar) and node.term.simple:
        if _varies(node.term, varying, fixed):
            varying.add(node.pattern.variable)
        return _varies(node.body, varying, fixed)
    if isinstance(node, Var) and node.variable in varying:
        return True
    return any(_varies(child, varying, fixed) for child in node.children)
