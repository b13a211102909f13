from cvrepl.transforms.merge_arrays import merge_arrays
from tests.transforms.rewriting import DEFAULTS, refused, result, start, variables, yields

CASES = "(foreach i <= N do O(a: key) := if a = A then {} <-R key; return() else y <-R key; return()) | P(b: key) := "
ON_X = "u = j <= N suchthat defined(x[j], a[j]) && ({}) then return({})"
ON_Y = "v = k <= N suchthat defined(y[k], a[k]) && (b = a[k]) then return(y[v])"


def merge(game, names="y x", marks=False):
    return merge_arrays(game, DEFAULTS, (variables(game, names),), branch_variables=marks)


def both(condition, answer):
    return start(CASES.format("x") + f"find {ON_X.format(condition, answer)} orfind {ON_Y}")


def test_branches_that_are_alike_given_the_facts_of_each_case_become_one():
    yields(merge(both("b = A", "x[u]")), CASES.format("y") + f"find {ON_Y}")


def test_branches_with_different_conditions_or_bodies_tell_the_cases_apart():
    refused(merge(both("b = B", "x[u]")), "tells")
    refused(merge(both("b = A", "f(x[u])")), "tells")


def test_a_case_with_no_branch_must_be_impossible():
    refused(merge(start(CASES.format("x") + f"find {ON_Y}")), "tells")
    impossible = "find v = k <= N suchthat defined(y[k], a[k]) && (a[k] <> A) then return(y[v])"
    yields(merge(start(CASES.format("x") + impossible)), CASES.format("y") + impossible)


def test_branch_variables_keep_the_cases_apart():
    text = result(merge(both("b = B", "x[u]"), marks=True))
    assert "y <-R key; x_1: key <- cst_key" in text
    assert "defined(x_1[j], y[j], a[j]) && (b = B)" in text
    assert "defined(y_1[k], y[k], a[k]) && (b = a[k])" in text


def test_a_nested_find_is_not_merged_with_facts_that_hold_in_one_case_only():
    inner = "find w = l <= N suchthat defined(y[l], a[l]) && (a[l] = a[{0}]) then return(y[w])"
    game = start(
        CASES.format("x")
        + f"""find u = j <= N suchthat defined(x[j], a[j]) then ({inner.format("u")})
              orfind v = k <= N suchthat defined(y[k], a[k]) then ({inner.format("v")})"""
    )
    refused(merge(game), "tells")


def test_the_variables_must_be_exclusive_private_and_defined_once():
    refused(merge(start("O() := x <-R key; y <-R key; return()")), "may both be defined")
    refused(merge(start(CASES.format("x") + "return()", secret="x")), "public")
    refused(merge(start(CASES.format("y") + "x <-R key; return()")), "single definition")
    refused(merge(start("O(c: bool) := if c then x <-R bool; return() else y <-R key; return()")), "same type")
