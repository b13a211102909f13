"""A seeded run of the trials of `crypto`."""

from collections import Counter

from tests.differential.assumptions import SHAPES, trial


def test_an_exact_assumption_leaves_the_distribution_as_it_is():
    reached = Counter()
    for seed in range(84):
        trial(seed, reached)
    assert all(reached[f"crypto {name}"] for name in SHAPES)
    assert reached["refused: crypto once"]
