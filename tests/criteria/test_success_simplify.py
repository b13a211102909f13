import attrs

from cvrepl.calculus.steps import Refusal
from cvrepl.criteria.success_simplify import success_simplify
from tests.support import model, show

HEAD = "type T [large, fixed]. channel c, d, e. const a: T. event bad. event done."
CORRUPT = "in(d, ()); let corrupt: bool = true in out(d, k)"


def simplified(queries, process):
    loaded = model(f"{HEAD} {queries} process {process}")
    step = success_simplify(attrs.evolve(loaded.game, expanded=True), loaded.settings)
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
