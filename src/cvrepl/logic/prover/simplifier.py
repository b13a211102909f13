"""Simplifying a term: in a condition, each part is decided or rewritten knowing the others (§5.1.21)."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.symbols import AND, BOOL, NOT, OR, Function, Kind
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Term,
    Var,
    make_and,
    make_app,
    make_equal,
    make_not,
    make_or,
)
from cvrepl.calculus.work import pulse
from cvrepl.logic.prover.solver import long_chain
from cvrepl.logic.prover.state import State

_MAX_ROUNDS: Final = 4
_MAX_DISJUNCTS: Final = 64


def simplify_term(state: State, term: Term) -> Term:
    """`term` itself if no rule applies to it and the facts do not decide it."""
    if not term.simple:
        return term
    if not state.context.settings.minimal_simplifications and term.type is not BOOL:
        term = state.unfold(term)
    return _simplify(state, term, _MAX_ROUNDS)


def _simplify(state: State, term: Term, rounds: int) -> Term:
    pulse(0)
    if term.type is not BOOL or not isinstance(term, App):
        return _atom(state, term, rounds)
    function = term.function
    if (function is AND or function is OR) and function not in state.context.rules.by_head:
        shorter = term if state.context.game.declarations.first_edition else _without_known_cases(state, term)
        if shorter is not term:
            return _simplify(state, shorter, rounds)
        distributed = _distributed(term) if _disjunct_count(term) <= _MAX_DISJUNCTS else term
        return _connective(state, term, rounds) if distributed is term else _simplify(state, distributed, rounds)
    if function is NOT and make_not(term.args[0]) is not term:
        return _simplify(state, make_not(term.args[0]), rounds)
    return _atom(state, term, rounds)


def _without_known_cases(state: State, term: Term, in_conjunction: bool = False) -> Term:
    """`term` without the disjunctions under a `&&` that hold: they would be distributed in vain."""
    pulse(0)
    if not isinstance(term, App) or not (term.function is AND or term.function is OR):
        return term
    both = term.function is AND
    if in_conjunction and not both and state.proves(term):
        return TRUE
    first = _without_known_cases(state, term.args[0], both)
    second = _without_known_cases(state, term.args[1], both)
    if (first, second) == term.args:
        return term
    return make_and(first, second) if both else make_or(first, second)


def _disjunct_count(term: Term) -> int:
    """The number of disjuncts in `_distributed(term)`, or one more than the limit."""
    pulse(0)
    if not isinstance(term, App) or not (term.function is AND or term.function is OR):
        return 1
    first, second = _disjunct_count(term.args[0]), _disjunct_count(term.args[1])
    return min(first * second if term.function is AND else first + second, _MAX_DISJUNCTS + 1)


def _distributed(term: Term) -> Term:
    """`term` with no `||` under a `&&`, so that each case is simplified with its own facts."""
    pulse(0)
    if not isinstance(term, App) or not (term.function is AND or term.function is OR):
        return term
    first, second = _distributed(term.args[0]), _distributed(term.args[1])
    if term.function is AND:
        for cases, other in ((first, second), (second, first)):
            if isinstance(cases, App) and cases.function is OR:
                return make_app(OR, tuple([_distributed(make_app(AND, (case, other))) for case in cases.args]))
    return make_app(term.function, (first, second))


def _connective(state: State, term: App, rounds: int) -> Term:
    both = term.function is AND
    decided = FALSE if both else TRUE
    chain = long_chain(term)
    if chain is not None:
        simplified = _by_halves(state, chain, both, rounds)
        return decided if simplified is None else _with_operands(term, term.function, simplified[::-1])
    first, second = term.args
    inner = state.add(first if both else make_not(first))
    if inner.contradictory:
        return decided
    second = _simplify(inner, second, rounds)
    inner = state.add(second if both else make_not(second))
    if inner.contradictory:
        return decided
    first = _simplify(inner, first, rounds)
    if first is second:
        return first
    return make_and(first, second) if both else make_or(first, second)


def _by_halves(state: State, parts: list[Term], both: bool, rounds: int) -> list[Term] | None:
    """The operands of a long chain, each simplified knowing the others; None if some of them decide it."""
    if len(parts) == 1:
        return [_simplify(state, parts[0], rounds)]
    firsts = parts[: len(parts) // 2]
    inner = state.add_all(firsts if both else [make_not(part) for part in firsts])
    seconds = None if inner.contradictory else _by_halves(inner, parts[len(firsts) :], both, rounds)
    if seconds is None:
        return None
    inner = state.add_all(seconds if both else [make_not(part) for part in seconds])
    simplified = None if inner.contradictory else _by_halves(inner, firsts, both, rounds)
    return None if simplified is None else simplified + seconds


def _with_operands(term: Term, function: Function, operands: list[Term]) -> Term:
    """The nest `term` over other operands, which are taken from the end of the list."""
    if not isinstance(term, App) or term.function is not function:
        return operands.pop()
    first = _with_operands(term.args[0], function, operands)
    second = _with_operands(term.args[1], function, operands)
    if first is second:
        return first
    return make_and(first, second) if function is AND else make_or(first, second)


def _atom(state: State, term: Term, rounds: int) -> Term:
    """As in CryptoVerif, a predicate or a Boolean variable stays as it is written even if its truth is known."""
    result = state.rewrite(term)
    if not isinstance(result, App) or term.type is not BOOL:
        return result
    kind = result.function.kind
    if kind is Kind.AND or kind is Kind.OR:
        return _connective(state, result, rounds - (result is not term)) if rounds else result
    if kind is Kind.EQUAL:
        return _comparison(state, result, rounds)
    if kind is Kind.DIFFERENT:
        equality = make_equal(result.args[0], result.args[1])
        narrowed = _comparison(state, equality, rounds)
        return result if narrowed is equality else make_not(narrowed)
    if kind is Kind.NOT and isinstance(result.args[0], Var):
        return FALSE if state.is_false(result) else TRUE if state.equal(result, TRUE) else result
    return result


def _comparison(state: State, equality: App, rounds: int) -> Term:
    if state.refutes(equality):
        return FALSE
    narrowed = state.without_collision(equality)
    return _simplify(state, narrowed, rounds - 1) if rounds and narrowed is not equality else narrowed
