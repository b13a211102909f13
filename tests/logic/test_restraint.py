"""What `simplify` leaves although the facts decide it."""

from cvrepl.calculus.settings import Settings
from cvrepl.transforms.simplify import simplify_steps
from tests.support import printed
from tests.transforms.rewriting import flat
from tests.transforms.simplify.games import DECLARATIONS, simplified, stays, text

INPUTS = "O(a: key, b: key, c: key, d: key) := "
CHOICE = "then return(A) else return(B)"


def with_equations(equations, process):
    game = printed(DECLARATIONS + equations, INPUTS + process)
    return flat([game, *(step.game for step in simplify_steps(game, Settings()))][-1])


def test_a_predicate_is_decided_only_as_it_is_written():
    assert "B" not in simplified(f"{INPUTS}if good(a) && (a = b) then if good(a) {CHOICE}")
    assert "B" not in simplified(f"{INPUTS}t: bool <- good(a); if t then if good(a) {CHOICE}")
    process = f"{INPUTS}if good(a) then if a = b then if good(b) {CHOICE}"
    assert stays(process)
    assert "B" not in simplified(process, use_equalities_in_simplifying_facts=True)


def test_a_known_predicate_stays_in_a_term():
    assert stays(f"{INPUTS}if good(a) then t: bool <- good(a); return(t)")


def test_a_variable_that_stands_for_a_formula_is_written_out():
    assert "if good(a) && good(b) then" in simplified(f"{INPUTS}t: bool <- good(a) && good(b); if t {CHOICE}")
    assert stays(f"{INPUTS}t: bool <- a = b; if t {CHOICE}")


def test_false_conditions_are_not_compared():
    assert stays(f"{INPUTS}if a <> b then if c <> d then if (a = b) <> (c = d) {CHOICE}")
    assert simplified(f"{INPUTS}if a <> b then if c = d then if (a = b) <> (c = d) {CHOICE}") == text(
        f"{INPUTS}if a <> b then if c = d then return(A)"
    )


HALVES = """fun left(key): tag. fun right(key): tag.
    equation forall x: key, y: key; (left(x) = left(y) && right(x) = right(y)) = (x = y)."""


def test_an_equation_on_a_conjunction_takes_stated_equalities_only():
    question = f"if right(a) = right(b) then if a = b {CHOICE}"
    assert "B" not in with_equations(HALVES, f"if left(a) = left(b) then {question}")
    assert "B" in with_equations(HALVES, f"if left(a) = left(c) then if left(b) = left(c) then {question}")


def test_a_test_that_an_equation_rewrites_gives_no_value_to_a_variable():
    tags = "fun checks(key, key): bool. equation forall x: key, t: key; (f(x) = t) = checks(x, t)."
    process = "e: key <- f(b); if f(a) = c then return(c = e)"
    assert "return(checks(b, c))" in with_equations(tags, process)
