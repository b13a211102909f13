"""The symbols that generated games use, and finite instances that satisfy their assumptions."""

import random
from fractions import Fraction
from functools import cache

from cvrepl.calculus.probability import Advantage, Cardinal, Count, EpsFind, EpsRand, OracleCount, number
from cvrepl.calculus.probability import Max as Maximum
from cvrepl.calculus.symbols import tuple_symbol
from cvrepl.semantics.finite import Anonymous, Instance
from cvrepl.semantics.machine import Built
from tests.support import model

PRELUDE = """
set maxReplaceDepth = 5.
param N, M.
type K [large, fixed].
type S [fixed].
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
process 0
"""

LARGE = 2**20


@cache
def prelude():
    return model(PRELUDE, name="prelude.ocv")


def symbol(name):
    return prelude().game.declarations.symbols[name]


def instance(rng: random.Random) -> Instance:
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
    bounds = {"N": rng.choice([2, 2, 2, 3]), "M": rng.choice([1, 2, 2])}
    return Instance(bounds, {"K": LARGE, "S": 2, "X": 3, "F": 4}, functions, {"K": 2}, max_repeats=1)


def evaluate(formula, instance: Instance, calls) -> Fraction:
    """The value of a bound; `calls` gives the number of calls to each oracle."""

    def value(atom):
        if isinstance(atom, Count):
            return number(instance.bounds[atom.param.name])
        if isinstance(atom, OracleCount):
            return number(calls(atom.oracle.name))
        if isinstance(atom, Cardinal):
            return number(instance.sizes.get(atom.type.name, 2))
        if isinstance(atom, Maximum):
            return number(max(arg.constant for arg in atom.args))
        return number(0) if isinstance(atom, (Advantage, EpsFind, EpsRand)) or atom.args else number(1)

    return formula.substitute(value).constant
