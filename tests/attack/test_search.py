"""Each flawed model has a twin that differs by the repair: the search breaks the first and not the second."""

import pytest

from cvrepl.attack.result import AttackVerdict
from cvrepl.attack.search import find_attacks
from tests.support import model

COMMON = """
param N.
type word [large, fixed].
type key [large, fixed].
event hit.
event begin(word).
event end(word).
"""
UNREACHABLE = "query event(hit) ==> false.\n"
MAC = "type tag [fixed]. proba P. expand SUF_CMA_det_mac(key, word, tag, mac, check, P).\n"
ENC = "proba P. proba Q. expand IND_CPA_INT_CTXT_sym_enc(key, word, bitstring, enc, dec, injbot, Z, P, Q).\n"
XOR = "expand Xor(word, xor, zero).\n"
DH = "type G [large, bounded]. expand DH_basic(G, key, g, exp, exp', mult).\n"


def findings(text, **options):
    read = model(COMMON + text, front_end="oracles")
    return find_attacks(read.game, read.other, distinct_constants=read.settings.diff_constants, timeout=600, **options)


def finding(text, **options):
    return findings(text, **options)[0]


TWINS = {
    "transformed name": (
        UNREACHABLE + """fun f(word): word. fun f2(word): word. fun h(word): word. equation builtin transformed(f, f2).
        process A(x: word) := if f(x) <> @(x) then event hit""",
        "h",
        "f2",
    ),
    "transformed power": (
        DH + UNREACHABLE + """fun h(G, key): G.
        process A() := a <-R key; b <-R key; if exp(exp(g, a), b) <> @(exp'(g, b), a) then event hit""",
        "h",
        "exp'",
    ),
    "echo": (
        UNREACHABLE + "process A() := n <-R word; m <-R word; return(@); B(x: word) := if x = n then event hit",
        "n",
        "m",
    ),
    "forgery": (
        MAC + """query x: word; event(end(x)) ==> event(begin(x)).
        process S() := k <-R key; return();
        ((foreach i <= N do A(x: word, y: word) := event begin(x); return(mac(@, k)))
        | (foreach j <= N do B(z: word, t: tag) := if check(z, k, t) then event end(z)))""",
        "y",
        "x",
    ),
    "replay": (
        MAC + """query x: word; inj-event(end(x)) ==> inj-event(begin(x)).
        process S() := k <-R key; return();
        ((foreach i <= N do A(x: word) := event begin(x); return(mac(x, k)))
        | (foreach j <= N do B() := n <-R word; return(n);
           C(z: word, t: tag) := if check(@, k, t) then event end(@)))""",
        "z",
        "n",
    ),
    "decryption oracle": (
        ENC + """query secret s.
        process S() := k <-R key; k2 <-R key; s <-R word; return(enc(s, k));
        D(c: bitstring) := let injbot(m) = dec(c, @) in return(m)""",
        "k",
        "k2",
    ),
    "leaked pad": (
        XOR + "query secret s [cv_reachability]. process S() := s <-R word; p <-R word; q <-R word;"
        "return(xor(s, p), @)",
        "p",
        "q",
    ),
    "solved xor": (
        XOR + UNREACHABLE + "process A() := n <-R word; m <-R word; return(@);"
        "B(x: word, y: word) := if xor(x, n) = y then event hit",
        "n",
        "m",
    ),
    "man in the middle": (
        DH + """query secret s [cv_reachability].
        process A() := a <-R key; b <-R key; return(exp(g, a), exp(g, b));
        B(y: G) := if y <> g then if y <> exp(g, a) then s: G <- exp(@, a); return()""",
        "y",
        "exp(g, b)",
    ),
    "table": (
        "table t(word, word). query secret s. process (A() := s <-R word; r <-R word; insert t(s, r); return())"
        "| (B() := get t(x, y) in return(@))",
        "x",
        "y",
    ),
    "public variable": (
        "query secret s public_vars v. process A() := s <-R word; r <-R word; v: word <- @; return()",
        "s",
        "r",
    ),
    "one key for two sessions": (
        "query secret s. process S() := k <-R word; return();"
        "foreach i <= N do A() := r <-R word; s: word <- @; return()",
        "k",
        "r",
    ),
    "bit": (
        "query secret b [cv_bit]. process A(x: word, y: word) := b <-R bool; return(if b then x else @)",
        "y",
        "x",
    ),
    "conclusion with a term": (
        "query x: word, y: word; event(begin(x)) && event(end(y)) ==> x = y."
        "process A(u: word, v: word) := event begin(u); event end(@)",
        "v",
        "u",
    ),
    "order of calls": (
        UNREACHABLE + """process (foreach i <= N do Add(x: word) := return())
        | (Check(a: word) := find u <= N suchthat defined(x[u]) && x[u] = a then yield else
           @ find v <= N suchthat defined(x[v]) && x[v] = a then event hit)""",
        "return(); Again() :=",
        "",
    ),
    "equivalence": (
        "equivalence (A() := a <-R word; b <-R word; return(a, b)) (A() := c <-R word; d <-R word; return(c, @))",
        "c",
        "d",
    ),
    "not commutative": (
        "fun op(word, word): word. equation builtin @(op)." + UNREACHABLE
        + "process A(x: word, y: word) := if op(x, y) <> op(y, x) then event hit",
        "assoc",
        "AC",
    ),
    "split by a bijection": (
        "type pair [large, fixed]. fun join(word, word): pair [data]." + UNREACHABLE
        + "equiv(j) z <-R pair; O() := return(z) <=(0)=> x <-R word; y <-R word; O() := return(join(x, y))."
        + "process A() := p <-R pair; q <-R pair; return(@);"
        "B(x: word) := let join(a, b) = p in if x = b then event hit",
        "p",
        "q",
    ),
    "membership": (
        "fun only(word): bitstring [data]. fun has(bitstring, word): bool."
        "equation forall x: word, y: word; has(only(x), y) = (x = y)." + UNREACHABLE
        + "process A() := n <-R word; m <-R word; return(@); B(z: word) := if has(only(n), z) then event hit",
        "n",
        "m",
    ),
    "bijection": (
        """type pair [large, fixed]. fun join(word, word): pair [data]. @
        equivalence (A() := a <-R word; b <-R word; return(join(a, b))) (A() := p <-R pair; return(p))""",
        "",
        "equiv(j) x <-R word; y <-R word; O() := return(join(x, y)) <=(0)=> z <-R pair; O() := return(z).",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TWINS)
def test_the_flawed_twin_is_broken(name):
    text, flaw, _ = TWINS[name]
    attack = finding(text.replace("@", flaw)).attack
    assert attack is not None
    assert attack.instances == ()


@pytest.mark.parametrize("name", TWINS)
def test_the_repaired_twin_is_not(name):
    text, _, repair = TWINS[name]
    result = finding(text.replace("@", repair))
    assert result.verdict is AttackVerdict.NONE
    assert result.note.endswith("the search ended")


INSTANCES = {
    "f is the identity": (
        "fun f(word): word. query secret s [cv_reachability]. process A() := s <-R word; return(f(s))",
        "",
        None,
    ),
    "f is constant, equal to f_value": (
        "fun f(key): word @. query secret s. process A() := k <-R key; s: word <- f(k); return()",
        "",
        "[uniform]",
    ),
    "b equals a": (
        "set diffConstants = @. const a, b: word." + UNREACHABLE + "process A() := if a = b then event hit",
        "false",
        "true",
    ),
    "the type pin has 2 values": (
        "type pin [@]." + UNREACHABLE + "process A(x: pin) := p <-R pin; if x = p then event hit",
        "fixed",
        "large, fixed",
    ),
    "ok is always true": (
        "fun ok(word): bool. @" + UNREACHABLE + "process A(x: word) := if ok(x) then event hit",
        "",
        "equation forall x: word; ok(x) = false.",
    ),
}


@pytest.mark.parametrize("needed", INSTANCES)
def test_an_attack_names_the_instance_that_it_needs_and_none_is_tried_that_the_model_forbids(needed):
    text, left_open, closed = INSTANCES[needed]
    assert finding(text.replace("@", left_open)).attack.instances == (needed,)
    assert closed is None or finding(text.replace("@", closed)).verdict is AttackVerdict.NONE


def test_the_inverse_of_a_group_is_never_taken_to_be_constant():
    text = """fun add(word, word): word. fun neg(word): word. const zero: word.
        equation builtin commut_group(add, neg, zero).
        equiv r <-R word; O() := return(r) <=(0)=> [manual] r <-R word; O() := return(neg(r)).
        query secret s. process A() := s <-R word; pad <-R word; return(add(s, neg(pad)))"""
    assert finding(text).verdict is AttackVerdict.NONE


def test_the_calls_of_an_attack_are_recipes_over_earlier_answers():
    attack = finding(TWINS["echo"][0].replace("@", "m, n")).attack
    assert [tuple(exchange) for exchange in attack.exchanges] == [
        ("A", "A", "", "m1 = (m, n)", ()),
        ("A", "B", "m1.2", None, ("hit",)),
    ]
    assert attack.evidence == "It succeeded in 40 of 40 runs on fresh random values."


def test_a_replay_needs_two_copies_and_is_blamed_on_injectivity():
    text = TWINS["replay"][0].replace("@", "z")
    assert finding(text, copies=1).note == "1 copy of each oracle; the search ended"
    assert "injectivity fails" in finding(text, copies=2).attack.violation


def test_a_unique_find_with_two_solutions_is_an_attack_on_its_annotation():
    text = """process (foreach i <= N do Add(x: word) := n <-R word; return(n))
    | (Look(a: word) := find[unique] u <= N suchthat defined(@[u]) && @[u] = a then return())"""
    assert findings(text.replace("@", "x"))[-1].verdict is AttackVerdict.ATTACK
    assert findings(text.replace("@", "n"))[-1].verdict is AttackVerdict.NONE


@pytest.mark.parametrize(
    ("assumption", "blamed"),
    [
        ("equation forall x: word, y: word; (f(x) = f(y)) = true.", "the equation"),
        ("collision r <-R word; forall y: word; return(f(r) = f(y)) <=(0)=> return(true).", "the collision"),
        ("equiv(flat) foreach i <= N do O(x: word) := return(f(x)) [all] <=(0)=> "
         "foreach i <= N do O(x: word) := return(c).", "the equivalence flat"),
    ],
)  # fmt: skip
def test_an_attack_on_primitives_that_break_an_assumption_is_not_reported(assumption, blamed):
    declarations = "fun f(word): word. const c: word."
    process = UNREACHABLE + "process A(x: word, y: word) := if f(x) <> f(y) then event hit"
    assert finding(declarations + process).verdict is AttackVerdict.ATTACK
    result = finding(declarations + assumption + process)
    assert result.verdict is AttackVerdict.UNSUPPORTED
    assert blamed in result.note


def test_equations_that_loop_are_unsupported():
    text = "fun f(word, word): word. equation forall x: word, y: word; f(x, y) = f(y, x)." + UNREACHABLE
    result = finding(text + "process A(x: word, y: word) := if f(x, y) = x then event hit")
    assert (result.verdict, result.note) == (
        AttackVerdict.UNSUPPORTED,
        "the equations of f, read from left to right, do not terminate",
    )


def test_a_search_that_has_no_time_says_so():
    read = model(COMMON + TWINS["echo"][0].replace("@", "n"))
    (result,) = find_attacks(read.game, timeout=-1)
    assert result.verdict is AttackVerdict.NONE
    assert result.note.endswith("time ran out before any trace was searched")


def test_progress_is_reported():
    lines = []
    finding(TWINS["forgery"][0].replace("@", "x"), progress=lines.append, interval=-1)
    assert lines[0].endswith("0 of 1 queries broken")


@pytest.mark.parametrize(
    ("statement", "broken"),
    [
        ("a <-R word; b <-R word; return(near(a, b))", True),
        ("a <-R word; b <-R word; [random_choices_may_be_equal] return(near(a, b))", False),
        ("a <-R word; forall b: word; return(near(a, b))", False),
    ],
)
def test_an_instance_must_respect_the_collision_statements(statement, broken):
    text = f"fun near(word, word): bool. proba P. collision {statement} <=(P)=> return(false)." + UNREACHABLE
    result = finding(text + "process A() := n <-R word; if near(n, n) then event hit")
    assert (result.attack is not None) is broken


def test_a_failed_decryption_is_bottom():
    text = ENC + UNREACHABLE + "process A(c: bitstring) := k <-R key; if dec(c, k) <> bottom then event hit"
    assert finding(text).verdict is AttackVerdict.NONE
