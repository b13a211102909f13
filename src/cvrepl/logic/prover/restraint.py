"""Deductions that `simplify` and `expand` do without, as CryptoVerif's do: scripts name the tests that this leaves.

Each only keeps the prover from using a fact, so none bears on soundness.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from cvrepl.calculus.symbols import BOOL, NOT, Kind
from cvrepl.calculus.terms import FALSE, TRUE, App, Term, make_not

if TYPE_CHECKING:
    from cvrepl.logic.prover.state import State


def is_unused(state: State, fact: Term) -> bool:
    return state.context.tidying and (compares_refuted(state, fact) or is_spelled_otherwise(state, fact))


def compares_refuted(state: State, term: Term) -> bool:
    """Whether `term` compares two conditions of which the facts only say that one, or each, is false."""
    if not isinstance(term, App) or not state.context.tidying or len(term.args) != 2:
        return False
    left, right = term.args
    if left.type is not BOOL or left is right or term.function.kind not in (Kind.EQUAL, Kind.DIFFERENT):
        return False
    before = state.spent
    values = [state.norm(side) for side in term.args if state.without_facts(side).children]
    state.forget_since(before)
    return len(values) == 2 and FALSE in values and TRUE not in values


def is_spelled_otherwise(state: State, fact: Term) -> bool:
    """Whether `fact` is a predicate or its negation, and contradicts another fact only up to known equalities."""
    atom = fact.args[0] if isinstance(fact, App) and fact.function is NOT else fact
    if not isinstance(atom, App) or atom.function.kind is not Kind.DECLARED or not atom.args:
        return False
    if state.context.settings.use_equalities_in_simplifying_facts:
        return False
    if state.rules.get(_inside(state, atom)) is not (FALSE if atom is fact else TRUE):
        return False
    names = [cell for cell, values in state.written.flat().items() if atom in values]
    return not any(make_not(one if atom is fact else make_not(one)) in state.stated for one in [atom, *names])


def is_chained(state: State, fact: Term) -> bool:
    """Whether it takes several of the stated equalities between applications to show `fact`."""
    if not state.context.tidying or not isinstance(fact, App) or fact.function.kind is not Kind.EQUAL:
        return False
    left, right = _inside(state, fact.args[0]), _inside(state, fact.args[1])
    others = [_inside(state, value) for side, value in state.equalities if _inside(state, side) is left]
    return bool(others) and right not in others


def _inside(state: State, term: Term) -> Term:
    """`term` with its arguments in normal form. It only serves to give up, so its collisions are not kept."""
    before = state.spent
    result = term.rebuild(tuple([state.norm(child) for child in term.children]))
    state.forget_since(before)
    return result
