import pytest

from cvrepl.transforms.syntactic.move_if_fun import if_fun_to_term, move_if_fun, move_if_fun_level
from tests.transforms.rewriting import DEFAULTS, refused, result, start, term_at, unchanged, yields

SHAPE = "O(b: bool, c: bool) := return({})"


def test_each_if_fun_moves_above_the_named_function():
    game = start(SHAPE.format("f(g(if_fun(b, A, B), if_fun(c, B, A)))"))
    yields(
        move_if_fun(game, DEFAULTS, (game.declarations.symbols["g"],)),
        SHAPE.format("f(if_fun(b, if_fun(c, g(A, B), g(A, A)), if_fun(c, g(B, B), g(B, A))))"),
    )


def test_if_fun_moves_to_an_occurrence_or_by_levels():
    game = start(SHAPE.format("f(undo(if_fun(b, A, B)))"))
    moved = SHAPE.format("f(if_fun(b, undo(A), undo(B)))")
    yields(move_if_fun(game, DEFAULTS, (term_at(game, "undo(if_fun(b, A, B))"),)), moved)
    yields(move_if_fun_level(game, DEFAULTS, 1), moved)
    refused(move_if_fun(game, DEFAULTS, (term_at(game, "if_fun(b, A, B)"),)), "already")


def test_a_context_that_is_not_simple_is_not_duplicated():
    game = start(SHAPE.format("g(if_fun(b, A, B), (r <-R key; r))"))
    unchanged(move_if_fun(game, DEFAULTS, (game.declarations.symbols["g"],)), game)


def test_if_fun_becomes_a_test():
    game = start(SHAPE.format("if_fun(b, A, B)"))
    step = if_fun_to_term(game, DEFAULTS, ())
    yields(step, SHAPE.format("(if b then A else B)"))
    assert not step.game.expanded
    refused(if_fun_to_term(game, DEFAULTS, (term_at(game, "A"),)), "no if_fun")


def test_both_cases_are_still_evaluated_when_one_has_an_effect():
    text = result(if_fun_to_term(start(SHAPE.format("if_fun(b, A, (event seen(A); B))")), DEFAULTS, ()))
    assert "xelse: key <- (event seen(A); B)" in text
    assert "if xcond then xthen else xelse" in text


def test_if_fun_stays_inside_an_event_and_beside_a_random():
    for process in (SHAPE.format("g(if_fun(b, A, B), (r <-R key; r))"), "O(b: bool) := event seen(if_fun(b, A, B))"):
        game = start(process)
        unchanged(move_if_fun_level(game, DEFAULTS, 1), game)
        unchanged(move_if_fun(game, DEFAULTS, (game.declarations.symbols["seen"],)), game)


@pytest.mark.parametrize(
    "case", ["(x <-R key; x)", "(event_abort stop)", "(find [unique?twice] u = j <= N suchthat true then A else B)"]
)
def test_arrays_and_aborts_are_effects_too(case):
    game = start(f"({SHAPE.format(f'if_fun(b, A, {case})')})" + " | P() := if defined(x) then return()" * ("x" in case))
    assert "xelse" in result(if_fun_to_term(game, DEFAULTS, ()))
