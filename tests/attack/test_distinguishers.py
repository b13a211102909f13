"""Textbook ways to tell two situations apart, each beside a repair that has no attack."""

import pytest

from cvrepl.attack.result import AttackVerdict
from tests.attack.test_library import verdicts

PRIMITIVES = """
param N. type key [large, fixed]. type block [large, fixed]. type tag [bounded]. type hk [fixed]. proba P.
const label: bitstring. fun text(key): bitstring [data].
expand Xor(block, xor, zero).
expand PRF_large(key, bitstring, block, f, P).
expand ROM_hash_large(hk, bitstring, block, H, hashoracle, qH).
expand SUF_CMA_det_mac(key, bitstring, tag, mac, verify, P).
"""
START = "process Ostart() := b <-R bool; h <-R hk; k <-R key; k2 <-R key; return();"
CHOSEN = "O(m0: bitstring, m1: bitstring) := r <-R key; m <- if_fun(b, m0, m1);"
BIT = "b [cv_bit]"
CASES = {
    "deterministic": (BIT, f"foreach i <= N do {CHOSEN} return(f(k, %))", "m", "(m, r)"),
    "commitment": (BIT, f"(({CHOSEN} return(H(h, %))) | run hashoracle(h))", "m", "(m, r)"),
    "pad": (
        BIT,
        """((O(m0: block, m1: block) := r <-R key; return(r, xor(f(k, text(r)), if_fun(b, m0, m1))))
          | (Oleak() := return(%)))""",
        "k",
        "k2",
    ),
    "linked": (
        BIT,
        "((O() := n <-R key; return(n, f(if_fun(b, k, k2), text(n)))) | (Oleak() := return(%)))",
        "k",
        "f(k, label)",
    ),
    "confirmed": ("s", "((O() := s <-R key; return(H(h, text(%)))) | run hashoracle(h))", "s", "k"),
}


def verdict(query, process):
    return verdicts(f"{PRIMITIVES} query secret {query}. {START} {process}")[0][0]


@pytest.mark.parametrize("name", CASES)
def test_a_flaw_is_found_and_its_repair_holds(name):
    query, process, flaw, repair = CASES[name]
    assert verdict(query, process.replace("%", flaw)) is AttackVerdict.ATTACK
    assert verdict(query, process.replace("%", repair)) is AttackVerdict.NONE


def test_one_session_secrecy_allows_one_test():
    process = """(run hashoracle(h) | (foreach i <= N do O() := s <-R key;
        find u <= N suchthat defined(s[u]) && u <> i then return(H(h, (s, s[u])))))"""
    assert verdict("s", process) is AttackVerdict.ATTACK
    assert verdict("s [cv_onesession]", process) is AttackVerdict.NONE
