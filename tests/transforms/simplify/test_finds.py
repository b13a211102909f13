"""The rules of `simplify` on `find`."""

import attrs
import pytest

from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice
from cvrepl.transforms.simplify import simplify
from tests.transforms.rewriting import result
from tests.transforms.simplify.games import STORE, beside, loss, one_pass, simplified, start, stays, text

LOOKUP = "u = j <= N suchthat defined(v[j]) && (v[j] = a)"
AGAIN = "w = k <= N suchthat defined(v[k]) && (v[k] = a)"


def get(body):
    return beside(f"Get(a: key, b: key) := {body}")


def test_a_branch_whose_facts_are_contradictory_is_removed():
    assert simplified(get(f"find {LOOKUP} then return(A) else find {AGAIN} then return(B) else return(a)")) == text(
        get(f"find {LOOKUP} then return(A) else return(a)")
    )


def test_a_failed_lookup_says_nothing_after_an_output():
    assert stays(get(f"find {LOOKUP} then return(A) else return(a); P() := find {AGAIN} then return(B)"))


def test_a_cell_that_is_not_defined_yet_is_never_found():
    process = "O(a: key) := if defined(x) then return(x) else x: key <- a; return(A)"
    assert simplified(process) == text("O(a: key) := x: key <- a; return(A)")
    assert stays(
        "foreach i <= N do O(a: key) := "
        "find u = j <= N suchthat defined(x[j]) then return(x[u]) else x: key <- a; return(A)"
    )


def test_cells_of_exclusive_branches_are_not_both_defined():
    writer = "foreach i <= N do O(b: bool) := if b then x: key <- A; return() else y: key <- B; return()"
    same = beside("P() := find u = j <= N suchthat defined(x[j], y[j]) then return(x[u], y[u])", writer)
    assert "find" not in simplified(same)
    assert stays(
        beside("P() := find u = j <= N, w = k <= N suchthat defined(x[j], y[k]) then return(x[u], y[w])", writer)
    )


def test_a_branch_whose_condition_may_abort_stays():
    process = get(
        "find u = j <= N suchthat defined(v[j]) && (if v[j] = a then event_abort stop else false) then return(A)"
    )
    assert simplified(process) == text(process.replace("return(A)", "yield"))


def test_a_find_that_does_nothing_is_removed():
    assert simplified(get(f"find {LOOKUP} then yield")) == text(get("yield"))
    assert stays(beside("P() := if defined(u) then return(A)", get(f"find {LOOKUP} then yield")))
    assert stays(get(f"find [unique?e] {LOOKUP} then yield"))


def test_a_find_that_always_succeeds_is_removed_unless_its_choice_is_read():
    assert simplified(get(f"find {LOOKUP} then find {AGAIN} then return(B) else return(a)")) == text(
        get(f"find {LOOKUP} then return(B)")
    )
    reading = f"find {LOOKUP} then find w = k <= N suchthat defined(s[k], v[k]) && (v[k] = a) then return(s[w])"
    assert stays(get(reading))


def test_a_unique_find_keeps_only_a_branch_that_succeeds():
    process = get("find [unique] suchthat a = a then return(A) orfind " + LOOKUP + " then return(B)")
    assert simplified(process) == text(get("return(A)"))
    assert "orfind" in simplified(process.replace("[unique]", ""))
    assert "orfind" in result(one_pass(process.replace("[unique]", "[unique?e]")))


def test_a_known_index_is_assigned_instead_of_looked_for():
    process = get(
        "find u = j <= N suchthat defined(s[j]) && (s[j] = a) then "
        "find w = k <= N suchthat defined(v[k], s[k]) && (s[k] = a) then return(v[w])"
    )
    assert loss(one_pass(process)) == "0.5 * N^2 / |key|"
    assert simplified(process) == text(
        get("find u = j <= N suchthat defined(v[j], s[j]) && (s[j] = a) then w <= N <- u; return(v[u])")
    )


def test_the_variables_of_a_condition_follow_its_indices():
    process = (
        "foreach i <= N do O(a: key) := find u = j <= N suchthat defined(a[j]) && "
        "(x: key <- f(a[j]); (good(x) && (j = i))) then return(a[u])"
    )
    assert "u <= N <- i" in result(one_pass(process))


def test_a_defined_condition_names_what_is_read_and_nothing_that_follows():
    assert (
        simplified(get("find u = j <= N suchthat defined(v[j], s[j]) && (v[j] = a) then return(A)")).count("s[j]") == 0
    )
    writer = "foreach i <= N do Put(v: key) := c: key <- f(v); return(c)"
    assert simplified(beside("P() := find u = j <= N suchthat defined(c[j]) then return(undo(c[u]))", writer)) == text(
        beside("P() := find u = j <= N suchthat defined(v[j]) then return(v[u])", writer)
    )


def test_a_defined_condition_keeps_a_cell_that_is_only_sometimes_defined():
    writer = "foreach i <= N do Put(v: key) := if good(v) then ok: key <- A; return()"
    assert stays(beside("P() := find u = j <= N suchthat defined(ok[j], v[j]) then return(v[u])", writer))


def test_a_definition_is_kept_when_the_same_pass_starts_to_read_it():
    # The inner `find` always succeeds and nothing reads `w`, until `undo(z[p])` is rewritten with its condition.
    store = "foreach i <= N do Put(v: key) := c: key <- f(v); return()"
    writer = (
        "foreach n <= M do O(a: key, b: key) := if a = b then find u = j <= N suchthat defined(c[j]) && (c[j] = b) "
        "then find w = k <= N suchthat defined(c[k]) && (c[k] = a) then z: key <- a; return()"
    )
    reader = "P() := find p = q <= M suchthat defined(z[q]) then return(undo(z[p]))"
    assert "w = k" not in result(one_pass(beside(writer, store)))
    after = result(one_pass(beside(reader, beside(writer, store))))
    assert "return(v[w[p]])" in after
    assert "w = k" in after


def test_a_find_on_cells_that_are_in_scope_is_a_test():
    assert simplified("O(a: key) := if defined(a) && good(a) then return(a)") == text(
        "O(a: key) := if good(a) then return(a)"
    )


def test_a_test_in_a_condition_becomes_a_formula_unless_a_branch_aborts():
    process = get("find u = j <= N suchthat defined(v[j]) && (if v[j] = a then good(b) else false) then return(A)")
    assert simplified(process) == text(get(f"find {LOOKUP} && good(b) then return(A)"))
    assert stays(process, auto_remove_if_find_cond=False)
    assert stays(process.replace("else false", "else event_abort stop"))


def test_a_unique_find_in_a_condition_joins_the_outer_one():
    inner = "find [unique] w = k <= N suchthat defined(v[k]) && (v[k] = a) then (v[w] = s[j]) else false"
    process = get(f"find u = j <= N suchthat defined(s[j]) && ({inner}) then return(A)")
    assert "find u = j <= N, w_1 = k <= N suchthat defined(s[j], v[k]) && (v[k] = a) && (v[k] = s[j]) then" in result(
        one_pass(process)
    )
    assert stays(process, unique_branch_reorganize=False)
    assert stays(process.replace("[unique]", ""))
    assert stays(process.replace("else false", "else true"))


NESTED = get(
    f"find [unique] {LOOKUP} then "
    "(find [unique] w = k <= N suchthat defined(v[k]) && (v[k] = b) then return(A) else return(B)) else return(a)"
)


def test_a_unique_find_in_a_branch_of_a_unique_find_joins_it():
    step = one_pass(NESTED)
    assert result(step) == text(
        get(
            "find [unique] u = j <= N, w = k <= N suchthat defined(v[j], v[k]) && (v[j] = a) && (v[k] = b) "
            f"then return(A) else find [unique] {LOOKUP} then return(B) else return(a)"
        )
    )
    assert step.advice == (Advice("SArename", (step.game.variables["u"],)),)


@pytest.mark.parametrize("which", ["u = j", "w = k"])
def test_finds_are_not_joined_unless_both_are_unique(which):
    assert stays(NESTED.replace(f"[unique] {which}", which))


def test_joined_finds_distinguish_the_cell_that_is_about_to_be_defined():
    process = beside(
        f"foreach n <= M do Get(a: key) := find [unique] {LOOKUP} then "
        "find [unique] w = k <= M suchthat defined(u[k], a[k]) && good(a[k]) && (u[k] = u) then return(A)"
    )
    after = result(one_pass(process))
    assert "defined(v[j], a[k]) && (v[j] = a) && good(a[k]) && (j = j) && (k = n)" in after
    assert "defined(v[j], u[k], a[k]) && (v[j] = a) && good(a[k]) && (u[k] = j)" in after


def test_uniqueness_is_inferred_on_request():
    process = get("find u = j <= N suchthat defined(s[j]) && (s[j] = a) then return(A)")
    assert stays(process)
    step = one_pass(process, infer_unique=True)
    assert "find [unique] u" in result(step)
    assert loss(step) == "0.5 * N^2 / |key|"
    assert stays(get(f"find {LOOKUP} then return(A)"), infer_unique=True)


def test_the_other_branches_have_failed_only_if_the_find_is_proved_unique():
    process = get(
        "find [unique] suchthat good(a) then (if good(b) then return(A) else return(B)) "
        "orfind suchthat good(b) then return(a)"
    )
    assert "return(A)" not in simplified(process)
    assert stays(process.replace("[unique]", ""))


def test_a_game_that_is_not_expanded_only_loses_the_branches_of_its_terms():
    game = start("O(a: key) := if a = A then return((if a = B then undo(f(a)) else undo(f(B))))")
    step = simplify(attrs.evolve(game, expanded=False), Settings())
    assert step.title == "simplify (non-expanded game)"
    assert result(step) == text("O(a: key) := if a = A then return(undo(f(B)))")
    game = start(beside(f"P(a: key) := return((find {LOOKUP} && (A = B) then A orfind {AGAIN} then B else a))", STORE))
    assert result(simplify(game, Settings())) == text(beside(f"P(a: key) := return((find {AGAIN} then B else a))"))


def test_a_condition_that_draws_a_random_is_not_evaluated_twice():
    process = beside(
        "foreach n <= M do Get(a: key) := find [unique] u = j <= N suchthat defined(v[j]) && (r <-R bool; r) then "
        "(find [unique] w = k <= M suchthat defined(z[k]) then return(A) else return(B)) "
        "else z: key <- a; return(a)"
    )
    assert stays(process)
    assert not stays(process.replace("r <-R bool; r", "r: bool <- good(a); r"))


def test_finds_are_not_joined_over_a_nested_test_of_the_outer_choice():
    process = beside(
        "foreach n <= M do Get(a: key) := find [unique] u = j <= N suchthat defined(v[j]) then "
        "find [unique] w = k <= M suchthat defined(a[k]) && (if defined(u[k]) then good(a[k]) else true) then return(A)"
    )
    assert stays(process)


def test_a_cell_that_only_a_nested_find_tests_is_guarded_when_the_body_starts_to_read_it():
    writer = "foreach i <= N do Put(v: key) := if good(v) then c: key <- f(v); y: key <- v; return()"
    nested = "if defined(c[j], y[j]) && (x <- y[j]; good(x)) then (a = f(y[j])) else false"
    reader = f"P(a: key) := find u = j <= N suchthat defined(v[j]) && ({nested}) then return(undo(a))"
    assert "return(y[u])" in result(one_pass(beside(reader, writer), unique_branch_reorganize=False))


ABORTING = "(if good(b) then event_abort stop else true)"


def test_a_condition_that_may_abort_keeps_its_branch_and_its_find():
    assert stays(get(f"find u = j <= N suchthat defined(v[j]) && {ABORTING} then yield"))
    assert "event_abort" in simplified(
        get(f"find [unique] suchthat {ABORTING} then return(B) orfind suchthat true then return(A)")
    )


def test_an_index_is_not_substituted_in_a_condition_that_may_abort():
    # The condition aborts for any cell of `v`, not only for the one that a successful choice would be.
    other = "foreach i <= N do Put(v: key) := s <-R key; return(s); Get(a: key) := "
    process = (
        other + "find u = j <= N suchthat defined(v[j]) && (if j = i then true else event_abort stop) then return(v[u])"
    )
    assert stays(process)


def test_a_find_that_is_not_proved_unique_is_not_replaced_by_its_branch():
    process = get(f"find {LOOKUP} then find [unique?e] {AGAIN} then return(B)")
    assert stays(process)


def test_a_find_that_may_fail_or_has_an_else_branch_stays():
    assert stays(get(f"find {LOOKUP} then find w = k <= N suchthat defined(v[k]) && (v[k] = b) then return(B)"))
    assert stays(get(f"find {LOOKUP} then yield else return(A)"))
    assert stays(beside("P() := if defined(w) then return(A)", get(f"find {LOOKUP} then find {AGAIN} then return(B)")))


def test_a_witness_is_one_value_for_all_the_cells():
    writer = (
        "((foreach i <= N do Put(v: key) := (if good(v) then x: key <- A; return())) | "
        "(foreach n <= N do Q(y: key) := return()))"
    )
    found = "Get() := find u = j <= N, t = l <= N suchthat defined(x[j], y[l]) then "
    assert stays(beside(found + "find w = k <= N suchthat defined(x[k], y[k]) then return(A)", writer))
    own = "foreach m <= N do Get() := find u = j <= N suchthat defined(x[j]) then if defined(x[m]) then return(A) "
    assert stays(beside(own + "else return(B)", writer))


def test_finds_are_not_joined_when_the_inner_condition_may_abort():
    inner = f"find [unique] w = k <= N suchthat defined(s[k]) && {ABORTING} then return(A) else return(B)"
    assert stays(beside(f"P(b: key) := if defined(c) then ({inner}) else return(b)", beside("Q(c: key) := return()")))


def test_a_test_whose_first_branch_aborts_does_not_become_a_formula():
    assert stays(get(f"find u = j <= N suchthat defined(v[j]) && {ABORTING} then return(A)"))


def test_the_loss_of_a_game_that_is_not_expanded():
    game = start("O() := r <-R key; q <-R key; return((if r = q then A else r), q)")
    assert loss(simplify(game, Settings())) == "1 / |key|"


def test_simplify_proves_a_unique_annotation_only_if_it_holds():
    assert "[unique] u" in simplified(
        get("find [unique?e] u = j <= N suchthat defined(s[j]) && (s[j] = a) then return(A)")
    )
    assert stays(get(f"find [unique?e] {LOOKUP} then return(A)"))


def test_a_choice_that_is_known_to_succeed_is_tested_until_the_next_pass():
    process = get(f"find {LOOKUP} then find [unique] {AGAIN} then return(v[w]) else return(b)")
    assert "if defined(v[u]) && (v[u] = a) then w <= N <- u; return(v[u])" in result(one_pass(process))
    assert "if defined" not in simplified(process)


def test_a_failed_lookup_is_remembered_by_the_definition_on_the_path():
    lookup = "find {} = {} <= N suchthat defined(s[{}]) && (a = s[{}]) then"
    first, second = lookup.format("u", *"jjj"), lookup.format("w", *"kkk")
    process = get(f"{first} (x: key <- A; return(x)) else {{}} return(b); P() := {second} return(B)")
    assert "return(B)" not in simplified(process.format("x: key <- f(b); event seen(x);"))
    assert "return(B)" in simplified(process.format(""))


def test_an_index_is_known_through_a_cell_whose_own_index_is():
    process = (
        "((foreach i <= N do C() := find p = j <= M suchthat defined(q[j]) && (i = q[j]) then x: key <- A; return(x)) |"
        " (foreach m <= M do S() := find q = k <= N suchthat true then return(); "
        "T() := find u = l <= N suchthat defined(x[l], p[l]) && (p[l] = m) then return(x[u])))"
    )
    assert "return(x[q])" in simplified(process)
