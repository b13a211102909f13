from cvrepl.calculus.probability import EpsFind, atom, pcoll2rand
from cvrepl.calculus.settings import Settings
from cvrepl.transforms.merge.arrays import merge_arrays
from tests.transforms.rewriting import DEFAULTS, PRECISE, refused, result, start, variables, yields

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
    assert text.index("y_1[k]") < text.index("x_1[j]")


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


def apart(first, second, definitions=None):
    refused(merge(start(f"{definitions or CASES.format('x')} find {first} orfind {second}")), "tells")


def lookup(name, tested="", body="return(A)"):
    return f"u{name} = j{name} <= N suchthat defined({name}[j{name}]{tested.format('j' + name)}) then {body}"


def test_the_branches_must_test_the_same_cells():
    late = "(foreach m <= N do Late() := late <-R key; return()) | " + CASES.format("x")
    apart(lookup("x", ", late[{}]"), lookup("y"), late)
    apart(lookup("x"), lookup("y", ", late[{}]"), late)
    nested = "(find v{0} = k{0} <= N suchthat defined({1}[k{0}]) then return(A))"
    apart(lookup("x", body=nested.format(1, "late")), lookup("y", body=nested.format(2, "a")), late)


def test_each_branch_must_stand_for_one_case_and_each_case_have_one_branch():
    both_cases = "u = j <= N suchthat defined(x[j], y[j]) then return(A)"
    refused(merge(start(CASES.format("x") + f"find {both_cases}")), "tells")
    twice = "w = l <= N suchthat defined(x[l]) then return(B)"
    apart(f"{twice} orfind {lookup('x')}", lookup("y"))
    two_cells = (
        "u{0} = j{0} <= N, v{0} = k{0} <= N suchthat defined({0}[j{0}], {0}[k{0}]) && (j{0} <> k{0}) then return(A)"
    )
    apart(two_cells.format("x"), two_cells.format("y"))


def test_what_the_branches_define_must_not_be_read_elsewhere():
    for tested in ("ux", "s"):
        watched = f"(Watch() := if defined({tested}) then return()) | " + CASES.format("x")
        apart(lookup("x", body="s <-R key; return(s)"), lookup("y", body="t <-R key; return(t)"), watched)


def test_branch_variables_need_the_first_variable_above_the_others():
    game = start("""(O(a: key) := if a = A then z <-R key; return(); Q() := x <-R key; return()
                                  else w <-R key; return(); Q() := y <-R key; return())
                    | P() := if defined(z) then return(z)""")
    groups = (variables(game, "y x"), variables(game, "w z"))
    refused(merge_arrays(game, DEFAULTS, groups), "tells")
    assert "defined(z_1, w)" in result(merge_arrays(game, DEFAULTS, groups[::-1]))


def test_the_variables_must_have_the_same_indices():
    game = start(
        "O(c: bool) := if c then x <-R key; return() else return(); foreach i <= N do P() := y <-R key; return()"
    )
    refused(merge(game), "same indices")


def test_the_bias_of_the_choice_is_counted():
    game = start(f"{CASES.format('x')} find {lookup('x')} orfind {lookup('y')}")
    assert merge_arrays(game, PRECISE, (variables(game, "y x"),), branch_variables=False).loss == atom(EpsFind())


def test_a_collision_that_rules_out_a_case_is_counted():
    game = start("""S() := r <-R key; s <-R key; return();
                    ((O(a: key) := if a = r then x <-R key; return() else y <-R key; return())
                     | P() := if defined(y, a) && (a = s) then return(y))""")
    assert merge(game).loss == pcoll2rand(game.variables["r"].type, Settings())
