import pytest

from cvrepl.calculus.steps import Advice
from cvrepl.criteria.success import success
from cvrepl.syntax.print.probability import show_probability
from tests.support import model

HEAD = """
type key [large, fixed]. param N. fun f(key): key. event used(key).
event stop. fun wrap(key): key [data]. table seen(key).
channel c, d, e.
"""


def outcome(query, process):
    loaded = model(f"{HEAD} query secret {query}. process {process}")
    return success(loaded.game, loaded.settings)


def is_proved(query, process):
    result = outcome(query, process)
    assert bool(result.proved) != bool(result.failures)
    return bool(result.proved)


@pytest.mark.parametrize(
    ("rest", "secret"),
    [
        ("out(c, ())", True),
        ("out(c, k)", False),
        ("out(c, f(k))", False),
        ("let y: key = f(k) in out(c, ())", True),
        ("let y: key = f(k) in let z = f(y) in out(c, z)", False),
        ("event used(f(k)); out(c, ())", True),
        ("event used(if k = m then k else m); out(c, ())", False),
        ("if k = m then out(c, ())", False),
        ("let y = (if k = m then k else m) in out(c, ())", True),
        ("let (=m, y: key) = (k, m) in out(c, ())", False),
    ],
)
def test_a_secret_may_flow_only_into_events_and_unread_variables(rest, secret):
    assert is_proved("k", f"in(c, m: key); new k: key; {rest}") is secret


def test_a_public_variable_is_a_leak():
    process = "in(c, ()); new k: key; let y: key = f(k) in new z: key; out(c, ())"
    assert is_proved("k public_vars z", process)
    assert not is_proved("k public_vars y", process)


def test_a_leak_in_another_branch_is_of_another_cell():
    assert is_proved("s", "! N in(c, b: bool); new k: key; if b then (let s: key = k in out(c, ())) else out(c, k)")
    assert not is_proved("s", "! N in(c, b: bool); new k: key; if b then (let s: key = k in out(c, k)) else out(c, ())")


def test_a_read_through_find_is_a_leak():
    reveal = "! N in(d, ()); find j <= N suchthat defined(k[j]) then out(d, {})"
    session = "! N in(c, ()); new k: key; out(c, ())"
    assert not is_proved("k", f"({session}) | ({reveal.format('k[j]')})")
    assert is_proved("k", f"({session}) | ({reveal.format('()')})")


def test_a_replayed_key_is_secret_in_one_session_only():
    process = """(! N in(c, ()); new k: key; out(c, ()))
        | (! N in(d, ()); find j <= N suchthat defined(k[j]) then let s: key = k[j] in out(d, ()))"""
    assert is_proved("s [cv_onesession]", process)
    (failure,) = outcome("s", process).failures
    assert failure.reason == "two cells of s may hold the same cell of k"


def test_distinct_cells_cost_the_collisions_that_keep_them_apart():
    process = """(! N in(c, n: key); new k: key; out(c, ()))
        | (! N in(d, ()); new r: key; out(d, r); in(e, ());
           find j <= N suchthat defined(k[j], n[j]) && n[j] = r then let s: key = k[j] in out(e, ()))"""
    (proved,) = outcome("s", process).proved
    assert show_probability(proved.loss) == "0.5 * N^2 / |key|"


def test_a_copy_of_a_copy_advises_removing_the_assignment():
    result = outcome("s", "in(c, ()); new k: key; let y: key = k in let s: key = y in out(c, ())")
    assert [(advice.command, advice.variables[0].name) for advice in result.advice] == [("remove_assign", "y")]
    assert isinstance(result.advice[0], Advice)


def test_an_input_is_not_secret():
    assert not is_proved("m", "in(c, m: key); out(c, ())")


def test_bit_secrecy():
    assert is_proved("b [cv_bit]", "in(c, ()); new b: bool; out(c, ())")
    assert not is_proved("b [cv_bit]", "in(c, ()); new b: bool; if b then out(c, ())")


@pytest.mark.parametrize(
    "rest",
    [
        "event used(let (=m, y: key) = (k, m) in m else event_abort stop); out(c, ())",
        "event used(find suchthat k = m then m else event_abort stop); out(c, ())",
        "let y = (if k = m then m else event_abort stop) in out(c, ())",
    ],
)
def test_a_secret_may_not_decide_whether_the_game_aborts(rest):
    assert not is_proved("k", f"in(c, m: key); new k: key; {rest}")


def test_a_part_of_a_random_value_is_not_a_copy_of_it():
    assert not is_proved("s", "in(c, ()); new k: key; let wrap(s: key) = k in out(c, ())")


def test_a_cycle_of_assignments_is_not_taken_as_harmless():
    process = """in(c, ()); new k: key; out(c, ()); ! N in(d, ());
        find j <= N suchthat defined(y[j]) then (let y: key = f(y[j]) in let z: key = y in out(d, z))
        else let y: key = k in out(d, ())"""
    assert not is_proved("k", process)


def test_two_definitions_may_not_copy_one_cell():
    process = """! i <= N in(d, n: key); new k: key; out(d, ()); in(e, b: bool);
        if b then (let s: key = k)
        else new t: key; out(e, t); in(c, ());
             find j <= N suchthat defined(k[j], n[j]) && n[j] = t then let s: key = k[j]"""
    assert is_proved("s [cv_onesession]", process)
    assert not is_proved("s", process)


def test_nothing_is_proved_of_a_game_with_tables():
    (failure,) = outcome("k", "in(c, m: key); new k: key; insert seen(m); out(c, ())").failures
    assert failure.reason == "the game still uses tables"


def test_a_leak_of_a_random_with_two_definitions_advises_telling_them_apart():
    process = "in(c, b: bool); if b then (new k: key; let s: key = k in out(c, k)) else new k: key"
    assert [(advice.command, advice.variables[0].name) for advice in outcome("s", process).advice] == [
        ("SArename", "k_1")
    ]
    assert outcome("k", process).advice == ()


def test_the_collisions_met_on_the_way_to_a_copy_of_the_secret_are_paid():
    process = """(! i <= N in(c, seen_nonce: key); new k: key; out(c, ()))
        | (! j <= N in(d, ()); new nonce: key; out(d, nonce); in(e, ());
           find u <= N suchthat defined(seen_nonce[u], k[u]) && nonce = seen_nonce[u] then let s: key = k[u])"""
    (proved,) = outcome("s [cv_onesession]", process).proved
    assert show_probability(proved.loss) == "0.5 * N^2 / |key|"
