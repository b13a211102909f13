"""Equalities, equations and the built-in theories."""

import attrs
import pytest

from cvrepl.calculus.symbols import Function, constant_symbol
from cvrepl.calculus.terms import make_app, make_equal
from cvrepl.logic.prover.prover import Prover
from tests.logic.probe import Probe, ask, oracle

XOR = "fun xor(big, big): big. const zero: big. equation builtin ACUN(xor, zero)."
GROUP = "fun mul(big, big): big. fun inv(big): big. const one: big. equation builtin group(mul, inv, one)."
MONOID = "fun mul(big, big): big. const one: big. equation builtin ACU(mul, one)."
CIPHER = "fun enc(big, big): big. fun dec(big, big): big. equation forall m: big, k: big; dec(enc(m, k), k) = m."
GUARDED = "equation forall m: big; f(m) = a if m <> b."


@pytest.mark.parametrize(
    ("declarations", "before", "question", "answer"),
    [
        ("", "if x = y then", "f(x) = f(y)", "true"),
        ("", "if f(x) = f(y) then", "x = y", None),
        ("", "if pair(x, a) = pair(y, y) then", "x = a", "true"),
        ("", "if x = a || y = a then if x = b then", "y = a", "true"),
        ("", "if x = a || y = a then", "y = a", None),
        ("", "if x = f(x) then", "f(f(x)) = x", "true"),
        ("", "", "a = b", "false"),
        ("set diffConstants = false.", "", "a = b", None),
        ("const c: bitstring.", "", "c = (x, y)", "false"),
        ("const c: bitstring. set constantsNotTuple = false.", "", "c = (x, y)", None),
        ("", "", "(x, y) = (x, y, y)", "false"),
        ("", "", "pair(x, y) = (x, y)", None),
        (CIPHER, "c <- enc(x, y);", "f(dec(c, y)) = a", "f(x) = a"),
        (CIPHER, "c <- enc(x, y);", "f(dec(c, x)) = a", None),
        (CIPHER, "if dec(x, y) = a then if x = enc(b, y) then", "x = y", "false"),
        (GUARDED, "if x <> b then", "f(x) = y", "a = y"),
        (GUARDED, "", "f(x) = y", None),
        ("equation forall m: big; f(m) <> m.", "z <- f(x);", "x <> z", "true"),
        (XOR, "z <- xor(x, y);", "f(xor(z, x)) = a", "f(y) = a"),
        (XOR, "if xor(x, a) = xor(y, a) then", "f(x) = f(y)", "true"),
        (GROUP, "", "inv(mul(x, y)) = mul(inv(y), inv(x))", "true"),
        (GROUP, "", "inv(mul(x, y)) = mul(inv(x), inv(y))", None),
        (GROUP, "", "mul(a, x) = mul(a, y)", "x = y"),
        (MONOID, "", "mul(a, x) = mul(a, y)", None),
        (MONOID, "", "mul(x, mul(one, y)) = mul(y, x)", "true"),
        (MONOID + "equation forall m: big; mul(f(m), m) = a.", "", "mul(x, mul(y, f(x))) = mul(a, y)", "true"),
    ],
)
def test_question(declarations, before, question, answer):
    assert ask(oracle(question, before), declarations) == (answer, "0")


def test_an_equation_that_does_not_terminate_is_given_up():
    probe = Probe(oracle("f(x) = y"), "equation forall m: big; f(m) = f(f(m)).")
    assert not probe.state.proves(probe.term)
    assert probe.answer not in ("true", "false")


def test_the_equations_used_are_reported():
    probe = Probe(oracle("dec(enc(x, y), y) = x"), CIPHER + GUARDED)
    assert probe.answer == "true"
    assert probe.prover.cost().uses == probe.game.declarations.equations[:1]


def test_a_failed_pattern_rules_out_its_shape():
    process = "O(m: bitstring, x: big) := let pair(z, =a) = m in yield else event ask(m = pair(x, {})); return()"
    assert ask(process.format("a"))[0] == "false"
    assert ask(process.format("b"))[0] is None


HALVES = """fun left(big): small. fun right(big): small.
equation forall m: big, n: big; (left(m) = left(n) && right(m) = right(n)) = (m = n)."""


def test_an_equation_on_a_conjunction_applies_to_separate_facts():
    for before, proved in (
        ("if left(x) = left(y) then if right(y) = right(x) then", True),
        ("if left(x) = left(y) then", False),
    ):
        probe = Probe(oracle("x = y", before), HALVES)
        assert probe.state.proves(probe.term) is proved


def test_a_pattern_does_not_match_a_factor_padded_with_the_neutral_element():
    declarations = XOR + "equation forall m: big, n: big; f(xor(m, n)) = xor(f(m), f(n))."
    probe = Probe(oracle("f(xor(x, y)) = xor(f(y), f(x))"), declarations)
    assert probe.state.equal(*probe.term.args)


def test_a_variable_that_occurs_twice_in_a_pattern_has_one_value():
    assert ask(oracle("g(x, y) = a"), "fun g(big, big): big. equation forall m: big; g(m, m) = a.")[0] is None


def test_only_an_injective_function_is_taken_apart():
    probe = Probe(oracle("x = y", "if f(x) = f(y) then"))
    assert not probe.state.proves(probe.term)


def test_a_constant_that_is_not_declared_may_equal_any_other():
    probe = Probe(oracle("a = b"))
    of = probe.term.args[0].type
    guessed = Function("tested", (), of, guessed=True)
    declarations = attrs.evolve(probe.game.declarations, symbols={**probe.game.declarations.symbols, "tested": guessed})
    state = Prover(attrs.evolve(probe.game, declarations=declarations), probe.prover.settings).empty
    assert state.refutes(probe.term)
    for other in (guessed, constant_symbol(of)):
        assert not state.refutes(make_equal(probe.term.args[0], make_app(other)))
        assert not state.are_distinct(other, probe.term.args[0].function)


def test_constants_not_tuple_holds_for_both_sides():
    probe = Probe(oracle("c = (x, y)"), "const c: bitstring. set constantsNotTuple = false.")
    one, other = (side.function for side in probe.term.args)
    assert not probe.state.are_distinct(one, other)
    assert not probe.state.are_distinct(other, one)


def test_max_add_fact_depth_limits_the_consequences_of_a_fact():
    process = oracle("x = a", "if pair(x, y) = pair(a, b) then")
    for setting, known in (("", True), ("set maxAddFactDepth = 1.", False)):
        probe = Probe(process, setting)
        assert probe.state.equal(*probe.term.args) is known


@pytest.mark.parametrize(("setting", "count"), [("true", 1), ("false", 0)])
def test_equalities_between_applications_are_offered_to_patterns_on_request(setting, count):
    declarations = f"set useKnownEqualitiesWithFunctionsInMatching = {setting}."
    probe = Probe(oracle("f(x) = f(y)", "if f(x) = f(y) then"), declarations)
    left, right = probe.term.args
    assert probe.state.stated_equal(left, left.function) == [right] * count


@pytest.mark.parametrize("question", ["(x = a || x = y) && f(x) = b", "f(x) = b && (x = a || x = y)"])
def test_each_case_of_a_disjunction_is_simplified_with_its_own_facts(question):
    assert ask(oracle(question), "equation f(a) = b.")[0] == "(x = a) || ((x = y) && (f(x) = b))"


def test_a_conjunction_of_many_disjunctions_is_distributed_in_part_only():
    question = " && ".join(f"(p{number}(x) || p{number}(y))" for number in range(7))
    declarations = " ".join(f"fun p{number}(big): bool." for number in range(7))
    assert ask(oracle(question), declarations)[0].startswith("(p0(x) || p0(y)) && ")


def test_max_try_no_var_depth_bounds_the_variables_unfolded_in_a_product():
    group = "fun xor(big, big): big. const zero: big. equation builtin ACUN(xor, zero)."
    process = oracle("f(xor(r, x)) = y", "p: big <- xor(x, a); q: big <- xor(p, b); r: big <- xor(q, f(y));")
    assert "x," not in ask(process, group)[0]
    assert ask(process, group, settings=lambda given: attrs.evolve(given, max_try_no_var_depth=1))[0] is None
