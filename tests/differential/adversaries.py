"""Random adaptive adversaries that mostly replay what they have seen."""

import random

import attrs

from cvrepl.calculus.processes import PatApp
from cvrepl.calculus.symbols import BITSTRING, tuple_symbol
from cvrepl.semantics.distributions import AdversaryCall, Experiment, TooManyRunsError
from cvrepl.semantics.finite import Anonymous
from cvrepl.semantics.machine import Built


def parts(value):
    yield value
    if isinstance(value, Built):
        for arg in value.args:
            yield from parts(arg)


class RandomAdversary:
    """Draws its call the first time that it meets a view, and keeps to it in every game."""

    def __init__(self, seeds, instance, world):
        """`seeds` has one number for each call: most runs then make the same calls, which keeps the tree small."""
        self.seeds, self.instance, self.symbol = seeds, instance, world.symbol
        self.plan = {}

    def __call__(self, view, state):
        if view not in self.plan:
            self.plan[view] = self.decide(view, state)
        return self.plan[view]

    def decide(self, view, state):
        if len(view) >= len(self.seeds) or not state.waiting:
            return None
        rng = random.Random(self.seeds[len(view)])
        address = rng.choice(list(state.waiting))
        sent = [self.plan[view[:length]].message for length in range(len(view))]
        received = [value for answer in view for value in (answer.message, *[cell[2] for cell in answer.cells])]
        seen = [part for value in sent + received * 2 for part in parts(value)]
        return AdversaryCall(address, self.message(state.waiting[address][0][0].pattern, seen, rng))

    def message(self, pattern, seen, rng):
        if isinstance(pattern, PatApp) and pattern.function.name not in self.instance.functions:
            return Built(pattern.function, tuple(self.message(arg, seen, rng) for arg in pattern.args))
        return self.value(pattern.type, seen, rng)

    def value(self, of, seen, rng):
        key = self.symbol("K")
        if of is BITSTRING:
            built = [value for value in seen if isinstance(value, Built) and set(value.function.arguments) == {key}]
            if built and rng.random() < 0.7:
                return rng.choice(built)
            function = rng.choice([*map(self.symbol, ["wrap", "pair", "lock"]), tuple_symbol((key, key))])
            return Built(function, tuple(self.value(key, seen, rng) for _ in function.arguments))
        replayed = [value for value in seen if isinstance(value, Anonymous) and value.type is of]
        return rng.choice(replayed if replayed and rng.random() < 0.7 else self.instance.named_values(of))

    def most_calls(self, oracle):
        """`#oracle`: the most calls to it in any run so far."""
        paths = ([self.plan[view[:length]] for length in range(len(view) + 1)] for view in self.plan)
        return max(sum(call is not None and call.address[0] == oracle for call in path) for path in paths)


def trained(rng, instance, world, calls, score, rounds):
    """An adversary whose calls were redrawn, one at a time, to raise the `score` of its runs without collisions."""
    seeds = [rng.getrandbits(32) for _ in range(calls)]
    lucky, best = attrs.evolve(instance, max_repeats=0), None
    for _ in range(rounds):
        tried = seeds.copy()
        tried[rng.randrange(calls)] = rng.getrandbits(32)
        try:
            value = score(Experiment(lucky, RandomAdversary(tried, instance, world), limit=60))
        except TooManyRunsError:
            break
        if best is None or value >= best:
            seeds, best = tried, value
    return RandomAdversary(seeds, instance, world)
