from cvrepl.calculus.probability import pcoll2rand
from cvrepl.calculus.processes import If, Input, Output
from cvrepl.calculus.settings import Settings
from cvrepl.transforms.syntactic.move_up import move_up
from tests.transforms.rewriting import DEFAULTS, node_at, refused, result, start, variables, yields


def up(process, names, kind=If):
    game = start(process)
    return move_up(game, DEFAULTS, variables(game, names), node_at(game, kind))


def test_the_randoms_of_two_branches_become_one():
    yields(
        up("O(a: key) := if a = A then x <-R key; return(x) else y <-R key; return(y)", "x y"),
        "O(a: key) := y <-R key; if a = A then x: key <- y; return(x) else return(y)",
    )


def test_a_variable_with_array_accesses_stays_defined_where_it_was():
    step = up("(O(a: key) := if a = A then x <-R key; return()) | P() := if defined(x) then return(x)", "x")
    assert "x_1 <-R key; if a = A then x: key <- x_1;" in result(step)


def test_randoms_that_can_both_be_drawn_stay_distinct():
    refused(up("O(a: key) := if a = A then x <-R key; y <-R key; return(x, y)", "x y"), "may both be defined")


def test_a_random_under_a_replication_must_be_drawn_once():
    refused(up("O() := return(); foreach i <= N do P() := x <-R key; return(x)", "x", Output), "more than once")


def test_randoms_in_two_branches_under_a_replication_are_not_exclusive():
    process = """O() := return(); foreach i <= N do P(a: key) :=
                 find u = j <= N suchthat defined(x[j]) then
                   (find v = k <= N suchthat defined(y[k]) then yield else y <-R key; return(y))
                 else x <-R key; return(x)"""
    refused(up(process, "x y", Output), "more than once")


def test_assigned_terms_must_be_equal_where_they_stand():
    shape = "O(a: key) := if a = A then x: key <- f({}); return(x) else y: key <- f(a); return(y)"
    yields(
        up(shape.format("A"), "x y"), "O(a: key) := y: key <- f(a); if a = A then x: key <- y; return(x) else return(y)"
    )
    refused(up(shape.format("B"), "x y"), "equal")


def test_the_assigned_term_must_be_defined_at_the_target():
    refused(up("O(a: key) := if a = A then r <-R key; x: key <- f(r); return(x)", "x"), "none of the assigned terms")


def test_only_randoms_or_only_assignments_of_one_type_move():
    shape = "O(a: key) := if a = A then x <-R key; return() else {}; return()"
    refused(up(shape.format("y: key <- a"), "x y"), "by an assignment")
    refused(up(shape.format("y <-R bool"), "x y"), "same type")
    refused(up(shape.format("y <-R key"), "a"), "must be defined under")


def test_the_target_must_be_an_output_process_and_the_definition_a_plain_one():
    refused(up("O() := x <-R key; return(x)", "x", Input), "output process")
    refused(up("O(a: key) := if a = A then let pair(x: key, y: key) = a in return(x)", "x"), "plain assignment")


def test_a_variable_under_a_replication_is_defined_from_a_fresh_one():
    step = up("O(a: key) := return(); foreach i <= N do P() := x: key <- f(a); return(x)", "x", Output)
    assert "x_1: key <- f(a); return(); foreach i <= N do P() := x: key <- x_1;" in result(step)


def test_the_assigned_term_may_have_no_effect_and_no_inner_index():
    refused(up("O(a: key) := if a = A then x: key <- (event seen(a); a); return(x)", "x"), "only have variables")
    process = "O() := return(); foreach i <= N do P() := x: bool <- (i = i); return(x)"
    refused(up(process, "x", Output), "none of the assigned terms")


def test_two_randoms_that_are_each_drawn_once_may_still_both_be_drawn():
    process = """Pick() := find u = j <= N, v = k <= N suchthat true then return(); Start() := return();
                 foreach i <= N do P() := if i = u then x <-R key; return(x) else if i = v then y <-R key; return(y)"""
    assert "x: key <- x_1" in result(up(process, "x", Output))
    refused(up(process, "x y", Output), "more than once")


def test_a_collision_that_makes_the_terms_equal_is_counted():
    process = """O(a: key) := r <-R key; s <-R key;
                 if a = A then x: bool <- (r = s); return(x) else y: bool <- false; return(y)"""
    step = up(process, "x y")
    assert step.loss == pcoll2rand(step.game.variables["r"].type, Settings())
