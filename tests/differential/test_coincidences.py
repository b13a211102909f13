"""Bounds that pay once for a coincidence, against the semantics."""

from collections import Counter

from tests.differential.coincidences import trial


def test_no_bound_is_below_the_chance_of_the_coincidences_that_a_game_tests():
    reached = Counter()
    for seed in range(25):
        trial(seed, reached)
    assert reached["a coincidence paid once"] >= 5
    assert reached["a bound that the adversary reaches"] >= 2
