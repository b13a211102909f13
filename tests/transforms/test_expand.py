import attrs
import pytest

from cvrepl.calculus.settings import Settings
from cvrepl.transforms.syntactic.expand import expand
from tests.transforms.rewriting import unchanged
from tests.transforms.simplify.games import QUERIES, beside, expanded, start, text


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("return((x: key <- f(a); r <-R key; pair(x, r)))", "x: key <- f(a); r <-R key; return(pair(x, r))"),
        (
            "x <- (if good(a) then A else a); return(f(x))",
            "if good(a) then x: key <- A; return(f(x)) else x: key <- a; return(f(x))",
        ),
        (
            "return((event seen(A); a), (event seen(B); a))",
            "event seen(A); event seen(B); return(a, a)",
        ),
        (
            "return((if good(a) then event_abort stop else a))",
            "if good(a) then event_abort stop else return(a)",
        ),
        (
            "let pair(x: key, =(r <-R key; f(r))) = (y: key <- f(a); (y, y)) in return(x) else return(A)",
            "y: key <- f(a); r <-R key; let pair(x: key, =f(r)) = (y, y) in return(x) else return(A)",
        ),
        (
            "return((if good(a) then A else B), (if good(a) then a else f(a)))",
            "if good(a) then return(A, a) else return(B, f(a))",
        ),
        (
            "if (if good(a) then true else false) && (a = A) then return(a)",
            "if good(a) then if a = A then return(a)",
        ),
        ("return((event unasked((event seen(a); a)); A))", "event seen(a); return(A)"),
        ("return(undo(f(a)))", "return(undo(f(a)))"),
    ],
)
def test_terms_are_evaluated_from_left_to_right_in_the_branches_that_can_be_taken(before, after):
    assert expanded(f"O(a: key) := {before}") == text(f"O(a: key) := {after}")


def test_a_find_term_becomes_a_process_whose_condition_guards_what_follows():
    writer = "foreach i <= N do Put(v: key) := c: key <- wrap(v); return(c)"
    lookup = "find u = j <= N suchthat defined(c[j]) && good(c[j]) then c[u] else a"
    assert expanded(beside(f"O(a: key) := let wrap(x: key) = ({lookup}) in return(x)", writer)) == text(
        beside(
            "O(a: key) := find u = j <= N suchthat defined(v[j], c[j]) && good(c[j]) then x <- v[u]; return(x) "
            "else let wrap(x: key) = a in return(x)",
            writer,
        )
    )


def test_a_condition_of_find_is_expanded_in_place_and_its_copies_get_their_own_variables():
    process = beside(
        "O(a: key) := x <- (if good(a) then A else B); "
        "find u = j <= N suchthat defined(v[j]) && good((y: key <- f(v[j]); y)) then return(x)"
    )
    after = expanded(process)
    assert "(y_1: key <- f(v[j]); good(y_1))" in after
    assert "(y_2: key <- f(v[j]); good(y_2))" in after


def test_an_input_pattern_with_a_control_construct_is_matched_after_the_input():
    process = "in(c, (x: key, =(if good(A) then A else B))); out(c, x)"
    after = expanded(process, "channel c. " + QUERIES)
    assert after.startswith("in(c, patv: bitstring); if good(A) then")
    assert "let (x: key, =B) = patv in" in after


def test_an_expanded_game_is_returned_as_it_is():
    game = attrs.evolve(start(beside("O() := if defined(x) then return(x)", "P(x: key) := return()")), expanded=False)
    step = expand(game, Settings())
    unchanged(step, game)
    assert step.game.expanded


def test_a_failed_lookup_says_nothing_after_an_output():
    lookup = "suchthat defined(v[{0}]) && good(v[{0}]) then return(A)"
    process = beside(
        f"O() := find u = j <= N {lookup.format('j')} else return(B); P() := find w = k <= N {lookup.format('k')}"
    )
    assert expanded(process) == text(process)


def test_a_condition_of_find_is_dropped_only_if_all_of_it_is_known_to_hold():
    def lookup(assignment, condition):
        return beside(f"O(a: key) := {assignment}; find u = j <= N suchthat defined(v[j]){condition} then return(v[u])")

    before, after = "x <- (y <- a; y)", "y <- a; x <- y"
    assert expanded(lookup(before, " && (x = a)")) == text(lookup(after, ""))
    assert expanded(lookup(before, " && (x = a) && good(v[j])")) == text(lookup(after, " && (x = a) && good(v[j])"))


@pytest.mark.parametrize("mark", ["", "[unique]"])
def test_a_branch_that_can_raise_the_non_unique_event_stays(mark):
    inner = f"find {mark} suchthat defined(r) then return(A) orfind suchthat defined(a, r) then return(B)"
    inner += " else return(r)"  # with a plain `yield` here, the body would not count as never ending
    outer = f"find [unique?several] suchthat good(a) then r <-R key; ({inner}) orfind suchthat good(A) then return(a)"
    assert "find [unique?several] suchthat good(a) then" in expanded(f"O(a: key) := {outer}")


OTHER_BRANCH = "then return(A) orfind  suchthat good(a) then return(B)"


def test_a_condition_that_is_evaluated_once_is_computed_before_its_find():
    after = expanded(f"O(a: key) := find  suchthat (y: key <- f(a); good(y)) {OTHER_BRANCH}")
    assert after == text(f"O(a: key) := y: key <- f(a); find  suchthat good(y) {OTHER_BRANCH}")
    after = expanded(f"O(a: key) := find  suchthat (if a = B then true else good(f(a))) {OTHER_BRANCH}")
    assert after.startswith("O(a: key) := if a = B then ( find suchthat true then")


@pytest.mark.parametrize(
    "search",
    [
        "u = j <= N suchthat (y: key <- f(a); good(y))",
        " suchthat defined(w) && (y: key <- f(w); good(y))",
        " suchthat (if a = B then event_abort stop else good(f(a)))",
    ],
)
def test_a_condition_stays_in_place_if_it_has_indices_or_a_guard_or_may_abort(search):
    process = beside(f"O(a: key) := find {search} {OTHER_BRANCH}", "Put(w: key) := return()")
    assert expanded(process) == text(process)
