"""The facts that a prover does without when its `Policy` imitates CryptoVerif."""

from __future__ import annotations

from cvrepl.calculus.symbols import BOOL, NOT, Kind
from cvrepl.calculus.terms import FALSE, TRUE, App, Term, make_not
from cvrepl.logic.prover.stated import Stated


def is_unused(state: Stated, fact: Term) -> bool:
    return compares_refuted(state, fact) or is_spelled_otherwise(state, fact)


def compares_refuted(state: Stated, term: Term) -> bool:
    """Whether `term` compares two conditions of which the facts only say that one, or each, is false."""
    if not isinstance(term, App) or state.context.policy.refuted_comparisons or len(term.args) != 2:
        return False
    left, right = term.args
    if left.type is not BOOL or left is right or term.function.kind not in (Kind.EQUAL, Kind.DIFFERENT):
        return False
    before = state.relied_on
    values = [state.norm(side) for side in term.args if state.without_facts(side).children]
    state.forget_since(before)
    return len(values) == 2 and FALSE in values and TRUE not in values


def is_spelled_otherwise(state: Stated, fact: Term) -> bool:
    """Whether `fact` is a predicate or its negation, and contradicts another fact only up to known equalities."""
    atom = fact.args[0] if isinstance(fact, App) and fact.function is NOT else fact
    if not isinstance(atom, App) or atom.function.kind is not Kind.DECLARED or not atom.args:
        return False
    if state.context.policy.respelled_predicates or state.context.settings.use_equalities_in_simplifying_facts:
        return False
    if state.rules.get(_inside(state, atom)) is not (FALSE if atom is fact else TRUE):
        return False
    names = [cell for cell, values in state.written.flat().items() if atom in values]
    return not any(make_not(one if atom is fact else make_not(one)) in state.stated for one in [atom, *names])


def is_chained(state: Stated, fact: Term) -> bool:
    """Whether it takes several of the stated equalities between applications to show `fact`."""
    if state.context.policy.chained_equalities or not isinstance(fact, App) or fact.function.kind is not Kind.EQUAL:
        return False
    left, right = _inside(state, fact.args[0]), _inside(state, fact.args[1])
    others = [_inside(state, value) for side, value in state.equalities if _inside(state, side) is left]
    return bool(others) and right not in others


def _inside(state: Stated, term: Term) -> Term:
    """`term` with its arguments in normal form. It only serves to give up, so its collisions are not kept."""
    before = state.relied_on
    result = term.rebuild(tuple([state.norm(child) for child in term.children]))
    state.forget_since(before)
    return result
