"""Games that go wrong exactly when two randoms are equal, and proofs that remove those tests one step at a time.

The adversary makes every call, so its advantage is close to the bound, and a coincidence that is not paid for shows.
"""

import re
from fractions import Fraction

import attrs

from cvrepl.calculus.invariants import is_expanded
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.probability import total
from cvrepl.calculus.processes import Event
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import Kind
from cvrepl.kernel import entry, rules
from cvrepl.kernel.bounds import results
from cvrepl.logic.rewriting.theories import has_kind
from cvrepl.semantics.distributions import AdversaryCall, Experiment
from cvrepl.semantics.finite import Instance
from cvrepl.semantics.machine import Built
from cvrepl.strategy import crypto
from tests.differential.checks import Unsound
from tests.differential.world import evaluate
from tests.support import game

DECLARATIONS = """
param N, M. type K [large, fixed]. type S [fixed]. fun flip(S): S. fun pk(K): K. event bad.
collision k <-R K; forall m: K; return(pk(k) = m) <=(1 / |K|)=> return(false) if m independent-of k.
equiv(flip) a <-R S; Oflip() := return(flip(a)) <=(0)=> [manual] a <-R S; Oflip() := return(a).
"""
QUERY = "query event(bad) ==> false."
DRAWS = """(Ocoin(p: bool) := s <-R S; return(flip(s)))
  | (foreach i <= N do Odraw(bit: bool) := x <-R K; if bit then y <-R K; return() else y <-R K; w <-R K; return())
  | (foreach j <= N do Ogroup() := return(); foreach k <= M do Omember() := z <-R K; return())"""
SIZE = 2**20


class Steps:
    """A proof that is made of rules, with no clean-up between them."""

    def __init__(self, process, declarations=DECLARATIONS + QUERY, settings=None):
        self.settings = settings or Settings()
        self.model = game(f"{declarations} process {process}", front_end="oracles")
        self.proof = entry.start(attrs.evolve(self.model, expanded=is_expanded(self.model.process)))

    def points(self, kind):
        return [point for point in walk(Point(self.proof.game.process)) if isinstance(point.node, kind)]

    def variable(self, name):
        """The first variable that is `name`, up to a suffix."""
        return next(one for one in self.proof.game.definitions if one.name.split("_")[0] == name)

    def apply(self, rule):
        return self._keep(entry.apply(self.proof, rule, self.settings))

    def _keep(self, made):
        self.proof = self.proof if isinstance(made, Refusal) else made.proof
        return not isinstance(made, Refusal)

    def comparisons(self):
        """The tests between two randoms that are left."""
        points = walk(Point(self.proof.game.process), into_simple=True)
        tests = [point for point in points if has_kind(point.node, Kind.EQUAL)]
        return [point for point in tests if point.node.args[0].type.name == "K"]

    def remove_test(self, rank=0):
        point = self.comparisons()[rank]
        index = point.indices[0]
        return self.apply(rules.Replace(point.occurrence, f"{index} <> {index}"))

    def crypto(self, name):
        def submit(mapping, _):
            return entry.apply(self.proof, rules.Crypto(mapping), self.settings)

        current = self.proof.game
        (equivalence,) = (one for one in current.declarations.equivalences if one.name == name)
        return self._keep(crypto.apply(current, self.settings, equivalence, crypto.Choices(), submit))


def watcher(name, left, right, function=""):
    """An oracle that raises `bad` if two distinct cells are equal. The indices `c` and `e` go up to M."""
    cells = [re.findall(r"\b[a-e]\b", cell) for cell in (left, right)]
    search = ", ".join(f"{one} <= {'M' if one in 'ce' else 'N'}" for one in dict.fromkeys(cells[0] + cells[1]))
    apart = " || ".join(f"{one} <> {other}" for one, other in zip(*cells, strict=False) if one != other)
    guard = f"({apart}) && " * (left[0] == right[0])
    condition = f"defined({left}, {right}) && {guard}{function}({left}) = {function}({right})"
    return re.sub(
        r"\b[a-e]\b", rf"\g<0>{name}", f"(Otest{name}() := find {search} suchthat {condition} then event bad)"
    )


def watched(*tests, draws=DRAWS):
    return " | ".join([draws, *(watcher(name, *test) for name, test in enumerate(tests))])


def thorough(view, state):
    """Calls each oracle that draws before any that compares. The bit of a call is the parity of its indices."""
    if not state.waiting:
        return None
    address = min(state.waiting, key=lambda one: (one[0].startswith("Otest"), one))
    pattern = state.waiting[address][0][0].pattern
    return AdversaryCall(address, Built(pattern.function, tuple(sum(address[1]) % 2 == 0 for _ in pattern.args)))


_PAIRS = [
    ("x[a]", "y[b]"),
    ("y[a]", "x[b]"),
    ("x[a]", "y[a]"),
    ("x[a]", "x[b]"),
    ("x[a]", "w[b]"),
    ("z[c, a]", "z[e, b]"),
    ("z[c, a]", "z[e, a]"),
    ("z[c, a]", "x[b]"),
    ("z[c, a]", "x[a]"),
]


def _disturb(rng, steps):
    """Some step that removes no test. It may be refused."""
    match rng.randrange(7):
        case 0:
            return steps.apply(rules.SARename(steps.variable("y")))
        case 1:
            return steps.apply(rules.Move("all"))
        case 2:
            return steps.crypto("flip")
        case 3:
            return steps.apply(rules.MergeBranches())
        case 4:
            return steps.apply(rules.GuessValue(steps.variable("p").term))
        case 5:
            events = steps.points(Event)
            return bool(events) and steps.apply(rules.InsertEvent(f"cut{steps.proof.made}", events[-1].occurrence))
    return steps.apply(rules.SimplifyNonExpanded())


def trial(rng, reached):
    pairs = rng.sample(_PAIRS, rng.randint(1, 2))
    steps = Steps(watched(*[(*rng.choice(pairs), rng.choice(["", "", "pk"])) for _ in range(rng.randint(2, 4))]))
    while steps.comparisons() and rng.random() < 0.9:
        if rng.random() < 0.35:
            _disturb(rng, steps)
        else:
            steps.remove_test(rng.randrange(len(steps.comparisons())))
    steps.apply(rules.CheckSuccess())
    (result,) = results(steps.proof)
    if not result.proved:
        return
    bounds = {"N": 2, "M": rng.choice([1, 2])}
    functions = {"flip": lambda bit: 1 - bit, "pk": lambda key: key}
    instance = Instance(bounds, {"K": SIZE, "S": 2}, functions, {"K": 0}, max_repeats=1)
    outcomes = Experiment(instance, thorough, limit=5000).outcomes(steps.model.process)
    advantage = sum(outcome.probability for outcome in outcomes if outcome.state.events)
    claimed = evaluate(result.bound, instance, lambda _: bounds["N"] * bounds["M"])
    if advantage > claimed:
        raise Unsound(f"advantage {float(advantage * SIZE):.3g} / |K|, claimed {float(claimed * SIZE):.3g} / |K|")
    losses = [snapshot.edge.loss for snapshot in steps.proof.current.path()[1:]]
    each = evaluate(total(losses), instance, lambda _: bounds["N"] * bounds["M"])
    reached["a coincidence paid once"] += claimed < each
    reached["a bound that the adversary reaches"] += advantage > claimed * Fraction(99, 100)
