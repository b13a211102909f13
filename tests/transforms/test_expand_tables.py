import attrs

from cvrepl.calculus.probability import EpsFind, atom
from cvrepl.transforms.syntactic.expand_tables import expand_tables
from tests.transforms.rewriting import DEFAULTS, result, start, unchanged, yields

STORE = "(foreach i <= N do O(a: key) := insert rows(a, f(a)); return()) | "


def test_insert_becomes_assignments_and_get_a_find():
    game = start(STORE + "P(b: key) := get rows(=b, c: key) suchthat c <> A in return(c)")
    yields(
        expand_tables(game, DEFAULTS),
        """(foreach i <= N do O(a: key) := rows_1: key <- a; rows_2: key <- f(a); return())
           | P(b: key) := find u = u_1 <= N suchthat defined(rows_1[u_1], rows_2[u_1])
                          && (rows_1[u_1] = b) && (rows_2[u_1] <> A) then return(rows_2[u])""",
    )
    assert expand_tables(game, attrs.evolve(DEFAULTS, ignore_small_times=0)).loss == atom(EpsFind())


def test_a_pattern_is_matched_in_the_condition_and_again_in_the_body():
    game = start(STORE + "P(b: key) := get rows(pair(c: key, =b), d: key) in return(c)")
    text = result(expand_tables(game, DEFAULTS))
    assert "let pair(c_1: key, =b) = rows_1[u_1] in true else false" in text
    assert "let pair(c: key, =b) = rows_1[u] in return(c)" in text


def test_a_condition_that_aborts_is_only_evaluated_on_matching_rows():
    game = start(
        STORE + "P(b: key) := get rows(=b, c: key) suchthat if c = A then event_abort stop else true in return()"
    )
    assert "(if rows_1[u_1] = b then" in result(expand_tables(game, DEFAULTS))


def test_get_in_a_table_that_is_never_filled_takes_its_else_branch():
    game = start("P(b: key) := get rows(=b, c: key) in return(c) else return(b)")
    yields(expand_tables(game, DEFAULTS), "P(b: key) := return(b)")


def test_a_game_without_tables_is_left_alone():
    game = start("P(b: key) := return(b)")
    unchanged(expand_tables(game, DEFAULTS), game)


def test_get_reads_its_own_table_and_keeps_its_uniqueness_to_be_proved():
    game = start(
        "foreach i <= N do O(a: key) := insert others(a, a); insert rows(a, A);"
        " get [unique?twice] rows(b: key, c: key) in return(b)"
    )
    text = result(expand_tables(game, DEFAULTS))
    assert "find [unique?twice] u = u_1 <= N suchthat defined(rows_1[u_1], rows_2[u_1]) then" in text
    assert "orfind" not in text


def test_a_random_term_in_a_pattern_is_not_drawn_again_once_the_row_is_chosen():
    game = start(STORE + "P() := get rows(pair(c: key, =(r <-R key; r)), d: key) in return(c)")
    assert result(expand_tables(game, DEFAULTS)).count("<-R") == 1
