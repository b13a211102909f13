"""`hybrid` and `induction` on games over bits, against the best adaptive adversary of a few calls.

The two given games may be at most N times as far apart as the two that the rule makes. Most of the pairs that are drawn
are far apart, often only because their copies are entangled in a way that the rule must notice.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import product

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Repl
from cvrepl.calculus.steps import Refusal
from cvrepl.kernel import entry, rules
from cvrepl.semantics.finite import DrawCounts, Instance, ScriptedWorld, every_run
from cvrepl.semantics.machine import Built, Configuration, Machine
from tests.differential.checks import Unsound
from tests.support import model

COPIES, CALLS = 2, 4
BITS = Instance({"N": COPIES}, {"B": 2}, {"xor": lambda a, b: a ^ b, "zero": lambda: 0})
HEAD = "type B [fixed]. const zero: B. fun xor(B, B): B. param N. table t(B) [linear]. equivalence"


def started(process):
    state = Configuration()
    Machine(ScriptedWorld(BITS, DrawCounts(), []), state).start(process)
    return [(Fraction(1), state)]


def advantage(first, second, calls, enough=1):
    """The most by which `first` makes a test likelier than `second` does; or some value that is `enough`.

    Each is the runs that fit the answers so far, with their probabilities.
    """
    best = max(0, sum(chance for chance, _ in first) - sum(chance for chance, _ in second))
    if not calls or not first or not second:
        return best
    listening = {at: inputs[0][0].pattern for _, state in first + second for at, inputs in state.waiting.items()}
    for at, pattern in listening.items():
        if at[1] and (at[0], (at[1][0] - 1,)) in listening:
            continue  # the copies are alike, so they are called in their order
        for args in product(*[BITS.named_values(arg.type) for arg in pattern.args]):
            left, right = (answers(runs, at, Built(pattern.function, args)) for runs in (first, second))
            best = max(best, sum(advantage(runs, right[answer], calls - 1) for answer, runs in left.items()))
            if best >= enough:
                return best
    return best


def answers(runs, address, message):
    result = defaultdict(list)
    for chance, state in runs:

        def call(run, state=state):
            after = state.copy()
            return Machine(run, after).call(address, message) if address in after.waiting else "absent", after

        for part, _, (answer, after) in every_run(BITS, DrawCounts(), call):
            result[answer].append((chance * part, after))
    return result


def distance(left, right, calls=CALLS, enough=1):
    return advantage(started(left.process), started(right.process), calls, enough)


def sum_of(rng, *names):
    first, *others = rng.sample(names, rng.choice([1, 1, 2]))
    return f"xor({first}, {others[0]})" if others else first


def copies(rng):
    """Each answer is often uniform by itself, whatever two of them show together."""
    seen = "find u <= N suchthat defined(done[u]) then return({}) else done: bool <- true;"
    peek = rng.choice(
        ["", "", "", "| Opeek() := return(k)", "| Opeek() := find v <= N suchthat defined(r[v]) then return(r[v])"]
    )

    def side():
        test = seen.format(sum_of(rng, "r", "k", "x")) if rng.random() < 0.2 else ""
        step = f"foreach i <= N do O(x: B) := r <-R B; {test} return({sum_of(rng, 'r', 'r', 'k', 'k', 'x')})"
        return f"(Ostart() := k <-R B; return(); (({step}) {peek}))"

    return f"{side()} {side()}"


def chains(rng):
    """Each step is often right from a fresh state, whatever state it passes on."""
    first = rng.choice(["k", "k", "k", "zero"])
    shown = rng.choice(["zero", "zero", "zero", "k"])
    last = rng.choice(["return(z)", "return(z)", "insert t(z); return(z)"])
    test = rng.choice(["z", "z", "z", "z", "=zero"])
    last = last if test == "z" else "return(zero)"

    def side(ideal):
        state = "n" if ideal else sum_of(rng, "n", "s", "s", "x")
        answer = sum_of(rng, "r", "r", "s", "x", *["n", "k"] * (rng.random() < 0.2))
        step = f"foreach i <= N do O(x: B) := get t(s) in n <-R B; r <-R B; insert t({state}); return({answer})"
        rest = f"(({step}) | Olast() := get t({test}) in {last})"
        return f"(Ostart() := k <-R B; insert t({first}); return({shown}); {rest})"

    return f"{side(False)} {side(rng.random() < 0.8)}"


def trial(rng, reached):
    induction = rng.random() < 0.5
    text = (chains if induction else copies)(rng)
    loaded = model(f"{HEAD} {text}", name="bits.ocv")
    proof, name = entry.start(loaded.game, loaded.other), "induction" if induction else "hybrid"
    reached["games"] += 1
    if induction and rng.random() < 0.15:
        plain = entry.apply(proof, rules.ExpandTables(), loaded.settings).proof.game
        reached["linear tables removed"] += 1
        if distance(loaded.game, plain):
            raise Unsound(f"the linear table is not the one that it is translated into:\n{text}")
    index = next(point.node.index for point in walk(Point(loaded.game.process)) if isinstance(point.node, Repl))
    longer = entry.apply(proof, rules.Hybrid(index, induction), loaded.settings)
    if isinstance(longer, Refusal):
        reached[f"{name} refused"] += 1
        return
    gap = distance(loaded.game, loaded.other)
    reached[f"{name} on games that {'differ' if gap else 'are alike'}"] += 1
    premise = longer.proof.game, longer.proof.other.game
    if gap and not any(COPIES * distance(*premise, calls, gap / COPIES) >= gap for calls in range(1, CALLS + 1)):
        raise Unsound(f"{name}: the games are {gap} apart, and those of the premise much less:\n{text}")
