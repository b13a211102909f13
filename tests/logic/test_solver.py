"""Equalities, equations and the built-in theories."""

import pytest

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
    assert probe.prover.ledger.uses() == probe.game.declarations.equations[:1]


def test_a_failed_pattern_rules_out_its_shape():
    process = "O(m: bitstring, x: big) := let pair(z, =a) = m in yield else event ask(m = pair(x, {})); return()"
    assert ask(process.format("a"))[0] == "false"
    assert ask(process.format("b"))[0] is None
