import attrs

from cvrepl.calculus.steps import Refusal
from cvrepl.criteria.success_simplify import success_simplify
from cvrepl.syntax.print.probability import show_probability
from tests.support import model, show

HEAD = "type T [large, fixed]. channel c, d, e. const a: T. event bad. event done. event got(T). param N."
CORRUPT = "in(d, ()); let corrupt: bool = true in out(d, k)"


def step_of(queries, process):
    loaded = model(f"{HEAD} {queries} process {process}")
    return success_simplify(attrs.evolve(loaded.game, expanded=True), loaded.settings)


def simplified(queries, process):
    step = step_of(queries, process)
    return step.reason if isinstance(step, Refusal) else show(step.game)


def with_key(guarded):
    return f"in(c, ()); new k: T; out(c, ()); (({CORRUPT}) | (in(e, m: T); {guarded}))"


def test_a_corruption_that_excludes_the_event_is_removed():
    text = simplified("query event(bad) ==> false.", with_key("if defined(corrupt) then yield else event bad"))
    assert "out(d, k)" not in text
    assert "event bad" in text


def test_a_corruption_that_may_come_first_stays():
    assert "out(d, k)" in simplified("query event(bad) ==> false.", with_key("if m = k then event bad"))


def test_a_corruption_between_the_test_and_the_event_stays():
    guarded = "if defined(corrupt) then yield else out(e, ()); in(e, n: T); if n = k then event bad"
    assert "out(d, k)" in simplified("query event(bad) ==> false.", with_key(guarded))


def test_a_corruption_after_the_definition_of_a_secret_stays():
    guarded = "if defined(corrupt) then yield else let s: T = k in out(e, ())"
    assert "out(d, k)" in simplified("query secret s.", with_key(guarded))


def test_code_stays_while_any_query_may_be_broken():
    process = "in(c, m: T); if m = a then event bad else event done"
    assert "event done" not in simplified("query event(bad) ==> false.", process)
    assert "adv_loses" not in simplified("query event(bad) ==> false; event(done) ==> false.", process)


def test_nothing_is_removed_when_a_query_gives_no_information():
    process = "in(c, m: T); if m = a then event bad else out(c, m)"
    assert "no information" in simplified("query event(bad) ==> false. query secret m.", process)
    assert "no information" in simplified("", process)
    assert "no information" in simplified("query event(got(a)) ==> false.", "in(c, m: T); event got(new n: T; n)")


def test_a_corruption_after_a_premise_stays_when_the_conclusion_may_come_later():
    guarded = "if defined(corrupt) then yield else event bad; out(e, ())"
    assert "out(d, k)" in simplified("query event(bad) ==> event(done).", with_key(guarded))


def test_each_failing_execution_of_an_event_is_kept():
    assert "adv_loses" not in simplified(
        "query event(bad) ==> false.", "in(c, m: T); if m = a then event bad else event bad"
    )


def test_a_find_that_is_not_proved_unique_is_kept():
    process = "in(c, m: T); if m = a then find[unique] j <= N suchthat true then yield else yield else event bad"
    assert "find [unique?" in simplified("query event(bad) ==> false.", process)


def test_another_session_may_take_another_branch():
    assert "event done" in simplified(
        "query event(bad) ==> false.", "! N in(c, m: T); if m = a then event bad else event done"
    )


def test_two_cells_with_one_value_are_a_way_to_break_secrecy():
    assert "let s" in simplified("query secret s.", "in(c, ()); new k: T; out(c, ()); ! N in(d, ()); let s: T = k")


def test_the_collisions_that_rule_out_a_point_are_paid_for():
    process = (
        "in(c, ()); new x: T; new y: T; out(c, ()); ((in(d, ()); if x = y then event done) | (in(e, ()); event bad))"
    )
    assert show_probability(step_of("query event(bad) ==> false.", process).loss) == "1 / |T|"


def test_the_omitted_else_of_a_find_stays_omitted():
    query = "query event(bad) ==> false."
    assert "adv_loses" not in simplified(query, with_key("if defined(corrupt) then event bad"))
    assert "adv_loses" in simplified(query, with_key("if defined(corrupt) then event bad else out(e, m)"))
