"""The rules on the two sides of an equivalence, against the semantics."""

from tests.differential.kinds import run_trials


def test_one_copy_bounds_all_the_copies():
    reached = run_trials("hybrids", 60)
    for rule in ("hybrid", "induction"):
        assert reached[f"{rule} refused"] > 3
        assert reached[f"{rule} on games that differ"] > 3
    assert reached["linear tables removed"]


def test_two_sides_that_are_alike_up_to_order_run_alike():
    assert 5 < run_trials("rearranged", 30)["success: indistinguishability"] < 28


def test_a_restored_name_has_the_same_values():
    reached = run_trials("renamed", 60)
    assert reached["restore the names of functions"] > 10
    assert reached["success: indistinguishability"] < reached["games"]
