"""A seeded run of the trials of merges."""

from collections import Counter

from tests.differential.merges import trial


def test_merges_keep_the_distribution():
    reached = Counter()
    for seed in range(200):
        trial(seed, reached)
    assert reached["merge branches"] > 10
    assert reached["merge variables"] > 5
