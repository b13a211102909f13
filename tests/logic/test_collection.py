"""The facts at a point: definitions, future facts, exclusive branches and elsefind facts."""

from cvrepl.calculus.terms import conjunction, make_equal, make_not
from cvrepl.logic.facts import fresh_indices
from tests.logic.probe import Probe, ask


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
    assert probe.state.with_elsefinds().refutes(probe.term)
    probe = Probe(SEARCH.format("return(); R() :="))
    assert not probe.state.with_elsefinds().refutes(probe.term)


def test_an_elsefind_fact_leaves_out_a_cell_defined_since():
    probe = Probe("""foreach i <= N do O(x: big) := find u <= N suchthat defined(r[u]) then yield else
        r <-R big; find v <= N suchthat defined(r[v]) then event ask(v = i)""")
    assert not probe.state.with_elsefinds().contradictory
    assert probe.state.with_elsefinds().proves(probe.term)


MEMO = """foreach i <= N do O(x: big) := find u <= N suchthat defined(x[u], r[u]) && x[u] = x then yield else
    {} r <-R big; return(r)"""
TWO_CELLS = "Q() := find v <= N, w <= N suchthat defined(r[v], r[w], x[v], x[w]) && x[v] = x[w] then event ask(v = w)"


def test_of_two_copies_one_ran_its_find_after_the_other():
    probe = Probe(f"({MEMO.format('')}) | {TWO_CELLS}")
    assert not probe.state.proves(probe.term)
    assert probe.state.with_order().proves(probe.term)


def test_the_order_argument_needs_the_find_and_the_definition_in_one_block():
    probe = Probe(f"({MEMO.format('return(); P() :=')}) | {TWO_CELLS}")
    assert not probe.state.with_order().proves(probe.term)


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
