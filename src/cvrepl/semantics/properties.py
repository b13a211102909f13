"""Whether a sequence of events satisfies a correspondence (§2.7.3)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from cvrepl.calculus.queries import Both, Conclusion, Correspondence, Either, EventAtom
from cvrepl.calculus.terms import App, Term, Var, Variable, subnodes
from cvrepl.semantics.machine import Raised, Value, World, apply, invert


class UndecidedError(Exception):
    """The events do not determine the value of a variable of the query."""


class _Witness(NamedTuple):
    """A way to satisfy a formula: what it leaves to check, and the injective events that it uses."""

    equations: tuple[tuple[Term, Value], ...] = ()
    used: tuple[tuple[int, int], ...] = ()  # which atom of the query, which event of the trace


def satisfies(query: Correspondence, events: Sequence[Raised], world: World) -> bool:
    """Whether `events` satisfy `query`; raises `UndecidedError` if that cannot be computed."""
    # Executions that differ only by non-injective premises may share their witnesses.
    needs: list[tuple[tuple[int, ...], list[tuple[tuple[int, int], ...]]]] = []
    candidates = [[n for n, raised in enumerate(events) if raised.event is atom.event] for atom in query.premises]
    for positions in product(*candidates):
        pairs = list(zip(query.premises, positions, strict=True))
        equations = [pair for atom, n in pairs for pair in zip(atom.args, events[n].args, strict=True)]
        values = _solve(equations, {}, world)
        if values is None:
            continue
        options = [
            witness.used
            for witness in _witnesses(query.conclusion, events, 1)
            if _solve(list(witness.equations), dict(values), world) is not None
        ]
        if not options:
            return False
        if () not in options:
            needs.append((tuple(n for atom, n in pairs if atom.injective), options))
    return _assignable(needs, {})


def _assignable(
    needs: list[tuple[tuple[int, ...], list[tuple[tuple[int, int], ...]]]],
    owners: dict[tuple[int, int], tuple[int, ...]],
) -> bool:
    """Whether each execution can be given injective events that no different execution uses."""
    if not needs:
        return True
    execution, options = needs[0]
    return any(
        all(owners.get(use, execution) == execution for use in used)
        and _assignable(needs[1:], owners | dict.fromkeys(used, execution))
        for used in options
    )


def _witnesses(formula: Conclusion, events: Sequence[Raised], path: int) -> Iterator[_Witness]:
    if isinstance(formula, Either):
        yield from _witnesses(formula.left, events, 2 * path)
        yield from _witnesses(formula.right, events, 2 * path + 1)
    elif isinstance(formula, Both):
        for left in _witnesses(formula.left, events, 2 * path):
            for right in _witnesses(formula.right, events, 2 * path + 1):
                yield _Witness(left.equations + right.equations, left.used + right.used)
    elif isinstance(formula, EventAtom):
        for position, raised in enumerate(events):
            if raised.event is formula.event:
                equations = tuple(zip(formula.args, raised.args, strict=True))
                yield _Witness(equations, ((path, position),) if formula.injective else ())
    else:
        yield _Witness(((formula, True),))


def _solve(
    equations: list[tuple[Term, Value]], values: dict[Variable, Value], world: World
) -> dict[Variable, Value] | None:
    """Extend `values` so that each term has its value."""
    while equations:
        waiting: list[tuple[Term, Value]] = []
        progress = False
        for term, value in equations:
            if all(node.variable in values for node in subnodes(term) if isinstance(node, Var)):
                if evaluate(term, values, world) != value:
                    return None
            elif isinstance(term, Var):
                values[term.variable] = value
            elif isinstance(term, App) and term.function.data:
                args = invert(world, term.function, value)
                if args is None:
                    return None
                waiting += zip(term.args, args, strict=True)
            else:
                waiting.append((term, value))
                continue
            progress = True
        if not progress:
            raise UndecidedError
        equations = waiting
    return values


def evaluate(term: Term, values: dict[Variable, Value], world: World) -> Value:
    """The value of a simple term whose variables are quantified."""
    if isinstance(term, App):
        return apply(world, term.function, tuple([evaluate(arg, values, world) for arg in term.args]))
    if isinstance(term, Var):
        return values[term.variable]
    raise UndecidedError
