"""A coincidence is paid for once, as long as the steps keep the draws."""

import pytest

from cvrepl.calculus.processes import Event, If
from cvrepl.calculus.settings import Settings
from cvrepl.kernel import rules
from cvrepl.kernel.bounds import results
from cvrepl.session.formulas import formula_printer
from tests.differential.coincidences import DECLARATIONS, DRAWS, QUERY, Steps, watched

XY, YX, XW, TIED = ("x[a]", "y[b]"), ("y[a]", "x[b]"), ("x[a]", "w[b]"), ("x[a]", "y[a]")
ONCE, TWICE = "N^2 / |K|", "2 * N^2 / |K|"


def bound(steps):
    steps.apply(rules.CheckSuccess())
    result = results(steps.proof)[0]
    assert result.proved
    return formula_printer(steps.proof).show(result.bound)


def around(between, first=XY, second=XY, more="", draws=DRAWS, settings=None):
    """The bound when a step removes each of two tests, with `between` in the middle."""
    steps = Steps(watched(first, second, draws=draws), DECLARATIONS + QUERY + more, settings)
    assert steps.remove_test()
    before = steps.proof.current
    assert between is None or (between(steps) and steps.proof.current is not before)
    while steps.comparisons():
        assert steps.remove_test()
    return bound(steps)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (XY, XY, ONCE),
        (XY, YX, ONCE),
        (XY, XW, TWICE),
        (XY, TIED, ONCE),
        (TIED, XY, "(N^2 + N) / |K|"),
        ((*XY, "pk"), (*XY, "pk"), ONCE),
        ((*XY, "pk"), (*XW, "pk"), TWICE),
        ((*TIED, "pk"), (*XY, "pk"), "(N^2 + N) / |K|"),
        ((*XY, "pk"), XY, TWICE),
    ],
)
def test_only_the_same_event_or_a_special_case_of_it_is_free(first, second, expected):
    assert around(None, first, second) == expected


def test_success_on_a_correspondence_relies_on_what_is_paid_and_so_does_an_introduced_event():
    steps = Steps(watched(XY, XY, XY))
    steps.remove_test()
    steps.apply(rules.InsertEvent("cut", steps.points(Event)[-1].occurrence))
    assert bound(steps) == ONCE


def test_success_on_secrecy_pays_for_itself():
    leak = "(Oleak() := find a <= N, b <= N suchthat defined(x[a], y[b], v) && x[a] = y[b] then return(v))"
    process = f"{watched(XY)} | (Osecret() := v <-R S; return()) | {leak}"
    steps = Steps(process, DECLARATIONS + "query secret v.")
    steps.remove_test()
    assert bound(steps) == "3 * N^2 / |K|"


def test_the_parts_of_a_random_inherit_what_is_paid_for_it_but_not_from_each_other():
    def split(steps):
        return steps.apply(rules.SARename(steps.variable("y")))

    assert around(split) == ONCE
    steps = Steps(watched(XY))
    assert split(steps)
    assert steps.remove_test()
    assert bound(steps) == TWICE


def test_a_merge_starts_afresh():
    twins = DRAWS + " | (Oboth(q: bool) := if q then return() else return())"
    assert around(lambda steps: steps.apply(rules.MergeBranches()), draws=twins) == TWICE


@pytest.mark.parametrize(("name", "expected"), [("fresh", ONCE), ("s", TWICE)])
def test_an_inserted_instruction_may_not_draw_a_random_again(name, expected):
    draws = DRAWS.replace(
        "(Ocoin(p: bool) := s <-R S; return(flip(s)))", "(Ocoin(p: bool) := if p then s <-R S; return(s))"
    )
    steps = Steps(watched(XY, XY, draws=draws))
    steps.remove_test()
    assert steps.apply(rules.InsertInstruction(steps.points(If)[0].children()[-1].occurrence, f"{name} <-R S"))
    assert bound(steps) == expected


RISKY = """event never. equiv(risky) a <-R S; Oflip() := return(flip(a)) <=(0)=> [manual]
    a <-R S; Oflip() := if a <> a then event_abort never else return(a)."""


def test_an_assumption_keeps_equal_cells_if_it_adds_no_event_and_comparing_them_takes_no_time():
    assert around(lambda steps: steps.crypto("flip")) == ONCE
    assert around(lambda steps: steps.crypto("flip"), (*XY, "pk"), (*XY, "pk")) == TWICE
    assert around(lambda steps: steps.crypto("flip"), settings=Settings(ignore_small_times=2)) == TWICE
    assert around(lambda steps: steps.crypto("risky"), more=RISKY) == TWICE


def test_a_guess_keeps_what_is_paid_for_a_correspondence_and_not_for_a_secret():
    def guessed(query):
        draws = DRAWS.replace("w <-R K;", "w <-R K; v <-R S;")
        steps = Steps(watched(XY, XY, draws=draws), DECLARATIONS + query)
        steps.remove_test()
        assert steps.apply(rules.GuessValue(steps.variable("p").term))
        assert steps.remove_test()
        return bound(steps)

    assert guessed(QUERY) == ONCE
    assert guessed("query secret v [onesession].") == "2 * N^2 * |bool| / |K| + 2 * N^2 / |K|"


def test_a_random_of_a_condition_is_not_counted_on():
    test = "(Otest() := find a <= N suchthat defined(x[a]) && (r <-R K; r = x[a]) then event bad)"
    steps = Steps(f"{DRAWS} | {test}")
    assert steps.remove_test()
    assert steps.proof.current.edge.loss
    assert not steps.proof.current.edge.draws.coincidences


def test_a_guess_by_the_adversary_is_paid_for_in_each_step():
    steps = Steps("Otest(m: K) := r <-R K; if r = m then event bad")
    steps.apply(rules.Simplify())
    (edge,) = (one.edge for one in steps.proof.current.path()[1:] if one.edge.loss)
    assert not edge.draws.coincidences
