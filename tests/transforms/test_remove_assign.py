import sys
from contextlib import contextmanager

import attrs
import pytest

from cvrepl.calculus.steps import Advice
from cvrepl.calculus.substitution import substitute
from cvrepl.transforms.syntactic.remove_assign import remove_assign
from tests.transforms.rewriting import DEFAULTS, result, start, unchanged, variables, yields


def binder(game, names):
    return remove_assign(game, DEFAULTS, variables(game, names))


def test_aliases_and_unused_values_go_but_computed_values_stay():
    game = start("O(a: key) := x: key <- a; y: key <- f(x); z: key <- f(y); w: key <- z; return(y)")
    yields(remove_assign(game, DEFAULTS, "useless"), "O(a: key) := y: key <- f(a); return(y)")


def test_aliases_stay_without_expand_assign_xy():
    game = start("O(a: key) := x: key <- a; return(x)")
    unchanged(remove_assign(game, attrs.evolve(DEFAULTS, expand_assign_x_y=False), "useless"), game)


def test_findcond_also_removes_the_assignments_in_conditions():
    shape = "foreach i <= N do O(a: key) := find u = j <= N suchthat defined(a[j]) && {} then return(a[u])"
    game = start(shape.format("(x: key <- f(a[j]); (x = a))"))
    unchanged(remove_assign(game, DEFAULTS, "useless"), game)
    yields(remove_assign(game, DEFAULTS, "findcond"), shape.format("(f(a[j]) = a)"))


def test_an_array_access_gets_the_value_at_its_indices_and_keeps_its_guard():
    shape = """(foreach i <= N do O(a: key) := if a = A then x: key <- {}; return())
               | P() := find u = j <= N suchthat defined({}) then return({})"""
    game = start(shape.format("f(a)", "x[j]", "x[u]"))
    yields(binder(game, "x"), shape.format("cst_key", "a[j], x[j]", "f(a[u])"))


def test_a_variable_defined_at_the_same_time_takes_over_the_guard():
    shape = """(foreach i <= N do O() := r <-R key; {} return())
               | P() := find u = j <= N suchthat defined({}) then return({})"""
    yields(binder(start(shape.format("x: key <- f(r);", "x[j]", "x[u]")), "x"), shape.format("", "r[j]", "f(r[u])"))


def test_a_variable_does_not_take_over_the_guard_across_a_term_that_can_see_the_difference():
    game = start("""foreach i <= N do O() := r <-R key;
                    event seen((find u = j <= N suchthat defined(x[j]) then A else B)); x: key <- r; return()""")
    assert "defined(x[j])" in result(binder(game, "x"))


def test_a_variable_in_an_index_is_still_required_to_be_defined():
    game = start("""(foreach i <= N do O(a: key) := find v = k <= N suchthat defined(a[k]) then
                       if a = A then w: N <- v; return())
                    | P() := find u = j <= N suchthat defined(a[w[j]]) then return(a[w[u]])""")
    text = result(binder(game, "w"))
    assert "w[j], a[v[j]])" in text
    assert "return(a[v[u]])" in text


def test_several_definitions_keep_their_array_accesses_and_advise_renaming():
    shape = """(O(a: key) := if a = A then x: key <- f(a); return({}) else x: key <- B; return({}))
               | P() := if defined(x) then return(x)"""
    game = start(shape.format("x", "x"))
    step = binder(game, "x")
    yields(step, shape.format("f(a)", "B"))
    assert step.advice == (Advice("SArename", variables(game, "x")),)


def test_a_public_variable_keeps_its_definition():
    game = start("O() := r <-R key; x: key <- r; return(f(x))", secret="x")
    yields(binder(game, "x"), "O() := r <-R key; x: key <- r; return(f(r))")


def test_a_term_that_draws_a_random_is_not_copied():
    game = start("O() := x: key <- (r <-R key; r); return(x, x)")
    unchanged(binder(game, "x"), game)


@contextmanager
def shallow_stack():
    """Makes an endless recursion fail at once."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(200)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def test_cyclic_assignments_are_not_unfolded_for_ever():
    game = start("""(foreach i <= N do O() := find u = j <= N suchthat defined(y[j]) then x: key <- y[u]; return(x))
                    | foreach k <= N do P() := find v = l <= N suchthat defined(x[l]) then y: key <- x[v]; return(y)""")
    with shallow_stack():
        step = binder(game, "x y")
    assert result(step).count("cst_key") == 1


def test_an_array_access_follows_the_renaming_of_a_random():
    game = start("""(O(a: key) := if a = A then r <-R key; return(r) else r <-R key; x: key <- r; return(a))
                    | P() := if defined(x) then return(x)""")
    yields(
        remove_assign(game, DEFAULTS, "findcond", rename_randoms=True),
        """(O(a: key) := if a = A then r_2 <-R key; return(r_2) else r_1 <-R key; return(a))
           | P() := if defined(r_1) then return(r_1)""",
    )


def test_a_pattern_that_meets_its_own_head_is_taken_apart():
    game = start("""O(a: key, b: key) := t: key <- pair(pair(f(a), b), b);
                    let pair(pair(x: key, y: key), =a) = t in return(x) else return(A)""")
    yields(binder(game, "t"), "O(a: key, b: key) := if a = b then x: key <- f(a); return(x) else return(A)")


def test_a_pattern_stays_whole_if_a_find_could_see_a_partial_match():
    game = start("""(O(a: key, b: key) := let pair(pair(x: key, y: key), pair(z: key, w: key)) = pair(a, b) in return())
                    | P() := if defined(x) then return()""")
    unchanged(remove_assign(game, DEFAULTS, "useless"), game)


READER = " | P() := if defined(x) then return({})"
ASKS = "(find  suchthat defined(x) then A else B)"


@pytest.mark.parametrize(
    "body",
    [
        f"r <-R key; y: key <- {ASKS}; x: key <- a; return(y) else y: key <- B; return(y)",
        f"x: key <- a; y: key <- {ASKS}; return(y) else return(a)",
        f"x: key <- a; event seen({ASKS}); r <-R key; return(r) else return(a)",
        "r <-R key; x: key <- a; return(r) else r <-R key; return(r)",
        "x: key <- a; r <-R key; return(r) else r <-R key; return(r)",
        "x: key <- a; y: key <- f(a); return(y) else y: key <- f(a); return(y)",
        "r <-R key; x: key <- a; return(r) else s <-R key; x: key <- a; return(s)",
        "x: key <- a; y: key <- f(a); return(a) else return(a)",
    ],
)
def test_no_variable_takes_over_the_guard_unless_it_is_defined_exactly_then(body):
    game = start(f"(O(a: key) := if a = A then {body})" + READER.format(""))
    assert "P() := if defined(x) then" in result(binder(game, "x"))


def test_a_value_that_is_only_read_as_an_array_is_not_unused():
    game = start("(O(a: key) := x: key <- f(a); return())" + READER.format("x"))
    unchanged(remove_assign(game, DEFAULTS, "useless"), game)


def test_identical_definitions_count_as_one_unless_their_terms_are_rewritten_apart():
    same = "(O(a: key) := if a = A then x: key <- f(a); return() else x: key <- f(a); return())"
    assert "return(f(a))" in result(binder(start(same + READER.format("x")), "x"))
    apart = (
        "(O(a: key) := if a = A then y: key <- A; x: key <- f(y); return() else y: key <- B; x: key <- f(y); return())"
    )
    assert "return(x)" in result(binder(start(apart + READER.format("x")), "x y"))


def test_a_test_is_not_copied_into_an_index():
    game = start("""foreach i <= N do O(a: key) := find u = j <= N suchthat defined(a[j]) then
                    w <= N <- (if a = A then u else i); if defined(a[w]) then return(a[w])""")
    unchanged(binder(game, "w"), game)


def test_a_random_with_array_accesses_keeps_its_name():
    game = start("(O(a: key) := if a = A then x <-R key; return() else x <-R key; return())" + READER.format("x"))
    unchanged(remove_assign(game, DEFAULTS, "useless", rename_randoms=True), game)


@pytest.mark.parametrize(
    "match",
    [
        "let pair(x: key, y: key) = twin(a, b) in return(x)",
        "let pair(=a, y: key) = pair(a, (event seen(a); b)) in return(y)",
        "let pair(pair(x: key, y: key), pair(z: key, w: key)) = pair(a, b) in return(x) else x <-R key; return(x)",
    ],
)
def test_a_pattern_stays_whole_unless_its_parts_are_independent(match):
    game = start(f"O(a: key, b: key) := {match}")
    unchanged(remove_assign(game, DEFAULTS, "useless"), game)


def test_a_pattern_that_reads_what_it_binds_stays_whole():
    game = start("O(a: key, b: key, c: key) := let pair(x: key, =c) = pair(a, b) in return(x)")
    game = game.with_process(substitute(game.process, {game.variables["c"].term: game.variables["x"].term}))
    unchanged(remove_assign(game, DEFAULTS, "useless"), game)
