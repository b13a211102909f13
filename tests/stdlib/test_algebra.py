"""The algebra of the library, in the field of five elements and the group of squares modulo 11."""

from collections import Counter
from itertools import permutations, product

import pytest

from cvrepl.calculus.symbols import tuple_symbol
from cvrepl.semantics import finite
from cvrepl.semantics.distributions import AdversaryCall, Experiment
from cvrepl.semantics.machine import Built
from cvrepl.session.session import Session
from tests.stdlib.expansions import expansion
from tests.stdlib.test_instances import Instance, best_attack, declarations
from tests.stdlib.test_uses import proves
from tests.support import model

SQUARES = [pow(3, n, 11) for n in range(5)]
FIELD = {
    "add": lambda x, y: (x + y) % 5,
    "neg": lambda x: -x % 5,
    "zero": lambda: 0,
    "mult": lambda x, y: x * y % 5,
    "inv": lambda x: x**3 % 5,
    "div": lambda x, y: x * y**3 % 5,
    "one": lambda: 1,
}
GROUP = {
    "g": lambda: 3,
    "exp": lambda x, n: pow(x, n, 11),
    "times": lambda x, y: x * y % 11,
    "recip": lambda x: pow(x, 4, 11),
    "unit": lambda: 1,
}
CONCRETE = Instance({"Z": range(5), "G": SQUARES}, FIELD | GROUP)
HEAD = expansion("Prime_order_group")


def test_each_equation_holds():
    equations = declarations("Prime_order_group").equations
    assert len(equations) > 30
    for equation in equations:
        for values in CONCRETE.assignments(equation.variables):
            assert CONCRETE.value(equation.statement, values) or not CONCRETE.value(equation.condition, values)


def test_each_collision_has_exactly_its_stated_probability():
    collisions = declarations("Prime_order_group").collisions
    assert len(collisions) == 3
    for collision in collisions:
        assert best_attack(collision, CONCRETE) == CONCRETE.bound(collision.loss)


def views(game, calls):
    """The exact distribution of the answers to `calls`. An element of G is held as its logarithm."""
    logarithmic = {"g": lambda: 1, "exp": FIELD["mult"], "exp'": FIELD["mult"], "times": FIELD["add"]}
    instance = finite.Instance({}, {"Z": 5, "G": 5}, FIELD | logarithmic)

    def adversary(view, state):
        if len(view) == len(calls):
            return None
        name, value = calls[len(view)]
        return AdversaryCall((name, ()), Built(tuple_symbol((game.declarations.symbols["Z"],)), (value,)))

    found = Counter()
    for outcome in Experiment(instance, adversary).outcomes(game.process):
        found[tuple(answer.message for answer in outcome.view)] += outcome.probability
    return found


@pytest.mark.parametrize(
    ("command", "oracles"),
    [
        ("one_time_pad(add) a", ["return(add(a, x0))"]),
        ("scaled(mult) a", ["return(mult(a, x0))"]),
        ("inverted(inv) a", ["return(add(inv(a), x0))"]),
        ("exp_to_group(exp) a", ["return(exp(g, a))"]),
        ("revealed_pad(add) a", ["return(add(a, x0))", "return(mult(a, a))", "return(inv(a))"]),
    ],
)
def test_a_sampling_fact_keeps_the_exact_distribution_in_every_order_of_calls(command, oracles):
    body = " | ".join(f"(O{n}(x{n}: Z) := {text})" for n, text in enumerate(oracles))
    session = Session(model(f"{HEAD} process O(x: Z) := a <-R Z; return(); ({body})", front_end="oracles"))
    before = session.game
    session.start(check=False)
    session.run(f"crypto {command}")
    for order, value in product(permutations(range(len(oracles))), range(5)):
        calls = [("O", 0), *[(f"O{n}", value) for n in order]]
        assert views(session.game, calls) == views(before, calls)


def holds(claim, condition="true"):
    return proves(
        f"""{HEAD} event bad. query event(bad) ==> false.
        process O(x: Z, y: Z, z: Z, X: G, Y: G) := if {condition} then if {claim} then yield else event bad"""
    )


@pytest.mark.parametrize(
    ("claim", "condition"),
    [
        ("mult(add(x, y), add(x, neg(y))) = add(mult(x, x), neg(mult(y, y)))", "true"),
        ("mult(neg(x), neg(y)) = mult(y, x)", "true"),
        ("mult(mult(x, y), inv(x)) = y", "x <> zero"),
        ("div(mult(x, add(y, z)), add(y, z)) = x", "add(y, z) <> zero"),
        ("y = z", "x <> zero && mult(x, y) = mult(x, z)"),
        ("exp(exp(X, x), inv(x)) = X", "x <> zero"),
        ("exp(X, add(x, y)) = times(exp(X, x), exp(X, y))", "true"),
        ("times(times(Y, exp(exp(g, x), y)), recip(exp(exp(g, y), x))) = Y", "true"),
        ("exp(g, add(y, mult(z, x))) = times(exp(g, y), exp(exp(g, x), z))", "true"),
        ("exp(times(X, recip(Y)), x) = times(exp(X, x), recip(exp(Y, x)))", "true"),
    ],
)
def test_an_identity_is_proved(claim, condition):
    assert holds(claim, condition)


@pytest.mark.parametrize(
    ("claim", "condition"),
    [
        ("mult(x, inv(x)) = one", "true"),
        ("y = z", "mult(x, y) = mult(x, z)"),
        ("x = y", "exp(X, x) = exp(X, y)"),
        ("inv(add(x, y)) = add(inv(x), inv(y))", "true"),
        ("add(one, one) <> zero", "true"),
    ],
)
def test_a_claim_that_fails_in_some_field_is_not(claim, condition):
    assert not holds(claim, condition)
