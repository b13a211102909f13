"""Text inside commands, and printed games that are read back."""

from pathlib import Path

import pytest

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Output
from cvrepl.calculus.settings import Settings
from cvrepl.syntax import fragments
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import load_model
from cvrepl.syntax.print.printer import show_query
from tests.support import game, printed, show

HEAD = "type T [fixed, large]. param N. fun f(T, T): T [data]. const k: T. event e. event got(T). table t(T).\n"
GAME = game(HEAD + "query secret r. process foreach i <= N do O(x: T) := r <-R T; return(f(x, r))")
POINT = next(point for point in walk(Point(GAME.process)) if isinstance(point.node, Output))
EXAMPLES = sorted((Path(__file__).parents[2] / "sessions").glob("*.*cv"))
BODY = """
    get[unique] t(y) suchthat y = x in (event got(y); insert t(x); {out}) else
    let f(=k, z) = (if x = k then (new n: T; n) else let w = f(x, x) in w) in
      find u <= N suchthat defined(x[u]) && (x[u] = x || not(x = k)) then (if x = z then event_abort e)
      orfind suchthat defined(x) then {out} else yield
    else let v: T = (find u <= N suchthat defined(x[u]) then x[u] else event_abort e) in {out}"""


def assert_round_trip(original):
    for occurrences in (False, True):
        again = fragments.read_game(show(original, occurrences), original)
        assert show(again, True) == show(original, True) and violation(again) is None


def test_round_trip_with_oracles():
    assert_round_trip(game(HEAD + "process !N O(x: T) := " + BODY.format(out="return(x)")))


def test_round_trip_with_channels():
    assert_round_trip(game(HEAD + "channel c. process !N in(c, x: T); " + BODY.format(out="out(c, (x, k))")))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_round_trip_of_the_examples(path):
    assert_round_trip(load_model(path).game)


def test_printed_game_keeps_names_and_brings_its_events():
    result = printed(HEAD, "O(b: bool) := if b then x_7: T <- cst_T; event_abort bad else x_7 <-R T; find else yield")
    assert list(result.variables) == ["b", "x_7"] and result.expanded
    assert show_query(result.queries[-1]) == "event(bad) ==> false"
    assert Supply(result.names).draw("x_7") == "x_8"


def test_term():
    assert fragments.read_term("f(x, r[i])", GAME, POINT) is POINT.node.message.args[0]
    with pytest.raises(InputError, match="Only variables"):
        fragments.read_term("if true then x else r", GAME, POINT)


def test_instruction_continues_with_the_process_at_its_point():
    text = "find[unique] u <= N suchthat defined(x[u]) then event_abort bad else let y = f(x, x) in"
    inserted = fragments.read_instruction(text, GAME, POINT, Supply(GAME.names))
    assert inserted.process.otherwise.body is POINT.node
    assert [event.name for event in inserted.events + inserted.non_unique] == ["bad", "non_unique"]
    assert sorted(variable.name for variable in inserted.variables) == ["u", "y"]


def test_instruction_reuses_a_variable_of_the_game():
    assert fragments.read_instruction("r <- x", GAME, POINT, Supply(GAME.names)).variables == (GAME.variables["r"],)
    with pytest.raises(InputError, match="already a variable of type T"):
        fragments.read_instruction("r <- true", GAME, POINT, Supply(GAME.names))


def test_instruction_draws_its_names():
    text = "find u <= N suchthat defined(b[u]) then orfind u <= N suchthat defined(x[u]) then else b <- true"
    supply = Supply(GAME.names)
    supply.draw("b")
    find = fragments.read_instruction(text, GAME, POINT, supply).process
    assert repr([(b.variables, b.indices) for b in find.branches]) == "[((u,), (u_1,)), ((u,), (u_2,))]"
    assert find.branches[0].defined[0].variable.name == "b_1"


@pytest.mark.parametrize("name", ["f", "i"])
def test_instruction_cannot_bind_a_symbol_or_an_index(name):
    with pytest.raises(InputError, match="not a variable"):
        fragments.read_instruction(f"{name} <- x", GAME, POINT, Supply(GAME.names))


def test_queries():
    (query,) = fragments.read_queries("query secret r [onesession]", GAME, Settings())
    assert query.variable is GAME.variables["r"] and query.one_session


def test_cell_needs_its_indices():
    with pytest.raises(InputError, match="needs 1 index"):
        fragments.read_cell("r", GAME)


def test_collision_side():
    side = fragments.read_collision_side("Oeq: forall a: T; r <-R T; r = a", GAME.declarations)
    assert fragments.read_collision_side("O2: r <-R T; r = k", GAME.declarations).randoms_first
    assert (side.oracle, side.randoms_first, repr(side.term)) == ("Oeq", False, "=(r, a)")
