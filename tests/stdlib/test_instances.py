"""The equations and collision statements of the library hold in small concrete instances, by enumeration."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import pytest

from cvrepl.calculus.assumptions import AllIndependent, Independent
from cvrepl.calculus.probability import Advantage, number
from cvrepl.calculus.terms import Var
from tests.stdlib.expansions import expansion
from tests.support import model

LOGIC = {
    "=": lambda a, b: a == b,
    "<>": lambda a, b: a != b,
    "&&": lambda a, b: a and b,
    "||": lambda a, b: a or b,
    "not": lambda a: not a,
    "true": lambda: True,
    "false": lambda: False,
    "bottom": lambda: None,
}


class Instance(NamedTuple):
    """The values that each type is drawn from. A transformed function (`f'`, `f2`) means what `f` does."""

    types: dict
    functions: dict
    probabilities: dict | None = None

    def value(self, term, bindings):
        if isinstance(term, Var):
            return bindings[term.variable]
        name = term.function.name
        meaning = LOGIC.get(name) or self.functions.get(name) or self.functions[name.rstrip("'2")]
        return meaning(*(self.value(arg, bindings) for arg in term.args))

    def assignments(self, variables):
        return [
            dict(zip(variables, row, strict=True)) for row in product(*(self.types[v.type.name] for v in variables))
        ]

    def bound(self, loss):
        def value(atom):
            if isinstance(atom, Advantage):
                return number(self.probabilities[atom.proba.name])
            return number(len(self.types[atom.type.name]))  # every type here is uniform, so only |T| is left

        return loss.substitute(value).constant


def prime_order_group(with_neutral):
    """The squares modulo 23, of order 11."""
    hit = Fraction(1, 10)
    return Instance(
        {"G": [pow(2, n, 23) for n in range(0 if with_neutral else 1, 11)], "Z": range(1, 11)},
        {
            "g": lambda: 2,
            "exp": lambda x, y: pow(x, y, 23),
            "mult": lambda x, y: x * y % 11,
            "is_neutral": lambda x: x == 1,
        },
        {"PCollKey1": hit, "PCollKey2": hit, "PCollKey3": 2 * hit, "PCollKey4": hit},
    )


def curve(q, twist):
    """Cyclic groups of orders 4q and 4q' seen through one coordinate: a point is its opposite, and order 2 is zero."""

    def point(order, n):
        n = min(n % order, -n % order)
        return 0 if 2 * n in (0, order) else (order, n)

    def times(x, n):
        return 0 if x == 0 else point(x[0], x[1] * n)

    points = list(dict.fromkeys(point(order, n) for order in (4 * q, 4 * twist) for n in range(order)))
    keys = [4 * n for n in range(3, 10)]
    functions = {
        "g": lambda: point(4 * q, 4),
        "g_k": lambda: point(4 * q, 16),
        "exp": times,
        "exp_div_k": lambda x, y: times(x, y // 4),
        "mult": lambda x, y: x * y % (4 * q * twist),
        "pow_k": lambda x: times(x, 4),
        **dict.fromkeys(["subGtoG", "ZnwtoZ"], lambda x: x),
        **dict.fromkeys(["is_zero_G", "is_zero_subG", "is_neutral_G", "is_neutral_subG"], lambda x: x == 0),
    }
    return Instance(
        {"G": points, "subG": list(dict.fromkeys(times(x, 4) for x in points)), "Z": keys, "Znw": keys}, functions
    )


FIVE = range(5)
SHIFT = Instance(
    dict.fromkeys(["seed", "pkey", "skey", "D", "key", "blocksize"], FIVE),
    {
        **dict.fromkeys(["pkgen", "skgen"], lambda seed: seed),
        **dict.fromkeys(["f", "enc"], lambda a, b: (a + b) % 5),
        "invf": lambda key, x: (x - key) % 5,
        "dec": lambda x, key: (x - key) % 5,
    },
)
TOY_MAC = Instance(
    dict.fromkeys(["mkey", "macinput", "macres"], FIVE),
    {"mac": lambda m, k: m * k % 5, "check": lambda m, k, tag: tag == m * k % 5},
)

INSTANCES = {
    "DH_good_group": prime_order_group(with_neutral=False),
    "square_DH_proba_collision": prime_order_group(with_neutral=False),
    "is_neutral_DH_proba_collision": prime_order_group(with_neutral=True),
    "DH_subgroup_with_is_neutral": curve(13, 11),
    "DH_X25519": curve(13, 11),
    "DH_X448": curve(11, 13),
    "OW_trapdoor_perm": SHIFT,
    "SPRP_cipher": SHIFT,
    "SUF_CMA_det_mac": TOY_MAC,
}


def declarations(name):
    return model(expansion(name) + "process 0", front_end="oracles").game.declarations


def alternatives(independence):
    """The ways to meet a condition of independence, each a list of pairs."""
    if isinstance(independence, Independent):
        return [[(independence.variable, independence.random)]]
    parts = [alternatives(part) for part in independence.parts]
    if isinstance(independence, AllIndependent):
        return [[pair for way in ways for pair in way] for ways in product(*parts)]
    return [way for part in parts for way in part]


def identifications(collision):
    """For each random, the first one that is the same draw."""
    result = [{}]
    for random in collision.randoms:
        result = [
            {**same, random: first}
            for same in result
            for first in [random, *(dict.fromkeys(same.values()) if collision.randoms_may_be_equal else ())]
        ]
    return result


def best_attack(collision, instance):
    """The adversary sees the randoms of which its values need not be independent, then picks the best values."""
    best = Fraction(0)
    for same, pairs in product(identifications(collision), alternatives(collision.independence)):
        if any(same.get(first) is same[second] for first, second in pairs):
            continue
        hidden = list(dict.fromkeys(same[second] for first, second in pairs if first not in same))
        seen = [random for random in dict.fromkeys(same.values()) if random not in hidden]
        secrets, views = instance.assignments(hidden), instance.assignments(seen)

        def wins(values, same=same):
            values |= {random: values[first] for random, first in same.items()}
            differ = instance.value(collision.left, values) != instance.value(collision.right, values)
            return differ and instance.value(collision.condition, values)

        choices = instance.assignments(collision.variables)
        won = sum(max(sum(wins(view | choice | secret) for secret in secrets) for choice in choices) for view in views)
        best = max(best, Fraction(won, len(secrets) * len(views)))
    return best


@pytest.mark.parametrize("name", INSTANCES)
def test_equations(name):
    instance = INSTANCES[name]
    equations = declarations(name).equations
    assert equations
    for equation in equations:
        for values in instance.assignments(equation.variables):
            holds = instance.value(equation.statement, values) or not instance.value(equation.condition, values)
            assert holds, (equation.statement, values)


@pytest.mark.parametrize(
    "name",
    [
        "DH_good_group",
        "DH_X25519",
        pytest.param("DH_X448", marks=pytest.mark.slow),
        pytest.param("square_DH_proba_collision", marks=pytest.mark.slow),
        pytest.param("is_neutral_DH_proba_collision", marks=pytest.mark.slow),
    ],
)
def test_collisions(name):
    instance = INSTANCES[name]
    collisions = declarations(name).collisions
    attacks = [best_attack(collision, instance) for collision in collisions]
    assert any(attacks)
    for collision, attack in zip(collisions, attacks, strict=True):
        assert attack <= instance.bound(collision.loss) < 1, collision.left


def test_two_keys_may_meet_on_the_curve_or_on_its_twist():
    twins = declarations("DH_X25519").collisions[0]
    instance = INSTANCES["DH_X25519"]
    assert best_attack(twins, instance) > Fraction(1, len(instance.types["Z"]))
