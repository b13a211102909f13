"""What the facts say of the choices of a `find`: that there is one, at most one, or which it is."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, make_assign, make_branch
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import Index, Term, Var, Variable, conjuncts, disjunction, make_different, make_equal
from cvrepl.calculus.usage import mentions
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.conditions import choice_facts
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.state import State
from cvrepl.transforms.simplify.defined import substitute_cells, substitute_values, tried
from cvrepl.transforms.simplify.reorganize import moved


def witness(state: State, branch: Branch) -> dict[Term, Term] | None:
    """Values of the indices of `branch` for which its condition is known to hold; any value does for those left out."""
    if not branch.condition.simple:
        return None
    known: dict[Variable, list[Var]] = {cell.variable: [] for cell in branch.defined}
    for cell in state.defined:
        if cell.variable in known:
            known[cell.variable].append(cell)
    if not all(known.values()):
        return None
    for values in _instances(state, branch, 0, known, {}):
        if state.proves(substitute(branch.condition, values)):
            return values
    return None


def _instances(
    state: State, branch: Branch, position: int, known: dict[Variable, list[Var]], values: dict[Term, Term]
) -> Iterator[dict[Term, Term]]:
    pulse(0)
    if position == len(branch.defined):
        yield values
        return
    wanted = branch.defined[position]
    for cell in known[wanted.variable]:
        extended = dict(values)
        if _match(state, wanted, cell, branch.indices, extended):
            yield from _instances(state, branch, position + 1, known, extended)
            if len(extended) == len(values):
                return


def _match(state: State, wanted: Term, term: Term, indices: tuple[Index, ...], values: dict[Term, Term]) -> bool:
    """Whether `wanted` is `term`, read at equal indices, once `values` is extended."""
    pulse(0)
    if wanted in indices:
        return state.equal(values.setdefault(wanted, term), term)
    if isinstance(wanted, Var):
        return (
            isinstance(term, Var)
            and wanted.variable is term.variable
            and all(_match(state, a, b, indices, values) for a, b in zip(wanted.args, term.args, strict=True))
        )
    return state.equal(wanted, term)


def determined_indices(state: State, branch: Branch) -> dict[Variable, Term]:
    """The variables of `branch` whose value is known in its body, where `state` holds (item 3)."""
    known = {
        variable: [
            value
            for value in state.values(variable.term)
            if not _replaces(branch, variable, value) and not _has_other_indices(state, variable, value)
        ]
        for variable in branch.variables
    }
    indices: dict[Term, Term] = {
        variable.term: value for variable, values in known.items() for value in values if isinstance(value, Index)
    }
    fixed = [variable for variable in known if variable.term in indices]
    result: dict[Variable, Term] = {}
    for variable, values in known.items():
        if variable in fixed:
            result[variable] = indices[variable.term]
        # If a cell that mentions the variable equals it, CryptoVerif rewrites the other cells to the variable.
        elif not any(mentions(value, variable) for value in (*values, *result.values())):
            for value in [substitute(value, indices) for value in values]:
                if not any(mentions(value, other) for other in (*result, *fixed)):
                    result[variable] = value
                    break
    return result


def _has_other_indices(state: State, variable: Variable, value: Term) -> bool:
    """Whether the cell `value` reads `variable` only through cells that are known to equal an index."""
    reading = [arg for arg in value.children if mentions(arg, variable)]
    return bool(reading) and all(
        arg is not variable.term and any(isinstance(other, Index) for other in state.written.get(arg) or ())
        for arg in reading
    )


def _replaces(branch: Branch, variable: Variable, value: Term) -> bool:
    """Whether `value` is an equal, later variable of `branch` that goes instead, as it is written on the left."""
    if not isinstance(value, Var) or value is not value.variable.term or value.variable not in branch.variables:
        return False
    later = branch.variables.index(value.variable) > branch.variables.index(variable)
    written = make_equal(substitute(value, tried(branch)), substitute(variable.term, tried(branch)))
    return later and written in conjuncts(branch.condition)


def with_known_indices(
    branch: Branch, values: dict[Variable, Term], current: tuple[Index, ...], supply: Supply
) -> Branch:
    """`branch`, which assigns `values` to these variables instead of looking for them."""
    ranging = tried(branch)
    in_condition = {ranging[variable.term]: substitute(value, ranging) for variable, value in values.items()}
    body = substitute_values(branch.body, {variable.term: value for variable, value in values.items()})
    for variable, value in values.items():
        body = make_assign(variable, value, body)
    indices = tuple([index for index in reversed(branch.indices) if index not in in_condition])
    return make_branch(
        tuple([variable for variable in reversed(branch.variables) if variable not in values]),
        indices,
        substitute_cells(branch.defined, in_condition),
        substitute_values(moved(branch.condition, indices + current, supply), in_condition),
        body,
    )


def has_single_choice(state: State, branches: tuple[Branch, ...], point: Point, supply: Supply) -> bool:
    """Whether two successful choices of the `find` at `point` contradict `state` (§5.1.4).

    The second choice takes its names from `supply`, as in CryptoVerif: later names depend on it.
    """
    for position, branch in enumerate(branches):
        first = _succeeding(state, branch, {}, point)
        for offset, other in enumerate(branches[position:]):
            fresh: dict[Term, Term] = {index: supply.index(index.name, index.param) for index in other.indices}
            both = _succeeding(first, other, fresh, point)
            if offset == 0:
                both = both.add(disjunction([make_different(index, copy) for index, copy in fresh.items()]))
            if not both.contradictory and not with_order(with_elsefinds(both)).contradictory:
                return False
    return True


def _succeeding(state: State, branch: Branch, renaming: dict[Term, Term], point: Point) -> State:
    indices = tuple(
        [index for index in (renaming.values() if renaming else branch.indices) if isinstance(index, Index)]
    )
    facts = choice_facts(branch, dict(renaming), state.context.settings.max_elsefind)
    return state.under(indices + state.indices).assume_defined(facts.defined, point).assume(facts)
