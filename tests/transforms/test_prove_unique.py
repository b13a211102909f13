import attrs
import pytest

from cvrepl.calculus.settings import Settings
from cvrepl.transforms.syntactic.prove_unique import prove_unique
from tests.transforms.rewriting import result, unchanged
from tests.transforms.simplify.games import beside, loss, start

BY_RANDOM = "u = j <= N suchthat defined(s[j]) && (s[j] = a) then return(A)"


def lookup(branches):
    return start(beside(f"Get(a: key) := find [unique?e] {branches}"))


def test_a_lookup_by_a_random_is_unique_up_to_a_collision():
    step = prove_unique(lookup(BY_RANDOM), Settings())
    assert "find [unique] u" in result(step)
    assert loss(step) == "0.5 * N^2 / |key|"


def test_a_table_that_is_filled_only_when_the_lookup_fails_has_distinct_entries():
    game = start(
        "foreach i <= N do O(a: key) := find [unique?e] u = j <= N suchthat defined(a[j], r[j]) && (a[j] = a) "
        "then return(r[u]) else r <-R key; return(r)"
    )
    step = prove_unique(game, Settings())
    assert "find [unique] u" in result(step)
    assert not step.loss


def test_exclusive_branches_are_unique():
    game = lookup("suchthat a = A then return(A) orfind suchthat a = B then return(B)")
    assert "[unique] " in result(prove_unique(game, Settings()))


@pytest.mark.parametrize(
    "branches",
    [
        "u = j <= N suchthat defined(v[j]) && (v[j] = a) then return(A)",
        f"{BY_RANDOM} orfind suchthat good(a) then return(B)",
        "u = j <= N, w = k <= N suchthat defined(s[j], s[k]) && (s[j] = a) then return(A)",
    ],
)
def test_a_find_that_may_have_two_choices_keeps_its_event(branches):
    game = lookup(branches)
    step = prove_unique(game, Settings())
    unchanged(step, game)
    assert not step.loss


def test_a_find_whose_event_has_no_active_query_is_bounded_elsewhere():
    game = attrs.evolve(lookup("u = j <= N suchthat defined(v[j]) then return(A)"), queries=())
    assert "find [unique] u" in result(prove_unique(game, Settings()))
