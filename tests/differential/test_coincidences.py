"""Bounds that pay once for a coincidence, against the semantics."""

from tests.differential.kinds import run_trials


def test_no_bound_is_below_the_chance_of_the_coincidences_that_a_game_tests():
    reached = run_trials("coincidences", 25)
    assert reached["a coincidence paid once"] >= 5
    assert reached["a bound that the adversary reaches"] >= 2
