"""Recomputing the `defined` lists of a game."""

from cvrepl.calculus.settings import Settings
from cvrepl.transforms.defined_lists import refresh
from cvrepl.transforms.syntactic.insert_event import insert_event
from tests.transforms.rewriting import flat
from tests.transforms.simplify.games import start


def test_a_branch_that_tests_a_variable_without_definition_is_removed():
    game = start(
        "((O(a: key) := x: key <- a; return()) | "
        "(P() := find suchthat defined(x) then return(x) orfind suchthat defined(a) then return(a)))"
    )
    assert refresh(game, Settings(), game.process) is game.process
    game = insert_event(game, Settings(), "e", game.definitions[game.variables["x"]][0].occurrence).game
    assert "P() := if defined(a) then return(a)" in flat(game.with_process(refresh(game, Settings(), game.process)))
