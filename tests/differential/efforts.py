"""The arguments of an assumption's advantage against a run: calls, keys, lengths and the time of the context."""

from collections import Counter
from functools import cache

import attrs

from cvrepl.calculus import probability as p
from cvrepl.calculus.symbols import AND, BITSTRING
from cvrepl.calculus.terms import App, conjuncts, make_app, subnodes
from cvrepl.semantics.distributions import Experiment
from cvrepl.semantics.machine import Built, Machine, Raised
from tests.differential.assumptions import check_crypto
from tests.differential.checks import Bench, Unsound
from tests.differential.games import FUNCTIONS, Generator
from tests.differential.world import World, evaluate

ASSUMPTIONS = """
param A, B, C, D. proba P. type Y [large, fixed].
fun f(Y, K): K. fun f2(Y, K): K. fun e(Y, K): K. fun e2(Y, K, Y): K.
fun pad(bitstring): bitstring. fun mac(Y, bitstring): K. fun mac2(Y, bitstring): K.

(* The context may reuse an answer of Of and of Om, but not one of Oe, which draws coins. *)
equiv(effort)
  foreach i <= A do y <-R Y; (
    foreach j <= B do Of(x: K) := return(f(y, x))
  | foreach l <= C do Oe(z: K) := return(e(y, z))
  | foreach n <= D do Om(m: bitstring) := let padded: bitstring = pad(m) in return(mac(y, padded)))
<=(P(A, B, #Of, C, #Oe, #Om, maxlength(padded), maxlength((m, z)), time))=> [manual]
  foreach i <= A do y <-R Y; (
    foreach j <= B do Of(x: K) := return(f2(y, x))
  | foreach l <= C do Oe(z: K) := coins <-R Y; return(e2(y, z, coins))
  | foreach n <= D do Om(m: bitstring) := return(mac2(y, pad(m)))).
"""
ORACLES = ("f2", "e2", "mac2")
TIMED = "h"  # the one action that takes time


def meanings(rng, k0):
    second = dict.fromkeys(["f", "f2", "e", "e2"], lambda key, x, *coins: x)
    return second | dict.fromkeys(["mac", "mac2"], lambda key, message: k0)


WORLD = World(ASSUMPTIONS, meanings, anonymous=["Y"])


class Calling(Generator):
    """Keys are drawn anywhere, and are used only as keys."""

    world = WORLD
    functions = FUNCTIONS | {"K": ["f", "f", "f", "e", "mac", "h", "h", "k0"]}
    reuse, nesting, inner_replication = 0.45, 0.3, 0.6

    def __init__(self, rng):
        super().__init__(rng, unique=0)
        self.F, self.types, self.messages = self.symbol("Y"), [self.K], [self.K, self.K, BITSTRING]
        self.tables, self.nested_terms, self.if_funs = False, 0, 0

    def keys(self, scope):
        return [self.variable(self.F, scope, "k")]

    def random(self, scope):
        return self.variable(self.F if self.chance(0.4) else self.K, scope, "r")

    def term(self, of, scope, depth=2):
        term = super().term(of, scope, depth)
        if isinstance(term, App) and term.function.name == "mac" and term.args[1].type is BITSTRING:
            return make_app(term.function, (term.args[0], make_app(self.symbol("pad"), term.args[1:])))
        return term

    def queries(self):
        return self.world.model.game.queries


@cache
def calls_an_oracle(term):
    return any(isinstance(node, App) and node.function.name in ORACLES for node in subnodes(term))


class Meter(Machine):
    """Records as events the calls that the laziest context makes: none whose answer a conjunction will not use."""

    def value(self, term, bindings):
        if not isinstance(term, App):
            return super().value(term, bindings)
        if term.function is AND:
            return all(self.value(operand, bindings) for operand in sorted(conjuncts(term), key=calls_an_oracle))
        if term.function.name not in (*ORACLES, TIMED):
            return super().value(term, bindings)
        args = self.values(term.args, bindings)
        self.state.events += (Raised(term.function, args),)
        return self.world.apply(term.function, args)


def length(value):
    return 1 + sum(map(length, value.args)) if isinstance(value, Built) else 1


def measured(events):
    """The arguments of P, as one run has them."""
    calls = {name: {raised.args for raised in events if raised.event.name == name} for name in ORACLES}
    per_key = {name: max(Counter(args[0] for args in calls[name]).values(), default=0) for name in ORACLES}
    padded = max((length(args[1]) for args in calls["mac2"]), default=0)
    return {
        "keys": len({args[0] for name in ORACLES for args in calls[name]}),
        "calls to Of for one key": per_key["f2"],
        "calls to Of": len(calls["f2"]),
        "calls to Oe for one key": per_key["e2"],
        "calls to Oe": len(calls["e2"]),
        "calls to Om": len(calls["mac2"]),
        "length of an assigned value": padded,
        "length over two oracles": padded and padded + 1,
        "time": sum(raised.event.name == TIMED for raised in events),
    }


def check_effort(rng, game, step):
    bench = Bench(rng, rng.randint(5, 8), game, 6, WORLD)
    lucky = attrs.evolve(bench.instance, max_repeats=0)  # the step pays apart for the collisions that its counts use
    before = Experiment(lucky, bench.adversary, limit=300).outcomes(game.process)
    after = Experiment(lucky, bench.adversary, limit=300, machine=Meter).outcomes(step.game.process)

    def measure(atom):
        match atom:
            case p.MaxLength(term):
                cells = [cell for run in before for cell in run.state.cells.items() if cell[0][0] is term.variable]
                return max((length(value) for _, value in cells), default=0)
            case p.Length(function):
                return 1 + sum(arg.constant for arg in atom.args) + sum(of.bounded for of in function.arguments)
            case p.ActionTime(action, subject):
                return int(action == "apply" and subject.name == TIMED)
            case p.Time():
                return 0
        return None

    advantage = next(atom for atom in step.loss.atoms() if isinstance(atom, p.Advantage) and atom.proba.name == "P")
    claims = [evaluate(arg, bench.instance, bench.adversary.most_calls, measure) for arg in advantage.args]
    for run in after:
        for (what, value), claim in zip(measured(run.state.events).items(), claims, strict=True):
            if value > claim:
                raise Unsound(f"{what}: {value}, claimed {claim}")


def trial(rng, reached):
    game = attrs.evolve(Calling(rng).game(), expanded=True)
    keys = [variable for variable in game.definitions if variable.type.name == "Y"]
    check_crypto(reached, WORLD, game, "effort", keys, lambda step: check_effort(rng, game, step))
