"""What is known just before a definition or an execution, at the end of its block, and of the order of two."""

import pytest

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Event
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import make_var
from cvrepl.logic.facts.facts import fresh_indices
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.prover import Prover
from tests.logic.probe import PRELUDE, Probe
from tests.support import printed


class Points:
    """The trace points of a game with one replication, at a second value of its index unless `own`."""

    def __init__(self, oracles):
        self.game = printed(PRELUDE, f"foreach i <= N do ({oracles})")
        self.context = Prover(self.game, Settings()).context
        self.index = tuple(fresh_indices((self.game.process.index,)).values())

    def cell(self, name, own=False):
        variable = self.game.variables[name]
        return variable.term if own else make_var(variable, self.index)

    def defining(self, name, own=False):
        return self.context.trace_points.of_cell(self.cell(name, own))

    def raising(self):
        point = next(point for point in walk(Point(self.game.process)) if isinstance(point.node, Event))
        return self.context.trace_points.of_visit(self.context.collector.sites.of(point), self.index)


STRAIGHT = """O(x: big) := early: big <- x; middle: big <- x; event other(x); late: big <- x; return()"""
TESTING = """O(x: big) := early: big <- x; find suchthat defined(early) then (event other(x); late: big <- x; return())
    else (late: big <- a; return())"""


@pytest.mark.parametrize(("oracle", "name"), [(STRAIGHT, "middle"), (STRAIGHT, None), (TESTING, None)])
def test_the_rest_of_a_block_is_known_at_its_end_and_not_before(oracle, name):
    points = Points(oracle)
    point = points.raising() if name is None else points.defining(name)
    assert points.cell("early") in point.before()
    assert points.cell("late") not in point.before()
    assert points.cell("late") in point.defined_by_end()
    assert points.cell("early", own=True) not in {*point.before(), *point.defined_by_end()}


def test_a_block_follows_itself_and_what_it_saw_and_nothing_else():
    points = Points(f"({STRAIGHT}) | (Other(y: big) := apart: big <- y; find suchthat defined(late) then z: big <- y)")
    early, late = points.defining("early"), points.defining("late")
    assert early.follows(late)
    assert points.defining("z").follows(late)
    assert not late.follows(points.defining("z"))
    assert not points.defining("apart").follows(late)
    assert not late.follows(points.defining("early", own=True))


def test_variables_of_several_blocks_need_not_come_from_the_same_one():
    points = Points("""O(c: bool) := if c then (first: big <- a; return(); P() := second: big <- a)
        else (second: big <- a; return(); P() := first: big <- a)""")
    first, second = points.defining("first"), points.defining("second")
    assert len(first.blocks) == len(second.blocks) == 2
    assert not first.follows(second)
    same = Points("""O(c: bool) := if c then (return(); P() := first: big <- a; second: big <- a)
        else (return(); P() := second: big <- a; first: big <- a)""")
    assert not same.defining("first").follows(same.defining("second"))


def failed(first, second):
    """The elsefind facts before `r`, which is defined after a failed `find` on either side of a test."""
    points = Points(f"""(Put(x: big) := y: big <- x; return()) | O(c: bool) :=
        if c then (find {first} then yield else r <-R big) else (find {second} then yield else r <-R big)""")
    return [{cell.variable.name for cell in fact.cells} for fact in points.defining("r").elsefinds]


def test_only_what_failed_before_every_definition_is_kept():
    one = "u = j <= N suchthat defined(x[j]) && x[j] = a"
    assert failed(one, "v = l <= N suchthat defined(x[l]) && x[l] = a") == [{"x"}]
    assert failed(one, "v = l <= N suchthat defined(x[l], y[l]) && x[l] = a") == [{"x", "y"}]
    assert failed(one, "v = l <= N suchthat defined(x[l]) && x[l] = b") == []
    assert failed("u = j <= N suchthat defined(x)", "v = l <= M suchthat defined(x)") == []


def test_a_cell_that_the_assigned_term_defines_is_outside_what_had_failed():
    points = Points("""O() := find u = j <= N suchthat defined(z[j]) then yield else r: big <- (z <-R big; z)""")
    (fact,) = points.defining("r").elsefinds
    assert fact.condition.children


AFTER_OUTPUT = """(foreach i <= N do Put(x: big) := return()) | O(c: bool, y: big) :=
    if c then (z: big <- y; return(); P() := yield) else
    find u <= N suchthat defined(x[u]) && x[u] = y then yield else {}; return();
    P() := find v <= N suchthat defined(x[v]) then event ask(x[v] = y)"""


def test_a_find_that_failed_before_an_output_says_nothing_of_the_cells_defined_since():
    probe = Probe(AFTER_OUTPUT.format("z: big <- y"))
    assert probe.state.passed
    assert not with_order(with_elsefinds(probe.state)).refutes(probe.term)


def test_it_still_speaks_of_the_cells_that_came_before_it():
    process = """(foreach i <= N do Put(x: big) := return()) | O(c: bool, y: big) :=
        find w <= N suchthat defined(x[w]) then
        if c then (z: big <- y; return(); P() := yield) else
        find u <= N suchthat defined(x[u]) && x[u] = y then yield else {} return(); P() := event ask(x[w] = y)"""
    for definition, refuted in (("z: big <- y;", True), ("", False)):
        probe = Probe(process.format(definition))
        assert with_order(probe.state).refutes(probe.term) is refuted


def test_a_cell_that_a_find_saw_may_be_of_the_block_that_is_running():
    points = Points("""O(x: big) := early: big <- x; find u = j <= N suchthat defined(early[j])
        then (event other(x); late: big <- x) else late: big <- a""")
    seen, later = (make_var(points.game.variables[name], (points.cell("u"),)) for name in ("early", "late"))
    assert seen in points.raising().before()
    assert later not in points.raising().before()
    assert later in points.raising().defined_by_end()
