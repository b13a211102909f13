"""Statements as one would write them: tests on the left, and games that are the same up to `let` and to order."""

from contextlib import nullcontext

import pytest

from cvrepl.calculus.lemmas import lemmas
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.errors import InputError
from tests.criteria.test_indistinguishability import is_proved as are_alike
from tests.lemmas.models import DECLARED, RANDOM_FUNCTION, is_proved, told
from tests.session.models import shown, started
from tests.support import model

READER = "! j <= M in(d, ()); find u <= N suchthat defined({}[u]) then out(d, {})"
BRANCHES = ["suchthat x = a then out(c, a)", "suchthat f(x) = b then out(c, b)"]
ALIKE = [
    ("in(c, x: T); let y = f(x) in out(c, (y, y))", "in(c, x: T); out(c, (f(x), f(x)))"),
    ("in(c, ()); new r: T; new s: T; out(c, (r, f(s)))", "in(c, ()); new s: T; new r: T; out(c, (r, f(s)))"),
    ("in(c, ()); new r: T; new s: bool; out(c, r)", "in(c, ()); new r: T; out(c, r)"),
    ("(in(c, ()); out(c, a)) | (in(d, ()); out(d, b))", "(in(d, ()); out(d, b)) | 0 | (in(c, ()); out(c, a))"),
    tuple(f"in(c, x: T); find {' orfind '.join(order)}" for order in (BRANCHES, BRANCHES[::-1])),
    (
        f"(! i <= N in(c, x: T); let y: T = f(x) in new r: T; out(c, r)) | {READER.format('y[u], r', '(y[u], r[u])')}",
        f"(! i <= N in(c, x: T); new r: T; let y: T = f(x) in out(c, r)) | {READER.format('y[u], r', '(y[u], r[u])')}",
    ),
    (
        f"(! i <= N in(c, x: T); let y: T = x in out(c, ())) | {READER.format('y', 'a')}",
        f"(! i <= N in(c, x: T); let y: bool = true in out(c, ())) | {READER.format('y', 'a')}",
    ),
]
APART = [
    ("in(c, x: T); let y = f(x) in out(c, y)", "in(c, x: T); let y = x in out(c, y)"),
    ("in(c, ()); new r: T; new s: T; out(c, (r, s))", "in(c, ()); new r: T; new s: T; out(c, (r, r))"),
    ("in(c, ()); new r: T; out(c, r)", "in(c, ()); let r = a in out(c, r)"),
    ("(in(c, ()); out(c, a)) | (in(d, ()); out(d, b))", "(in(d, ()); out(d, a)) | (in(c, ()); out(c, b))"),
    ("(in(c, ()); out(c, a)) | (in(d, ()); out(d, b))", "in(c, ()); out(c, a)"),
    *[
        (
            f"(! i <= N in(c, x: T); {one} out(c, ())) | {READER.format('y', 'y[u]')}",
            f"(! i <= N in(c, x: T); {other} out(c, ())) | {READER.format('y', 'y[u]')}",
        )
        for one, other in [("let y: T = x in", "let y: T = f(x) in"), ("let y: T = x in", "new y: T;")]
    ],
    tuple(
        f"(! i <= N in(c, x: T); {one} out(c, y)) | {READER.format('y', 'a')}"
        for one in ("let y: T = x in", "new y: T;")
    ),
    tuple(
        f"(! i <= N in(c, x: T); if x = a then (let y: T = x in out(c, ())) else {rest}) | {READER.format('y', 'a')}"
        for rest in ("let y: T = x in out(c, ())", "out(c, ())")
    ),
]  # fmt: skip


@pytest.mark.parametrize(("left", "right"), ALIKE)
def test_games_are_compared_up_to_let_and_order(left, right):
    assert are_alike(left, right)
    assert are_alike(right, left)


@pytest.mark.parametrize(("left", "right"), APART)
def test_games_that_differ_are_not_made_alike(left, right):
    assert not are_alike(left, right)
    assert not are_alike(right, left)


def test_a_public_variable_is_never_left_out():
    one, other = [f"in(c, x: T); let s: T = {value} in out(c, ())" for value in "ab"]
    assert not are_alike(one, other, "public_vars s")
    always = "in(c, x: T); if x = a then (let s: T = x in out(c, ())) else let s: T = x in out(c, ())"
    sometimes = "in(c, x: T); if x = a then (let s: T = x in out(c, ())) else out(c, ())"
    assert not are_alike(always, sometimes, "public_vars s")
    assert not are_alike(sometimes, always, "public_vars s")


def test_branches_keep_their_order_when_the_bias_of_a_choice_counts():
    head = "set ignoreSmallTimes = 0. set autoMergeBranches = false. type T. const a, b: T. fun f(T): T. channel c."
    text = f"{head} equivalence ({ALIKE[4][0]}) ({ALIKE[4][1]})"
    assert not started_channels(text).proof.finished
    assert started_channels(text.replace("= 0", "= 3")).proof.finished


def started_channels(text):
    session = Session(model(text))
    session.start()
    return session


def claim(left, right=RANDOM_FUNCTION, declared=""):
    return f"{DECLARED}{declared} query_equiv(claim) {left} <=(?)=> {right}"


def test_a_derived_key_needs_no_script(files):
    declared = "proba Pkdf. expand PRF(key, bool, key, kdf, Pkdf)."
    left = "m <-R key; foreach i <= Q do O(x: input) := return(f(kdf(m, true), wrap(x)))"
    text = told(files(lemma=claim(left, declared=declared)))
    assert text.endswith("All queries proved.")
    assert "+ Pkdf(time_1, 1)" in text


KEYS = """proba Pkdf. type block [large, fixed]. param Q2. expand PRF(key, bool, key, kdf, Pkdf).
    expand PRF(key, bool, block, stretch, Pkdf). expand random_split_2(block, key, key, halves)."""
SECOND_FUNCTION = """foreach i <= Q2 do O2(y: input) :=
    find[unique] j <= Q2 suchthat defined(y[j], s[j]) && y[j] = y then return(s[j]) else s <-R output; return(s)"""
HIDES = """type text. proba Penc. expand IND_CPA_sym_enc(key, text, bitstring, enc, dec, injbot, Z, Penc).
    const fixed_text: text."""
ENCRYPTS = "k <-R key; foreach i <= Q do O(x: text) := return(enc({}, k))"
WRAPPED = "k <-R key; foreach i <= Q do O(x: input) := return(f(k, wrap(x)))"


@pytest.mark.parametrize(
    ("left", "right", "declared", "flaw"),
    [
        (
            "m <-R key; (foreach i <= Q do O(x: input) := return(f(kdf(m, true), wrap(x)))"
            " | foreach i <= Q2 do O2(y: input) := return(f(kdf(m, false), wrap(y))))",
            f"{RANDOM_FUNCTION} | {SECOND_FUNCTION}",
            KEYS,
            ("m, false", "m, true"),
        ),
        (
            "m <-R key; (A() := let halves(a, b) = stretch(m, true) in return(a)"
            " | B() := let halves(c, d) = stretch(m, true) in return(d))",
            "u <-R key; v <-R key; (A() := return(u) | B() := return(v))",
            KEYS,
            ("return(d)", "return(c)"),
        ),
        (WRAPPED, RANDOM_FUNCTION.replace("[unique]", ""), "", (" && x[j] = x", "")),
        (
            "k <-R key; foreach i <= Q do O(x: key) := return(x = k)",
            "foreach i <= Q do O(x: key) := return(false)",
            "",
            ("x = k", "x <> k"),
        ),
        (ENCRYPTS.format("x"), ENCRYPTS.format("Z(x)"), HIDES, ("Z(x)", "fixed_text")),
    ],
    ids=["two derived keys", "two halves", "no unique", "a guess", "no primed name"],
)
def test_a_plain_statement_needs_no_script(files, left, right, declared, flaw):
    lemma = claim(left, right, declared)
    assert is_proved(files(lemma=lemma))
    assert not is_proved(files(lemma=lemma.replace(*flaw)))


RENAMING = """type T [fixed]. fun f(T): T. fun g(T): T. fun h(T): T. fun wide(T, T): T. const c: T. {}
    equivalence (O(x: T) := return(g(g(x)))) (O(x: T) := return(f(f(x))))"""


def test_a_name_is_restored_only_by_a_statement_which_the_result_lists(files):
    text = told(files(model=RENAMING.format("equation builtin transformed(f, g).")))
    assert "rest on:\n  equation forall x1: T; g(x1) = f(x1)\n" in text
    assert text.endswith("All queries proved.")
    assert not is_proved(files(model=RENAMING.format("")))
    assert not is_proved(files(model=RENAMING.format("equation builtin transformed(h, g).")))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("f", "The arguments of transformed"),
        ("f, f", "another function of the type"),
        ("f, wide", "another function of the type"),
        ("c, c", "with arguments"),
        ("f, g). equation builtin transformed(h, g", "not a name of another"),
    ],
)
def test_a_transformed_name_is_one_of_a_single_function_of_its_type(files, arguments, message):
    with pytest.raises(InputError, match=message):
        files(model=RENAMING.format(f"equation builtin transformed({arguments})."))


def test_auto_works_on_the_right_side_too(files):
    sides = "(O() := r <-R output; return(r)) (O() := k <-R key; return(f(k, wrap(c))))"
    assert is_proved(files(model=f"{DECLARED} const c: input. equivalence {sides}"))


def test_a_failed_attempt_leaves_the_game_and_the_names_as_they_were():
    session = started(
        f"{DECLARED} equivalence (O() := r <-R output; return(r, r)) (O(x: input) := k <-R key; return(f(k, wrap(x))))"
    )
    before = session.proof
    session.run("auto; success")
    assert (session.proof.current, session.proof.other, session.game.names) == (
        before.current,
        before.other,
        before.game.names,
    )


GUARDED = """k <-R key; foreach i <= Q do O(x: input) :=
    if x = reserved then return(nothing) else return(f(k, wrap(x)))"""
PATTERN = "k <-R key; foreach i <= Q do O(x: input) := let inner(y) = x in return(f(k, wrap(x))) else return(nothing)"
MORE = "const reserved: input. const nothing: output. fun inner(key): input [data]."


def guarded_function(test):
    head, _, body = RANDOM_FUNCTION.partition(":=")
    return f"{head} := {test.format(body)}"


def test_a_left_side_may_have_tests_and_patterns(files):
    assert is_proved(
        files(lemma=claim(GUARDED, guarded_function("if x = reserved then return(nothing) else {}"), MORE))
    )
    assert is_proved(
        files(lemma=claim(PATTERN, guarded_function("let inner(y) = x in ({}) else return(nothing)"), MORE))
    )
    assert not is_proved(files(lemma=claim(GUARDED, declared=MORE)))


@pytest.mark.parametrize(("test", "usable"), [("if y <> reserved then", True), ("", False)])
def test_a_lemma_with_a_test_applies_where_the_game_has_made_that_test(files, test, usable):
    lemma = claim(GUARDED, guarded_function("if x = reserved then return(nothing) else {}"), MORE)
    user = f"""import "lemma.ocv". query secret s.
        process A(y: input) := {test} master <-R key; s: output <- f(master, wrap(y)); return()"""
    session = files(lemma=lemma, user=user)
    session.start()
    with nullcontext() if usable else pytest.raises(CommandError, match="not known to equal"):
        session.run("crypto claim; success")
    assert session.proof.finished is usable


def test_a_test_is_imported_as_if_fun_and_a_pattern_only_in_a_letfun(files):
    user = 'import "lemma.ocv". process 0'
    (lemma,) = lemmas(files(lemma=claim(GUARDED, declared=MORE), user=user).game.declarations)
    assert repr(lemma.left[0].members[0].members[0].body).startswith("if_fun(")
    with pytest.raises(InputError, match="its patterns in a letfun"):
        files(lemma=claim(PATTERN, declared=MORE), user=user)


@pytest.mark.parametrize(
    "body", ["event_abort e", "find j <= Q suchthat defined(x[j]) then return(nothing) else return(nothing)"]
)
def test_a_left_side_may_not_abort_or_search(body):
    with pytest.raises(InputError, match="left-hand side"):
        model(claim(GUARDED.replace("return(nothing)", f"({body})"), declared=f"{MORE} event e."), name="lemma.ocv")


def test_why_shows_the_two_sides_at_their_difference():
    sides = "(O(x: input) := r <-R key; return(f(r, wrap(x)), r)) (O(x: input) := s <-R key; return(f(s, (x, x)), s))"
    lines = shown(started(f"{DECLARED} equivalence {sides}"), "why").split("\n")
    (marked,) = [line for line in lines if line.startswith(">")]
    assert [part.strip(" >") for part in marked.split("|")] == [
        "return(f(r, wrap(x)), r)",
        "return(f(s, (x_1, x_1)), s)",
    ]


def test_a_script_that_goes_on_is_left_its_own_way_to_the_other_side(files):
    sides = "(O() := r <-R output; return(r)) (O() := k <-R key; return(f(k, wrap(c))))"
    text = f"{DECLARED} const c: input. proof {{ SCRIPT }} equivalence {sides}"
    assert is_proved(files(model=text.replace("SCRIPT", "simplify; auto")))
    assert not is_proved(files(model=text.replace("SCRIPT", "auto; simplify")))
