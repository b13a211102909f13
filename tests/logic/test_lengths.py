"""Lengths in a later game, in terms of the model's inputs."""

import re

import pytest

from cvrepl.logic.cost.lengths import InputLengths
from cvrepl.report.results import Account
from cvrepl.syntax.print.probability import show_probability
from tests.session.models import shown, started
from tests.support import game

DECLARED = """type short [fixed]. type stream [nonuniform]. fun f(bitstring, short): bitstring. param N.
    fun packed(bitstring): bitstring [data]. process foreach i <= N do """


def bound(later, model="O(a: bitstring, b: bitstring) := yield", copied=None):
    reached = game(DECLARED + later, front_end="oracles")
    length = InputLengths(reached, game(DECLARED + model, front_end="oracles"), None, copied)
    result = length.bound(next(one for name, one in reached.variables.items() if name[0] == "v").term)
    return result if result is None else show_probability(result)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("v <- y", "maxlength(b)"),
        ("s <-R short; v <- f(x, s)", "length(f, maxlength(a))"),
        ("v <- (if x = y then x else y)", "max(maxlength(a), maxlength(b))"),
        ("if x = y then (v: bitstring <- x) else (v: bitstring <- y)", "max(maxlength(a), maxlength(b))"),
        ("let (v: bitstring, w: short) = y in yield", "maxlength(b)"),
        ("let packed(v) = x in yield", "length(packed_part1, maxlength(a))"),
        ("v <-R stream", None),
        (
            "find j <= N suchthat defined(v[j]) then (v: bitstring <- packed(v[j])) else v: bitstring <- x",
            None,
        ),
    ],
)
def test_a_variable_is_as_long_as_its_definitions(body, expected):
    assert bound(f"O(x: bitstring, y: bitstring) := {body}") == expected


def test_an_input_is_the_one_at_the_same_place_on_the_same_channel():
    assert bound("O(x: bitstring, v: bitstring) := yield") == "maxlength(b)"
    assert bound("O(packed(v), y: bitstring) := yield") == "length(packed_part1, maxlength(a))"
    assert bound("Other(v: bitstring, y: bitstring) := yield") is None
    assert bound("Other(v: bitstring, y: bitstring) := yield", copied={"Other": "O"}) == "maxlength(a)"


MEASURED = """type key [large, fixed]. type stream [nonuniform]. proba P. param N, Q.
    fun h(key, bitstring): key. fun h2(key, bitstring): key. fun pad(bitstring): bitstring. fun mix(stream): bitstring.
    equiv(swap) k <-R key; foreach q <= Q do Oh(x: bitstring) := return(h(k, x))
    <=(P(maxlength(x)))=> k <-R key; foreach q <= Q do Oh(x: bitstring) := return(h2(k, x)).
    process Ostart() := r <-R key; return(); foreach i <= N do O(m: bitstring) := %s; return(h(r, %s))"""


@pytest.mark.parametrize(
    ("body", "hashed", "expected"),
    [
        ("v <- pad(m)", "v", r"P\(length\(pad, maxlength\(game 1: m\)\)\)"),
        ("v <-R stream", "mix(v)", r"maxlength\(game \d: v\)"),
    ],
)
def test_a_step_s_loss_names_the_model_s_inputs_where_they_bound_a_length(body, hashed, expected):
    session = started(MEASURED % (body, hashed))
    assert re.search(expected, shown(session, "crypto swap; bound"))


def test_a_long_length_is_named_and_defined_once():
    session = started(MEASURED % ("v <- " + "pad(" * 8 + "m" + ")" * 8, "v"))
    session.run("crypto swap")
    account = Account(session.proof)
    assert account.printer.show(account.results[0].bound) == "P(length(pad, length_1))"
    assert account.printer.definitions() == [("length_1", "length(pad, " * 7 + "maxlength(game 1: m)" + ")" * 7)]
