"""Local dependency analysis, seen through the tests that `simplify` removes."""

import pytest

from tests.transforms.rewriting import result
from tests.transforms.simplify.games import QUERIES, beside, loss, one_pass, stays

GUESSED = "then event_abort stop else return(r)"


@pytest.mark.parametrize(
    "body",
    [
        f"r <-R key; if r = a {GUESSED}",
        f"r <-R key; x <- f(a); if wrap(r) = wrap(x) {GUESSED}",
        f"r <-R key; if xor(r, a) = f(a) {GUESSED}",
        f"r <-R key; let wrap(x: key) = f(a) in if r = x {GUESSED}",
        f"r <-R key; return(r); P() := if r = a {GUESSED}",
        f"r <-R key; find u = j <= N suchthat defined(v[j]) && good(v[j]) then if r = v[u] {GUESSED}",
    ],
)
def test_a_fresh_random_differs_from_what_was_fixed_without_it(body):
    step = one_pass(beside(f"O(a: key) := {body}"))
    assert "stop" not in result(step)
    assert loss(step) == "1 / |key|"


@pytest.mark.parametrize(
    "body",
    [
        f"r <-R key; return(r); P(b: key) := if r = b {GUESSED}",
        f"r <-R key; if r = f(r) {GUESSED}",
        f"r <-R key; if f(r) = a {GUESSED}",
        f"r <-R key; let wrap(x: key) = f(r) in if r = x {GUESSED}",
        f"r <-R key; find u = j <= N suchthat defined(v[j]) && good(xor(v[j], f(r))) then if r = v[u] {GUESSED}",
        f"r <-R key; return(r); P() := find u = j <= N suchthat defined(v[j]) then if r = v[u] {GUESSED}",
    ],
)
def test_a_value_that_may_depend_on_the_random_may_equal_it(body):
    assert stays(beside(f"O(a: key) := {body}"))


def test_a_lookup_of_a_fresh_random_counts_every_cell():
    step = one_pass(beside("O() := r <-R key; find u = j <= N suchthat defined(v[j]) && (v[j] = r) " + GUESSED))
    assert "stop" not in result(step)
    assert loss(step) == "N / |key|"


def test_a_pattern_with_variables_matches_as_many_values_as_they_have():
    step = one_pass("O(a: key) := r <-R wide; let tagged(t: tag, =a) = r in event_abort stop else return(r)")
    assert "stop" not in result(step)
    assert loss(step) == "|tag| / |wide|"
    assert stays("O() := r <-R wide; return(r); P(a: key) := let tagged(t: tag, =a) = r in event_abort stop")
    assert stays("O() := r <-R wide; let loose(x: bitstring, y: bitstring) = r in event_abort stop else return(r)")


def test_a_pattern_is_not_independent_of_a_random_that_it_reads():
    assert stays("O() := r <-R wide; let tagged(t: tag, =half(r)) = r in event_abort stop else return(r)")


def test_what_precedes_one_cell_of_a_random_may_depend_on_another():
    assert stays(
        "foreach i <= N do O(a: key) := r <-R key; find u = j <= N suchthat defined(r[j], out1[j]) && (r[j] = a) "
        "then event_abort stop else out1: key <- A; return(r)"
    )


def test_a_pattern_that_tests_only_a_small_part_may_match():
    assert stays("O(t: tag) := r <-R narrow; let packed(=t, k: key) = r in event_abort stop else return(r)")


@pytest.mark.parametrize(("options", "removed"), [("size400", True), ("nonuniform, size400, pcoll200", False)])
def test_a_tested_part_is_uniform_only_if_the_whole_is(options, removed):
    declarations = f"type D [bounded, {options}]. fun spread(wide): D [uniform]. fun halves(key, key): D [data]."
    process = "O(a: key) := r <-R wide; let halves(k: key, =a) = spread(r) in event_abort stop else return(r)"
    assert ("stop" not in result(one_pass(process, declarations + QUERIES))) == removed
