"""The quick, seeded part of the comparison with the semantics. `python -m tests.differential` is the long run."""

import random

import attrs
import pytest

from cvrepl.calculus.probability import ZERO, pcoll1rand
from cvrepl.calculus.queries import Correspondence, EventAtom, Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import Variable
from tests.differential.checks import Bench, Unsound
from tests.differential.kinds import run_trials
from tests.differential.world import BASE, symbol


def test_no_claim_of_a_random_proof_is_false():
    assert run_trials("any", 300)["games"] > 280


def test_a_protocol_that_is_proved_resists_a_trained_adversary():
    reached = run_trials("protocol", 60)
    claims = ["correspondence", "injective correspondence", "secrecy", "one-session secrecy"]
    assert all(reached[f"success: {claim}"] for claim in claims)


def test_the_search_proves_no_flawed_protocol():
    reached = run_trials("searches", 6)
    assert reached["search: no proof"] > 2


def test_two_sides_that_are_proved_alike_run_alike():
    assert 10 < run_trials("sides", 80)["success: indistinguishability"] < 70


def test_merges_keep_the_distribution():
    reached = run_trials("merges", 200)
    assert reached["merge branches"] > 10
    assert reached["merge variables"] > 5


def test_a_guess_loses_no_attack():
    reached = run_trials("guesses", 150)
    assert reached["guess the tested session"] > 20
    assert reached["guess branch"]


def test_a_bias_is_paid_for():
    reached = run_trials("biases", 200)
    assert reached["Test"] > 10
    assert reached["Equivalence remove_xor"]


def test_bijections_and_aliases_keep_their_meaning():
    reached = run_trials("bijections", 100)
    assert reached["Simplify pattern"] + reached["Simplify pattern cat"] > 20
    assert reached["Equivalence splitter"] > 3


def test_a_trained_adversary_finds_a_replay():
    game = BASE.game(
        """(foreach i <= N do Osend() := n <-R K; event begin(n); return(n))
        | foreach j <= N do Oreceive(x: K) := find u <= N suchthat defined(n[u]) && n[u] = x then event end(x); yield"""
    )
    x = Variable("x", symbol("K"))
    end, begin = (EventAtom(symbol(name), (x.term,), True) for name in ("end", "begin"))
    game = attrs.evolve(game, queries=(Correspondence((end,), begin, (x,)),))
    assert Bench(random.Random(0), 6, game, 60).advantage(game, game.queries[0]) > 0.99


def test_the_bench_sees_a_collision_that_is_not_paid_for():
    before, after = BASE.game("O(x: K) := r <-R K; return(x = r)"), BASE.game("O(x: K) := return(false)")
    bench = Bench(random.Random(0))
    bench.check_step(before, after, pcoll1rand(symbol("K"), Settings()))
    with pytest.raises(Unsound, match=r"distance 9\.54e-07"):
        bench.check_step(before, after, ZERO)


def test_the_bench_sees_a_secret_that_leaks():
    kept, leaked = BASE.game("O() := r <-R S; s <-R S; return(xor(r, s))"), BASE.game("O() := r <-R S; return(flip(r))")
    Bench(random.Random(0)).check_bound(kept, Secrecy(kept.variables["r"]), ZERO)
    with pytest.raises(Unsound, match=r"advantage 0\.5,"):
        Bench(random.Random(0)).check_bound(leaked, Secrecy(leaked.variables["r"]), ZERO)
