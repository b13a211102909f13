"""The prover against brute force: what it deduces from random facts holds in every small model of them."""

import itertools
import random

import pytest

from cvrepl.calculus.assumptions import Declarations
from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import NIL
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Function, Kind, Theory, Type
from cvrepl.calculus.terms import FALSE, TRUE, Var, Variable, make_and, make_app, make_equal, make_not, make_or
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.logic.rewriting.matching import instantiate
from cvrepl.logic.rewriting.theories import canonical

PERMUTATIONS = list(itertools.permutations(range(3)))


def compose(a, b):
    return PERMUTATIONS.index(tuple(PERMUTATIONS[a][k] for k in PERMUTATIONS[b]))


def undo(a):
    return next(b for b in range(6) if compose(a, b) == 0)


MODELS = {  # size, product, inverse, and the theory's options
    "xor": (4, lambda a, b: a ^ b, None, {"associative": True, "commutative": True, "nilpotent": True}),
    "commut_group": (5, lambda a, b: (a + b) % 5, lambda a: -a % 5, {"associative": True, "commutative": True}),
    "group": (6, compose, undo, {"associative": True}),
    "ACU": (4, max, None, {"associative": True, "commutative": True}),
    "assocU": (4, lambda a, b: a or b, None, {"associative": True}),
    "commut": (4, lambda a, b: (a * b + 1) % 4, None, {"commutative": True}),
}


class World:
    def __init__(self, name):
        self.size, product, inverse, options = MODELS[name]
        of = Type("T")
        self.product = Function("mul", (of, of), of)
        self.unit = Function("one", (), of)
        self.inverse = Function("inv", (of,), of) if inverse else None
        unit = self.unit if options.get("associative") else None
        self.product.theory = Theory(self.product, unit=unit, inverse=self.inverse, **options)
        if self.inverse:
            self.inverse.theory = self.product.theory
        self.free = Function("f", (of,), of)
        self.injective = Function("c", (of,), of, data=True)
        self.variables = [Variable(name, of) for name in "xyz"]
        self.meaning = {
            self.product: product,
            self.inverse: inverse,
            self.unit: lambda: 0,
            self.free: lambda a: a * a % 3,
            self.injective: lambda a: (a + 1) % self.size,
            TRUE.function: lambda: True,
            FALSE.function: lambda: False,
        }
        self.prover = Prover(Game(NIL, Declarations(False)), Settings())
        values = itertools.product(range(self.size), repeat=3)
        self.environments = [dict(zip(self.variables, each, strict=True)) for each in values]

    def term(self, draw, depth=2):
        if depth == 0 or draw.random() < 0.3:
            return make_app(self.unit) if draw.random() < 0.1 else draw.choice(self.variables).term
        function = draw.choice([f for f in (self.product, self.product, self.inverse, self.free, self.injective) if f])
        return make_app(function, tuple(self.term(draw, depth - 1) for _ in function.arguments))

    def fact(self, draw, depth=1):
        if depth and draw.random() < 0.25:
            return draw.choice([make_and, make_or])(self.fact(draw, 0), self.fact(draw, 0))
        equality = make_equal(self.term(draw), self.term(draw))
        return make_not(equality) if draw.random() < 0.25 else equality

    def value(self, term, environment):
        if isinstance(term, Var):
            return environment[term.variable]
        args = [self.value(arg, environment) for arg in term.args]
        match term.function.kind:
            case Kind.EQUAL:
                return args[0] == args[1]
            case Kind.DIFFERENT:
                return args[0] != args[1]
            case Kind.AND:
                return all(args)
            case Kind.OR:
                return any(args)
            case Kind.NOT:
                return not args[0]
        return self.meaning[term.function](*args)


@pytest.mark.parametrize("theory", MODELS)
def test_deductions_hold_in_every_model(theory):
    world, draw = World(theory), random.Random(theory)
    contradictions = changes = proved = 0
    for _ in range(120):
        facts = [world.fact(draw) for _ in range(draw.randint(1, 4))]
        state = world.prover.empty.add_all(facts)
        models = [e for e in world.environments if all(world.value(fact, e) for fact in facts)]
        if state.contradictory:
            contradictions += 1
            assert not models, facts
            continue
        proved += all(state.proves(fact) for fact in facts)
        for term in (world.term(draw, 3), world.fact(draw)):
            for result in (state.normal(term), simplify_term(state, term), state.unfold(term)):
                changes += result is not term
                assert all(world.value(term, e) == world.value(result, e) for e in models[:20]), (facts, term, result)
    assert contradictions and changes
    assert proved > 0.9 * (120 - contradictions)


@pytest.mark.parametrize("theory", MODELS)
def test_every_match_is_an_instance(theory):
    world, draw = World(theory), random.Random(theory)
    holes = [Variable(name, world.unit.result) for name in "ab"]
    found = 0
    for _ in range(300):
        pattern = instantiate(world.term(draw), dict(zip(world.variables, [h.term for h in holes], strict=False)))
        term = instantiate(pattern, {hole: world.term(draw, 1) for hole in holes})
        for binding in world.prover.empty.match(pattern, canonical(term), holes):
            found += 1
            assert canonical(instantiate(pattern, binding)) is canonical(term), (pattern, term, binding)
    assert found > 200
