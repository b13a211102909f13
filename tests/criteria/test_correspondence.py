import pytest

from cvrepl.criteria.success import success
from cvrepl.syntax.print.probability import show_probability
from tests.support import model

HEAD = """
type nonce [large, fixed]. param N. channel c, d, e. const a, b: nonce. fun wrap(nonce): nonce [data].
event stop. event sent(nonce). event got(nonce). event pair(nonce, nonce). event answered(nonce, nonce).
"""
SENDER = "! N in(c, m: nonce); event sent(m); let done: nonce = m in out(c, ())"
ECHO = "find j <= N suchthat defined(done[j]) && done[j] = r then event got(r); out(e, ())"


def outcome(query, process, settings=""):
    loaded = model(f"{settings} {HEAD} query x, y: nonce; {query}. process {process}")
    return success(loaded.game, loaded.settings)


def bound(query, process, settings=""):
    result = outcome(query, process, settings)
    return show_probability(result.proved[0].loss) if result.proved else None


@pytest.mark.parametrize(
    ("conclusion", "proved"),
    [
        ("event(sent(x))", True),
        ("event(sent(a))", False),
        ("event(sent(y))", True),
        ("event(sent(a)) || event(sent(x))", True),
        ("event(sent(x)) && event(sent(a))", False),
        ("event(sent(y)) && y = x", True),
        ("x = a", False),
        ("false", False),
    ],
)
def test_conclusions(conclusion, proved):
    process = f"({SENDER}) | (! N in(d, r: nonce); {ECHO})"
    assert bound(f"event(got(x)) ==> {conclusion}", process) == ("0" if proved else None)


def test_a_replay_breaks_injectivity():
    (failure,) = outcome(
        "inj-event(got(x)) ==> inj-event(sent(x))", f"({SENDER}) | (! N in(d, r: nonce); {ECHO})"
    ).failures
    assert "not injective" in failure.reason


def test_a_fresh_challenge_gives_injectivity_up_to_its_collisions():
    process = f"({SENDER}) | (! N in(d, ()); new r: nonce; out(d, r); in(e, ()); {ECHO})"
    assert bound("inj-event(got(x)) ==> inj-event(sent(x))", process) == "0.5 * N^2 / |nonce|"
    assert bound("event(got(x)) ==> event(sent(x))", process) == "0"


def test_two_points_may_not_share_an_event():
    query = "inj-event(got(x)) ==> inj-event(sent(x))"
    assert bound(query, "in(c, m: nonce); event sent(m); event got(m); event got(m)") is None
    assert bound(query, "in(c, m: nonce); event sent(m); if m = a then event got(m) else event got(m)") == "0"


def test_the_rest_of_the_block_is_executed_but_not_the_next_block():
    query = "event(got(x)) ==> event(sent(x))"
    assert bound(query, "in(c, m: nonce); event got(m); event sent(m); out(c, ())") == "0"
    assert bound(query, "in(c, m: nonce); event got(m); out(c, ()); in(d, ()); event sent(m)") is None
    assert bound(query, "in(c, m: nonce); event got(m); if m = a then event sent(m)") is None


def test_two_premises_are_two_executions():
    query = "event(got(x)) && event(got(y)) ==> x = y"
    assert bound(query, "in(c, m: nonce); event got(m)") == "0"
    assert bound(query, "! N in(c, m: nonce); event got(m)") is None


def test_an_existential_is_found_under_a_function():
    assert bound("event(got(x)) ==> event(sent(wrap(y)))", "in(c, m: nonce); event sent(wrap(m)); event got(m)") == "0"
    assert bound("event(got(x)) ==> event(sent(wrap(y)))", "in(c, m: nonce); event sent(m); event got(m)") is None


def test_cases_on_the_definitions_of_a_variable():
    query = "event(got(x)) ==> event(sent(x)) || event(pair(x, x))"
    process = f"""(! N in(c, m: nonce);
        if m = a then (event sent(m); let done: nonce = m in out(c, ()))
        else (event pair(m, m); let done: nonce = m in out(c, ())))
        | (! N in(d, r: nonce); {ECHO})"""
    assert bound(query, process) == "0"
    assert bound(query, process, "set casesInCorresp = false.") is None


def test_a_failed_attempt_is_not_paid_for():
    process = "! N in(c, ()); new r: nonce; new s: nonce; event got(r); event pair(r, s)"
    assert bound("event(got(x)) ==> (x <> a && event(sent(x))) || event(pair(x, y))", process) == "0"


def test_an_event_with_a_complex_argument_is_refused():
    (failure,) = outcome("event(got(x)) ==> x = a", "in(c, m: nonce); event got(if m = a then a else b)").failures
    assert "not a simple term" in failure.reason


def test_injectivity_pays_for_one_fresh_argument_only():
    process = """(! N in(c, m: bitstring); let (u: nonce, v: nonce) = m in event pair(u, v); out(c, ()))
        | (! N in(d, ()); new r: nonce; new s: nonce; out(d, (r, s)); in(e, ());
           find j <= N suchthat defined(m[j], u[j]) && m[j] = (r, s) then event answered(r, s))"""
    query = "inj-event(answered(x, y)) ==> inj-event(pair(x, y))"
    assert bound(query, process) == "0.5 * N^2 / |nonce|"


def test_a_result_rests_on_a_collision_statement_only_if_it_needs_it():
    resistant = """type key [fixed]. fun h(key, nonce): nonce. proba P.
        collision new k: key; forall u: nonce, v: nonce; return(h(k, u) = h(k, v)) <=(P)=> return(u = v)."""
    process = "in(c, (m: nonce, n: nonce)); new k: key; if h(k, m) = h(k, n) then event sent(m); event got({})"

    def proved(argument):
        query = "query x: nonce; event(got(x)) ==> event(sent(x))."
        loaded = model(f"{HEAD} {resistant} {query} process {process.format(argument)}")
        (result,) = success(loaded.game, loaded.settings).proved
        return show_probability(result.loss), len(result.uses)

    assert proved("n") == ("P", 1)
    assert proved("m") == ("0", 0)


def test_the_variables_of_a_query_may_differ_between_two_executions():
    process = "in(c, ()); event sent(a); out(c, ()); ! N in(d, ()); new r: nonce; event got(r)"
    assert bound("inj-event(got(x)) ==> inj-event(sent(a))", process) is None


def test_an_abort_executes_its_event():
    assert bound("event(stop) ==> false", "in(c, m: nonce); if m = a then event_abort stop") is None
    assert bound("event(stop) ==> false", "in(c, m: nonce); if a = b then event_abort stop") == "0"


def test_a_non_unique_event_is_open_while_its_find_is_there():
    process = "! N in(c, m: nonce); find[unique] j <= N suchthat defined(m[j]) then yield"
    (failure,) = outcome("event(stop) ==> false", process).failures
    assert failure.query.non_unique


def test_every_case_must_give_the_conclusion():
    process = f"""(! N in(c, m: nonce);
        if m = a then (event sent(m); let done: nonce = m in out(c, ())) else let done: nonce = m in out(c, ()))
        | (! N in(d, r: nonce); {ECHO})"""
    assert bound("event(got(x)) ==> event(sent(x))", process) is None


def test_an_existential_has_one_value_in_a_conjunction():
    process = "in(c, ()); event sent(a); event pair({0}, {0}); event got(a)"
    query = "event(got(x)) ==> event(sent(y)) && event(pair(y, y))"
    assert bound(query, process.format("a")) == "0"
    assert bound(query, process.format("b")) is None


def test_each_injective_event_of_a_conjunction_is_used_once():
    process = "in(c, ()); event sent(a); event pair(a, a); event got(a); event got(a)"
    assert bound("inj-event(got(x)) ==> inj-event(sent(x)) && event(pair(x, x))", process) is None


def test_each_injective_premise_counts():
    process = "in(c, ()); event sent(a); event pair(a, a); out(c, ()); ! N in(d, ()); event got(a)"
    query = "{}event(got(x)) && inj-event(pair(x, x)) ==> inj-event(sent(x))"
    assert bound(query.format(""), process) == "0"
    assert bound(query.format("inj-"), process) is None


def test_an_event_known_at_either_of_two_points_may_be_shared():
    process = """in(c, m: nonce);
        if m = a then (event sent(m); event got(m); let done: nonce = m in out(c, ()))
        else (event sent(m); let done: nonce = m in out(c, ()))"""
    late = "in(d, ()); if defined(done) then event got(done)"
    for game in (f"({process}) | ({late})", f"({late}) | ({process})"):
        assert bound("inj-event(got(x)) ==> inj-event(sent(x))", game, "set casesInCorresp = false.") is None


def test_injectivity_that_needs_two_collisions_pays_for_both():
    process = """(! N in(c, (u: nonce, v: nonce)); event sent(a); let done: nonce = a in out(c, ()))
        | (! N in(d, ()); new r: nonce; out(d, r); ! N in(e, ()); new s: nonce; out(e, s); in(late, ());
           find j <= N suchthat defined(done[j], u[j], v[j]) && (u[j], v[j]) = (r, s) then event got(a))"""
    assert "/ |nonce|" in bound("inj-event(got(x)) ==> inj-event(sent(x))", process, "channel late.")


@pytest.mark.parametrize(
    ("premise", "expected"), [("hashed(wrap(x), hash(y))", None), ("hashed(wrap(y), hash(y))", "P")]
)
def test_collision_resistance_says_nothing_of_the_antecedents_that_nobody_computes(premise, expected):
    """Every antecedent of a hash is a value of `y`, unless the event also shows `y`."""
    hashing = """proba P. fun hash(nonce): nonce. event hashed(nonce, nonce).
        collision forall u: nonce, v: nonce; return(hash(u) = hash(v)) <=(P)=> return(u = v)."""
    loaded = model(f"""{HEAD} {hashing} query x, y: nonce; event({premise}) ==> event(sent(y)).
        process in(c, (m: nonce, n: nonce)); event sent(m); event hashed(n, hash(m))""")
    proved = success(loaded.game, loaded.settings).proved
    assert (show_probability(proved[0].loss) if proved else None) == expected
