"""`crypto` on `[computational]` assumptions, in games whose events read the keys."""

import attrs

from cvrepl.calculus.processes import event_call
from cvrepl.calculus.queries import Correspondence, EventAtom
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import TRUE, Var, make_app, make_equal
from tests.differential.assumptions import check_crypto
from tests.differential.checks import Bench
from tests.differential.games import FUNCTIONS, Generator
from tests.differential.world import World

ASSUMPTIONS = """
param A, B, C, D.
fun shared(K, K): K. fun blind(K, K): K. fun blind2(K, K): K.

(* As CDH: no candidate is the secret that two keys share, unless one of them has been given away. *)
equiv(hard)
  foreach i <= A do a <-R K; (
    Oa() [10] := return(a) | foreach j <= B do Oblind(x: K) := return(blind(a, x))
  | foreach l <= C do Otest(y: K, w <= A) [useful_change] := return(y = shared(a, a[w])))
<=(#Otest / |K|)=> [manual, computational]
  foreach i <= A do a <-R K [unchanged]; (
    Oa() := given: bool <- true; return(a) | foreach j <= B do Oblind(x: K) := return(blind2(a, x))
  | foreach l <= C do Otest(y: K, w <= A) :=
      if defined(given[w]) then return(y = shared(a, a[w])) else
      if defined(given) then return(y = shared(a, a[w])) else return(false)).

(* As a MAC: the tag of k0 is the key, and a tag verifies only if it was asked for. *)
fun mac(K, K): K.
equiv(forge)
  a <-R K; (foreach j <= B do Omac(x: K) := return(mac(a, x))
  | foreach l <= C do Ocheck(m: K, y: K) [useful_change] := return(y = mac(a, m)))
<=(C / |K|)=> [manual, computational]
  a <-R K [unchanged]; (foreach j <= B do Omac(x: K) := return(mac(a, x))
  | foreach l <= C do Ocheck(m: K, y: K) :=
      find u <= B suchthat defined(x[u]) && x[u] = k0 then return(y = mac(a, m))
      else return(m <> k0 && y = mac(a, m))).
"""


def meanings(rng, k0):
    blind = rng.choice([lambda key, x: x, lambda key, x: k0])
    shared = rng.choice([lambda a, b: a, lambda a, b: b])
    return {"shared": shared, "blind": blind, "blind2": blind, "mac": lambda key, x: key if x == k0 else x}


WORLD = World(ASSUMPTIONS, meanings)


class Keyed(Generator):
    """Outside events, a key is mostly where the equivalence `name` expects it. Inside them it is anywhere."""

    world = WORLD
    functions = FUNCTIONS | {"K": ["h", "h", "g", "k0", "k1"]}

    def __init__(self, rng, name):
        super().__init__(rng, unique=0)
        self.name, self.types, self.messages, self.tables = name, [self.K], [self.K, self.K, BOOL], False
        self.nested_terms, self.secrecy = 0, 0
        self.hidden = []
        self.exposure = 0.02

    def key(self, scope):
        self.hidden.append(self.variable(self.K, scope, "k"))
        return self.hidden[-1]

    def keys(self, scope):
        return [self.key(scope) for _ in range(self.rng.choice([1, 1, 2]))]

    def random(self, scope):
        return self.key(scope) if self.chance(0.5) and not scope.in_condition else super().random(scope)

    def known(self, of, scope):
        keys = self.cells_of(self.hidden, of, scope)
        if keys and self.chance(self.exposure):
            return self.rng.choice(keys)
        return super().known(of, scope._replace(terms=tuple(term for term in scope.terms if term not in keys)))

    def use(self, function, scope, depth):
        keys = self.cells_of(self.hidden, self.K, scope)
        second = self.rng.choice(keys) if function == "shared" else self.term(self.K, scope, depth - 1)
        return make_app(self.symbol(function), (self.rng.choice(keys), second))

    def term(self, of, scope, depth=2):
        if of is self.K and depth and self.name != "guess" and self.chance(0.2):
            return self.use("blind" if self.name == "hard" else "mac", scope, depth)
        return super().term(of, scope, depth)

    def test(self, scope, depth=2):
        if self.chance(0.4):
            return super().test(scope, depth)
        if self.name == "guess":
            secret = self.rng.choice(self.cells_of(self.hidden, self.K, scope))
        else:
            secret = self.use("shared" if self.name == "hard" else "mac", scope, 1)
        return make_equal(self.term(self.K, scope, 1), secret)

    def lookup(self, scope, wanted=()):
        """A key is looked up by what was defined with it."""
        indices, cells, condition = super().lookup(scope, wanted)
        compared = any(isinstance(side, Var) and side.variable in self.hidden for side in condition.children)
        return indices, cells, TRUE if compared and self.chance(0.8) else condition

    def event(self, scope):
        self.exposure, outside = 0.4, self.exposure
        told = event_call(self.symbol("told"), scope.indices, (self.test(scope),))
        call = told if self.chance(0.6) else super().event(scope)
        self.exposure = outside
        return call

    def queries(self):
        """They name the events that the distinguisher sees."""
        premises = [EventAtom(self.symbol("told"), (TRUE,))]
        premises += [EventAtom(self.symbol(name), (make_app(self.symbol("k0")),)) for name in ("begin", "end")]
        return tuple(Correspondence((premise,)) for premise in premises)


def trial(rng, reached):
    name = rng.choice(["guess", "hard", "forge"])
    for _ in range(4):  # a refusal costs little and shows nothing
        generator = Keyed(rng, name)
        game = attrs.evolve(generator.game(), expanded=True)

        def check(step, game=game):
            Bench(rng, None, game, 3, WORLD).check_step(game, step.game, step.loss)

        if check_crypto(reached, WORLD, game, name, [rng.choice(generator.hidden)], check):
            return
