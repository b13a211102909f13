import attrs

from cvrepl.calculus.probability import EpsFind, atom, count
from cvrepl.transforms.syntactic.auto_sa_rename import auto_sa_rename
from cvrepl.transforms.syntactic.sa_rename import sa_rename, sa_rename_random
from tests.transforms.rewriting import DEFAULTS, PRECISE, refused, result, start, unchanged, yields

TWO = "(foreach i <= N do O(a: key) := if a = A then {0} <-R key; return({0}) else b: key <- a; {1} <-R key; return(a))"


def rename(game, name, settings=DEFAULTS):
    return sa_rename(game, settings, game.variables[name])


def test_a_find_gets_one_branch_for_each_definition():
    game = start(TWO.format("x", "x") + " | P() := find u = j <= N suchthat defined(x[j]) then return(x[u])")
    yields(
        rename(game, "x"),
        TWO.format("x_2", "x_1")
        + """ | P() := find u = j <= N suchthat defined(x_1[j]) then return(x_1[u])
                       orfind u = j <= N suchthat defined(x_2[j]) then return(x_2[u])""",
    )
    assert not rename(game, "x").loss
    assert rename(game, "x", attrs.evolve(DEFAULTS, ignore_small_times=0)).loss == atom(EpsFind())


def test_a_definition_that_excludes_another_tested_cell_gets_no_branch():
    reader = " | P() := find u = j <= N suchthat defined({0}[j], b[j]) then return({0}[u])"
    yields(
        rename(start(TWO.format("x", "x") + reader.format("x")), "x"), TWO.format("x_2", "x_1") + reader.format("x_1")
    )


def test_cells_at_different_indices_are_split_independently():
    reader = " | P() := find u = j <= N, v = k <= N suchthat defined(x[j], x[k]) then return(x[u], x[v])"
    text = result(rename(start(TWO.format("x", "x") + reader), "x"))
    assert all(f"return(x_{a}[u], x_{b}[v])" in text for a in (1, 2) for b in (1, 2))


def test_a_public_variable_keeps_its_name():
    refused(rename(start(TWO.format("x", "x"), secret="x"), "x"), "public")


def test_random_renames_only_what_has_no_array_access():
    yields(sa_rename_random(start(TWO.format("x", "x")), DEFAULTS), TWO.format("x_2", "x_1"))
    game = start(TWO.format("x", "x") + " | P() := find u = j <= N suchthat defined(x[j]) then return()")
    unchanged(sa_rename_random(game, DEFAULTS), game)


def test_variables_of_duplicated_conditions_get_distinct_names():
    test = "find  suchthat defined(a) && ({0}: key <- f(a); ({0} = a)) then return()"
    shape = "O(a: key) := if a = A then {} else {}"
    game = start(shape.format(f"({test.format('y')})", test.format("y")))
    step = auto_sa_rename(game, DEFAULTS)
    yields(step, shape.format(f"({test.format('y_2')})", test.format("y_1")))
    unchanged(auto_sa_rename(step.game, DEFAULTS), step.game)


def test_the_split_find_is_only_unique_if_it_had_a_single_choice():
    definitions = (
        "(O(a: key) := if a = A then x <-R key; return() else x <-R key; return()) | foreach i <= N do P() := "
    )
    assert "[unique]" in result(rename(start(definitions + "if defined(x) then return()"), "x"))
    game = start(definitions + "find  suchthat defined(x) then return() orfind  suchthat defined(a) then return()")
    step = rename(game, "x", PRECISE)
    assert "[unique]" not in result(step)
    assert step.loss == count(game.declarations.symbols["N"]) * atom(EpsFind())
    assert [[part.name for part in parts] for _, parts in step.copies] == [["x_2", "x_1"]]
