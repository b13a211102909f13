"""The symbols that generated games use, and finite instances that satisfy their assumptions."""

import random
from fractions import Fraction
from functools import cached_property

import attrs

from cvrepl.calculus import probability as p
from cvrepl.calculus.symbols import tuple_symbol
from cvrepl.semantics.finite import Anonymous, Instance
from cvrepl.semantics.machine import Built
from cvrepl.syntax.fragments import read_game, read_queries
from tests.support import model

PRELUDE = """
set maxReplaceDepth = 5.
param N, M.
type K [large, fixed].
type S [fixed, size1].
type X [large, fixed].
type F [fixed].
const k0, k1: K.
const s0, s1: S.
const x0: X.

fun h(K): K.
fun g(K, K): K.
fun p(K): bool.
fun wrap(K): bitstring [data].
fun pair(K, K): bitstring [data].
fun tag(K, K): bitstring.
fun lock(K, K): bitstring.
fun open(bitstring, K): K.
equation forall m: K, k: K; open(lock(m, k), k) = m.
equation forall a: K, b: K; g(a, b) = k0 if a = b.
proba Ptag.
collision k <-R K; forall a: K, b: K; return(tag(k, a) = tag(k, b)) <=(Ptag)=> return(a = b).

fun xor(S, S): S.
equation builtin ACUN(xor, s0).
fun add(X, X): X.
fun minus(X): X.
equation builtin commut_group(add, minus, x0).
fun flip(S): S.
fun table_of(F, S): S.

equiv(pad) a <-R S; Opad(x: S) := return(xor(a, x)) <=(0)=> [manual] a <-R S; Opad(x: S) := return(a).
equiv(flip) a <-R S; Oflip() := return(flip(a)) <=(0)=> [manual] a <-R S; Oflip() := return(a).
equiv(rom) special rom("key_first", table_of, (hk, r, x, y, z, u)) [manual].
param Q, V.
equiv(guess)
  a <-R K; (Oleak() := return(a) | foreach v <= V do Otry(y: K) [useful_change] := return(y = a))
<=(V / |K|)=> [manual, computational]
  a <-R K [unchanged];
  (Oleak() := leaked: bool <- true; return(a)
   | foreach v <= V do Otry(y: K) := if defined(leaked) then return(y = a) else return(false)).

table t(K, K).
event begin(K).
event end(K).
event bad.
event told(bool).
"""

LARGE = 2**20


class World:
    """The prelude and more `declarations`. `functions` gives their meanings, from a random source and `k0`.

    A type in `anonymous` is large and only compared; the others have `sizes`, or the odds `weights`.
    """

    def __init__(self, declarations="", functions=lambda rng, k0: {}, sizes=None, weights=None, anonymous=()):
        self.declarations, self.functions, self.weights = declarations, functions, weights or {}
        self.anonymous = {"K": 2} | dict.fromkeys(anonymous, 1)
        # A secret bitstring is compared with a random of two values, which no term has.
        self.sizes = {"S": 2, "X": 3, "F": 4, "bitstring": 2} | dict.fromkeys(self.anonymous, LARGE) | (sizes or {})
        self.sizes |= {name: len(odds) for name, odds in self.weights.items()}

    @cached_property
    def model(self):
        return model(f"{PRELUDE}{self.declarations}\nprocess 0", name="prelude.ocv")._replace(script=())

    def symbol(self, name):
        return self.model.game.declarations.symbols[name]

    def equivalence(self, name):
        return next(one for one in self.model.game.declarations.equivalences if one.name == name)

    def game(self, process, queries=""):
        game = read_game(process, self.model.game)
        stated = read_queries(queries, game, self.model.settings) if queries else game.queries
        return attrs.evolve(game, queries=stated, expanded=False)

    def instance(self, rng: random.Random) -> Instance:
        functions = _functions(rng, self.symbol)
        functions |= self.functions(rng, functions["k0"]())
        bounds = {"N": rng.choice([2, 2, 2, 3]), "M": rng.choice([1, 2, 2])}
        first_choice = 1 if self.model.settings.ignore_small_times else 2  # the prover then has to pay `eps_find`
        return Instance(bounds, self.sizes, functions, self.anonymous, 1, self.weights, first_choice)


BASE = World()
symbol = BASE.symbol


def prelude():
    return BASE.model


def _functions(rng, symbol):
    """The functions on K treat its unnamed values alike, as an anonymous type requires."""
    k0, k1 = Anonymous(symbol("K"), 0), Anonymous(symbol("K"), 1)
    lock = symbol("lock")

    def open_(box, key):
        return box.args[0] if isinstance(box, Built) and box.function is lock and box.args[1] == key else k0

    functions = {
        "k0": lambda: k0,
        "k1": lambda: k1,
        "s0": lambda: 0,
        "s1": lambda: 1,
        "x0": lambda: 0,
        "h": rng.choice([lambda a: a, lambda a: k0, lambda a: k1 if a == k0 else a]),
        "g": rng.choice([lambda a, b: k0 if a == b else a, lambda a, b: k0 if a == b else b, lambda a, b: k0]),
        "p": rng.choice([lambda a: a == k0, lambda a: a != k1, lambda a: True]),
        "open": open_,
        "xor": lambda a, b: a ^ b,
        "add": lambda a, b: (a + b) % 3,
        "minus": lambda a: -a % 3,
        "flip": lambda a: 1 - a,
        "table_of": lambda key, a: key >> a & 1,
    }
    # The prover states the failure of a pattern with a test of the head symbol.
    for head in (symbol("wrap"), symbol("pair"), tuple_symbol((symbol("K"), symbol("K")))):
        functions[f"is_{head!r}"] = lambda value, head=head: isinstance(value, Built) and value.function is head
    return functions


def evaluate(formula, instance: Instance, calls, measure=lambda atom: None) -> Fraction:
    """The value of a bound. `calls` gives the number of calls to an oracle, and `measure` may give any atom's value.

    The assumptions hold exactly, so an advantage is 0.
    """

    def chances(of):
        return [Fraction(odds, sum(instance.weights[of.name])) for odds in instance.weights.get(of.name, ())]

    def value(atom):
        args = [arg.constant for arg in atom.args]
        if (measured := measure(atom)) is not None:
            return measured
        match atom:
            case p.Count(param):
                return instance.bounds[param.name]
            case p.OracleCount(oracle):
                return calls(oracle.name)
            case p.Cardinal(of):
                return instance.sizes.get(of.name, 2)
            case p.Pcoll1rand(of):
                return max(chances(of))
            case p.Pcoll2rand(of):
                return sum(chance**2 for chance in chances(of))
            case p.EpsRand(of):
                return sum(abs(chance - Fraction(1, instance.sizes[of.name])) for chance in chances(of))
            case p.EpsFind():
                return Fraction(instance.first_choice - 1, instance.first_choice + 1)  # at its worst, for two choices
            case p.Max() | p.NamedTime() | p.Parenthesis():
                return max(args)
            case p.OptimIf():
                return args[1]
        return 0 if isinstance(atom, p.Advantage) or args else 1

    return formula.substitute(lambda atom: p.number(value(atom))).constant
