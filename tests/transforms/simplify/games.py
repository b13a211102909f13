"""Small games for the tests of `simplify`, `expand` and the dependency analyses, written as they are printed."""

import attrs

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.settings import NO_COLL_ELIM, Settings
from cvrepl.syntax.print.probability import show_probability
from cvrepl.transforms.simplify import simplify, simplify_steps
from cvrepl.transforms.syntactic.expand import expand
from tests.support import printed
from tests.transforms.rewriting import flat, result

DECLARATIONS = """
param N, M.
param Few [small].
type key [large, fixed].
type wide [fixed, size400].
type pin [password, fixed].
type tag [fixed, size8].
const A, B, zero: key.
fun f(key): key.
fun undo(key): key.
equation forall k: key; undo(f(k)) = k.
fun good(key): bool.
fun pair(key, key): bitstring [data].
fun wrap(key): key [data].
fun tagged(tag, key): wide [data].
type narrow [fixed, size168].
fun packed(tag, key): narrow [data].
fun half(wide): key.
fun loose(bitstring, bitstring): wide [data].
fun xor(key, key): key.
equation builtin ACUN(xor, zero).
event seen(key).
event unasked(key).
event stop.
"""
QUERIES = "query k: key; event(seen(k)) ==> false. query event(stop) ==> false."
STORE = "foreach i <= N do Put(v: key) := s <-R key; return(s)"


def start(process, queries=QUERIES):
    game = printed(DECLARATIONS + queries, process)
    assert violation(game) is None
    return game


def beside(process, other=STORE):
    return f"(({other}) | ({process}))"


def text(process):
    return flat(printed(DECLARATIONS, process))


def one_pass(process, queries=QUERIES, coll_elim=NO_COLL_ELIM, **settings):
    return simplify(start(process, queries), Settings(**settings), coll_elim)


def simplified(process, queries=QUERIES, **settings):
    """The text of the game after passes of `simplify` until nothing changes."""
    game = start(process, queries)
    steps = simplify_steps(game, Settings(max_iter_simplif=8, **settings))
    return [flat(game), *map(result, steps)][-1]


def stays(process, queries=QUERIES, **settings):
    return simplified(process, queries, **settings) == flat(start(process, queries))


def expanded(process, queries=QUERIES):
    step = expand(attrs.evolve(start(process, queries), expanded=False), Settings())
    assert step.game.expanded
    return result(step)


def loss(step):
    return show_probability(step.loss)
