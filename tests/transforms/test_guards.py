"""The predicates that several rules share: what may abort, and which terms are implicit."""

import attrs
import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Event, Input
from cvrepl.calculus.settings import Settings
from cvrepl.report.details import detail_lines
from cvrepl.transforms.simplify import simplify
from cvrepl.transforms.syntactic.replace import replace
from tests.transforms.rewriting import refused, result
from tests.transforms.simplify.games import QUERIES, beside, one_pass, start, stays

INNER = "find [unique?e] w = k <= N suchthat defined(v[k]) && (v[k] = a) then {} else false"


def looking_up(condition):
    return beside(f"Get(a: key) := find u = j <= N suchthat defined(s[j]) && ({condition}) then return(s[u])")


def test_a_test_is_no_formula_if_a_branch_has_a_unique_find():
    inner = INNER.format("good(v[w])")
    assert not stays(looking_up("if good(a) then good(s[j]) else false"))
    assert "logical formula" not in " ".join(
        detail_lines(one_pass(looking_up(f"if good(a) then ({inner}) else false")).details)
    )


def test_a_condition_that_is_never_true_stays_while_it_may_have_two_choices():
    assert "[unique?e]" in result(one_pass(looking_up(INNER.format("false"))))
    assert "find" not in result(one_pass(looking_up(INNER.format("false").replace("[unique?e]", ""))))


def test_pruning_a_find_term_keeps_its_event():
    term = INNER.format("true").replace(" else", " orfind suchthat A = B then true else")
    game = attrs.evolve(start(beside(f"Get(a: key) := return({term})")), expanded=False)
    pruned = result(simplify(game, Settings()))
    assert "orfind" not in pruned
    assert "[unique?e]" in pruned


def test_an_undecided_if_fun_stays():
    assert stays("O(a: key) := return(if_fun(good(a), A, B))")
    assert not stays("O(a: key) := if good(a) then return(if_fun(good(a), A, B))")


@pytest.mark.parametrize("kind", [Input, Event])
def test_the_indices_of_a_channel_or_an_event_cannot_be_replaced(kind):
    game = start("! i <= N in(c[i], a: key); event seen(a); yield", "channel c. " + QUERIES)
    holder = next(point for point in walk(Point(game.process)) if isinstance(point.node, kind))
    index = next(point for point in walk(holder, into_simple=True) if point.node is holder.indices[0])
    refused(replace(game, Settings(), index.occurrence, "i", assume=True), "implicit")


def test_a_joined_find_reads_the_index_that_it_has_just_chosen():
    process = beside(
        "foreach n <= M do Get(a: key) := find [unique] u = j <= N suchthat defined(s[j], v[j]) && v[j] = a then "
        "find [unique] w = k <= M suchthat defined(s[u[k]], a[k]) && good(a[k]) then return(s[u[w]])"
    )
    assert "&& (k = n) then return(s[u])" in result(one_pass(process))
