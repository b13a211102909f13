"""Each condition of the checker, on mappings that are written by hand."""

import pytest

from cvrepl.calculus.steps import Refusal, Step
from cvrepl.syntax.print.printer import show_term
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


def test_a_variable_has_the_type_of_its_random():
    mapping = ByHand(load(KEYED, "O() := key <-R S; return()"))
    mapping.copy(0, "key")
    refused(mapping.check(), "drawn at random in the type T")


PAIRED = """equiv(two) foreach i <= K do a <-R T; b <-R T; (Oa() := return(f(a, b)) | Ob() := return(pub(a)))
    <=(0)=> foreach i <= K do a <-R T; b <-R T; (Oa() := return(f2(a, b)) | Ob() := return(pub2(a)))."""


def test_randoms_that_are_drawn_together_have_the_same_indices():
    mapping = ByHand(load(PAIRED, "O() := x <-R T; return(); foreach j <= N1 do Ou() := y <-R T; return(f(x, y))"))
    mapping.copy(0, "x", "y")
    refused(mapping.call("f(x, y)", "Oa", ["x", "y"], []).check(), "do not have the same indices")


def test_randoms_that_are_drawn_together_are_read_together():
    process = """(foreach j <= N1 do O() := x <-R T; y <-R T; return())
        | Ou() := find u <= N1, v <= N1 suchthat defined(x[u], y[v]) then return(f(x[u], y[v]))"""
    mapping = ByHand(load(PAIRED, process))
    mapping.copy(0, "x", "y")
    refused(mapping.call("f(x[u_1], y[v_1])", "Oa", ["x[u_1]", "y[v_1]"], []).check(), "as for the other uses")


@pytest.mark.parametrize(
    ("term", "cells", "reason"),
    [("f(y, x)", ["y", "x"], "y does not stand for a"), ("f(x, w)", ["x", "w"], "as for the other uses")],
)
def test_a_variable_keeps_its_role_and_its_partners(term, cells, reason):
    mapping = ByHand(load(PAIRED, f"O() := x <-R T; y <-R T; z <-R T; w <-R T; return({term})"))
    mapping.copy(0, "x", "y")
    mapping.copy(0, "z", "w")
    refused(mapping.call(term, "Oa", cells, []).check(), reason)


def test_coins_are_under_a_key():
    mapping = ByHand(load(COINS, "O() := coins <-R S; return()"))
    mapping.copy(1, "coins")
    refused(mapping.check(), "does not determine the cell of the random above it")


def test_a_malformed_mapping_is_refused():
    def fresh():
        mapping = one_call("O(m: T) := key <-R T; y <- f(key, m); z <- f(key, m); return()")
        (first,) = mapping.terms
        return mapping, first, points(mapping.game, "f(key, m)")[1].occurrence

    mapping, first, second = fresh()
    mapping.terms[second] = mapping.terms[first]
    refused(mapping.check(), "one call in two places")
    mapping, first, _ = fresh()
    mapping.call("f(key, m)", "Of", ["key"], ["m"], 1).terms[1] = mapping.terms[first]
    refused(mapping.check(), "not that of an outermost simple term")
    refused(fresh()[0].call("f(key, m)", "Of", ["key"], [], 1).check(), "the arguments do not fit")
    mapping, first, _ = fresh()
    mapping.terms[first].randoms.clear()
    refused(mapping.check(), "does not give each random")


def test_an_unchanged_random_may_be_read_only_by_events():
    mapping = ByHand(load(HARD, "O(m: T) := key <-R T; event seen(key); y <- m = f(key, key); return(key)"))
    mapping.copy(0, "key")
    refused(mapping.call("m = f(key, key)", "Otest", ["key", "key"], ["m"]).check(), "key is read outside")


@pytest.mark.parametrize("term", ["m = pub(key) && m = n", "m = pub(key) || m = n"])
def test_a_test_must_be_equivalent_to_the_call(term):
    test = """equiv(test) foreach i <= K do k <-R T; foreach j <= N do Of(x: T) := return(x = pub(k))
        <=(0)=> foreach i <= K do foreach j <= N do Of(x: T) := return(false)."""
    start = load(test, f"O(m: T, n: T) := key <-R T; y <- {term}; return()")
    mapping = ByHand(start)
    mapping.copy(0, "key")
    whole = show_term(start.definitions[start.variables["y"]][0].node.term)
    refused(mapping.call(whole, "Of", ["key"], ["m"]).check(), "is not known to equal")


def test_the_key_of_a_copy_is_chosen_before_the_copy_is_used():
    early = """equiv(early) foreach i <= K do k <-R T; (Ok() := return(pub(k))
        | foreach j <= N do r <-R S; Oenc(x: T) := return(enc(x, c, r)))
        <=(0)=> foreach i <= K do (Ok() := return(c) | foreach j <= N do Oenc(x: T) := return(c))."""
    process = """(foreach i <= N1 do O() := key <-R T; return()) | Ouse() := coins <-R S; y <- enc(c, c, coins);
        find u <= N1 suchthat defined(key[u]) then return()"""
    mapping = ByHand(load(early, process))
    mapping.copy(1, "coins", parent=mapping.copy(0, "key"), at=[mapping.term("u_1")])
    mapping.call("enc(c, c, coins)", "Oenc", [mapping.cell("key", "u_1"), "coins"], ["c"])
    refused(mapping.check(), "may not yet be drawn")


REACHING = """equiv(reach) foreach i <= K do a <-R T; Oa(v <= M) := return(f(a, b[v])) | foreach l <= M do b <-R T;
    Ob() := return(pub(b)) <=(0)=> foreach i <= K do Oa(v <= M) := return(c) | foreach l <= M do Ob() := return(c)."""


@pytest.mark.parametrize(("other", "accepted"), [("y[u_1]", True), ("y[v_1]", False), ("z[u_1]", False)])
def test_an_index_argument_is_part_of_the_call(other, accepted):
    process = f"""(foreach j <= N1 do O() := y <-R T; z <-R T; return()) | Ou() := x <-R T;
        find u <= N1, v <= N1 suchthat defined(y[u], y[v], z[u]) then
        w <- f(x, y[u]); return(f(x, {other.replace("_1", "")}))"""
    mapping = ByHand(load(REACHING, process))
    for level, name in ((0, "x"), (1, "y"), (1, "z")):
        mapping.copy(level, name)
    mapping.call("f(x, y[u_1])", "Oa", ["x", "y[u_1]"], [])
    result = mapping.call(f"f(x, {other})", "Oa", ["x", other], [], -1).check()
    assert isinstance(result, Step) if accepted else "Oa answers once" in result.reason


def test_the_mode_exist_needs_a_call_of_its_own():
    both = """equiv(both) foreach i <= K do k <-R T; Ok() := return(pub2(k))
        | foreach j <= N do Opub(x: T) := return(pub(x)) [all]
        <=(0)=> foreach i <= K do Ok() := return(c) | foreach j <= N do Opub(x: T) := return(x)."""
    mapping = ByHand(load(both, "O(m: T) := return(pub(m))")).call("pub(m)", "Opub", [], ["m"])
    refused(mapping.check(), "only oracles of the mode [all]")


def test_a_call_must_change_something():
    same = """equiv(same) foreach i <= K do k <-R T; (Ok() := return(pub(k)) | Oother() := return(pub2(k)))
        <=(0)=> foreach i <= K do l <-R T; (Ok() := return(pub(l)) | Oother() := return(c))."""
    mapping = ByHand(load(same, "O() := key <-R T; return(pub(key))"))
    mapping.copy(0, "key")
    refused(mapping.call("pub(key)", "Ok", ["key"], []).check(), "the same on both sides")


@pytest.mark.parametrize(("argument", "accepted"), [("pub2(m)", True), ("pub2(key)", False)])
def test_an_unchanged_random_is_not_given_to_an_oracle_in_an_event(argument, accepted):
    test = f"{argument} = f(key, key)"
    start = load(HARD, f"O(m: T) := key <-R T; event told({test}, key); return()", "event told(bool, T).")
    mapping = ByHand(start)
    mapping.copy(0, "key")
    result = mapping.call(test, "Otest", ["key", "key"], [argument]).check()
    if accepted:
        assert isinstance(result, Step)
    else:
        refused(result, "an argument of Otest reads key")


@pytest.mark.parametrize(
    ("claim", "sought"),
    [
        ("event(seen(x)) ==> false", None),
        ("event(seen(pub(x))) ==> false", "x"),
        ("event(seen(x)) ==> event(seen(pub(x)))", None),
        ("event(seen(x)) ==> event(seen(pub(y)))", "y"),
        ("event(seen(x)) ==> x = pub(y)", "y"),
        ("event(seen(x)) ==> x <> y", "y"),
        ("event(seen(x)) ==> y = pub(y)", "y"),
        ("event(seen(x)) ==> event(seen(y)) && x = pub(y)", None),
        ("event(seen(x)) ==> z = pub(y) && y = pub(x) && event(seen(pub(z)))", None),
        ("event(seen(x)) ==> z = pub(y) && x = pub(z)", "y"),
        ("event(seen(x)) ==> event(seen(y)) || event(bad)", None),
        ("event(seen(x)) ==> (event(seen(y)) || y = c) && x = pub(y)", None),
        ("event(seen(x)) ==> (event(seen(y)) || event(bad)) && x = pub(y)", "y"),
    ],
)
def test_a_decisional_assumption_needs_correspondences_that_a_distinguisher_can_check(claim, sought):
    queries = f"query x: T, y: T, z: T; {claim}."
    result = one_call("O(m: T) := key <-R T; event seen(f(key, m)); return()", queries=queries).check()
    if sought is None:
        assert isinstance(result, Step)
    else:
        refused(result, f"its events do not show {sought}")


@pytest.mark.parametrize(
    "assumption", [KEYED.replace("P(K, N, #Of)", "K / |T|"), KEYED.replace("=> ", "=> [computational] ")]
)
def test_other_assumptions_do_not(assumption):
    process, queries = "O(m: T) := key <-R T; return(f(key, m))", "query x: T; event(seen(pub(x))) ==> false."
    assert isinstance(one_call(process, assumption=assumption, queries=queries).check(), Step)
