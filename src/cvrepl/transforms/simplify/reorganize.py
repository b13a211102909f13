"""Merging a `find[unique]` into the `find` just above it (§5.1.21, items 14 and 15)."""

from __future__ import annotations

from typing import cast

from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import Branch, Find, New, PatVar, bound_variables, make_branch, make_new, make_pat_var
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    Index,
    Node,
    Term,
    Var,
    Variable,
    conjunction,
    make_and,
    make_equal,
    subnodes,
)
from cvrepl.calculus.usage import cells, mentions
from cvrepl.transforms.simplify.aborts import any_raises_event, find_of, is_proved_unique, may_abort
from cvrepl.transforms.simplify.defined import chosen, substitute_cells, substitute_values, tried, without_subterms


def can_conjoin(left: Term, right: Term) -> bool:
    """Whether `left && right` is an expanded condition that never aborts."""
    if left.simple and right.simple:
        return True
    return (left is TRUE and not may_abort(right)) or (right is TRUE and not may_abort(left))


def moved(
    condition: Node, current: tuple[Index, ...], supply: Supply, new: dict[Variable, Variable] | None = None
) -> Node:
    """`condition`, for a place where the current indices are `current`: the variables that it defines get those."""
    renamed = {} if new is None else new
    if isinstance(condition, Var) and condition.variable in renamed:
        return renamed[condition.variable].term
    if condition.simple and not renamed:
        return condition
    for variable in bound_variables(condition):
        if variable.indices != current:
            renamed[variable] = supply.variable(variable.name, variable.type, current)
    if isinstance(condition, PatVar):
        return make_pat_var(renamed.get(condition.variable, condition.variable))
    if isinstance(condition, New):
        variable = renamed.get(condition.variable, condition.variable)
        return make_new(variable, moved(condition.body, current, supply, renamed))
    if isinstance(condition, Branch):
        return make_branch(
            tuple([renamed.get(variable, variable) for variable in condition.variables]),
            condition.indices,
            tuple([cast(Var, moved(cell, current, supply, renamed)) for cell in condition.defined]),
            moved(condition.condition, condition.indices + current, supply, renamed),
            moved(condition.body, current, supply, renamed),
        )
    return condition.rebuild(tuple([moved(child, current, supply, renamed) for child in condition.children]))


def _binds_twice(outer: Branch, inner: Find) -> bool:
    """Copies of one `find` share their indices, so that merging them would confuse two searches."""
    return any(index in outer.indices for branch in inner.branches for index in branch.indices)


def _never_holds(choice: Branch) -> bool:
    return choice.condition is FALSE or (choice.body is FALSE and not may_abort(choice.condition))


def lift_from_condition(branch: Branch, current: tuple[Index, ...], supply: Supply) -> list[Branch] | None:
    """The branches that replace `branch`, if its condition is a `find[unique] ... else false`."""
    inner = branch.condition
    if not (isinstance(inner, Find) and is_proved_unique(inner) and inner.otherwise is FALSE):
        return None
    if _binds_twice(branch, inner):
        return None
    choices = [choice for choice in inner.branches if not _never_holds(choice)]
    if not all(can_conjoin(choice.condition, choice.body) for choice in choices):
        return None
    result = []
    for choice in choices:
        found = tuple([supply.variable(variable.name, variable.type, current) for variable in choice.variables])
        condition = make_and(choice.condition, substitute_values(choice.body, tried(choice)))
        condition = moved(condition, branch.indices + choice.indices + current, supply)
        result.append(
            make_branch(
                branch.variables + found,
                branch.indices + choice.indices,
                without_subterms(branch.defined + choice.defined),
                condition,
                branch.body,
            )
        )
    return result


def lift_from_body(find: Find, position: int, current: tuple[Index, ...], supply: Supply) -> Find | None:
    """`find`, with the `find[unique]` that its branch number `position` runs merged into it."""
    outer = find.branches[position]
    inner = outer.body
    if not (isinstance(inner, Find) and is_proved_unique(find) and is_proved_unique(inner)):
        return None
    choices = [choice for choice in inner.branches if choice.condition is not FALSE]
    if outer.condition is FALSE or _binds_twice(outer, inner) or any_raises_event(find.branches):
        return None
    if not all(can_conjoin(outer.condition, choice.condition) for choice in choices):
        return None
    if not is_deterministic(outer.condition) or any(_tests_in_condition(outer, choice) for choice in choices):
        return None
    merged = []
    for choice in choices:
        ambiguous = _other_choices(outer, choice)
        if ambiguous and not (choice.condition.simple and outer.condition.simple):
            return None
        for defined, condition, body in _cases(outer, choice, ambiguous):
            merged.append(
                make_branch(
                    outer.variables + choice.variables,
                    outer.indices + choice.indices,
                    without_subterms(outer.defined + defined),
                    moved(make_and(outer.condition, condition), outer.indices + choice.indices + current, supply),
                    body,
                )
            )
    remaining = make_branch(outer.variables, outer.indices, outer.defined, outer.condition, inner.otherwise)
    otherwise = find_of((remaining,), find.otherwise, True, None)
    return find_of((*find.branches[:position], *merged, *find.branches[position + 1 :]), otherwise, True, None)


def is_deterministic(condition: Term) -> bool:
    """Whether `condition` gives the same result when the merged `find` evaluates it again."""
    return condition.simple or not any(
        isinstance(node, New) or (isinstance(node, Find) and not is_proved_unique(node)) for node in subnodes(condition)
    )


def _tests_in_condition(outer: Branch, choice: Branch) -> bool:
    """Whether a `find` in the condition of `choice` could see that a variable of `outer` is not defined yet."""
    return any(
        mentions(cell, variable)
        for node in subnodes(choice.condition)
        if isinstance(node, Branch)
        for cell in node.defined
        for variable in outer.variables
    )


def _other_choices(outer: Branch, choice: Branch) -> list[Var]:
    """The cells of the variables of `outer` that `choice` tests at other indices, largest first."""
    found = {
        cell: None
        for root in choice.defined
        for cell in cells(root)
        if cell.variable in outer.variables and cell is not cell.variable.term
    }
    return sorted(found, key=lambda cell: -cell.size)


def _cases(outer: Branch, choice: Branch, ambiguous: list[Var]) -> list[tuple[tuple[Var, ...], Term, Node]]:
    """The condition of `choice`, evaluated before the variables of `outer` are defined, and its body.

    Each `ambiguous` cell either is the one about to be defined, or is already defined.
    """
    ranging = tried(outer)
    cases = [(choice.defined, choice.condition, choice.body)]
    for cell in ambiguous:
        value: dict[Term, Term] = {cell: ranging[cell.variable.term]}
        same = conjunction([make_equal(a, b) for a, b in zip(cell.args, cell.variable.indices, strict=True)][::-1])
        inside = tuple([part for arg in cell.args for part in cells(arg)])
        read: dict[Term, Term] = {substitute(cell, chosen(choice)): cell.variable.term}
        cases = [
            (_replaced(defined + inside, value), make_and(substitute(test, value), same), substitute_values(body, read))
            for defined, test, body in cases
        ] + cases
    return [(_replaced(defined, ranging), substitute_values(test, ranging), body) for defined, test, body in cases]


def _replaced(defined: tuple[Var, ...], values: dict[Term, Term]) -> tuple[Var, ...]:
    return substitute_cells([cell for cell in defined if cell not in values], values)
