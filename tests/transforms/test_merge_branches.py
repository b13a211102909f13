import pytest

from cvrepl.transforms.merge.branches import merge_branches
from tests.transforms.rewriting import DEFAULTS, start, unchanged, variables, yields


def merged(game):
    return merge_branches(game, DEFAULTS)


def stays(process, **options):
    game = start(process, **options)
    unchanged(merged(game), game)


def test_branches_that_differ_by_local_names_merge():
    game = start("O(a: key) := if a = A then x <-R key; return(x, a) else y <-R key; return(y, a)")
    yields(merged(game), "O(a: key) := y <-R key; return(y, a)")


def test_sharing_is_part_of_the_code():
    stays("O(a: key) := if a = A then x <-R key; y <-R key; return(x, x) else z <-R key; w <-R key; return(z, w)")


def test_a_variable_of_the_pattern_is_not_confused_with_a_local_of_the_same_name():
    stays("O(a: key) := let pair(x: key, z: key) = a in y <-R key; return(x) else x <-R key; return(x)")


def test_terms_are_compared_with_the_facts_at_the_test():
    game = start("O(a: key, b: key) := if a = b then if a = A then return(a) else return(b)")
    yields(merged(game), "O(a: key, b: key) := if a = b then return(b)")


def test_a_merge_in_an_else_branch_cannot_use_its_facts_once_that_branch_always_runs():
    inner = "if c = A then return(a) else return(b)"
    game = start(f"O(a: key, b: key, c: key) := if a <> b then ({inner}) else {inner}")
    yields(merged(game), f"O(a: key, b: key, c: key) := {inner}")


def test_an_array_access_blocks_the_merge_and_advises_merging_the_arrays():
    game = start("""(O(a: key) := if a = A then x <-R key; return() else y <-R key; return())
                    | P() := if defined(x) then return(x) else if defined(y) then return(y)""")
    step = merged(game)
    unchanged(step, game)
    assert [advice.groups for advice in step.advice] == [(variables(game, "y x"),)]


def test_a_public_variable_blocks_the_merge():
    stays("O(a: key) := if a = A then x <-R key; return() else y <-R key; return()", secret="y")


def test_the_accesses_of_a_removed_condition_do_not_count():
    game = start("""foreach i <= N do O(a: key) := find u = j <= N suchthat defined(y[j], a[j]) && (a[j] = a) then
                    x <-R key; return(x) else y <-R key; return(y)""")
    yields(merged(game), "foreach i <= N do O(a: key) := y <-R key; return(y)")


def test_one_branch_of_a_find_merges_only_if_the_find_is_unique():
    shape = """foreach i <= N do O(a: key) := find {} u = j <= N suchthat defined(a[j]) && (a[j] = A) then return(A)
               {} else return(a)"""
    other = "orfind v = k <= N suchthat defined(a[k]) && (a[k] = B) then return(a)"
    yields(merged(start(shape.format("[unique]", other))), shape.format("[unique]", ""))
    stays(shape.format("", other))


def test_a_find_stays_if_its_index_is_read_elsewhere_or_its_condition_aborts():
    shape = "(foreach i <= N do O(a: key) := find u = j <= N suchthat defined(a[j]) {} then return() else return())"
    stays(shape.format("") + " | P() := find v = k <= N suchthat defined(u[k]) then return(A)")
    stays(shape.format("&& (if a[j] = A then event_abort stop else true)"))


MEMO = """find u{0} = j{0} <= N suchthat defined(r{0}[j{0}, m], b[j{0}, m]) && (b[j{0}, m] = b)
          then return(r{0}[u{0}, m]) else r{0} <-R key; return(r{0})"""
SERVER = "foreach m <= M do S(d: key) := return(); foreach i <= N do O(b: key) := "


def test_arrays_merge_when_each_branch_only_reads_runs_with_the_same_outcome():
    game = start(SERVER + f"if d = A then ({MEMO.format(1)}) else {MEMO.format(2)}")
    yields(merged(game), SERVER + MEMO.format(2))


def test_arrays_do_not_merge_when_the_outcome_varies_between_the_runs_that_they_link():
    stays(SERVER + f"if b = A then ({MEMO.format(1)}) else {MEMO.format(2)}")


def test_arrays_do_not_merge_when_other_code_reads_them():
    reader = "P() := find v = k <= N, w = l <= M suchthat defined(r2[k, l]) then return()"
    stays(f"({SERVER} if d = A then ({MEMO.format(1)}) else {MEMO.format(2)}) | {reader}")


def test_a_local_variable_is_not_taken_to_be_independent_of_a_random():
    for name in "yz":
        stays(f"O(c: bool) := x <-R key; if c then y: key <- x; return(x = y) else {name}: key <- x; return(false)")
        stays(f"""O(c: bool) := x <-R key; if c then return(x); P(y: key) := return(x = y)
                  else return(x); P({name}: key) := return(false)""")


def test_branches_are_compared_without_equations_or_collisions():
    stays("O(c: bool) := x <-R key; y <-R key; if c then return(x = y) else return(false)")
    stays("O(c: bool, a: key) := if c then return(undo(f(a))) else return(a)")


LOOKUP = "find {} u{n} = j{n} <= N suchthat defined({}) then return(A)"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x <-R key; y <-R key; return(x)", "y <-R key; x <-R key; return(x)"),
        ("x <-R key; return()", "y <-R bool; return()"),
        ("(let pair(x: key, y: key) = a in return(A))", "let twin(x: key, y: key) = a in return(A)"),
        ("let pair(x: key, y: key) = a in return(A) else return(B)", "let pair(x: key, y: key) = a in return(A)"),
        ("return(); P() := return(A)", "return(); Q() := return(A)"),
        ("return(); foreach k <= N do P() := return(A)", "return(); foreach l <= M do P() := return(A)"),
        ("event_abort stop", "event_abort halt"),
        (f"({LOOKUP.format('', 'a[j1]', n=1)})", LOOKUP.format("", "a[j2], late[j2]", n=2)),
        (f"({LOOKUP.format('', 'a[j1], late[j1]', n=1)})", LOOKUP.format("", "a[j2]", n=2)),
        (f"({LOOKUP.format('[unique?twice]', 'a[j1]', n=1)})", LOOKUP.format("", "a[j2]", n=2)),
        ("(find u = j <= N suchthat true then return(A))", "find v = k <= M suchthat true then return(A)"),
    ],
)
def test_any_difference_of_behaviour_blocks_the_merge(first, second):
    stays(f"""(foreach i <= N do O(a: key) := if a = A then {first} else {second})
              | foreach m <= N do Late() := late <-R key; return()""")


def test_a_find_stays_while_it_may_raise_a_non_unique_event():
    unproved = "find [unique?twice] u = j <= N suchthat defined(a[j]) then {0} else {0}"
    stays(f"foreach i <= N do O(a: key) := {unproved.format('return()')}")
    stays(f"foreach i <= N do O(a: key) := if defined(a) && ({unproved.format('true')}) then return() else return()")


def test_a_game_with_effects_in_its_tests_is_left_alone():
    stays("O(a: key) := if (event seen(a); true) then return() else return()")


def test_arrays_do_not_merge_under_a_find_or_when_they_are_public():
    stays(SERVER + f"if defined(d) then ({MEMO.format(1)}) else {MEMO.format(2)}")
    stays(SERVER + f"if d = A then ({MEMO.format(1)}) else {MEMO.format(2)}", secret="r2")


def test_arrays_do_not_merge_when_other_code_defines_them():
    both = f"(if d = A then ({MEMO.format(1)}) else {MEMO.format(2)})"
    stays(SERVER + f"if b = A then {both} else r2 <-R key; return(A)")


def test_arrays_must_be_paired_one_to_one():
    shape = """find u{0} = j{0} <= N suchthat defined(r{0}[j{0}, m]) then return(r{0}[u{0}, m])
               else if b = A then r{0} <-R key; return(A) else {1} <-R key; return(B)"""
    stays(SERVER + f"if d = A then {shape.format(1, 's')} else {shape.format(2, 'r2')}")
    stays(SERVER + f"if d = A then {shape.format(1, 'r1')} else {shape.format(2, 's')}")
    swapped = shape.format(2, "r2").replace("then r2 <-R", "then s <-R")
    stays(SERVER + f"if d = A then {shape.format(1, 'r1')} else {swapped}")


def test_arrays_are_only_advised_when_each_of_them_is_read():
    game = start("""(O(a: key) := if a = A then x <-R key; return() else y <-R key; return())
                    | P() := if defined(x) then return(x)""")
    unchanged(merged(game), game)
    assert not merged(game).advice


def test_a_branch_of_a_unique_find_merges_even_if_another_one_cannot():
    shape = """(foreach i <= N do O(a: key) := find [unique] u = j <= N suchthat defined(a[j]) && (a[j] = A) then
                  x <-R key; return(x) {} else z <-R key; return(z))
               | P() := find w = l <= N suchthat defined(x[l]) then return(x[w])"""
    other = "orfind v = k <= N suchthat defined(a[k]) && (a[k] = B) then y <-R key; return(y)"
    yields(merged(start(shape.format(other))), shape.format(""))
    stays(shape.format(other).replace("[unique]", ""))
