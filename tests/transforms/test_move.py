import pytest

from cvrepl.transforms.syntactic.move import move
from tests.transforms.rewriting import DEFAULTS, start, unchanged, variables, yields


def test_a_random_goes_into_the_branches_that_read_it():
    game = start("O(a: key) := r <-R key; if a = A then return(r) else if a = B then return(f(r)) else return(a)")
    yields(
        move(game, DEFAULTS, "all"),
        "O(a: key) := if a = A then r <-R key; return(r) else if a = B then r <-R key; return(f(r)) else return(a)",
    )
    unchanged(move(game, DEFAULTS, "assign"), game)


def test_a_random_with_array_accesses_goes_into_every_branch_and_stays_in_its_block():
    game = start("O(a: key) := r <-R key; if a = A then return(a); P() := return(r) else return(a)", secret="r")
    yields(
        move(game, DEFAULTS, "random"),
        "O(a: key) := if a = A then r <-R key; return(a); P() := return(r) else r <-R key; return(a)",
    )
    unchanged(move(game, DEFAULTS, "noarrayref"), game)


def test_a_move_that_passes_no_test_is_only_made_on_request():
    game = start("O() := r <-R key; return(); P() := return(r)")
    unchanged(move(game, DEFAULTS, "all"), game)
    yields(move(game, DEFAULTS, variables(game, "r")), "O() := return(); P() := r <-R key; return(r)")


def test_a_random_is_not_drawn_again_for_each_copy_or_each_side():
    for rest in ("foreach i <= N do P() := return(r)", "((P() := return(r)) | Q() := return(r))"):
        game = start(f"O() := r <-R key; return(); {rest}")
        unchanged(move(game, DEFAULTS, variables(game, "r")), game)


def test_a_random_does_not_pass_a_find_that_tests_it():
    game = start("foreach i <= N do O() := r <-R key; find u = j <= N suchthat defined(r[j]) then return(r[u])")
    unchanged(move(game, DEFAULTS, "all"), game)


def test_an_assignment_moves_into_one_branch_and_is_never_duplicated():
    shape = "O(a: key) := x: key <- f(a); if a = A then return(x) else return({})"
    yields(
        move(start(shape.format("a")), DEFAULTS, "all"),
        "O(a: key) := if a = A then x: key <- f(a); return(x) else return(a)",
    )
    game = start(shape.format("x"))
    unchanged(move(game, DEFAULTS, "all"), game)


def test_an_assignment_that_can_be_observed_stays():
    for game in (
        start("O(a: key) := x: key <- (event seen(a); a); if a = A then return(x)"),
        start("(O(a: key) := x: key <- f(a); if a = A then return(x)) | P() := if defined(x) then return()"),
    ):
        unchanged(move(game, DEFAULTS, "all"), game)


def test_an_assignment_that_only_marks_a_point_moves_into_every_branch():
    reader = " | P() := if defined(x) then return()"
    yields(
        move(start("(O(a: key) := x: key <- cst_key; if a = A then return(a))" + reader), DEFAULTS, "all"),
        "(O(a: key) := if a = A then x: key <- cst_key; return(a) else x: key <- cst_key)" + reader,
    )


@pytest.mark.parametrize(
    "rest",
    [
        "x: key <- f(r); if a = A then return(x)",
        "event seen(r); if a = A then return(r)",
        "return(r); P() := if a = A then return(r)",
        "return(); P(=r) := if a = A then return(r)",
        "if defined(r) then return(a)",
    ],
)
def test_a_random_stays_above_its_first_use(rest):
    game = start(f"O(a: key) := r <-R key; {rest}")
    unchanged(move(game, DEFAULTS, variables(game, "r")), game)
