import attrs
import pytest

from cvrepl.calculus.settings import CollElim, Settings
from cvrepl.calculus.steps import Advice
from cvrepl.report.details import detail_lines
from cvrepl.transforms.simplify.global_analysis import global_dep_anal
from tests.transforms.rewriting import refused, result, unchanged
from tests.transforms.simplify.games import QUERIES, loss, one_pass, start, text

HIT = "then event_abort stop else return(A)"


def guessing(body, draw="r <-R key"):
    return f"Start() := {draw}; return(); foreach i <= N do Try(a: key) := {body}"


def analysed(process, queries=QUERIES, **settings):
    game = start(process, queries)
    return global_dep_anal(game, Settings(**settings), game.variables["r"])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (f"if a = r {HIT}", "return(A)"),
        ("if a <> r then return(A) else return(r)", "return(A)"),
        (f"if good(a) || (wrap(r) = a) {HIT}", f"if good(a) {HIT}"),
        (f"x: key <- xor(r, a); if x = A {HIT}", "x: key <- xor(r, a); return(A)"),
        ("let wrap(=r) = a in return(r) else return(A)", "return(A)"),
        (f"event seen(r); if a = r {HIT}", "event seen(r); return(A)"),
    ],
)
def test_guesses_of_a_hidden_random_fail(before, after):
    step = analysed(guessing(before))
    assert result(step) == text(guessing(after))
    assert loss(step) == "N / |key|"


def test_guesses_of_a_hidden_random_count_by_calls_whatever_else_they_read():
    inner = f"k <-R key; return(k); foreach j <= N do Again() := s <-R key; if xor(k, s) = r {HIT}"
    assert loss(analysed(guessing(inner))) == "#Again / |key|"


def test_an_input_that_must_guess_the_random_is_never_accepted():
    process = "in(c, ()); new r: key; out(c, ()); ! i <= N in(d[i], =r); out(d[i], r)"
    step = analysed(process, "channel c, d. " + QUERIES)
    assert result(step).endswith("in(d[i], =r)")
    assert loss(step) == "N / |key|"


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("if a = r then return(A) else return(f(r))", "output message"),
        ("x: key <- f(r); if a = r then return(A) else return(x)", "output message"),
        (f"if good(r) then return(A) else if a = r {HIT}", "the term good(r)"),
        (f"if f(r) = a {HIT}", "the term f(r) = a"),
        (f"x: key <- f(r); if xor(r, x) = a {HIT}", "depends on r"),
        (f"if xor(r, f(r)) = a {HIT}", "depends on r"),
        (f"x: key <- f(r); if x = r {HIT}", "the term x = r"),
        (f"let wrap(=f(r)) = a in return(A) else if a = r {HIT}", "the matching of a"),
        (f"if r = f(r) {HIT}", "the term r = f(r)"),
        (f"let wrap(x: key) = f(r) in return(A) else if a = r {HIT}", "the matching of f(r)"),
        (
            "find u = j <= N suchthat defined(x[j]) then return(x[u]) else x: key <- r; " + f"if a = r {HIT}",
            "output message",
        ),
    ],
)
def test_any_other_use_of_the_random_is_refused(body, reason):
    refused(analysed(guessing(body)), reason)


def test_a_public_variable_may_not_depend_on_the_random():
    refused(analysed(guessing(f"x: key <- f(r); if a = r {HIT}"), "query secret x."), "occurs in a query")


def test_a_variable_that_does_not_always_depend_on_the_random_gives_advice():
    process = (
        "((Set(b: bool) := r <-R key; if b then x: key <- r; return() else x: key <- A; return()) | "
        f"(Try(a: key) := if defined(x) && (a = x) {HIT}))"
    )
    outcome = analysed(process)
    refused(outcome, "depends on r")
    assert [[(advice.command, advice.variables[0].name) for advice in plan] for plan in outcome.advice] == [
        [("SArename", "x")]
    ]
    assert analysed(process, no_advice_global_dep_anal=True).advice == ()
    step = one_pass(process.replace("defined(x) && (a = x)", "defined(x, r) && ((a = x) || (a = r))"))
    assert step.advice == (Advice("SArename", (step.game.variables["x"],)),)
    step = one_pass(process.replace("defined(x) && (a = x)", "defined(x, r) && (a = r)"), allowed_collisions=())
    assert step.advice == ()


def test_a_branch_that_tests_a_variable_defined_only_after_a_guess_is_unreachable():
    process = guessing(
        "find u = j <= N suchthat defined(won[j]) then return(r) else if a = r then won: key <- A; return(A)"
    )
    assert "return(r)" not in result(analysed(process))


def test_two_cells_of_the_random_are_equal_when_their_indices_are():
    process = (
        "((foreach i <= N do Put(v: key) := r <-R key; x: key <- xor(r, v); return()) | "
        "(Try() := find u = j <= N, w = k <= N suchthat defined(x[j], x[k]) && (x[j] = x[k]) then return(A)))"
    )
    step = analysed(process)
    assert "(x[j] = x[k])" not in result(step)
    assert "return(A)" in result(step)
    assert step.loss


def test_a_small_random_needs_coll_elim_and_few_guesses():
    game = start("Start() := r <-R pin; return(); foreach i <= Few do Try(a: pin) := if a = r " + HIT)
    random = game.variables["r"]
    refused(global_dep_anal(game, Settings(), random), "not large")
    assert loss(global_dep_anal(game, Settings(), random, CollElim(variables=(random,)))) == "Few / |pin|"
    game = start("Start() := r <-R pin; return(); foreach i <= N do Try(a: pin) := if a = r " + HIT)
    random = game.variables["r"]
    refused(global_dep_anal(game, Settings(), random, CollElim(variables=(random,))), "depends on r")


def test_the_variable_must_be_a_random_of_an_expanded_game():
    game = start(guessing("return(a)"))
    refused(global_dep_anal(game, Settings(), game.variables["a"]), "random choices")
    refused(global_dep_anal(attrs.evolve(game, expanded=False), Settings(), game.variables["r"]), "expanded")
    unchanged(global_dep_anal(game, Settings(), game.variables["r"]), game)


def test_simplify_starts_the_analysis_on_its_own():
    step = one_pass(guessing(f"if a = r {HIT}"))
    assert detail_lines(step.details) == ["Global dependency analysis on r"]
    assert result(step) == text(guessing("return(A)"))


def test_a_variable_with_an_independent_definition_does_not_fix_the_random():
    process = (
        "((Set(b: bool, c: key) := r <-R key; if b then x: key <- r; return() else x: key <- c; return()) | "
        f"(Try(a: key) := if defined(x) && (a = x) {HIT}))"
    )
    refused(analysed(process), "the term a = x")


def test_a_value_computed_from_the_random_elsewhere_is_not_independent_of_it():
    process = (
        "((Set(b: bool) := r <-R key; if b then x: key <- f(r); return() else x: key <- undo(r); return()) | "
        f"(Try() := if defined(x, r) && (r = x) {HIT}))"
    )
    refused(analysed(process), "the term r = x")


def test_a_variable_that_is_output_where_it_does_not_hold_the_random_gives_advice():
    process = (
        "((Set(b: bool, a: key) := if b then x: key <- f(a); return({}) else if defined(r) then x: key <- r; return(A))"
        " | (Draw() := r <-R key; return(); Try() := if defined(x) && (r = x) then return(A)))"
    )
    outcome = analysed(process.format("x"))
    refused(outcome, "the output message")
    assert [[(one.command, one.variables[0].name) for one in plan] for plan in outcome.advice] == [[("SArename", "x")]]
    assert analysed(process.format("x").replace("x: key <- r", "x: key <- f(r)")).advice == ()


@pytest.mark.parametrize(
    ("stored", "expected"),
    [("pair(r, l)", "N / |key|"), ("pair(xor(r, l), A)", "M * N / |key|")],
)
def test_one_guess_covers_every_value_of_the_other_arguments_of_an_injective_function(stored, expected):
    process = (
        f"Start() := r <-R key; return(); ((foreach k <= M do Put(l: key) := c: bitstring <- {stored}; return()) | "
        f"(foreach i <= N do Try(a: bitstring) := find u = j <= M suchthat defined(c[j]) && (a = c[j]) {HIT}))"
    )
    assert loss(analysed(process)) == expected


def test_each_form_of_a_stored_value_is_guessed_apart():
    stored = "if good(l) then c: bitstring <- pair(r, l); return() else c: bitstring <- pair(l, r); return()"
    process = (
        f"Start() := r <-R key; return(); ((foreach k <= M do Put(l: key) := {stored}) | "
        f"(foreach i <= N do Try(a: bitstring) := find u = j <= M suchthat defined(c[j]) && (a = c[j]) {HIT}))"
    )
    assert loss(analysed(process)) == "2 * N / |key|"
