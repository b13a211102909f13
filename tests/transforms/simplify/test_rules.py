"""The rules of `simplify` on terms, random choices, events, tests and patterns."""

import pytest

from cvrepl.calculus.settings import Settings
from cvrepl.syntax.print.printer import show_game
from cvrepl.transforms.simplify import simplify_steps
from tests.transforms.rewriting import result
from tests.transforms.simplify.games import QUERIES, beside, loss, one_pass, simplified, start, stays, text


def test_a_term_is_rewritten_only_when_an_equation_applies():
    assert simplified("O(a: key) := b <- f(a); return(undo(b), b)") == text("O(a: key) := b <- f(a); return(a, b)")
    assert stays("O(a: key) := b <- f(a); return(f(b))")


def test_a_random_that_nothing_reads_is_removed():
    assert simplified("O() := r <-R key; return()") == text("O() := return()")
    assert stays("O() := r <-R key; return()", "query secret r.")


def test_a_random_is_removed_from_the_branch_that_does_not_read_it():
    assert simplified("O(b: bool) := if b then r <-R key; return(r) else r <-R key; return(A)") == text(
        "O(b: bool) := if b then r <-R key; return(r) else return(A)"
    )


def test_a_random_of_which_only_the_definition_is_tested_becomes_a_constant():
    reader = "P() := if defined(r) then return(A)"
    assert "r: key <- cst_key" in simplified(beside(reader, "O() := r <-R key; return()"))
    assert stays(beside("P() := if defined(r) then return(r)", "O() := r <-R key; return()"))


def test_an_event_goes_when_no_query_can_see_it():
    process = "O(a: key) := event unasked(a); event seen(a); return()"
    assert simplified(process) == text("O(a: key) := event seen(a); return()")
    assert stays(process, queries="")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("if a = A then if a = B then return(a) else return(A)", "if a = A then return(A)"),
        ("if good(a) then if good(a) then return(a) else return(A)", "if good(a) then return(a)"),
        ("if good(a) then yield else yield", "yield"),
        ("if a = A || good(a) then return(a)", "if a = A then return(a) else if good(a) then return(a)"),
    ],
)
def test_tests(before, after):
    assert simplified(f"O(a: key) := {before}") == text(f"O(a: key) := {after}")


def test_a_collision_between_randoms_is_eliminated_at_its_probability():
    step = one_pass("foreach i <= N do O() := r <-R key; q <-R key; if r = q then event_abort stop else return(r, q)")
    assert result(step) == text("foreach i <= N do O() := r <-R key; q <-R key; return(r, q)")
    assert loss(step) == "N / |key|"
    assert stays("O() := r <-R tag; q <-R tag; if r = q then event_abort stop else return(r, q)")


def test_a_pattern_is_taken_apart_against_a_term_with_the_same_head():
    assert simplified(
        "O(a: key, b: key) := m <- pair(a, b); let pair(=A, y: key) = m in return(y) else return(m)"
    ) == text("O(a: key, b: key) := m <- pair(a, b); if A = a then y <- b; return(y) else return(m)")
    assert stays("O(m: bitstring) := let pair(=A, y: key) = m in return(y) else return(m)")


def test_a_match_that_cannot_succeed_or_cannot_fail_loses_a_branch():
    assert simplified("O(a: key) := let pair(=A, y: key) = pair(B, a) in return(y) else return(B)") == text(
        "O(a: key) := return(B)"
    )
    assert simplified("O(a: key) := let pair(=A, y: key) = pair(A, a) in return(y) else return(B)") == text(
        "O(a: key) := y: key <- a; return(y)"
    )


def test_a_split_pattern_never_defines_an_array_when_the_match_fails():
    process = "O(a: key, b: key) := let pair(wrap(x: key), wrap(y: key)) = pair(a, b) in return(x, y)"
    assert simplified(process) == text(
        "O(a: key, b: key) := let wrap(x: key) = a in let wrap(y: key) = b in return(x, y)"
    )
    assert stays(beside("P() := if defined(x) then return(x)", process))


def test_an_assignment_before_yield_goes_unless_it_is_read_elsewhere():
    assert simplified("O(a: key) := x: key <- f(a); yield") == text("O(a: key) := yield")
    assert stays(beside("P() := if defined(x) then return(x)", "O(a: key) := x: key <- f(a); yield"))
    assert stays("O(a: key) := x: key <- f(a); yield", "query secret x.")


def test_the_number_of_passes_is_bounded_by_the_setting():
    game = start("O(a: key) := r <-R key; if r = a then return(r) else return(a)", QUERIES)
    assert len(simplify_steps(game, Settings(max_iter_simplif=1))) == 1
    steps = simplify_steps(game, Settings())
    assert [loss(step) for step in steps] == ["1 / |key|", "0"]
    assert result(steps[-1]) == text("O(a: key) := return(a)")


def test_the_else_branch_knows_that_the_test_failed():
    assert simplified("O(a: key) := if good(a) then yield else if good(a) then return(A) else return(B)") == text(
        "O(a: key) := if good(a) then yield else return(B)"
    )


def test_a_match_before_yield_goes_unless_it_has_an_else_branch_or_is_read_elsewhere():
    process = "O(a: key) := let wrap(x: key) = a in yield"
    assert simplified(process) == text("O(a: key) := yield")
    assert stays(process + " else return(a)")
    assert stays(beside("P() := if defined(x) then return(x)", process))


def test_an_assignment_before_an_abort_goes_unless_a_query_names_it():
    process = "O(a: key) := r <-R key; x: key <- f(a); event_abort stop"
    assert simplified(process) == text("O(a: key) := event_abort stop")
    assert "x: key <- f(a)" in simplified(process, "query secret x.")


def test_a_boolean_variable_stays_but_its_negation_is_decided():
    process = "O(b: bool) := if b then c <- b; d <- {}; return(c, d)"
    assert simplified(process.format("not(b)")) == text(process.format("false"))


def test_an_equation_is_matched_through_a_variable_but_not_through_an_application():
    process = "O(a: key, b: key) := if {0} = f(b) then c: key <- undo({0}); if c = b then return(A) else return(B)"
    assert "return(B)" not in simplified(process.format("a"))
    assert "return(B)" in simplified(process.format("A"))
    assert "return(B)" not in simplified(process.format("A"), use_known_equalities_with_functions_in_matching=True)


def test_the_equalities_of_a_tuple_nest_to_the_left():
    step = one_pass("O(a: key, b: key, c: key) := return((a, b, c) = (f(b), f(c), A))")
    assert "{4}({5}({6}({7}c = {8}A) && " in show_game(step.game, True)


def test_the_result_of_a_collision_statement_is_simplified_in_the_same_pass():
    statement = """fun h(key, bitstring): key. proba P. collision k <-R key; forall x: bitstring, y: bitstring;
        return(h(k, x) = h(k, y)) <=(P)=> return(x = y)."""
    step = one_pass("O(a: key, b: key) := k <-R key; return(h(k, pair(a, A)) = h(k, pair(b, A)))", statement)
    assert "return((a = b))" in result(step)
    assert loss(step) == "P"


def test_a_disjunction_that_holds_is_dropped_from_a_conjunction_and_any_other_is_distributed():
    process = "O(a: key, b: key) := if good(a) then h: bool <- good({}); if (a = A) && (h || (a = b)) then return(a)"
    assert simplified(process.format("a")).endswith("if a = A then return(a)")
    assert "if h && (a = A) then" in simplified(process.format("b"))
