from cvrepl.calculus.processes import Input, Output
from cvrepl.calculus.queries import Unreachable
from cvrepl.transforms.syntactic.insert import insert
from cvrepl.transforms.syntactic.insert_event import insert_event
from tests.transforms.rewriting import DEFAULTS, node_at, refused, result, start, term_at, yields

ECHO = "foreach i <= N do O(a: key) := return(f(a))"


def before_return(game, text, rank=0):
    return insert(game, DEFAULTS, node_at(game, Output, rank), text)


def new_events(step):
    return [(q.event.name, q.non_unique) for q in step.game.queries if isinstance(q, Unreachable)]


def test_the_code_goes_on_in_each_branch():
    yields(
        before_return(start(ECHO), "if a = A then let b = f(a) in"),
        "foreach i <= N do O(a: key) := if a = A then b: key <- f(a); return(f(a)) else return(f(a))",
    )


def test_an_inserted_event_must_be_bounded_with_the_secret_public():
    game = start(ECHO, secret="a")
    step = before_return(game, "if a = A then event_abort bad")
    assert new_events(step) == [("bad", False)]
    assert step.game.queries[-1].public == game.public_variables


def test_an_inserted_unique_find_stays_to_be_proved():
    step = before_return(start(ECHO), "find [unique] j <= N suchthat defined(a[j]) && a[j] = a then")
    assert "[unique?" in result(step)
    assert [non_unique for _, non_unique in new_events(step)] == [True]


def test_a_variable_that_a_find_reads_gets_no_new_definition():
    game = start("""(O(a: key) := if a = A then x: key <- a; return() else return())
                    | P() := if defined(x) then return()""")
    refused(before_return(game, "let x = a in", 1), "already defined")


def test_an_instruction_cannot_hide_a_computation_in_a_term_or_precede_an_input():
    game = start(ECHO)
    refused(before_return(game, "let x = (event seen(a); a) in"), "simple terms")
    refused(insert(game, DEFAULTS, node_at(game, Input), "if true then"), "output process")
    refused(insert(game, DEFAULTS, 1000, "if true then"), "no occurrence")


def test_insert_event_replaces_a_process_or_a_term_with_a_fresh_event():
    game = start(ECHO)
    step = insert_event(game, DEFAULTS, "stop", node_at(game, Output))
    assert result(step).endswith("event_abort stop_1")
    assert new_events(step) == [("stop_1", False)]
    assert step.game.expanded
    step = insert_event(game, DEFAULTS, "bad", term_at(game, "a"))
    assert "f((event_abort bad))" in result(step)
    assert not step.game.expanded


def test_insert_event_stays_out_of_conditions_indices_and_input_processes():
    game = start(
        "foreach i <= N do O(a: key) := find u = j <= N suchthat defined(a[j]) && (a[j] = A) then return(a[u])"
    )
    refused(insert_event(game, DEFAULTS, "bad", term_at(game, "A")), "condition")
    refused(insert_event(game, DEFAULTS, "bad", term_at(game, "u")), "index")
    refused(insert_event(game, DEFAULTS, "bad", 1), "input process")


def test_an_instruction_must_leave_a_valid_game():
    refused(before_return(start(ECHO), "let a = A in"), "two definitions")


def test_the_query_of_an_inserted_event_has_the_secret_public():
    game = start(ECHO, secret="a")
    assert insert_event(game, DEFAULTS, "bad", node_at(game, Output)).game.queries[-1].public == game.public_variables


def test_each_event_abort_of_an_instruction_has_its_own_event():
    step = before_return(start(ECHO), "if a = A then event_abort stop else if a = B then event_abort stop")
    assert sorted(new_events(step)) == [("stop_1", False), ("stop_2", False)]
