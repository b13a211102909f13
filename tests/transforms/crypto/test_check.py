"""Each condition of the checker, on mappings that are written by hand."""

import pytest

from cvrepl.calculus.steps import Refusal, Step
from tests.transforms.crypto.assumptions import COINS, HARD, KEYED, TABLE, ByHand, load, points


def one_call(process, *, assumption=KEYED, queries="", term="f(key, m)", argument="m"):
    mapping = ByHand(load(assumption, process, queries))
    mapping.copy(0, "key")
    return mapping.call(term, "Of", ["key"], [argument])


def refused(result, reason):
    assert isinstance(result, Refusal)
    assert reason in result.reason
    return result


def test_a_context_of_the_left_side_is_accepted():
    assert isinstance(one_call("O(m: T) := key <-R T; return(f(key, m))").check(), Step)


def test_the_term_must_be_the_result_of_the_oracle():
    mapping = one_call("O(m: T) := key <-R T; return(f(m, key))", term="f(m, key)")
    refused(mapping.check(), "is not known to equal (f(key, m))")


def test_a_known_equality_may_show_that_it_is():
    process = "O(m: T, n: T) := key <-R T; if m = n then return(f(key, n))"
    assert isinstance(one_call(process, term="f(key, n)").check(), Step)
    refused(one_call(process.replace("m = n", "m <> n"), term="f(key, n)").check(), "is not known to equal")


@pytest.mark.parametrize(
    "rest",
    [
        "return(key)",
        "if key = m then return()",
        "event seen(key); return()",
        "insert log(key); return()",
        "let (=key) = m in return()",
        "copy <- key; return()",
    ],
)
def test_a_mapped_variable_is_read_nowhere_else(rest):
    mapping = one_call(f"O(m: T) := key <-R T; y <- f(key, m); {rest}")
    refused(mapping.check(), "key is read outside the oracles")


def test_an_array_access_is_a_read():
    process = """(foreach i <= N1 do O(m: T) := key <-R T; return(f(key, m)))
        | Oget() := find u <= N1 suchthat defined(key[u]) then return(%s)"""
    assert isinstance(one_call(process % "c").check(), Step)
    refused(one_call(process % "key[u]").check(), "is read outside the oracles")


def test_an_argument_may_not_hold_the_key():
    mapping = one_call("O() := key <-R T; return(f(key, key))", term="f(key, key)", argument="key")
    refused(mapping.check(), "key is read outside the oracles")


@pytest.mark.parametrize("query", ["query secret key.", "query secret y public_vars key."])
def test_a_query_may_not_read_the_key(query):
    mapping = one_call("O(m: T) := key <-R T; y: T <- f(key, m); return()", queries=query)
    refused(mapping.check(), "key is read by a query")


def test_every_definition_of_the_key_is_random():
    process = """(O(m: T) := if m = c then key <-R T; return() else key: T <- m; return())
        | Ouse(n: T) := find suchthat defined(key) then return(f(key, n))"""
    start = load(KEYED, process)
    (key,) = (name for name in start.variables if name.startswith("key"))
    mapping = ByHand(start)
    mapping.copy(0, key)
    refused(mapping.call(f"f({key}, n)", "Of", [key], ["n"]).check(), "is not always drawn at random")


def test_a_variable_stands_for_one_random():
    mapping = one_call("O(m: T) := key <-R T; return(f(key, m))")
    mapping.copy(0, "key")
    refused(mapping.check(), "stands for two randoms")


def encryption(process, *calls, at=()):
    mapping = ByHand(load(COINS, process))
    key = mapping.copy(0, "key")
    mapping.copy(1, "coins", parent=key, at=[mapping.term(index) for index in at])
    for which, message, cell in calls:
        mapping.call(f"enc({message}, {cell}, coins)", "Oenc", [cell, "coins"], [message], which)
    return mapping.check()


def test_coins_serve_for_one_message():
    start = "O(m: T, n: T) := key <-R T; coins <-R S; "
    calls = (0, "m", "key"), (0, "n", "key")
    twice = start + "y <- enc(m, key, coins); return(enc(n, key, coins))"
    refused(encryption(twice, *calls), "Oenc answers once")
    equal = start + "y <- enc(m, key, coins); if m = n then return(enc(n, key, coins))"
    assert isinstance(encryption(equal, *calls), Step)
    exclusive = start + "if m = c then return(enc(m, key, coins)) else return(enc(n, key, coins))"
    assert isinstance(encryption(exclusive, *calls), Step)


def test_coins_above_a_replication_would_serve_several_times():
    process = "O() := key <-R T; coins <-R S; return(); foreach i <= N1 do Ouse(m: T) := return(enc(%s, key, coins))"
    refused(encryption(process % "m", (0, "m", "key")), "another execution of it")
    assert isinstance(encryption(process % "c", (0, "c", "key")), Step)


def test_exclusive_branches_of_different_executions_are_not_exclusive():
    process = """O() := key <-R T; coins <-R S; return(); foreach i <= N1 do Ouse(b: bool) :=
        if b then return(enc(c, key, coins)) else return(enc(pub(c), key, coins))"""
    refused(encryption(process, (0, "c", "key"), (0, "pub(c)", "key")), "Oenc answers once")


def test_the_coins_determine_the_key():
    process = """O() := coins <-R S; return();
        foreach i <= N1 do Ouse() := key <-R T; return(enc(c, key, coins))"""
    refused(encryption(process, (0, "c", "key"), at=["i"]), "does not determine the cell of the random above it")


def test_all_terms_relate_the_coins_to_the_same_key():
    process = """(foreach i <= N1 do O() := key <-R T; return()) | Ouse() := coins <-R S;
        find u <= N1, v <= N1 suchthat defined(key[u], key[v]) then return(enc(c, key[%s], coins))"""
    assert isinstance(encryption(process % "u", (0, "c", "key[u_1]"), at=["u_1"]), Step)
    refused(encryption(process % "v", (0, "c", "key[v_1]"), at=["u_1"]), "as for the other uses of the same randoms")


def test_a_call_that_is_recorded_is_not_made_in_a_condition():
    process = """O() := key <-R T; return(); ((foreach i <= N1 do Oin(m: T) := return())
        | Ouse() := find u <= N1 suchthat defined(m[u]) && f(key, m[u]) = c then return())"""
    assert isinstance(one_call(process, term="f(key, m[u])", argument="m[u]").check(), Step)
    mapping = one_call(process, assumption=TABLE, term="f(key, m[u])", argument="m[u]")
    refused(mapping.check(), "cannot be done in a condition")


def test_every_occurrence_is_mapped_under_all():
    everywhere = """equiv(all) foreach j <= N do Opub(x: T) := return(pub(x)) [all]
        <=(0)=> foreach j <= N do Opub(x: T) := return(pub2(x))."""
    mapping = ByHand(load(everywhere, "O(m: T) := y <- pub(m); return(pub(c))")).call("pub(m)", "Opub", [], ["m"])
    refused(mapping.check(), "every pub must be a call")
    assert isinstance(mapping.call("pub(c)", "Opub", [], ["c"]).check(), Step)


def test_a_mapping_without_calls_is_refused():
    refused(ByHand(load(KEYED, "O() := return()")).check(), "no term of the game is a call")


def test_a_useful_oracle_must_be_called():
    mapping = ByHand(load(HARD, "O() := key <-R T; return(pub(key))"))
    mapping.copy(0, "key")
    refused(mapping.call("pub(key)", "Opub", ["key"], []).check(), "would not be useful")


@pytest.mark.parametrize(("marks", "accepted"), [(True, True), (False, False)])
def test_only_an_unchanged_random_may_stay_in_an_event(marks, accepted):
    assumption = HARD if marks else HARD.replace("[unchanged]", "")
    mapping = ByHand(load(assumption, "O(m: T) := key <-R T; event seen(key); return(m = f(key, key))"))
    mapping.copy(0, "key")
    result = mapping.call("m = f(key, key)", "Otest", ["key", "key"], ["m"]).check()
    assert isinstance(result, Step) == accepted


def test_the_right_side_reads_no_random_that_is_drawn_later():
    swapped = """equiv(two) foreach i <= K do a <-R T; b <-R T; (Oa() := return(pub(a)) | Ob() := return(pub2(b)))
        <=(0)=> [computational] foreach i <= K do a <-R T [unchanged]; b <-R T [unchanged];
        (Oa() := return(f(a, b)) | Ob() := return(pub2(b)))."""
    late = "O() := x <-R T; y <- pub(x); z <-R T; return()"
    early = "O() := x <-R T; z <-R T; y <- pub(x); return()"
    results = []
    for process in (late, early):
        mapping = ByHand(load(swapped, process))
        mapping.copy(0, "x", "z")
        results.append(mapping.call("pub(x)", "Oa", ["x", "z"], []).check())
    refused(results[0], "may not yet be drawn")
    assert isinstance(results[1], Step)


def test_a_refusal_names_the_occurrence():
    mapping = one_call("O(m: T) := key <-R T; y <- f(key, m); z <- pub(key); return()")
    assert mapping.check().occurrence == points(mapping.game, "pub(key)")[0].occurrence
