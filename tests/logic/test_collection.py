"""The facts at a point: definitions, future facts, exclusive branches and elsefind facts."""

import attrs
import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Event
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import conjunction, make_equal, make_not
from cvrepl.logic.facts.facts import fresh_indices
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.prover import Prover
from tests.logic.probe import PRELUDE, Probe, ask
from tests.support import printed


def reader(writer, cells, question):
    return (
        f"(foreach i <= N do O(x: big) := {writer}) | "
        f"Q() := find u <= N suchthat defined({cells}) then event ask({question})"
    )


def test_a_defined_cell_brings_the_facts_at_its_definition():
    assert ask(reader("if x = a then y: big <- f(x); return()", "y[u]", "y[u] = f(a)"))[0] == "true"


def test_only_the_facts_at_every_definition_count():
    writer = "if x = a then (y: big <- f(x); return()) else (y: big <- f(x); return())"
    assert ask(reader(writer, "x[u], y[u]", "y[u] = f(x[u])"))[0] == "true"
    assert ask(reader(writer, "x[u], y[u]", "x[u] = a"))[0] is None


def test_the_rest_of_a_finished_block_counts():
    probe = Probe(reader("y: big <- f(x); event other(y); return()", "x[u]", "true"))
    assert [event.call.function.name for event in probe.state.events] == ["other"]


def test_what_follows_an_output_or_a_test_does_not_count():
    assert not Probe(reader("return(); P() := event other(x); return()", "x[u]", "true")).state.events
    assert not Probe(reader("if x = a then event other(x); return()", "x[u]", "true")).state.events


def test_the_rest_of_the_running_block_does_not_count():
    process = """foreach i <= N do O(x: big) :=
        find u <= N suchthat defined(x[u])
        then (event ask(true); event other(x); return()) else (event other(x); return())"""
    assert not Probe(process).state.events


def test_an_abort_in_a_term_cuts_the_future():
    process = "O(x: big) := event ask(true); y <- {}; event other(x); return()"
    probe = Probe(process.format("f(x)"))
    assert len(probe.prover.future_facts(probe.point).events) == 2
    probe = Probe(process.format("(if x = a then event_abort stop else x)"), "event stop.")
    assert len(probe.prover.future_facts(probe.point).events) == 1


def test_cells_of_exclusive_branches_have_different_indices():
    writer = "if x = a then (y: big <- a; return()) else (z: big <- b; return())"
    assert Probe(reader(writer, "y[u], z[u]", "true")).state.contradictory
    process = reader(writer, "y[u], z[v]", "u = v").replace("u <= N", "u <= N, v <= N")
    assert ask(process)[0] == "false"


def test_a_find_does_not_see_what_its_own_execution_defines_later():
    process = "foreach i <= N do O() := {} find u <= N suchthat defined(r[u]) then event ask(u = i) else {} return()"
    assert ask(process.format("", "r <-R big;"))[0] == "false"
    assert ask(process.format("r <-R big;", ""))[0] is None


SEARCH = """(foreach i <= N do O(x: big) := return()) |
    Q(y: big) := find u <= N suchthat defined(x[u]) && x[u] = y then yield else
    {} find v <= N suchthat defined(x[v]) then event ask(x[v] = y)"""


def test_an_elsefind_fact_holds_until_an_output():
    probe = Probe(SEARCH.format(""))
    assert with_elsefinds(probe.state).refutes(probe.term)
    probe = Probe(SEARCH.format("return(); R() :="))
    assert not with_elsefinds(probe.state).refutes(probe.term)


def test_an_elsefind_fact_leaves_out_a_cell_defined_since():
    probe = Probe("""foreach i <= N do O(x: big) := find u <= N suchthat defined(r[u]) then yield else
        r <-R big; find v <= N suchthat defined(r[v]) then event ask(v = i)""")
    assert not with_elsefinds(probe.state).contradictory
    assert with_elsefinds(probe.state).proves(probe.term)


MEMO = """foreach i <= N do O(x: big) := find u <= N suchthat defined(x[u], r[u]) && x[u] = x then yield else
    {} r <-R big; return(r)"""
TWO_CELLS = "Q() := find v <= N, w <= N suchthat defined(r[v], r[w], x[v], x[w]) && x[v] = x[w] then event ask(v = w)"


def test_of_two_copies_one_ran_its_find_after_the_other():
    probe = Probe(f"({MEMO.format('')}) | {TWO_CELLS}")
    assert not probe.state.proves(probe.term)
    assert with_order(probe.state).proves(probe.term)


def test_the_order_argument_needs_the_find_and_the_definition_in_one_block():
    probe = Probe(f"({MEMO.format('return(); P() :=')}) | {TWO_CELLS}")
    assert not with_order(probe.state).proves(probe.term)


def test_two_executions_of_exclusive_points_have_different_indices():
    probe = Probe("foreach i <= N do O(x: big) := if x = a then event ask(true) else event ask(true)")
    renamings = [fresh_indices(point.indices) for point in probe.points]
    same = conjunction(map(make_equal, renamings[0].values(), renamings[1].values()))
    for points, exclusive in ((probe.points, True), (probe.points[:1] * 2, False)):
        state = probe.prover.empty
        for point, renaming in zip(points, renamings, strict=True):
            state = state.assume(probe.prover.facts_at(point).renamed(renaming))
        assert state.proves(make_not(same)) is exclusive


def test_cases_split_on_the_definition():
    writer = "if x = a then (y: big <- a; return()) else (y: big <- b; return())"
    probe = Probe(reader(writer, "y[u]", "y[u] = a || y[u] = b"))
    (cases,) = probe.prover.cases(probe.prover.facts_at(probe.point), probe.point)
    assert not probe.state.proves(probe.term)
    assert [probe.state.assume(case).proves(probe.term) for case in cases] == [True, True]


def test_a_variable_without_a_definition_is_never_defined():
    probe = Probe(reader("return()", "x[u]", "true"))
    game = probe.game.with_process(probe.game.process.right)
    point = next(point for point in walk(Point(game.process)) if point.node is probe.point.node)
    assert not probe.state.contradictory
    assert Prover(game, probe.prover.settings).at(point).contradictory


def test_a_cell_that_a_finished_block_saw_is_not_of_the_running_block():
    seer = "foreach l <= N do Q() := find v <= N suchthat defined(r[v]) then return()"
    process = "(foreach i <= N do O() := r <-R big; {} find k <= N suchthat defined(v[k]) then event ask(v[k] = i)) | "
    assert ask(process.format("") + seer)[0] == "false"
    assert ask(process.format("return(); P() :=") + seer)[0] is None


@pytest.mark.parametrize(
    "seer",
    [
        "find v <= N suchthat defined(r[v]) then",
        "y <- (find v <= N suchthat defined(r[v]) then a else b);",
    ],
)
def test_a_cell_that_the_running_block_saw_may_be_its_own(seer):
    process = f"foreach i <= N do O() := r <-R big; {seer} find k <= N suchthat defined(v[k]) then event ask(v[k] = i)"
    assert ask(process)[0] is None


def test_the_body_of_a_find_does_not_know_its_own_future():
    probe = Probe(reader("return()", "x[u]", "true") + "; event other(a)")
    assert not probe.state.contradictory
    assert not probe.state.events


def test_cells_of_one_branch_or_of_parallel_processes_may_share_their_indices():
    assert not Probe(
        reader("if x = a then y: big <- a; z: big <- b; return()", "y[u], z[u]", "true")
    ).state.contradictory
    writer = "if x = a then (y: big <- a; return()) else (y: big <- a; z: big <- b; return())"
    for cells in ("y[u], z[u]", "z[u], y[u]"):
        assert not Probe(reader(writer, cells, "true")).state.contradictory


def test_only_the_indices_above_a_test_are_exclusive():
    process = """(foreach i <= N do O(x: big) := if x = a then (return(); foreach j <= M do P(y: big) := return())
        else (return(); foreach k <= M do R(z: big) := return())) |
        Q() := find u <= M, v <= N, s <= M, t <= N suchthat defined(y[u, v], z[s, t]) then event ask({})"""
    assert ask(process.format("v = t"))[0] == "false"
    assert ask(process.format("u = s"))[0] is None


def test_a_definition_in_the_condition_of_a_test_is_in_neither_branch():
    writer = "if (y: big <- x; y) = a then (z: big <- a; return()) else return()"
    assert not Probe(reader(writer, "y[u], z[u]", "true")).state.contradictory


@pytest.mark.parametrize(("mark", "refuted"), [("[unique]", True), ("[unique?several]", False), ("", False)])
def test_the_other_branches_of_a_find_that_is_proved_unique_failed(mark, refuted):
    game = printed(
        PRELUDE,
        f"""(foreach i <= N do O(x: big) := return()) | Q(y: big) := find {mark} suchthat y = a then yield
        orfind u = j <= N suchthat defined(x[j]) then event ask(y = a)""",
    )
    (point,) = [point for point in walk(Point(game.process)) if isinstance(point.node, Event)]
    assert Prover(game, Settings()).at(point).refutes(point.node.call.args[1]) is refuted


CORRUPT = "(C() := bad: bool <- true; return()) | Q(y: big) := find suchthat ({}) then {} else {}"


@pytest.mark.parametrize(
    ("condition", "known"),
    [
        ("if defined(bad) then y = a else false", True),
        ("if defined(bad) then y = a else y = b", False),
        ("if defined(bad) then y = a else true", False),
        ("z <- y; if z = a then true else false", True),
        ("let pair(z, =a) = (y, y) in y = a else true", False),
    ],
)
def test_what_a_condition_with_tests_states_when_it_is_true(condition, known):
    probe = Probe(CORRUPT.format(condition, "event ask(y = a)", "yield"))
    assert probe.state.proves(probe.term) is known


@pytest.mark.parametrize(
    ("condition", "known"),
    [
        ("if y = a then true else false", True),
        ("if y = a then f(y) = b else false", False),
        ("if y = b then true else y = a", True),
        ("if f(y) = b then false else y = a", False),
        ("if defined(bad) then y = a else false", False),
        ("if defined(bad) then false else y = a", False),
    ],
)
def test_what_a_condition_with_tests_states_when_it_is_false(condition, known):
    probe = Probe(CORRUPT.format(condition, "yield", "event ask(y = a)"))
    assert with_elsefinds(probe.state).refutes(probe.term) is known


def test_an_inner_find_may_choose_a_cell_that_makes_the_condition_false():
    probe = Probe("""(foreach i <= N do O(x: big) := return()) |
        Q() := find suchthat (find u <= N suchthat defined(x[u]) then x[u] = a else false) then yield
        else find v <= N suchthat defined(x[v]) then event ask(x[v] = a)""")
    assert not with_elsefinds(probe.state).refutes(probe.term)


def test_a_definition_inside_a_term_weakens_an_elsefind_fact():
    probe = Probe("""foreach i <= N do O(x: big) := find u <= N suchthat defined(r[u]) then yield else
        y <- (r <-R big; r); find v <= N suchthat defined(r[v]) then event ask(true)""")
    assert not with_elsefinds(probe.state).contradictory


def test_an_elsefind_fact_needs_all_its_cells():
    probe = Probe("""(foreach i <= N do O(x: big) := return(); P(z: big) := return()) |
        Q(y: big) := find u <= N suchthat defined(x[u], z[u]) && x[u] = y then yield else
        find v <= N, w <= N suchthat defined(x[v], z[w]) then event ask(x[v] = y)""")
    assert not with_elsefinds(probe.state).refutes(probe.term)


def test_the_order_argument_keeps_the_case_of_one_copy():
    probe = Probe(f"({MEMO.format('')}) | {TWO_CELLS}")
    assert not with_order(probe.state).contradictory


def test_the_order_argument_needs_the_fact_at_every_definition():
    writer = """foreach i <= N do O(x: big, c: bool) := if c then
        (find u <= N suchthat defined(x[u], r[u]) && x[u] = x then yield else r <-R big; return()) else
        (find u <= N suchthat defined(x[u], r[u]) && {} then yield else r <-R big; return())"""
    for condition, proved in (("x[u] = x", True), ("x[u] = f(x)", False)):
        probe = Probe(f"({writer.format(condition)}) | {TWO_CELLS}")
        assert with_order(probe.state).proves(probe.term) is proved


def test_a_cell_defined_later_may_equal_what_an_earlier_find_looked_for():
    probe = Probe("""(foreach i <= N do O(x: big) := return()) |
        (P(y: big) := find u <= N suchthat defined(x[u]) && x[u] = y then yield else z: big <- y; return()) |
        Q() := find v <= N suchthat defined(x[v], y, z) then event ask(x[v] = y)""")
    assert not with_order(probe.state).refutes(probe.term)


def test_a_random_drawn_later_is_not_what_an_earlier_find_looked_for():
    probe = Probe("""(foreach i <= N do O() := r <-R big; return(r)) |
        (P(y: big) := find u <= N suchthat defined(r[u]) && r[u] = y then yield else z: big <- y; return()) |
        Q(t: big) := find v <= N suchthat defined(r[v], y, z) && r[v] = y then event ask(true)""")
    assert probe.loss == "0"
    assert with_order(probe.state).contradictory
    assert probe.loss == "N / |big|"


def test_a_value_received_after_a_random_may_be_that_random():
    probe = Probe("""(foreach i <= N do O(x: big) := r <-R big; return(r)) |
        (P(y: big) := find u <= N suchthat defined(x[u]) && x[u] = y then yield else z: big <- y; return()) |
        Q(t: big) := find v <= N suchthat defined(x[v], r[v], y, z) && x[v] = y && r[v] = t then event ask(true)""")
    assert not with_order(probe.state).contradictory


def test_renamed_facts_have_no_elsefind():
    probe = Probe(SEARCH.format(""))
    facts = probe.prover.facts_at(probe.point)
    assert facts.elsefinds
    assert not facts.renamed({}).elsefinds


def test_a_variable_with_two_values_is_not_unfolded():
    writer = "if x = a then (y: big <- a; return()) else (y: big <- b; return())"
    assert ask(reader(writer, "y[u]", "y[u] = a"))[0] is None


def test_the_future_must_also_hold_when_a_find_fails():
    writer = "find suchthat x = a then (event other(x); return()) else return()"
    assert not Probe(reader(writer, "x[u]", "true")).state.events


def test_a_cell_is_implied_only_if_every_definition_has_it():
    writer = "if x = a then (z: big <- b; y: big <- a; return()) else (y: big <- a; return())"
    names = {cell.variable.name for cell in Probe(reader(writer, "y[u]", "true")).state.defined}
    assert "x" in names
    assert "z" not in names


def test_only_a_random_of_the_later_block_is_independent_of_the_earlier_ones():
    probe = Probe("""S() := k <-R big; return(k); ((foreach i <= N do O() := r <-R big; return(r)) |
        (P(w: bitstring) := find u <= N suchthat defined(r[u]) && pair(k, f(r[u])) = w then yield
            else z: big <- a; return()) |
        Q() := find v <= N suchthat defined(r[v], w, z) && pair(k, f(r[v])) = w then event ask(true))""")
    assert not with_order(probe.state).contradictory


EARLIER = """(foreach i <= N do O() := {} find u <= N suchthat defined(z[u]) && z[u] = r then event ask(true);
        s: big <- a; return() else s: big <- a; return()) |
    foreach j <= N do P(y: big) := find v <= N suchthat defined(s[v]) && s[v] = y then yield
        else z: big <- y; return()"""


def test_a_random_of_the_running_block_is_not_a_value_of_a_finished_one():
    probe = Probe(EARLIER.format("r <-R big;"))
    assert with_order(probe.state).contradictory
    assert probe.loss == "N^2 / |big|"


def test_a_random_of_an_earlier_block_may_be_a_value_of_a_finished_one():
    assert not with_order(Probe(EARLIER.format("r <-R big; return(r); R() :=")).state).contradictory


def test_a_value_of_the_running_block_may_be_made_of_its_random():
    probe = Probe("""foreach i <= N do O(x: big) := r <-R big; find v <= N suchthat defined(s[v]) then yield else
        y <- (if x = a then (z: big <- r; z) else (z: big <- f(r); z));
        find u <= N suchthat defined(z[u]) && z[u] = r then (event ask(true); s: big <- a) else s: big <- a""")
    assert not with_order(probe.state).contradictory


def test_a_definition_in_a_term_has_the_future_of_its_process():
    probe = Probe(reader("y <- (z: big <- x; z); event other(x); return()", "z[u]", "true"))
    assert [event.call.function.name for event in probe.state.events] == ["other"]


TWICE = (
    "if x = a then (k: big <- a; y: big <- a; return()) else if x = b then (m: big <- b; y: big <- b; return())"
    " else (k: big <- x; m: big <- x; return())"
)


def test_another_cell_tells_which_definition_was_executed():
    assert ask(reader(TWICE, "y[u]", "y[u] = a"))[0] is None
    assert ask(reader(TWICE, "y[u], k[u]", "y[u] = a"))[0] == "true"


def test_three_cells_may_exclude_one_another_although_no_two_do():
    assert not Probe(reader(TWICE, "k[u], m[u]", "true")).state.contradictory
    assert Probe(reader(TWICE, "y[u], k[u], m[u]", "true")).state.contradictory


def test_a_cell_tested_above_tells_which_definition_was_executed():
    process = reader(TWICE, "k[u]", "y[u] = a").replace("then event", "then if defined(y[u]) then event")
    assert ask(process)[0] == "true"


def test_a_cell_at_other_indices_does_not_tell_which_definition_was_executed():
    process = reader(TWICE, "y[u], k[w]", "y[u] = a").replace("u <= N suchthat", "u <= N, w <= N suchthat")
    assert ask(process)[0] is None


def test_the_running_branch_rules_out_definitions_for_its_own_indices_only():
    process = (
        "foreach i <= N do O(x: big) := if x = a then (y: big <- a; return()) else return(); ("
        "(P() := y: big <- b; return()) | (Q() := find u <= N suchthat defined(y[u]) && {0} then event ask({1})))"
    )
    own = process.replace("u <= N suchthat defined(y[u]) && {0}", "suchthat defined(y)").format("", "y = b")
    assert ask(own)[0] == "true"
    assert ask(process.format("true", "y[u] = b"))[0] is None


def test_a_cell_that_a_finished_block_has_seen_is_older_than_any_copy_of_the_running_block():
    process = (
        "(foreach i <= N do O(x: big) := if x = a then (return(); P() := y: big <- b; return()) else return(); "
        "P() := y: big <- x; find v <= M suchthat defined(z[v], u[v]) then event ask(u[v] = i)) | "
        "(foreach j <= M do Q() := find u <= N suchthat defined(y[u]) then z: big <- a; return())"
    )
    assert ask(process)[0] == "false"


def test_a_cell_that_another_block_of_the_same_copy_defines_may_be_older():
    process = (
        "(foreach i <= N do O(x: big) := y: big <- x; return(); "
        "P() := find v <= M suchthat defined(z[v], u[v]) then event ask(u[v] = i)) | "
        "(foreach j <= M do Q() := find u <= N suchthat defined(y[u]) then z: big <- a; return())"
    )
    assert ask(process)[0] is None


def test_improved_fact_collection_keeps_what_a_failed_find_says_of_known_cells():
    process = (
        "(foreach i <= N do O(x: big) := return()) | Q() := find u <= N suchthat defined(x[u]) then "
        "find v <= N suchthat defined(x[v]) && x[v] = a then yield else return(); R() := event ask(x[u] = a)"
    )
    assert ask(process)[0] is None
    assert ask(process, settings=lambda given: attrs.evolve(given, improved_fact_collection=True))[0] == "false"
