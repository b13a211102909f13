"""The game that `crypto` builds."""

import pytest

from cvrepl.calculus.queries import Unreachable
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.report.details import detail_lines
from tests.transforms.crypto.assumptions import COINS, HARD, KEYED, TABLE, load, search, text


def test_the_right_side_draws_its_randoms_where_the_left_side_did():
    step = search(load(COINS, "O(m: T) := key <-R T; coins <-R S; return(enc(m, key, coins))"), "key")
    assert text(step) == "O(m: T) := key_1 <-R T; coins_1 <-R S; return((x: T <- m; enc2(c, key_1, coins_1)))"
    assert not step.game.expanded
    assert step.uses == step.game.declarations.equivalences


def test_the_step_keeps_the_mapping():
    step = search(load(KEYED, "O(m: T) := key <-R T; return(f(key, m))"), "key")
    assert detail_lines(step.details) == ["Equivalence keyed with variables: key -> k; terms: 5 -> Of"]
    assert step.details[0].at == (5,)


def test_a_call_in_an_argument_is_made_first():
    step = search(load(KEYED, "O(m: T) := key <-R T; return(f(key, f(key, m)))"), "key")
    assert "(x_1: T <- (x: T <- m; f2(key_1, x)); f2(key_1, x_1))" in text(step)


def test_a_tested_variable_leaves_a_marker():
    process = "(O(m: T) := key <-R T; return(f(key, m))) | Oask() := find suchthat defined(key) then return()"
    assert "key: T <- cst_T" in text(search(load(TABLE, process), "key"))


def test_a_find_of_the_game_names_the_randoms_that_are_now_read():
    process = """(foreach i <= N1 do O() := key <-R T; return())
        | Ouse(m: T) := find u <= N1 suchthat defined(key[u]) then return(f(key[u], m))"""
    assert "defined(key_1[u])" in text(search(load(KEYED, process), "key"))


def test_a_find_gets_a_branch_for_each_term():
    process = """O() := key <-R T; return();
        ((foreach i <= N1 do Oa(m: T) := return(f(key, m))) | foreach j <= N2 do Ob(n: T) := return(f(key, n)))"""
    first = text(search(load(TABLE, process), "key")).partition("Ob(")[0]
    assert "find [unique] u_3 = ri_3 <= N1 suchthat defined(x[ri_3], y[ri_3]) && (x = x[ri_3]) then y[u_3]" in first
    assert "orfind u_2 = ri_2 <= N2 suchthat defined(x_1[ri_2], y_1[ri_2]) && (x = x_1[ri_2]) then y_1[u_2]" in first


def test_a_find_only_sees_the_calls_under_the_same_key():
    process = """(foreach i <= N1 do O(m: T) := key <-R T; return(f(key, m)))
        | foreach j <= N2 do Ouse(n: T) := find v <= N1 suchthat defined(key[v]) then return(f(key[v], n))"""
    result = text(search(load(TABLE, process), "key"))
    assert "(v_1[ri_2] = i) && (x = x_1[ri_2])" in result
    assert "defined(x[v_1], y[v_1]) && (x_1 = x[v_1])" in result


def test_calls_under_another_variable_are_under_another_key():
    step = search(load(TABLE, "O(m: T) := ka <-R T; kb <-R T; return(f(ka, m), f(kb, m))"), "ka", "kb")
    assert "defined" not in text(step)


def test_an_index_argument_stands_for_a_variable_and_a_cell():
    process = """(foreach i <= N1 do Oa() := xa <-R T; return(pub(xa)); Oleak() := return(xa))
        | (foreach j <= N2 do Ob() := xb <-R T; return(pub(xb)))
        | Ot(m: T) := find v <= N1, w <= N2 suchthat defined(xa[v], xb[w]) then return(m = f(xb[w], xa[v]))"""
    result = text(search(load(HARD, process), "xa", "xb"))
    assert "defined(leaked[ri]) && (encode_idx_xa(ri) = encode_idx_xa(v_1))" in result
    assert "xa <-R T; return(pub2(xa))" in result


def test_each_abort_gets_an_event_to_bound():
    aborting = KEYED.replace("return(f2(k, x))", "if x = c then event_abort bad else return(f2(k, x))")
    step = search(load(aborting, "O(m: T, n: T) := key <-R T; return(f(key, m), f(key, n))"), "key")
    events = [query.event.name for query in step.game.queries if isinstance(query, Unreachable)]
    assert events == ["bad_1", "bad_2"]


def test_a_table_of_the_right_side_becomes_a_find():
    stored = KEYED.replace("return(f2(k, x))", "get log(=x) in return(c) else insert log(x); return(f2(k, x))")
    result = text(search(load(stored, "O() := key <-R T; return(); foreach i <= N1 do Ou(m: T) := return(f(key, m))")))
    assert "find u = ri <= N1" in result
    assert "get" not in result


ONCE = """equiv(once) foreach i <= K do k <-R T; (Oa() := return(pub(k)) | Ob() := return(pub2(k)))
    <=(0)=> foreach i <= K do (Oa() := %s | Ob() := mark: bool <- true; return(c))."""


def test_a_repeated_call_draws_its_randoms_once():
    process = "O() := key <-R T; return(); foreach i <= N1 do Ouse() := return(pub(key))"
    result = text(search(load(ONCE % "y <-R T; return(y)", process), "key"))
    assert result.startswith("O() := y <-R T; return();")
    assert result.endswith("return(y)")


@pytest.mark.parametrize(("copies", "outcome"), [("", Step), ("foreach i <= N1 do", Refusal)])
def test_a_repeated_call_may_not_change_its_answer(copies, outcome):
    process = f"O() := key <-R T; return(); (({copies} Ouse() := return(pub(key))) | Oend() := return(pub2(key)))"
    stateful = ONCE % "if defined(mark) then return(c) else return(pub(c))"
    assert isinstance(search(load(stateful, process), "key"), outcome)


def opened(unique, encrypt):
    """Applies an assumption whose `Odec` looks for a call to `Oenc`; `encrypt` is what the game does with its coins."""
    opening = f"""equiv(open) k <-R T; (foreach j <= N do r <-R S; Oenc(x: T) := return(enc(x, k, r))
        | foreach l <= M do Odec(y: T) := return(f(k, y)))
        <=(0)=> k <-R T; (foreach j <= N do r <-R S; Oenc(x: T) := z: T <- enc2(x, k, r); return(z)
        | foreach l <= M do Odec(y: T) :=
            find{unique} u <= N suchthat defined(x[u], z[u]) && z[u] = y then return(x[u]) else return(c))."""
    process = f"""O() := key <-R T; return(); ((Od(n: T) := return(f(key, n)))
        | foreach i <= N1 do Oe(m: T) := coins <-R S; {encrypt.replace("E", "enc(m, key, coins)")})"""
    return search(load(opening, process), "key")


TWICE = "return(); ((Oone() := return(E)) | Oagain() := return(E))"


def test_a_find_over_a_repeated_call_is_not_unique():
    assert "[unique]" in text(opened("[unique]", "return(E)"))
    assert "[unique]" not in text(opened("[unique]", TWICE))


def test_a_find_may_not_choose_among_repeated_calls():
    assert isinstance(opened("", "return(E)"), Step)
    assert "the game may repeat this one" in opened("", TWICE).reason


@pytest.mark.parametrize(
    "encrypt",
    [
        "return(E); Oagain() := return(E)",
        "event seen(E); return(E)",
        "return(E, pub(E))",
        "return(); ((Oone() := sent: T <- E; return()) | Oagain() := find suchthat defined(sent) then return(E))",
    ],
)
def test_a_find_leaves_out_a_term_that_only_repeats_a_call(encrypt):
    result = text(opened("", encrypt))
    assert result.count("<= N1 suchthat") == 1
    assert "orfind" not in result


@pytest.mark.parametrize(
    "encrypt",
    [
        "return(); ((Oone() := sent <- E; return(sent)) | Oagain() := return(E))",
        "return(E, f(key, m), E)",
        "return(); Oone(b: bool) := if b then return(E) else return(E)",
        """return(); ((Oone() := if m = c then sent: T <- E; return() else sent: T <- c; return())
        | Oagain() := find suchthat defined(sent) then return(E))""",
    ],
)
def test_a_term_that_may_come_first_is_not_left_out(encrypt):
    assert "orfind" in text(opened("[unique]", encrypt))


def test_a_nested_call_does_not_see_the_arguments_of_the_outer_one():
    seen = """equiv(seen) k <-R T; (foreach j <= N do Of(x: T, y: T) := return(f(k, f(x, y)))
        | foreach l <= M do Oask() := return(pub(k)))
        <=(0)=> k <-R T; (foreach j <= N do Of(x: T, y: T) := return(f2(x, y))
        | foreach l <= M do Oask() := find u <= N suchthat defined(x[u]) then return(x[u]) else return(c))."""
    result = text(search(load(seen, "O(m: T) := key <-R T; return(f(key, f(m, pub(key))))"), "key"))
    assert result.index("defined(x)") < result.index(" x: T <- x_1")


SEARCHED = """equiv(known) foreach i <= K do a <-R T; b <-R T; (Oa() := return(f(a, b)))
    | foreach j <= N do Oask(x: T) := return(pub(x)) [all]
    <=(0)=> foreach i <= K do a <-R T; b <-R T; (Oa() := return(f2(a, b)))
    | foreach j <= N do Oask(x: T) := find u <= K suchthat defined(a[u]) && x = a[u] then return(c) else return(x)."""


@pytest.mark.parametrize(("between", "outcome"), [("", Step), ("return(); Onext() :=", Refusal)])
def test_a_find_over_randoms_needs_copies_that_are_drawn_in_one_go(between, outcome):
    process = f"(O() := xa <-R T; {between} xb <-R T; return(f(xa, xb))) | Ouse(m: T) := return(pub(m))"
    assert isinstance(search(load(SEARCHED, process), "xa"), outcome)


CHOOSING = """equiv(choosing) foreach i <= K do k <-R T;
    (Opub() := return(pub(k)) | foreach l <= M do Oopen(z: T) := return(f(k, z)))
    | foreach j <= N do r <-R S; Oenc(y: T) := return(enc(c, y, r))
    <=(0)=> foreach i <= K do k <-R T; (Opub() := return(pub2(k)) | foreach l <= M do Oopen(z: T) :=
        find[unique] v <= N suchthat defined(owner[v]) && owner[v] = k then return(c) else return(f2(k, z)))
    | foreach j <= N do r <-R S; Oenc(y: T) :=
        find u <= K suchthat defined(k[u]) && y = pub2(k[u]) then
        (owner: T <- f2(k[u], c); return(enc2(c, %s, r))) else return(enc2(c, y, r))."""
MANY_KEYS = "foreach i <= N1 do Okey() := key <-R T; return(pub(key))"
ONE_CALL_TWICE = "O(m: T) := coins <-R S; return(enc(c, m, coins), enc(c, m, coins))"


@pytest.mark.parametrize(
    ("answer", "process", "accepted"),
    [
        ("k[u]", f"({MANY_KEYS}) | {ONE_CALL_TWICE}", False),
        ("owner", f"({MANY_KEYS}) | {ONE_CALL_TWICE}", False),
        ("pub2(k[u])", f"({MANY_KEYS}) | {ONE_CALL_TWICE}", True),  # the condition says that it is y
        ("k[u]", f"({MANY_KEYS}) | O(m: T) := coins <-R S; return(enc(c, m, coins))", True),
        ("k[u]", f"Okey() := key <-R T; return(pub(key)); {ONE_CALL_TWICE}", True),
    ],
)
def test_a_repeated_call_may_not_show_that_it_chooses_again(answer, process, accepted):
    result = search(load(CHOOSING % answer, process), "key", "coins")
    assert isinstance(result, Step) if accepted else "could choose otherwise" in result.reason


@pytest.mark.parametrize(
    ("calls", "accepted"),
    [
        ("return(enc(c, m, coins), enc(c, m, coins))", True),  # only the first is ever found
        ("return(); Oonce() := return(enc(c, m, coins))", True),
        ("return(); foreach n <= N2 do Oagain() := return(enc(c, m, coins))", False),
    ],
)
def test_nor_may_it_leave_records_of_two_choices(calls, accepted):
    process = f"""Okey() := key <-R T; other <-R T; return(pub(key), pub(other));
        ((Oask(q: T) := return(f(key, q))) | O(m: T) := coins <-R S; {calls})"""
    result = search(load(CHOOSING % "y", process), "key", "other", "coins")
    assert isinstance(result, Step) if accepted else "could choose otherwise" in result.reason


def test_a_call_in_two_places_may_not_change_its_answer():
    process = "O() := key <-R T; return(pub(key)); Oend() := return(pub2(key)); Oagain() := return(pub(key))"
    result = search(load(ONCE % "if defined(mark) then return(c) else return(pub(c))", process), "key")
    assert "could answer otherwise" in result.reason


@pytest.mark.parametrize(
    ("drawn", "outcome"), [("key <-R T; coins <-R S;", Step), ("coins <-R S; return(); Onext() := key <-R T;", Refusal)]
)
def test_a_find_over_coins_needs_their_key_to_be_drawn_first(drawn, outcome):
    known = """equiv(known) foreach i <= K do k <-R T; foreach j <= N do r <-R S; Oenc() := return(enc(c, k, r))
        | foreach l <= M do Oask(x: T) := return(pub(x)) [all]
        <=(0)=> foreach i <= K do k <-R T; foreach j <= N do r <-R S; Oenc() := return(enc2(c, k, r))
        | foreach l <= M do Oask(x: T) :=
            find u <= N, v <= K suchthat defined(r[u, v]) then return(c) else return(x)."""
    process = f"(O() := {drawn} return(enc(c, key, coins))) | Ouse(m: T) := return(pub(m))"
    assert isinstance(search(load(known, process), "key"), outcome)


@pytest.mark.parametrize(("first", "then", "outcome"), [("xb <-R T;", "", Step), ("", "xb <-R T;", Refusal)])
def test_a_random_that_is_found_with_a_call_is_drawn_before_it(first, then, outcome):
    found = """equiv(found) foreach i <= K do a <-R T; b <-R T; (Oa() := return(pub(a)) | Oab() := return(f(a, b)))
        | foreach j <= N do Oask(x: T) := return(pub2(x)) [all]
        <=(0)=> [computational] foreach i <= K do a <-R T [unchanged]; b <-R T [unchanged];
        (Oa() := mark: bool <- true; return(pub(a)) | Oab() := return(f2(a, b)))
        | foreach j <= N do Oask(x: T) :=
            find u <= K suchthat defined(mark[u], b[u]) && x = b[u] then return(c) else return(x)."""
    process = f"(O() := xa <-R T; {first} y <- pub(xa); {then} return(f(xa, xb))) | Ouse(m: T) := return(pub2(m))"
    assert isinstance(search(load(found, process), "xa"), outcome)


def test_a_find_over_one_copy_ties_the_terms_that_use_it():
    process = """(foreach i <= N1 do O() := key <-R T; return(pub(key)))
        | foreach j <= N2 do Oend() := find v <= N1 suchthat defined(key[v]) then return(pub2(key[v]))"""
    result = text(search(load(ONCE % "if defined(mark) then return(c) else return(pub(c))", process), "key"))
    assert "(i = v_1[ri_1])" in result


def test_indices_of_different_variables_are_encoded_apart():
    process = """(foreach i <= N1 do Oa() := xa <-R T; xb <-R T; return(pub(xa), pub(xb)); Oleak() := return(xa))
        | Ot(m: T) := find v <= N1 suchthat defined(xa[v], xb[v]) then return(m = f(xa[v], xb[v]))"""
    assert "(encode_idx_xa(ri) = encode_idx_xb(v_1))" in text(search(load(HARD, process), "xa", "xb"))


def test_a_nested_call_does_not_see_the_randoms_of_the_outer_one():
    seen = """equiv(seen) k <-R T; foreach j <= N do Of(x: T) := return(f(k, x))
        <=(0)=> k <-R T; foreach j <= N do y <-R T; Of(x: T) :=
        find u <= N suchthat defined(y[u]) && x = y[u] then return(c) else return(y)."""
    result = text(search(load(seen, "O(m: T) := key <-R T; return(f(key, f(key, m)))"), "key"))
    assert result.index("x: T <- m") < result.index(" y_1 <-R T")


def test_the_event_of_an_abort_is_bounded_with_the_public_variables():
    aborting = KEYED.replace("return(f2(k, x))", "if x = c then event_abort bad else return(x)")
    start = load(aborting, "O(m: T) := key <-R T; s <-R T; return(f(key, m))", "query secret s.")
    assert search(start, "key").game.queries[-1].public == (start.variables["s"],)


@pytest.mark.parametrize(("join", "outcome"), [(";", Step), (") | (", Refusal)])
def test_a_repeated_call_may_search_keys_that_are_all_drawn(join, outcome):
    to_any = """equiv(any) foreach i <= K do k <-R T; Ok() := return(pub(k))
        | foreach j <= N do r <-R S; Oenc(x: T, y: T) := return(enc(x, y, r)) [all]
        <=(0)=> foreach i <= K do k <-R T; Ok() := return(pub2(k)) | foreach j <= N do r <-R S; Oenc(x: T, y: T) :=
        find u <= K suchthat defined(k[u]) && y = pub2(k[u]) then return(c) else return(enc2(x, y, r))."""
    process = f"""(O() := key <-R T; return(pub(key)) {join}
        Oe(m: T, to: T) := coins <-R S; return(enc(m, to, coins)); Oagain() := return(enc(m, to, coins)))"""
    assert isinstance(search(load(to_any, process), "key"), outcome)


CHAINED = """equiv(chained) %s k <-R T; foreach j <= N do Of() := return(pub(k))
    <=(0)=> %s k <-R T; foreach j <= N do Of() :=
      find t <= N suchthat defined(u[t], z[t]) then return(z[t]) else
      find u <= N suchthat defined(y[u]) then z: T <- pub2(y[u]); return(z) else y: T <- pub(k); return(y)."""
CALLER = "O() := key <-R T; return(); foreach n <= N1 do Q() := return(pub(key))"


def test_an_index_that_a_find_chooses_is_stored_for_the_finds_that_test_it():
    assert "encoded_u: encoded_N_t <- encode_idx_Of(u_1)" in text(search(load(CHAINED % ("", ""), CALLER), "key"))


def test_a_chosen_index_is_not_stored_without_those_above_it():
    outer = "foreach i <= K do"
    assert "indices that it may not use" in search(load(CHAINED % (outer, outer), CALLER), "key").reason


def test_a_list_that_ties_two_calls_by_their_keys_is_in_reading_order():
    process = """(foreach a <= N1 do G(id: T) := key <-R T; return())
        | foreach b <= N2 do O(m: T) := find v <= N1 suchthat defined(key[v], id[v]) && id[v] = m then
          return(f(key[v], m))"""
    assert "defined(y[ri], x[ri], v_1[ri]) && (v_1[ri] = v_1)" in text(search(load(TABLE, process), "key"))


REMEMBERED = """equiv(remembered) foreach i <= K do k <-R T; Ok() := return(pub(k))
    | foreach j <= N do r <-R S; Of(at <= K) := return(enc(c, k[at], r))
    <=(0)=> foreach i <= K do k <-R T; Ok() := return(pub(k))
    | foreach j <= N do r <-R S; Of(at <= K) := named: T <- k[at]; %s."""
NAMING = """(foreach a <= N1 do G(id: T) := key <-R T; return(pub(key)))
    | foreach b <= N2 do O(m: T) := find v <= N1 suchthat defined(key[v], id[v]) && id[v] = m then
      coins <-R S; return(enc(c, key[v], coins))"""


def test_a_copy_of_the_cell_at_an_index_argument_is_kept_only_for_the_calls_that_read_it():
    read = "find t <= N suchthat defined(named[t]) && named[t] = c then return(c) else return(f(named, c))"
    assert "defined(named[ri]) && (named[ri] = c)" in text(search(load(REMEMBERED % read, NAMING), "key"))
    assert "named" not in text(search(load(REMEMBERED % "return(f(named, c))", NAMING), "key"))


def test_an_equality_between_two_chosen_values_fixes_neither():
    assumption = (CHOOSING % "pub2(k[u])").replace("y = pub2(k[u])", "f2(k[u], y) = pub2(k[u])")
    assert (
        "could choose otherwise" in search(load(assumption, f"({MANY_KEYS}) | {ONE_CALL_TWICE}"), "key", "coins").reason
    )
