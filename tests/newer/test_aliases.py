"""`alias`."""

import re

import pytest

from cvrepl.syntax.errors import InputError
from tests.newer.support import NEVER, after, lines, proves
from tests.session.models import shown, started
from tests.support import model

TYPES = f"""type T [large, fixed]. fun f(T): T. fun other(T): T. fun undo(T): T. fun box(T): T [data].
const one, two: T. fun plus(T, T): T. equation builtin commut(plus). fun join(T, T): T. equation builtin assoc(join).
proba P. equation forall x: T; undo(f(x)) = other(f(x)).
collision r <-R T; forall y: T; return(f(r) = y) <=(P)=> return(false) if y independent-of r.
alias g = f. alias g' = g. alias redo = undo. alias crate = box. alias uno = one. alias add = plus. alias glue = join.
{NEVER}"""


@pytest.mark.parametrize(
    "condition",
    [
        "g(x) <> f(x)",
        "other(g'(x)) <> other(f(x))",
        "redo(g(x)) <> other(f(x))",
        "g(r) = x",
        "crate(x) = box(y) && x <> y",
        "uno <> one",
        "uno = two",
        "add(x, y) <> plus(y, x)",
        "glue(x, join(y, x)) <> join(glue(x, y), x)",
        "(let crate(z) = box(x) in z <> x else true)",
    ],
)
def test_an_alias_is_its_original(condition):
    assert proves(f"{TYPES} process O(x: T, y: T) := r <-R T; if {condition} then event bad")


@pytest.mark.parametrize(
    "condition", ["g(x) = f(x)", "uno = one", "g(x) <> other(x)", "glue(x, y) <> join(y, x)", "g(x) = g(y) && x <> y"]
)
def test_and_nothing_more(condition):
    assert not proves(f"{TYPES} process O(x: T, y: T) := if {condition} then event bad")


def test_a_rewritten_term_keeps_its_mark():
    assert "return(other(g(x)))" in lines(started(f"{TYPES} process O(x: T) := return(undo(g(x)))"))


def test_an_equivalence_on_the_original_leaves_the_alias_and_its_time_is_the_originals():
    text = f"""{TYPES} proba Q. equiv(mark) r <-R T; O() := return(f(r)) <=(Q(time))=> r <-R T; O() := return(g(r)).
    process O(x: T) := s <-R T; event bad; return(f(s), g(x))"""
    session = after(text, "crypto mark *")
    assert "return(g(s_1), g(x))" in lines(session)
    state = shown(session, "show_state")
    assert (state.count("Applying equivalence"), "time(f)" in state, "time(g)" in state) == (1, True, False)


def test_alias_is_still_a_name_and_a_letfun_may_have_one():
    text = f"""{NEVER} type alias. fun f(alias): alias. letfun twice(x: alias) = f(f(x)). alias again = twice.
    process O(x: alias) := if again(x) <> f(f(x)) then event bad"""
    assert proves(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alias h = missing.", "missing is not defined"),
        ("alias h = T.", "T is a type, but a function is expected"),
        ("alias h = bad.", "bad is an event"),
        ("alias h = not.", "cannot have an alias"),
        ("alias f = other.", "f is already defined"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model(f"{TYPES} {text} process 0")
