"""The search for a mapping, its advice, and the choices of the user."""

import pytest

from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.report.details import detail_lines
from tests.transforms.crypto.assumptions import COINS, HARD, KEYED, load, points, search, text


def advice(refusal):
    return [[(one.command, one.variables[0].name) for one in plan] for plan in refusal.advice]


def test_without_a_variable_the_last_one_that_works_is_taken():
    result = text(search(load(KEYED, "O(m: T) := ka <-R T; kb <-R T; kc <-R T; return(f(ka, m), f(kb, m), kc)")))
    assert "f(ka, m)" in result
    assert "f2(kb_1, x)" in result


def test_a_match_brings_in_its_other_randoms():
    start = load(COINS, "O(m: T) := key <-R T; ra <-R S; rb <-R S; return(enc(m, key, ra), enc(c, key, rb))")
    assert "enc(" not in text(search(start, "ra"))


def test_a_final_dot_forbids_other_variables():
    start = load(COINS, "O(m: T) := key <-R T; coins <-R S; return(enc(m, key, coins))")
    assert "coins is not among the given variables" in search(start, "key", only_variables=True).reason
    assert isinstance(search(start, "key", "coins", only_variables=True), Step)


def test_a_refusal_names_the_term_that_is_in_the_way():
    start = load(KEYED, "O(m: T) := key <-R T; return(f(key, m), pub(key))")
    refusal = search(start, "key")
    assert refusal.reason.startswith("key in (f(key, m), pub(key)) is not part of a call")
    assert refusal.occurrence == points(start, "key")[1].occurrence


@pytest.mark.parametrize(
    ("name", "message"),
    [("key->z", "no random called z"), ("key->r", "but r has type S"), ("m", "m is not always drawn at random")],
)
def test_a_choice_that_does_not_fit_is_explained(name, message):
    assert message in search(load(COINS, "O(m: T) := key <-R T; return()"), name).reason


DERIVED = """equiv(derived) foreach i <= K do k <-R T; (%s foreach j <= N do Of(x: T) := return(f(pub(k), x)))
    <=(0)=> foreach i <= K do k <-R T; (%s foreach j <= N do Of(x: T) := return(f2(k, x)))."""
PUBLIC = "Opub() [2] := return(pub(k)) |"


def test_an_assignment_that_hides_a_call_is_to_be_removed():
    start = load(DERIVED % ("", ""), "O(m: T) := key <-R T; y <- pub(key); return(f(y, m))")
    assert advice(search(start, "key")) == [[("remove_assign", "y")]]
    assert not search(start, "key", settings=Settings(no_advice_crypto=True)).advice


def test_advice_for_a_better_oracle_comes_before_doing_without():
    start = load(
        DERIVED % (PUBLIC, PUBLIC.replace("pub(k)", "pub2(k)")), "O(m: T) := key <-R T; y <- pub(key); return(f(y, m))"
    )
    refusal = search(start)
    assert advice(refusal) == [[("remove_assign", "y")], []]
    assert [variable.name for variable, _ in refusal.retries[0][0].variables] == ["key"]
    assert isinstance(search(start, settings=Settings(no_advice_crypto=True)), Step)


def test_a_variable_with_several_definitions_is_to_be_renamed():
    process = """(O(m: T) := key <-R T; if m = c then y: T <- key; return() else y: T <- m; return())
        | Ouse() := find suchthat defined(y) then return(f(y, c))"""
    assert advice(search(load(KEYED, process), "key")) == [[("SArename", "y_1")]]


def test_a_random_that_is_used_in_two_ways_is_to_be_renamed():
    process = "O(m: T) := if m = c then key <-R T; return(f(key, m)) else key <-R T; return(key)"
    start = load(KEYED, process, "query secret m.")
    (name,) = (name for name in start.variables if name.startswith("key"))
    assert advice(search(start, name)) == [[("SArename", name)]]


@pytest.mark.parametrize(("known", "outcome"), [(True, Step), (False, Refusal)])
def test_known_equalities_show_the_value_of_a_variable(known, outcome):
    shaped = KEYED.replace("f(k, x)", "f(k, pub(x))")
    start = load(shaped, "O(m: T) := key <-R T; y <- pub(m); return(f(key, y))")
    result = search(start, "key", settings=Settings(use_known_equalities_in_crypto_transform=known))
    assert isinstance(result, outcome)


TWO = """equiv(two) foreach i <= K do k <-R T; (foreach j <= N do Oa(x: T) [1] := return(f(k, x))
    | foreach l <= M do Ob(y: T) := return(f(k, y))) <=(0)=> foreach i <= K do k <-R T; (
    foreach j <= N do Oa(x: T) := return(pub(x)) | foreach l <= M do Ob(y: T) := return(pub2(y)))."""


def test_the_oracle_is_chosen_by_priority_or_by_the_user():
    start = load(TWO, "O(m: T) := key <-R T; return(f(key, m), f(key, c))")
    chosen = ((points(start, "f(key, m)")[0].occurrence, "Oa"),)
    assert "pub(" not in text(search(start))
    assert "(x: T <- m; pub(x)), (y: T <- c; pub2(y))" in text(search(start, terms=chosen))
    assert isinstance(search(start, terms=chosen, only_terms=True), Refusal)
    assert detail_lines(search(start, terms=((1, "Oa"),)).details)[-1].startswith("Nothing is transformed at 1:")


def test_an_unchanged_random_stays_in_an_event():
    start = load(HARD, "O(m: T) := key <-R T; event seen(key); return(m = f(key, key))")
    assert "event seen(key);" in text(search(start, "key"))
    assert "event seen((leaked" in text(search(start, "key", settings=Settings(priority_event_unchanged_rand=11)))


def test_a_random_that_only_an_index_argument_reaches_is_refused():
    start = load(
        HARD.replace("Oleak() [10] := return(a) |", "Oleak() := return(pub2(a)) |"),
        "O(m: T) := ka <-R T; kb <-R T; return(m = f(ka, kb))",
    )
    assert "only reached by an index argument" in search(start, "ka").reason


PAD = """fun add(T, T): T. %s equiv(pad) foreach i <= K do a <-R T; Opad(x: T) := return(add(a, x))
    <=(0)=> foreach i <= K do a <-R T; Opad(x: T) := return(a)."""
XOR = PAD % "equation builtin ACUN(add, c)."
GROUP = PAD % "fun neg(T): T. equation builtin group(add, neg, c)."


@pytest.mark.parametrize(
    ("assumption", "term", "expected"),
    [
        (PAD % "equation builtin commut(add).", "add(m, key)", "(x: T <- m; key_1)"),
        (XOR, "add(add(m, key), n)", "(x: T <- add(m, n); key_1)"),
        (GROUP, "add(m, add(key, n))", "add(m, (x: T <- n; key_1))"),
        (XOR, "add(m, n) = key", "(x: T <- add(m, n); key_1) = c"),
        (GROUP, "add(key, m) <> n", "(x: T <- add(m, neg(n)); key_1) <> c"),
    ],
)
def test_matching_is_modulo_the_theories(assumption, term, expected):
    assert expected in text(search(load(assumption, f"O(m: T, n: T) := key <-R T; return({term})"), "key"))


def test_a_later_term_takes_the_argument_that_the_first_call_had():
    process = "O(m: T) := key <-R T; return(add(key, m)); Onext(n: T) := return(add(n, add(m, key)))"
    assert "add(n, (x_2: T <- m; key_1))" in text(search(load(XOR, process), "key"))


@pytest.mark.parametrize(
    ("theory", "term", "argument"),
    [
        ("equation builtin ACUN(add, c).", "add(m, pub(key)) = n", "add(m, n)"),
        ("fun neg(T): T. equation builtin group(add, neg, c).", "add(m, pub(key)) = n", "add(neg(m), n)"),
    ],
)
def test_an_equality_in_a_group_is_solved_for_the_call(theory, term, argument):
    test = f"""fun add(T, T): T. {theory}
        equiv(test) foreach i <= K do k <-R T; foreach j <= N do Oeq(x: T) := return(x = pub(k))
        <=(0)=> foreach i <= K do foreach j <= N do Oeq(x: T) := return(false)."""
    assert f"x: T <- {argument}; false" in text(search(load(test, f"O(m: T, n: T) := key <-R T; return({term})")))


def test_a_good_oracle_is_used_in_an_event_too():
    start = load(HARD, "O(m: T) := key <-R T; event seen(f(pub(key), key)); return(m = f(key, key))")
    assert "event seen(f(pub2(key), key));" in text(search(start, "key"))


def test_an_argument_in_a_product_may_be_neutral():
    hashed = XOR.replace("return(add(a, x))", "return(pub(add(a, x)))")
    assert "(x: T <- c; key_1)" in text(search(load(hashed, "O() := key <-R T; return(pub(key))"), "key"))


@pytest.mark.parametrize(("known", "outcome"), [(True, Step), (False, Refusal)])
def test_an_equality_between_applications_is_used_on_request(known, outcome):
    shaped = KEYED.replace("f(k, x)", "f(k, pub(x))")
    start = load(shaped, "O(m: T, n: T) := key <-R T; if pub2(n) = pub(m) then return(f(key, pub2(n)))")
    result = search(start, "key", settings=Settings(use_known_equalities_with_functions_in_matching=known))
    assert isinstance(result, outcome)


COMPARED = """equiv(compared) foreach i <= K do k <-R T; (Opub() [2] := return(f(c, k))
      | foreach j <= N do Oone(x: T, y: T) := return(x = f(y, k))
      | foreach l <= N2 do Otwo(u: T, v: T) := return(f(u, k) = f(v, k)))
    <=(0)=> foreach i <= K do k <-R T; (Opub() := return(f(c, k))
      | foreach j <= N do Oone(x: T, y: T) := return(x = f2(y, k))
      | foreach l <= N2 do Otwo(u: T, v: T) := return(u = v))."""


def test_an_oracle_whose_arguments_need_advice_does_not_hide_one_that_needs_none():
    start = load(COMPARED, "O(m: T, n: T) := key <-R T; a <- pub(m); b <- pub(n); return(f(a, key) = f(b, key))")
    assert "(u = v)" in text(search(start, "key"))


def test_a_key_with_several_definitions_is_to_be_renamed_even_if_its_value_is_known():
    process = """(O(m: T) := key <-R T; if m = c then y: T <- key; w: T <- c; return() else y: T <- m; return())
        | Ouse() := find suchthat defined(y, w) then coins <-R S; return(enc(c, y, coins))"""
    refusal = search(load(COINS, process))
    assert advice(refusal) == [[("SArename", "y_1")]]
    assert [variable.name for variable, _ in refusal.retries[0][0].variables] == ["coins"]


def test_a_random_with_several_definitions_may_be_split_instead_of_its_alias_removed():
    process = """(O(m: T) := if m = c then key <-R T; y <- key; return(y) else key <-R T; return(c))
        | Ouse() := find suchthat defined(key) then return(f(key, c))"""
    assert advice(search(load(KEYED, process), "key_1")) == [[("remove_assign", "y")], [("SArename", "key_1")]]


def test_advice_is_given_even_if_no_call_is_left():
    refusal = search(load(KEYED, "O(m: T) := key <-R T; y <- key; return(y)"))
    assert advice(refusal) == [[("remove_assign", "y")]]
    assert "no term that is a call" in refusal.reason


def test_a_retry_starts_from_the_variable_that_was_met_last():
    refusal = search(load(COINS, "O(m: T) := coins <-R S; key <-R T; y <- key; return(enc(m, key, coins), f(y, m))"))
    assert [variable.name for variable, _ in refusal.retries[0][0].variables] == ["coins", "key"]
