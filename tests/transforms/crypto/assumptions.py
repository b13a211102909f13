"""Small assumptions, and ways to apply them, for the tests of `crypto`."""

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.terms import Var, make_var
from cvrepl.strategy.crypto import Choices
from cvrepl.syntax.print.printer import show_term
from cvrepl.syntax.print.probability import show_probability
from cvrepl.transforms.crypto.assumption import assumption_of
from cvrepl.transforms.crypto.call import OracleCall
from cvrepl.transforms.crypto.check import randoms_named
from cvrepl.transforms.crypto.mapping import Copy, Mapping
from cvrepl.transforms.crypto.step import crypto
from tests.support import game, show
from tests.transforms.crypto.applying import apply

HEADER = """
type T [large, fixed]. type S [large, fixed]. param N1, N2, N3, K, N, M. proba P.
fun f(T, T): T. fun f2(T, T): T. fun enc(T, T, S): T. fun enc2(T, T, S): T. fun pub(T): T. fun pub2(T): T.
const c: T. event seen(T). event bad. table log(T).
"""

# A key that may be used any number of times.
KEYED = """
equiv(keyed) foreach i <= K do k <-R T; foreach j <= N do Of(x: T) := return(f(k, x))
<=(P(K, N, #Of))=> foreach i <= K do k <-R T; foreach j <= N do Of(x: T) := return(f2(k, x)).
"""

# A random function, for one key.
TABLE = """
equiv(lazy) k <-R T; foreach j <= N do Of(x: T) := return(f(k, x))
<=(P(N))=> foreach j <= N do Of(x: T) :=
  find[unique] u <= N suchthat defined(x[u], y[u]) && x = x[u] then return(y[u]) else y <-R T; return(y).
"""

# Coins that serve once, under a key.
COINS = """
equiv(coins) foreach i <= K do k <-R T; foreach j <= N do r <-R S; Oenc(x: T) := return(enc(x, k, r))
<=(P(K, N))=> foreach i <= K do k <-R T; foreach j <= N do r <-R S; Oenc(x: T) := return(enc2(c, k, r)).
"""

# A computational assumption with a corruption oracle.
HARD = """
equiv(hard) foreach i <= K do a <-R T; (
  Opub() := return(pub(a)) | Oleak() [10] := return(a) |
  foreach j <= N do Otest(x: T, v <= K) [useful_change] := return(x = f(a, a[v])))
<=(P(K, #Otest))=> [computational] foreach i <= K do a <-R T [unchanged]; (
  Opub() := return(pub2(a)) | Oleak() := leaked: bool <- true; return(a) |
  foreach j <= N do Otest(x: T, v <= K) :=
    find w <= K suchthat defined(leaked[w]) && w = v then return(x = f2(a, a[v])) else
    if defined(leaked) then return(x = f2(a, a[v])) else return(false)).
"""


def load(assumption, process, queries=""):
    return game(f"{HEADER}{assumption}{queries} process {process}")


def search(start, *names, settings=None, **choices):
    """Apply the only equivalence of `start`, from the variables `names`, each maybe with `->random`."""
    pairs = [name.partition("->") for name in names]
    variables = tuple((start.variables[name], random or None) for name, _, random in pairs)
    result = apply(start, settings or Settings(), start.declarations.equivalences[0], Choices(variables, **choices))
    if isinstance(result, Step):
        assert violation(result.game) is None
    return result


def text(step):
    return " ".join(show(step.game).split())


def loss(step):
    return show_probability(step.loss)


def points(start, written):
    """The points of the terms that are printed as `written`."""
    every = walk(Point(start.process), into_simple=True)
    return [point for point in every if point.node.simple and point.numbered and show_term(point.node) == written]


class ByHand:
    """A mapping that no search has vetted. Each call stands for an outermost term, or for all that a `return` sends."""

    def __init__(self, start):
        self.game = start
        self.assumption = assumption_of(start.declarations.equivalences[0])
        self.copies = []
        self.terms = {}

    def copy(self, level, *names, parent=None, at=()):
        variables = tuple(self.game.variables[name] for name in names)
        self.copies.append(Copy(self.assumption.levels[level], variables, parent, tuple(at)))
        return self.copies[-1]

    def call(self, written, oracle, cells, arguments, which=0):
        """`cells` and `arguments` are terms, or the texts of terms of the game."""
        point = points(self.game, written)[which]
        pair = next(one for one in self.assumption.oracles if one.name.name == oracle)
        randoms = randoms_named(pair, self.assumption.level_of)
        given = dict(zip(randoms, map(self.term, cells), strict=True))
        node = OracleCall(pair, given, tuple(map(self.term, arguments)), len(self.terms), point.occurrence)
        while point.parent.node.simple:
            siblings = list(self.terms.get(point.parent.occurrence, point.parent.node).children)
            siblings[point.position] = node
            point = point.parent
            node = point.node.rebuild(tuple(siblings))
        self.terms[point.occurrence] = node
        return self

    def term(self, written):
        if not isinstance(written, str):
            return written
        found = points(self.game, written)
        return found[0].node if found else self.game.variables[written].term

    def cell(self, name, *indices) -> Var:
        return make_var(self.game.variables[name], tuple(map(self.term, indices)))

    def check(self):
        return crypto(self.game, Settings(), Mapping(self.assumption, tuple(self.copies), self.terms))
