"""The probability of a `crypto` step: the counts, times and lengths of the game."""

import pytest

from cvrepl.calculus.settings import Settings
from tests.support import game
from tests.transforms.crypto.assumptions import COINS, HARD, HEADER, KEYED, TABLE, load, loss, search


def cost(assumption, process, *names):
    return loss(search(load(assumption, process), *(names or ["key"])))


def under_key(process):
    return f"O() := key <-R T; return(); {process}"


def test_counts_are_for_each_key_and_in_all():
    process = "foreach i <= N1 do O() := key <-R T; return(); foreach j <= N2 do Ou(m: T) := return(f(key, m))"
    assert cost(KEYED, process) == "P(N1, N2, #Ou)"


def test_terms_add_up():
    process = under_key("foreach i <= N1 do Ou(m: T, n: T) := return(f(key, m), f(key, n))")
    assert cost(TABLE, process) == "P(2 * N1)"


def test_exclusive_branches_count_once():
    process = "foreach i <= N1 do Ou(m: T, n: T) := if m = c then return(f(key, m)) else return(f(key, n))"
    assert cost(TABLE, under_key(process)) == "P(N1)"


def test_the_conditions_of_a_find_are_not_exclusive():
    process = """((foreach i <= N1 do Oin(m: T, n: T) := return()) | Ou() :=
        find u <= N1 suchthat defined(m[u]) && f(key, m[u]) = c then return()
        orfind v <= N1 suchthat defined(n[v]) && f(key, n[v]) = c then return())"""
    assert cost(KEYED, under_key(process)) == "P(1, 2 * N1, 2 * N1)"


def test_branches_of_different_executions_both_count():
    process = """(foreach i <= N1 do O() := key <-R T; return())
        | foreach j <= N2 do Ou(b: bool) := find u <= N1 suchthat defined(key[u]) then
            if b then return(f(key[u], c)) else return(f(key[u], pub(c)))"""
    assert cost(KEYED, process) == "P(N1, 2, N2)"


@pytest.mark.parametrize(("assumption", "expected"), [(KEYED, "P(1, 1, 1)"), (TABLE, "P(N1)")])
def test_only_an_answer_that_cannot_change_is_reused(assumption, expected):
    assert cost(assumption, under_key("foreach i <= N1 do Ou() := return(f(key, c))")) == expected


@pytest.mark.parametrize(("test", "expected"), [("true", "P(N1 * N3)"), ("n = nonce[u]", "P(N3) + 0.5 * N1^2 / |T|")])
def test_an_index_that_the_facts_determine_is_left_out(test, expected):
    process = f"""((foreach i <= N1 do Oin() := nonce <-R T; return()) | foreach l <= N3 do Oask(n: T) :=
        find u <= N1 suchthat defined(nonce[u]) && {test} && f(key, f(n, nonce[u])) = n then return())"""
    assert cost(KEYED.replace("K, N, #Of", "N"), under_key(process)) == expected


def test_coins_are_counted_where_they_are_drawn():
    process = """foreach i <= N1 do Ou(m: T) := coins <-R S; return(enc(m, key, coins));
        foreach j <= N2 do Oagain() := return(enc(m, key, coins))"""
    assert cost(COINS, under_key(process)) == "P(1, N1)"


def test_a_statement_about_one_key_is_used_for_each():
    process = "foreach i <= N1 do O() := key <-R T; return(); foreach j <= N2 do Ou(m: T) := return(f(key, m))"
    assert cost(TABLE, process) == "N1 * P(N2)"


def test_the_time_covers_the_context_and_the_other_keys():
    process = "foreach i <= N1 do O(m: T) := key <-R T; return(f(key, pub(m)))"
    assert cost(TABLE.replace("P(N)", "P(time)"), process) == "N1 * P((N1 * time(pub) + (N1 - 1) * time(f) + time))"


def test_a_length_is_that_of_the_matched_terms():
    long = """fun mac(T, bitstring): T. equiv(long) foreach i <= K do k <-R T; foreach j <= N do
        Of(x: bitstring) := return(mac(k, x)) <=(P(maxlength(x)))=> foreach i <= K do foreach j <= N do
        Of(x: bitstring) := return(c)."""
    result = cost(long, "O(m: bitstring, n: bitstring) := key <-R T; return(mac(key, m), mac(key, n))")
    assert result == "P(max(maxlength(n), maxlength(m)))"


@pytest.mark.parametrize(
    ("condition", "copies", "expected"),
    [
        ("is-cst(N)", "", "P(1)"),
        ("is-cst(N)", "foreach i <= N1 do", "P(2)"),
        ("N <= 1", "", "P(1)"),
        ("N < 1", "", "P(2)"),
        ("N <= 1", "foreach i <= N1 do", "P(2)"),
        ("N <= 2 * N && N = N", "foreach i <= N1 do", "P(1)"),
        ("N > 2 * N || N >= 0", "foreach i <= N1 do", "P(1)"),
    ],
)
def test_the_better_formula_is_taken_only_when_its_condition_is_evident(condition, copies, expected):
    optimised = TABLE.replace("P(N)", f"optim-if {condition} then P(1) else P(2)")
    assert cost(optimised, under_key(f"{copies} Ou(m: T) := return(f(key, m))")) == expected


@pytest.mark.parametrize(("corrupt", "expected"), [("m", "P(1, 1)"), ("key", "P(1, N1)")])
def test_a_repeated_test_counts_each_time_if_a_corruption_can_change_its_answer(corrupt, expected):
    process = f"""O(m: T) := key <-R T; return();
        ((foreach i <= N1 do Ou() := return(m = f(key, key))) | Oleak() := return({corrupt}))"""
    assert cost(HARD, process) == expected


def with_right(body, *, before=""):
    """Counts the calls to `Of`, whose right side is `body`; `Omark` records its argument `z`."""
    return f"""equiv(counted) k <-R T; (foreach j <= N do Of(x: T) := return(f(k, x))
        | foreach l <= M do Omark(z: T) := return(f2(k, z)))
        <=(P(N))=> k <-R T;
        (foreach j <= N do {before} Of(x: T) := {body} | foreach l <= M do Omark(z: T) := return(z))."""


MARKS = "(foreach l <= N2 do Om(n: T) := return(f2(key, n)))"
LOOK_UP = "find%s u <= M suchthat defined(z[u]) && z[u] = x then return(%s) else return(c)"


@pytest.mark.parametrize(
    ("assumption", "expected"),
    [
        (with_right("return(x)"), "P(1)"),
        (with_right("y <-R T; return(y)"), "P(N1)"),
        (with_right("return(y)", before="y <-R T;"), "P(N1)"),
        (with_right("if x = c then event_abort bad else return(x)"), "P(N1)"),
        (with_right(LOOK_UP % ("[unique]", "f(k, x)")), "P(N1)"),
    ],
)
def test_a_repeated_call_counts_unless_its_answer_is_settled(assumption, expected):
    assert cost(assumption, under_key(f"({MARKS} | foreach i <= N1 do Ou() := return(f(key, c)))")) == expected


@pytest.mark.parametrize(("unique", "expected"), [("[unique]", "P(2 * N1)"), ("", "P(2 * N2 * N1)")])
def test_an_answer_holds_while_one_find_runs(unique, expected):
    test = "find v <= N2 suchthat defined(n[v]) && f(key, c) = n[v] then"
    process = f"({MARKS} | foreach i <= N1 do Ou() := {test} return(); Onext() := {test} return())"
    assert cost(with_right(LOOK_UP % (unique, "z[u]")), under_key(process)).replace("N1 * N2", "N2 * N1") == expected


@pytest.mark.parametrize(
    ("body", "expected"), [("y <-R T; return(y)", "P(1)"), ("if x = c then event_abort bad else return(x)", "P(N2)")]
)
def test_a_call_is_skipped_after_a_false_operand_unless_it_has_an_effect(body, expected):
    process = """((foreach l <= N2 do Oin(n: T) := return()) | Ou() := find w <= N2 suchthat defined(n[w]) then
        find v <= N2 suchthat defined(n[v]) && v = w && f(key, n[v]) = c then return())"""
    assert cost(with_right(body), under_key(process)) == expected


def test_a_term_must_exclude_each_of_those_that_it_is_counted_with():
    process = """Ou(m: T, n: T) := if m = c then return(f(key, m), c) else return(f(key, m), f(key, n))"""
    assert cost(TABLE, under_key(process)) == "P(2)"


def test_the_count_for_each_key_is_that_of_the_busiest():
    process = "O(m: T, n: T) := ka <-R T; kb <-R T; kc <-R T; return(f(ka, m), f(kb, m), f(kb, n), f(kc, n))"
    assert cost(KEYED, process, "ka", "kb", "kc") == "P(3, 2, 4)"


def test_exclusive_oracles_are_counted_by_the_one_above_them():
    process = """foreach i <= N1 do foreach j <= N2 do Ou(m: T) :=
        if m = c then return(); Oa(n: T) := return(f(key, n)) else return(); Ob(p: T) := return(f(key, p))"""
    process = process.replace(
        "then return(); Oa(n: T) := return(f(key, n))", "then (return(); Oa(n: T) := return(f(key, n)))"
    )
    assert cost(TABLE, under_key(process)) == "P(#Ou)"


def test_a_choice_among_the_indices_of_the_game_may_be_biased():
    start = load(
        with_right(LOOK_UP % ("", "z[u]")), under_key(f"({MARKS} | foreach i <= N1 do Ou() := return(f(key, c)))")
    )
    assert loss(search(start, "key", settings=Settings(ignore_small_times=0))) == "P(N1) + N1 * eps_find"


def test_a_key_that_is_never_drawn_counts_where_it_is_asked_for():
    keyless = """equiv(keyless) foreach i <= K do k <-R T; foreach j <= N do r <-R T; (
        Oa() := return(pub(r)) | Ob() := return(f(k, r))) <=(P(K))=> foreach i <= K do foreach j <= N do (
        Oa() := return(c) | Ob() := return(c))."""
    process = """(Ochoose() := find chosen <= N1 suchthat defined(m[chosen]) then return())
        | foreach i <= N1 do O(m: T) := coins <-R T; %s
        find suchthat defined(chosen) && i = chosen then key <-R T; return(f(key, coins))"""
    assert cost(keyless, process % "") == "P(1)"
    assert cost(keyless, process % "y <- pub(coins);") == "P(N1)"


@pytest.mark.parametrize(("other", "expected"), [("m", "P(N1)"), ("pub(m)", "P(N1 + 1)")])
def test_a_term_that_runs_once_is_counted_with_a_copy_that_it_excludes(other, expected):
    process = f"""((Ochoose() := find chosen <= N1 suchthat defined(m[chosen]) then return())
        | foreach i <= N1 do Ou(m: T) :=
        find suchthat defined(chosen) && i = chosen then return(f(key, m)) else return(f(key, {other})))"""
    assert cost(TABLE, under_key(process)) == expected


def test_exclusive_oracles_with_different_names_are_not_counted_by_one_of_them():
    process = """foreach i <= N1 do Ou(m: T) := if m = c
        then (return(); foreach j <= N2 do Oa(n: T) := return(f(key, n)))
        else (return(); foreach l <= N2 do Ob(p: T) := return(f(key, p)))"""
    assert cost(TABLE, under_key(process)) == "P(N1 * N2)"


def meeting(session, query):
    """A session looks for its secret among the earlier queries, and a query among the earlier sessions."""
    in_queries = "find u <= N2 suchthat defined(m[u], asked[u]) && m[u] = f(key, key) then return() else"
    in_sessions = "find v <= N1 suchthat defined(key[v], over[v]) && m = f(key[v], key[v]) then return() else"
    return f"""(foreach i <= N1 do Ok() := key <-R T; return(); Os() := {session.format(in_queries)} return())
        | (foreach l <= N2 do Oq(m: T) := {query.format(in_sessions)} return())
        | Oleak() := find w <= N1 suchthat defined(key[w]) then return(key[w])"""


@pytest.mark.parametrize(
    ("session", "query", "expected"),
    [
        ("{} over: T <- c;", "{} asked: T <- c;", "P(N1, N2)"),
        ("over: T <- c; return(); Olater() := {}", "{} asked: T <- c;", "P(N1, 2 * N2)"),
        ("{} over: T <- c;", "asked: T <- c; return(); Olater() := {}", "P(N1, 2 * N2)"),
    ],
)
def test_two_lookups_of_each_other_count_once_if_each_needs_the_other_to_be_over(session, query, expected):
    assert cost(HARD.replace("#Otest", "N"), meeting(session, query)) == expected


@pytest.mark.parametrize(("seen", "expected"), [("over[v]", "P(N1, N2)"), ("over[any]", "P(N1, 2 * N2)")])
def test_the_end_of_another_session_does_not_order_two_lookups(seen, expected):
    query = "find any <= N1 suchthat defined(key[any]) then {} asked: T <- c;"
    process = meeting("{} over: T <- c;", query).replace("over[v]", seen)
    assert cost(HARD.replace("#Otest", "N"), process) == expected


@pytest.mark.parametrize(("other", "expected"), [("v <> i &&", "P(N1, N1)"), ("", "P(N1, 2 * N1)")])
def test_two_lookups_in_one_oracle_may_both_find_the_running_call(other, expected):
    process = f"""(foreach i <= N1 do Os(m: T) := key <-R T;
        find u <= N1 suchthat defined(m[u]) && m[u] = f(key, key) then return()
        orfind v <= N1 suchthat defined(key[v]) && {other} m = f(key[v], key[v]) then return())
        | Oleak() := find w <= N1 suchthat defined(key[w]) then return(key[w])"""
    assert cost(HARD.replace("#Otest", "N"), process) == expected


@pytest.mark.parametrize(("last", "expected"), [("other", "P(#inner)"), ("inner", "P(N1 * N2)")])
def test_inputs_are_not_counted_by_a_channel_that_serves_elsewhere(last, expected):
    process = f"""in(start, ()); new key: T; out(start, ());
        ((! i <= N1 ! j <= N2 in(inner, m: T); out(inner, f(key, m))) | in({last}, ()); out({last}, ()))"""
    assert cost("channel start, inner, other." + TABLE, process) == expected


def test_a_collision_that_lowers_no_count_is_not_paid():
    process = """O(x: T) := key <-R T; return(); ((foreach i <= N1 do Oin() := nonce <-R T; return())
        | foreach l <= N3 do Oask(m: T) :=
          find u <= N1 suchthat defined(nonce[u]) && x = nonce[u] then return(f(key, m)))"""
    assert cost(TABLE, process) == "P(N3)"


LONG = """type stream [nonuniform]. fun mac(T, bitstring): T. fun tag(T, bitstring): T. fun pad(bitstring): bitstring.
fun cut(stream): bitstring. fun keyed(stream, T): T."""
PADDED = """equiv(long) foreach i <= K do k <-R T; (
    foreach j <= N do Of(x: bitstring) := let y: bitstring = pad(x) in return(mac(k, y)) |
    foreach l <= M do Og(z: bitstring) := return(tag(k, z)))
  <=(P(maxlength(MEASURED)))=> foreach i <= K do (
    foreach j <= N do Of(x: bitstring) := return(c) | foreach l <= M do Og(z: bitstring) := return(c))."""


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        ("y", "length(pad, maxlength(m))"),
        ("(x, z)", "length((bitstring, bitstring), maxlength(m), maxlength(n))"),
        ("(k, y)", "length((T, bitstring), length(pad, maxlength(m)))"),
    ],
)
def test_a_length_is_measured_through_assignments_and_across_oracles(measured, expected):
    process = "O(m: bitstring, n: bitstring) := key <-R T; return(mac(key, pad(m)), tag(key, n))"
    assert cost(LONG + PADDED.replace("MEASURED", measured), process) == f"P({expected})"


def test_the_length_of_a_random_is_that_of_its_variables():
    assumption = """equiv(long) foreach i <= K do s <-R stream; foreach j <= N do Of(x: T) := return(keyed(s, x))
        <=(P(maxlength(s)))=> foreach i <= K do foreach j <= N do Of(x: T) := return(c)."""
    assert cost(LONG + assumption, "O(m: T) := key <-R stream; return(keyed(key, m))") == "P(maxlength(key))"


def test_a_value_of_the_right_side_is_not_taken_to_be_empty():
    assumption = """equiv(long) k <-R T; foreach j <= N do Of(x: T) := return(f(k, x))
        <=(P(time))=> foreach j <= N do Of(x: T) := s <-R stream; return(keyed(s, x))."""
    process = "foreach i <= N1 do O(m: T) := key <-R T; return(f(key, m))"
    assert "time(keyed, maxlength(s))" in cost(LONG + assumption, process)


def test_the_context_computes_the_arguments_of_its_calls_and_no_more():
    process = "O(m: T) := key <-R T; return(f(key, pub(f(key, m))), f2(m, m))"
    assert cost(TABLE.replace("P(N)", "P(time)"), process) == "P((time(pub) + time(f2) + time))"


def test_the_context_computes_the_other_factors_of_a_product():
    assumption = """fun mult(T, T): T. equation builtin AC(mult).
        equiv(both) a <-R T; b <-R T; Oab() := return(mult(a, b)) <=(P(time))=> a <-R T; Oab() := return(a)."""
    process = "O(m: T) := key <-R T; other <-R T; return(mult(key, mult(pub(m), other)))"
    assert cost(assumption, process, "key->a", "other->b") == "P((time(mult) + time(pub) + time))"


def test_the_answer_of_an_oracle_is_as_long_as_the_term_that_it_stands_for():
    assumption = """fun wide(T, T): bitstring. equiv(long) k <-R T; foreach j <= N do Of(x: T) := return(wide(k, x))
        <=(P(time))=> foreach j <= N do Of(x: T) := return(wide(c, x))."""
    process = "O(m: T) := key <-R T; return(pad(wide(key, m)))"
    assert cost(LONG + assumption, process) == "P((time(pad, length(wide)) + time))"


STORED = "foreach i <= N1 do foreach j <= N2 do Oput(v: T) := return()"
SEARCH = "foreach l <= N3 do Oask(n: T) := find %s suchthat defined(%s) && f(key, f(%s)) = n then return()"


@pytest.mark.parametrize(
    ("indices", "cells", "expected"),
    [
        ("a <= N2, b <= N1", "v[a, b], n", "P(#Oput * N3)"),
        ("a <= N2, b <= N1, d <= N2, e <= N1", "v[a, b], v[d, e]", "P(#Oput^2)"),
        ("a <= N2, b <= N1, d <= N2", "v[a, b], v[d, b]", "P(#Oput * N2)"),
    ],
)
def test_the_indices_of_a_cell_that_a_find_tests_count_as_the_calls_that_defined_it(indices, cells, expected):
    process = under_key(f"(({STORED}) | {SEARCH % (indices, cells.removesuffix(', n'), cells)})")
    assert cost(KEYED.replace("K, N, #Of", "N"), process) == expected


def test_a_channel_that_two_inputs_share_is_not_counted():
    process = """in(go, ()); new key: T; out(go, ());
        ((!N1 !N2 in(ch, m: T); out(ch, f(key, m))) | (!N3 in(ch, n: T); out(ch, n)))"""
    start = game(f"{HEADER}{TABLE} channel go, ch. process {process}")
    assert loss(search(start, "key")) == "P(N1 * N2)"
