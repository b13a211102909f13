"""The quick, seeded part of the comparison with the semantics. `python -m tests.differential` is the long run."""

import random
from collections import Counter

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvrepl.calculus.probability import ZERO, pcoll1rand
from cvrepl.calculus.queries import Correspondence, EventAtom, Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import Variable
from cvrepl.syntax.fragments import read_game
from tests.differential.checks import Bench, Unsound
from tests.differential.trial import Trial
from tests.differential.world import prelude, symbol


@settings(max_examples=500)
@given(st.randoms(use_true_random=True))
def test_no_claim_of_a_random_proof_is_false(rng):
    reached = Counter()
    Trial(rng, reached).run()
    assert reached["games"] or reached["cut short"]


def test_a_protocol_that_is_proved_resists_a_trained_adversary():
    reached = Counter()
    for seed in range(60):
        Trial(random.Random(seed), reached, protocol=True).run()
    claims = ["correspondence", "injective correspondence", "secrecy", "one-session secrecy"]
    assert all(reached[f"success: {claim}"] for claim in claims)


def test_two_sides_that_are_proved_alike_run_alike():
    reached = Counter()
    for seed in range(80):
        Trial(random.Random(seed), reached, sides=True).run()
    assert 10 < reached["success: indistinguishability"] < 70


def test_a_trained_adversary_finds_a_replay():
    game = parsed(
        """(foreach i <= N do Osend() := n <-R K; event begin(n); return(n))
        | foreach j <= N do Oreceive(x: K) := find u <= N suchthat defined(n[u]) && n[u] = x then event end(x); yield"""
    )
    x = Variable("x", symbol("K"))
    end, begin = (EventAtom(symbol(name), (x.term,), True) for name in ("end", "begin"))
    game = attrs.evolve(game, queries=(Correspondence((end,), begin, (x,)),))
    assert Bench(random.Random(0), 6, game, 60).advantage(game, game.queries[0]) > 0.99


def parsed(text):
    return read_game(text, prelude().game)


def test_the_bench_sees_a_collision_that_is_not_paid_for():
    before, after = parsed("O(x: K) := r <-R K; return(x = r)"), parsed("O(x: K) := return(false)")
    bench = Bench(random.Random(0))
    bench.check_step(before, after, pcoll1rand(symbol("K"), Settings()))
    with pytest.raises(Unsound, match=r"distance 9\.54e-07"):
        bench.check_step(before, after, ZERO)


def test_the_bench_sees_a_secret_that_leaks():
    kept, leaked = parsed("O() := r <-R S; s <-R S; return(xor(r, s))"), parsed("O() := r <-R S; return(flip(r))")
    Bench(random.Random(0)).check_bound(kept, Secrecy(kept.variables["r"]), ZERO)
    with pytest.raises(Unsound, match=r"advantage 0\.5,"):
        Bench(random.Random(0)).check_bound(leaked, Secrecy(leaked.variables["r"]), ZERO)
