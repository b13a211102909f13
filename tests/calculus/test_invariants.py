"""Each game here breaks one invariant. The reader refuses such text, so they are built node by node."""

import attrs
import pytest

from cvrepl.calculus.assumptions import Declarations
from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import is_expanded, violation
from cvrepl.calculus.processes import (
    NIL,
    YIELD,
    event_call,
    make_assign,
    make_branch,
    make_event,
    make_find,
    make_if,
    make_input,
    make_let,
    make_new,
    make_output,
    make_par,
    make_pat_app,
    make_pat_equal,
    make_pat_var,
    make_repl,
)
from cvrepl.calculus.queries import Secrecy
from cvrepl.calculus.symbols import BITSTRING, BOOL, Channel, Function, Param, event_symbol, tuple_symbol
from cvrepl.calculus.terms import TRUE, Index, Variable, make_app, make_var

N = Param("N")
INDEX, TRIED = Index("i", N), Index("j", N)
C, E = Channel("c"), event_symbol("e")
X, Y, Z = (Variable(name, BOOL, (INDEX,)) for name in "xyz")
U = Variable("u", N.type, (INDEX,))
LOCAL = Variable("t", BOOL, (TRIED, INDEX))
F = Function("f", (BOOL,), BOOL)
OTHER = make_var(X, (TRIED,))


def receiving(body):
    return make_repl(INDEX, make_input(C, (INDEX,), make_pat_var(X), body))


def checked(process, **fields):
    return violation(Game(process, Declarations(oracles=False), **fields))


def send(term):
    return make_output(C, (INDEX,), term)


def find(cells, condition, body=YIELD, otherwise=YIELD):
    return make_find((make_branch((U,), (TRIED,), cells, condition, body),), otherwise)


GOOD = [
    make_if(X.term, make_new(Y, send(Y.term)), make_assign(Y, X.term, send(Y.term))),
    find((OTHER,), OTHER, send(make_var(X, (U.term,)))),
    find((OTHER,), make_assign(LOCAL, OTHER, LOCAL.term)),
    find((make_var(X, (make_var(U, (TRIED,)),)),), TRUE, send(make_var(X, (make_var(U, (U.term,)),)))),
]

BAD = {
    "two definitions": make_new(Y, make_new(Y, YIELD)),
    "not in different branches": make_assign(Z, make_if(X.term, make_new(Y, TRUE), TRUE), make_new(Y, YIELD)),
    "y has two": make_assign(Z, make_if(X.term, make_new(Y, TRUE), make_app(F, (X.term,))), make_new(Y, YIELD)),
    "defined under": make_new(Variable("y", BOOL), YIELD),
    "two different variables": make_new(Variable("x", BOOL, (INDEX,)), YIELD),
    "y[i] is read": make_if(X.term, make_new(Y, YIELD), send(Y.term)),
    "x[j] is read": find((), OTHER),
    "x[u[i]] is read": find((OTHER,), TRUE, YIELD, send(make_var(X, (U.term,)))),
    "j is read": find((OTHER,), TRUE, send(TRIED)),
    "z[i] is read": make_let(
        make_pat_app(tuple_symbol((BOOL, BOOL)), (make_pat_var(Z), make_pat_equal(Z.term))),
        make_app(tuple_symbol((BOOL, BOOL)), (TRUE, TRUE)),
        YIELD,
        YIELD,
    ),
    "has an array access": find((make_var(LOCAL, (TRIED, INDEX)),), make_assign(LOCAL, TRUE, TRUE)),
    "raises an event": find((), make_event(event_call(E, (TRIED, INDEX), ()), TRUE)),
    "at the current indices": make_event(event_call(E, (), ()), YIELD),
    "where bool is expected": make_if(INDEX, YIELD, YIELD),
    "an argument of f": send(make_app(F, (INDEX,))),
    "0 arguments instead of 1": send(make_app(F, ())),
    "not [data]": make_let(make_pat_app(F, (make_pat_var(Y),)), TRUE, YIELD, YIELD),
    "no distribution": make_new(Variable("y", BITSTRING, (INDEX,)), YIELD),
    "neither a term nor an output process": NIL,
    "not an input process": make_output(C, (), TRUE, YIELD),
    "bound twice": make_output(C, (), TRUE, make_repl(INDEX, NIL)),
    "lacks its else": make_let(make_pat_var(Y), TRUE, YIELD, None),
    "a process stands for a term": send(YIELD),
}


@pytest.mark.parametrize("body", GOOD)
def test_a_well_formed_game_is_accepted(body):
    assert checked(receiving(body)) is None


@pytest.mark.parametrize(("cause", "body"), BAD.items(), ids=BAD)
def test_a_broken_invariant_is_named(cause, body):
    assert cause in checked(receiving(body))


def test_parallel_processes_may_not_define_one_variable():
    assert "two definitions" in checked(make_par(receiving(YIELD), receiving(YIELD)))


def test_a_variable_of_a_condition_may_not_be_public():
    assert "array access" in checked(receiving(GOOD[2]), queries=(Secrecy(LOCAL),))


def test_only_find_conditions_hold_constructs_in_an_expanded_game():
    nested = receiving(send(make_if(X.term, TRUE, TRUE)))
    assert is_expanded(receiving(GOOD[2]))
    assert not is_expanded(nested)
    assert "marked as expanded" in violation(attrs.evolve(Game(nested, Declarations(False)), expanded=True))
