"""The probability of a `crypto` step: the counts, times and lengths of the game."""

import pytest

from tests.transforms.crypto.assumptions import COINS, HARD, KEYED, TABLE, load, loss, search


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


@pytest.mark.parametrize(("corrupt", "expected"), [("m", "P(1, 1)"), ("key", "P(1, 1)")])
def test_a_test_that_is_repeated_across_a_corruption_counts_once(corrupt, expected):
    process = f"""O(m: T) := key <-R T; return();
        ((foreach i <= N1 do Ou() := return(m = f(key, key))) | Oleak() := return({corrupt}))"""
    assert cost(HARD, process) == expected


def test_a_repeated_test_whose_answer_may_turn_wrong_counts_each_time():
    process = """O(m: T) := key <-R T; return();
        ((foreach i <= N1 do Ou() := return(m = f(key, key))) | Oleak() := return(key))"""
    assert (
        cost(HARD.replace("return(x = f2(a, a[v])) else return(false)", "return(true) else return(false)"), process)
        == "P(1, N1)"
    )
