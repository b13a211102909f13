"""`[bijective]` and its projections."""

import re

import pytest

from cvrepl.syntax.errors import InputError
from tests.newer.support import NEVER, after, lines, proves
from tests.session.models import shown, started
from tests.support import model

TYPES = f"""param n. type A [large, fixed]. type B [large, fixed]. type W [large, fixed]. type X [fixed]. const a0: A.
fun cat(A, B): W [bijective]. fun nest(W, A): X [bijective]. fun box(A, B): W [data]. fun h(W): W. table seen(W).
{NEVER}"""


def test_a_pattern_becomes_projections_of_a_new_variable_from_the_last_one():
    text = f"set autoRemoveAssignFindCond = false. {TYPES} process O(w: W) := let cat(a, b) = h(w) in return(a, b)"
    assert lines(started(text))[1:4] == ["v: W <- h(w);", "b: B <- 2-proj-cat(v);", "a: A <- 1-proj-cat(v);"]


@pytest.mark.parametrize(
    "body",
    [
        "let cat(a, b) = w in return() else event bad",
        "let nest(cat(a, b), c) = x in return() else event bad",
        "let cat(a, b) = w in if cat(a, b) <> w then event bad",
        "if cat(1-proj-cat(w), 2-proj-cat(w)) <> w then event bad",
        "if (let cat(a, _) = w in a) <> 1-proj-cat(w) then event bad",
        "if (let nest(cat(_, b), _) = x in b) <> 2-proj-cat(1-proj-nest(x)) then event bad",
        "let cat(=a0, b) = w in (if 1-proj-cat(w) <> a0 then event bad)",
        "let cat(=a0, b) = w in return() else if 1-proj-cat(w) = a0 then event bad",
        "let (cat(a, b), =x) = m in if m <> (cat(a, b), x) then event bad",
        "let cat(a, b) = w in let cat(c, d) = w' in if a = c && b = d && w <> w' then event bad",
        "if w <> w' then let cat(a, b) = w in let cat(=a, =b) = w' in event bad",
        "if w = cat(a0, 2-proj-cat(w')) && 1-proj-cat(w) <> a0 then event bad",
        "insert seen(w); get seen(cat(a, b)) in return() else event bad",
        "find suchthat (let cat(a, b) = w in cat(a, b) <> w) then event bad",
    ],
)
def test_what_holds_of_a_bijection(body):
    assert proves(f"{TYPES} process O(w: W, w': W, x: X, m: bitstring) := {body}")


@pytest.mark.parametrize(
    "body",
    [
        "let box(a, b) = w in return() else event bad",
        "let cat(=a0, b) = w in return() else event bad",
        "let nest(box(a, b), c) = x in return() else event bad",
        "let (cat(a, b), y: X) = m in return() else event bad",
        "let cat(a, b) = w in let cat(c, d) = w' in if a = c && w <> w' then event bad",
        "if cat(1-proj-cat(w), 2-proj-cat(w')) <> w then event bad",
        "let cat(a, b) = w in event bad",
        "r <-R W; let cat(a, b) = r in if cat(a, b) = r then event bad",
    ],
)
def test_what_does_not(body):
    assert not proves(f"{TYPES} process O(w: W, w': W, x: X, m: bitstring) := {body}")


def test_the_variables_of_an_input_pattern_can_be_found():
    text = f"""{TYPES} process (foreach i <= n do Okeep(cat(a: A, b: B)) := return(cat(a, b)))
    | O(w: W) := find j <= n suchthat defined(a[j], b[j]) && w = cat(a[j], b[j]) then
        if 1-proj-cat(w) <> a[j] then event bad"""
    assert proves(text)
    assert not proves(text.replace("<> a[j]", "= a[j]"))


def test_a_pattern_may_stand_in_a_statement_and_a_projection_in_a_macro():
    text = f"""{TYPES} def Left(T, U, f, first) {{ letfun first(t: T) = 1-proj-f(t). }} expand Left(W, A, cat, left).
    equation forall w: W; let cat(a, _) = h(w) in a = a0.
    process O(w: W) := if left(h(w)) <> a0 then event bad"""
    assert proves(text)


def test_a_command_may_write_a_projection():
    text = f"{TYPES} process O(w: W) := return(h(w)); O2(b: B) := let cat(_, c) = w in if b = c then event bad"
    session = after(text, 'replace at 2 "{_}b = {_}c" "2-proj-cat(w)"')
    assert "if b = 2-proj-cat(w) then" in lines(session)


def test_a_projection_counts_in_the_runtime():
    text = f"""{TYPES} proba P. expand PRF(A, B, W, f, P). query secret s.
    process O(w: W) := k <-R A; s: W <- f(k, 2-proj-cat(w)); return()"""
    assert "time(2-proj-cat)" in shown(after(text), "show_state")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process O(w: W) := return(3-proj-cat(w))", "cat has the projections 1 to 2, and no 3."),
        ("process O(w: W) := return(0-proj-cat(w))", "cat has the projections 1 to 2, and no 0."),
        ("process O(w: W) := return(1-proj-box(w))", "box is not declared [bijective], so it has no projections."),
        ("process O(w: W) := return(let cat(=a0, b) = w in b)", "the let needs an else branch"),
        ("process O(w: W) := return(let nest(box(a, b), c) = nest(w, a0) in b)", "the let needs an else branch"),
        ("process O(w: W) := let 1-proj-cat(y) = a0 in return()", "is not declared [data]"),
        ("process O(1-proj-cat: W) := return()", "is the name of a projection"),
        ("fun 1-proj-box(W): A. process 0", "is the name of a projection"),
        ("fun only(): A [bijective]. process 0", "at least one argument"),
        ("equation forall w: W; let box(a, _) = w in a = a0. process 0", "a variable or a bijective pattern"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model(TYPES + text, front_end="oracles")


@pytest.mark.parametrize("size", [1, 3, 5])
def test_a_random_value_splits_into_any_number_of_parts(size):
    others = [f"p{n}" for n in range(1, size)]
    text = f"""type W [large, fixed]. type P [large, fixed]. expand random_split_{size}(W, {"P, " * size} cut).
    query secret k.
    process O() := r <-R W; let cut({", ".join([*others, "k: P"])}) = r in return({", ".join(others)})"""
    assert proves(text, "crypto splitter(cut) **; success")
    assert not proves(text.replace("return(", "return(r" + "," * bool(others)))
