"""The KEM in the games that protocols give."""

import re

import pytest

from cvrepl.kernel.bounds import results
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.print.probability import show_probability
from tests.newer.support import KEM, NEVER, after, lines, proves

EPHEMERAL = f"""{KEM} query secret key. process
  (foreach i <= n do Ohello() := s <-R keyseed; return(pkgen(s));
     Oopen(c': capsule) := find j <= n suchthat defined(c[j], peer[j]) && c[j] = c' && peer[j] = pkgen(s) then
       let injbot(got) = decap(c', skgen(s)) in key: shared <- got; return())
| (foreach i <= n do Oanswer(peer: pkey) := let pair(sent, c: capsule) = encap(peer) in return(c))"""


def test_the_inner_names():
    text = f"{KEM} query secret k. process O() := s <-R keyseed; return(pkgen(s)); O2(peer: pkey, c': capsule) := "
    text += "let pair(k: shared, c) = encap(peer) in return(c, decap(c', skgen(s)))"
    session = after(text, "set autoExpand = false; crypto ind_cca2(encap) [variables: s -> seed, kseed -> kseed]")
    words = set(re.findall(r"\w+", "\n".join(lines(session))))
    assert {"ctxt", "k1_1", "pkgen2", "skgen2", "encap_r2", "decap2", "encapseed"} <= words


def test_a_decapsulation_that_was_simplified_to_its_encapsulation_is_read_back():
    assert proves(EPHEMERAL)
    assert not proves(EPHEMERAL.replace("in return(c))", "in return(c, sent))"))
    with pytest.raises(CommandError, match="could answer otherwise"):
        after(EPHEMERAL, "set noAdviceCrypto = true; crypto ind_cca2(encap)")
    assert proves(EPHEMERAL, "set noAdviceCrypto = true; reuse v; crypto ind_cca2(encap); SArename v; success")


TWICE = f"""{KEM.replace("KEM(keyseed, pkey, skey,", "KEM_all_args(keyseed, pkey, skey, keyseed,")} query secret key.
process (foreach i <= n do Okey() := s <-R keyseed; return(pkgen(s)))
| foreach i <= n do O(peer: pkey) := coins <-R keyseed; find j <= n suchthat defined(s[j]) && peer = pkgen(s[j]) then
    c <- 2-proj-pair(encap_r(peer, coins)); HERE key: shared <- 1-proj-pair(encap_r(peer, coins)); return(c)
""".replace("encap, pair", "encap, encap_r, pair")


def test_one_block_may_write_an_encapsulation_twice():
    assert proves(TWICE.replace("HERE", ""), "crypto ind_cca2(encap); success")


@pytest.mark.parametrize("between", ["return(c); Olater() :=", "t <-R keyseed; event e(pkgen(t));"])
def test_but_no_key_may_be_drawn_between_the_two(between):
    text = "event e(pkey). query x: pkey; event(e(x)) ==> false. query secret key."
    with pytest.raises(CommandError, match="could answer otherwise"):
        after(
            TWICE.replace("HERE", between).replace("query secret key.", text),
            f"crypto ind_cca2(encap) s {'t' * ('t <-R' in between)}",
        )


def test_nor_may_the_block_run_again_on_the_same_coins():
    text = f"""{TWICE.partition("| foreach")[0]}
    | Ocoins(peer: pkey) := coins <-R keyseed; key: shared <- cst; return();
    foreach i <= n do O() := return(encap_r(peer, coins))"""
    with pytest.raises(CommandError, match="could answer otherwise"):
        after(text.replace("query", "const cst: shared. query"), "crypto ind_cca2(encap) s")


def test_a_closed_list_of_variables_leaves_the_other_encapsulations():
    text = f"""{KEM} query secret k. process O() := s <-R keyseed; return(pkgen(s)); O2(peer: pkey) :=
    let pair(k: shared, c) = encap(pkgen(s)) in return(c); O3() := return(encap(peer))"""
    coins = re.findall(r"(kseed\w*) <-R", "\n".join(lines(after(text, "simplify"))))
    session = after(text, f"crypto ind_cca2(encap) [variables: s -> seed, {coins[0]} -> kseed .]; success")
    assert session.proof.finished
    assert f"return(encap_r(peer, {coins[1]}))" in lines(session)


def test_ciphertexts_need_not_be_distinct_when_none_is_opened():
    text = f"""{KEM} query secret k. process O() := s <-R keyseed; return(pkgen(s));
    foreach i <= n do O2() := let pair(k: shared, c) = encap(pkgen(s)) in return(c)"""
    assert re.fullmatch(r"2 \* Pcca\([^,]*, 1, n, 0\)", show_probability(results(after(text).proof)[0].bound))


def test_a_ciphertext_of_the_adversary_may_fail_to_open():
    assert not proves(
        f"""{KEM} {NEVER} process O(e: both) := s <-R keyseed;
        let injbot(k) = decap(2-proj-pair(e), skgen(s)) in return() else event bad"""
    )
