"""For each macro, a small model that it proves, and one edit that makes the claim false."""

import re
from typing import NamedTuple

from tests.stdlib.expansions import ALL_MACROS, expansion, parameters


class Use(NamedTuple):
    """`text` follows the expansion of each macro whose name matches `macros`. In it, `<<right~wrong>>` is the edit,
    and `[[word: text]]` is kept for the macros that have the parameter `word`, or not for `[[!word: text]]`."""

    title: str
    macros: str
    text: str

    def names(self):
        return [name for name in ALL_MACROS if re.fullmatch(self.macros, name)]

    def model(self, name, misused):
        present = parameters(name)
        text = re.sub(
            r"\[\[(!?)(\w+):(.*?)\]\]", lambda m: m[3] if (m[2] in present) != bool(m[1]) else "", self.text, flags=re.S
        )
        text = re.sub(r"<<(.*?)~(.*?)>>", lambda m: m[2 if misused else 1], text, flags=re.S)
        return f"param n.\nevent bad.\n{expansion(name)}{text}"


BIT = "query secret b [cv_bit].\n"
NEVER = "query event(bad) ==> false.\n"
_ENCRYPT = "[[nonce: v <-R nonce;]] c <- enc({m}, [[add_data: ad,]] k [[nonce: , v]]);"
_DECRYPT = "dec(c', [[add_data: ad,]] k [[nonce: , v']])"
_SYMMETRIC = r"(IND_CPA(?!_KEM)|INDdollar|AEAD|Auth_?Enc)\w*"
_AUTHENTICATED = r"(\w*INT_CTXT|AEAD|Auth_?Enc)\w*"


def hashed(prefix):
    return f"hash([[key: hk,]] {prefix}1 [[hashinput2: , {prefix}2]])"


def inputs(prefix, separator):
    first = f"{prefix}1{separator} [[hashinput: hashinput]][[hashinput1: hashinput1]]"
    return f"{first} [[hashinput2: {',' if separator == ':' else ';'} {prefix}2{separator} hashinput2]]"


def _derivations(exponent, how_often):
    """An oracle that applies `exponent` to chosen elements: never (n), once (s) or many times (m)."""
    head = {"n": None, "s": "", "m": f"foreach i{exponent} <= n do"}[how_often]
    body = f"O{exponent}(Y: G, other: prf_in) := if other <> label then return(prf(exp(Y, {exponent}), other))"
    return "0" if head is None else f"{head} {body}"


_DIFFER = "(x1 <> y1 [[hashinput2: || x2 <> y2]])"
_GROUP_KEYS = "process O() := a <-R Z; c <-R Z; "

USES = [
    Use(
        "encryption hides the cleartext, but not its length",
        _SYMMETRIC,
        f"""{BIT} [[add_data: const ad: add_data.]]
        process Ostart() := k <-R key; b <-R bool; return();
        foreach i <= n do O(m0: cleartext, m1: cleartext) := <<if Z(m0) = Z(m1) then~>>
          {_ENCRYPT.format(m="if_fun(b, m0, m1)")} return(c [[nonce: , v]])""",
    ),
    Use(
        "a nonce must not be used twice",
        r"(IND_CPA|INDdollar|AEAD_(?!from))\w*nonce\w*",
        f"""{BIT} [[add_data: const ad: add_data.]] const fixed_nonce: nonce.
        process Ostart() := k <-R key; b <-R bool; return();
        foreach i <= n do O(m0: cleartext, m1: cleartext) := if Z(m0) = Z(m1) then
          <<v <-R nonce~v <- fixed_nonce>>; return(enc(if_fun(b, m0, m1), [[add_data: ad,]] k, v))""",
    ),
    Use(
        "only what was encrypted decrypts, but it may be replayed",
        rf"{_AUTHENTICATED}|\w*INT_PTXT\w*",
        f"""event sent(cleartext). event received(cleartext). [[add_data: const ad: add_data.]]
        query x: cleartext; <<event~inj-event>>(received(x)) ==> <<event~inj-event>>(sent(x)).
        [[Pencptxt: proof {{ crypto int_ptxt(enc); success }}]]
        process Ostart() := k <-R key; return();
        ((foreach i <= n do O(m: cleartext) := event sent(m); {_ENCRYPT.format(m="m")} return(c [[nonce: , v]])) |
         (foreach j <= n do Oreceive(c': ciphertext [[nonce: , v': nonce]]) :=
            let injbot(m') = {_DECRYPT} in event received(m'); return()))""",
    ),
    Use(
        "ciphertexts are authentic until the key is revealed",
        r"(\w*INT_CTXT|AEAD(?!_from))\w*",
        f"""{NEVER} [[add_data: const ad: add_data.]] proof {{ crypto int_ctxt_corrupt(enc); success }}
        process Ostart() := k <-R key; return();
        ((Oreveal() := revealed: bool <- true; return(k)) |
         (Oreceive(c': ciphertext [[nonce: , v': nonce]]) := let injbot(m') = {_DECRYPT} in
            <<if defined(revealed) then return() else~>> event bad; return()))""",
    ),
    Use(
        "other ciphertexts may be decrypted, but not the challenge",
        r"IND_CCA2\w*_sym_enc\w*",
        f"""{BIT} proof {{ crypto ind_cca2(enc); success }}
        process Ostart() := k <-R key; b <-R bool; return();
        ((O(m0: cleartext, m1: cleartext) :=
            if Z(m0) = Z(m1) then c: ciphertext <- enc(if_fun(b, m0, m1), k); return(c))
         | (foreach j <= n do Odecrypt(c': ciphertext) :=
              <<if defined(c) && c' = c then return(bottom) else~>> return(dec(c', k))))""",
    ),
    Use(
        "other public-key ciphertexts may be decrypted, but not the challenge",
        r"IND_CCA2_public_key_enc\w*",
        f"""{BIT} process Ostart() := s <-R keyseed; b <-R bool; return(pkgen(s));
        ((O(m0: cleartext, m1: cleartext) :=
            if Z(m0) = Z(m1) then c: ciphertext <- enc(if_fun(b, m0, m1), pkgen(s)); return(c))
         | (foreach j <= n do Odecrypt(c': ciphertext) :=
              <<if defined(c) && c' = c then return(bottom) else~>> return(dec(c', skgen(s)))))""",
    ),
    Use(
        "an encapsulated key is secret unless its ciphertext may be decapsulated",
        r"(former_)?IND_CCA2_KEM.*",
        """query secret ss.
        process Ostart() := s <-R keyseed; return(pkgen(s));
        ((foreach i <= n do O() := let pair(ss: shared, c: ciphertext) = encap(pkgen(s)) in return(c))
         | (foreach j <= n do Odecapsulate(c': ciphertext) :=
              <<find u <= n suchthat defined(c[u]) && c' = c[u] then return(bottom) else~>>
              return(decap(c', skgen(s)))))""",
    ),
    Use(
        "a key is secret only if it is encapsulated for an honest key",
        r"(former_)?IND_(CCA2|CPA)_KEM.*",
        """query secret kept.
        process Ostart() := s <-R keyseed; return(pkgen(s));
        foreach i <= n do O(peer: pkey) := let pair(ss, c) = encap(peer) in
          <<if peer <> pkgen(s) then return(c) else~>> kept: shared <- ss; return(c)""",
    ),
    Use(
        "each of many keys protects its own secrets, and no decapsulation is allowed for CPA",
        r"IND_CPA_KEM.*",
        """query secret ss. process foreach i <= n do Okey() := s <-R keyseed; return(pkgen(s));
        ((foreach j <= n do O() := let pair(ss: shared, c: ciphertext) = encap(pkgen(s)) in return(c))
         | Odecapsulate(c': ciphertext) := find u <= n suchthat defined(c[u]) && c' = c[u] then return(bottom)
             else return(<<bottom~decap(c', skgen(s))>>))""",
    ),
    Use(
        "decapsulation gives the secret, with the right key",
        r"KEM.*",
        f"""{NEVER} process O(s: keyseed, t: keyseed) := e <- encap(pkgen(s));
        if decap([[get_ct: get_ct]][[!get_ct: 2-proj-pair]](e), skgen(<<s~t>>)) <> injbot(1-proj-pair(e))
        then event bad""",
    ),
    Use(
        "a fresh ciphertext is not foreseen under an honest key, but may be under another",
        r"KEM.*",
        f"""{NEVER} process Okey() := s <-R keyseed; return(pkgen(s));
        foreach i <= n do O(guess: ciphertext, peer: pkey) :=
          let pair(_, =guess) = encap(<<pkgen(s)~peer>>) in event bad""",
    ),
    Use(
        "honest signatures verify, and nothing more is known",
        r"(det|proba)_signature\w*",
        f"""{NEVER} process Ostart() := s <-R keyseed; return(pkgen(s));
        O(m: signinput, t: signature) := if <<not(check(m, pkgen(s), sign(m, skgen(s))))~check(m, pkgen(s), t)>>
        then event bad""",
    ),
    Use(
        "a fresh public key is not foreseen, but a published one is known",
        r"\w*_signature\w*|KEM",
        f"""{NEVER} process foreach i <= n do O(<<y: pkey~>>) := s <-R keyseed;
        <<~return(pkgen(s)); Oguess(y: pkey) :=>> if y = pkgen(s) then event bad""",
    ),
    Use(
        "a block cipher makes a fresh block look random, and repeats on a fixed one",
        r"S?PRP_cipher",
        """query secret r. const block: blocksize.
        process Ostart() := k <-R key; return();
        foreach i <= n do O() := <<x <-R blocksize~x <- block>>; r: blocksize <- enc(x, k); return(x)""",
    ),
    Use(
        "an ideal cipher hides a block under a secret key",
        "ICM_cipher",
        """query secret r. const block: blocksize.
        process Ostart() := ck <-R cipherkey; return();
        (run enc_dec_oracle(ck) | O() := k <-R key; r: blocksize <- enc(ck, block, k); return(<<~k>>))""",
    ),
    Use(
        "a tag shows that its message was tagged, but may be replayed",
        r"\w*_mac\w*",
        """event sent(macinput). event received(macinput).
        query x: macinput; <<event~inj-event>>(received(x)) ==> <<event~inj-event>>(sent(x)).
        process Ostart() := k <-R mkey; return();
        ((foreach i <= n do O(m: macinput) := event sent(m); return(mac(m, k))) |
         (foreach j <= n do Oreceive(m': macinput, t: macres) := if check(m', k, t) then event received(m')))""",
    ),
    Use(
        "a signature shows that its message was signed, but may be replayed",
        r"S?UF_CMA\w*_signature\w*",
        """event sent(signinput). event received(signinput).
        query x: signinput; <<event~inj-event>>(received(x)) ==> <<event~inj-event>>(sent(x)).
        process Ostart() := s <-R keyseed; return(pkgen(s));
        ((foreach i <= n do O(m: signinput) := event sent(m); return(sign(m, skgen(s)))) |
         (foreach j <= n do Oreceive(m': signinput, t: signature) := if check(m', pkgen(s), t) then event received(m')))
        """,
    ),
    Use(
        "signatures are authentic until the key is revealed",
        r"UF_CMA\w*_signature\w*",
        f"""{NEVER} proof {{ crypto uf_cma_corrupt(sign); success }}
        process Ostart() := s <-R keyseed; return(pkgen(s));
        ((Oreveal() := revealed: bool <- true; return(skgen(s))) |
         (Oreceive(m: signinput, t: signature) := if check(m, pkgen(s), t) then
            <<if defined(revealed) then return() else~>> event bad; return()))""",
    ),
    Use(
        "a random oracle hides the hash of a secret",
        r"ROM_hash\w*",
        f"""query secret r. process Ostart() := hk <-R key; return();
        (run hashoracle(hk) | O() := {inputs("x", " <-R")}; r: hashoutput <- {hashed("x")};
           return(<<~x1 [[hashinput2: , x2]]>>))""",
    ),
    Use(
        "different inputs do not collide, but equal ones do",
        r"(HiddenKey|Fixed)?CollisionResistant_hash\w*",
        f"""{NEVER} process Ostart() := [[key: hk <-R key;]] return();
        ([[key: run hashoracle(hk) |]] O({inputs("x", ":")}, {inputs("y", ":")}) :=
           if {hashed("x")} = {hashed("y")} <<&& {_DIFFER}~>> then event bad)""",
    ),
    Use(
        "a random input has no second preimage, but a chosen one may",
        r"\w*SecondPreimageResistant_hash\w*",
        f"""{NEVER} process Ostart() := [[key: hk <-R key;]] return();
        ([[key: run hashoracle(hk) |]]
         Ofirst(<<~{inputs("x", ":")}>>) := <<{inputs("x", " <-R")};~>> return(x1 [[hashinput2: , x2]]);
         O({inputs("y", ":")}) := if {hashed("x")} = {hashed("y")} && {_DIFFER} then event bad)""",
    ),
    Use(
        "an input chosen before the key has no second preimage, but one chosen after may",
        r"UniversalOneWay_hash\w*",
        f"""{NEVER} process Ostart(<<{inputs("x", ":")}~>>) := hk <-R key; return(hk);
        O(<<~{inputs("x", ":")},>> {inputs("y", ":")}) :=
          if {hashed("x")} = {hashed("y")} && {_DIFFER} then event bad""",
    ),
    Use(
        "an input is not found from its hash, unless it is given",
        r"(HiddenKey|Fixed)?PreimageResistant_hash\w*",
        f"""{NEVER} process Ostart() := [[key: hk <-R key;]] return();
        ([[key: run hashoracle(hk) |]]
         Ofirst() := {inputs("x", " <-R")}; return({hashed("x")} <<~, x1 [[hashinput2: , x2]]>>);
         O({inputs("y", ":")}) := if x1 = y1 [[hashinput2: && x2 = y2]] then event bad)""",
    ),
    Use(
        "a pseudo-random function hides its result at an input that is not asked",
        r"PRF(_large)?(_2)?",
        """query secret r. const x1: [[input: input]][[input1: input1]]. [[input2: const x2: input2.]]
        process Ostart() := k <-R key; r: output <- f(k, x1 [[input2: , x2]]); return();
        foreach i <= n do O(y1: [[input: input]][[input1: input1]]) :=
          <<if y1 <> x1 then~>> return(f(k, y1 [[input2: , x2]]))""",
    ),
    Use(
        "a generator's result is secret while its seed is",
        r"PRG(_2)?",
        """query secret r. process O() := k <-R seed; [[gen: r: output <- gen(k);]] [[gen1: r: output1 <- gen1(k);]]
          return(<<[[gen2: gen2(k)]]~k>>)""",
    ),
    Use(
        "a permutation is not inverted without its trapdoor",
        r"OW_trapdoor_perm\w*",
        f"""{NEVER} process Ostart() := s <-R seed; x <-R D; return(pkgen(s), f(pkgen(s), x) <<~, skgen(s)>>);
        O(y: D) := if y = x then event bad""",
    ),
    Use(
        "the first part of a permuted value is not found without the trapdoor",
        r"set_PD_OW\w*",
        f"""{NEVER} process Ostart() := s <-R seed; x <-R Dow; z <-R Dr;
          return(pkgen(s), f(pkgen(s), concat(x, z)) <<~, skgen(s)>>);
        foreach i <= n do O(y: Dow) := if y = x then event bad""",
    ),
    Use(
        "a pad hides one message, but not two",
        "Xor",
        f"""{BIT} process O(m0: D, m1: D) := b <-R bool; pad <-R D;
        return(xor(pad, if_fun(b, m0, m1)) <<~, xor(pad, m0)>>)""",
    ),
    Use(
        "a generated key is secret as long as its seed is",
        "keygen",
        "query secret k. process O() := s <-R keyseed; k: key <- kgen(s); return(<<~s>>)",
    ),
    Use(
        "one part of a random value says nothing of the other",
        "random_split_2.*",
        """query secret first. process O() := y <-R input_t;
        let [[split: tuple]][[concat: concat]](first: part1_t, second) = [[split: split]](y) in return(<<second~y>>)""",
    ),
    Use(
        "both parties compute one secret",
        r"DH_(basic|subgroup|good_group|X25519)\w*",
        f"{NEVER} process O(a: Z, c: Z, d: Z) := if exp(exp(g, a), c) <> exp(exp(g, <<c~d>>), a) then event bad",
    ),
    Use(
        "both parties compute one secret, from keys that are not weak",
        r"DH_(single_coord_ladder|X448|exclude_weak_keys)",
        f"""{NEVER} {_GROUP_KEYS} d <-R Z; if exp(exp(g, a), c) <> exp(exp(g, <<c~d>>), a) then event bad""",
    ),
    Use(
        "a fresh public key is not guessed, but an old one is",
        r"\w*DH_proba_collision|DH_(good_group|X25519)",
        f"""{NEVER} process O(<<X: G~>>) := a <-R Z; <<~return(exp(g, a)); Oguess(X: G) :=>>
        if X = exp(g, a) then event bad""",
    ),
    Use(
        "a public key is a random element while its exponent is secret",
        "DH_dist_random_group_element_vs_exponent|DH_good_group",
        "query secret X. process O() := a <-R Z; X: G <- exp(g, a); return(<<~a>>)",
    ),
    Use(
        "a shared secret is not computed unless an exponent is revealed",
        r"(square_)?(C|G|St)DH(_RSR)?",
        f"""{NEVER} {_GROUP_KEYS} return(exp(g, a), exp(g, c));
        ((Oreveal() := revealed: bool <- true; return(a)) |
         (foreach i <= n do Oguess(X: G) := if X = exp(exp(g, a), c) then
            <<if defined(revealed) then return() else~>> event bad; return()))""",
    ),
    Use(
        "a shared secret is not computed from decisions on one exponent, but nothing is said of a test on both",
        r"StDH\w*",
        f"""{NEVER} proof {{ crypto stdh(exp) [variables: a -> a_1, c -> b .]; success }}
        {_GROUP_KEYS} return(exp(g, a), exp(g, c));
        ((foreach j <= n do Odecide(U: G, V: G) := return(exp(U, a) = <<V~exp(V, c)>>, exp(U, c) = V)) |
         (foreach i <= n do Oguess(X: G) := if X = exp(exp(g, a), c) then event bad))""",
    ),
    Use(
        "two exponents of one family share a secret, but nothing is said of a square",
        r"[CG]DH(_RSR)?_single",
        f"""{NEVER} process foreach i <= n do O() := a <-R Z; return(exp(g, a));
        Oguess(X: G) := find u <= n suchthat defined(a[u]) <<&& u <> i~>> then
          if X = exp(exp(g, a[u]), a) then event bad""",
    ),
    Use(
        "a shared secret looks random unless an exponent is revealed",
        r"(square_)?DDH(_RSR|_single)?",
        f"query secret K. {_GROUP_KEYS} K: G <- exp(exp(g, a), c); return(exp(g, a), <<exp(g, c)~c>>)",
    ),
    Use(
        "a derived key looks random unless an exponent is revealed",
        r"\w*PRF_ODH.*",
        f"""query secret K. const label: prf_in.
        {_GROUP_KEYS} K: prf_out <- prf(exp(exp(g, a), c), label); return(exp(g, a), <<exp(g, c)~c>>)""",
    ),
    Use(
        "a derived key stays secret among keys derived with other labels",
        r"\w*PRF_ODH2\w*|m[nsm]PRF_ODH",
        f"""query secret K. const label: prf_in.
        {_GROUP_KEYS} K: prf_out <- prf(exp(exp(g, a), c), label); return(exp(g, a), exp(g, c));
        foreach i <= n do Oderive(Y: G, other: prf_in) := <<if other <> label then~>> return(prf(exp(Y, a), other))""",
    ),
    *[
        Use(
            f"each exponent answers as often as its letter says, and {exponent} no more",
            f"{first}{second}PRF_ODH",
            f"""query secret K. const label: prf_in.
            {_GROUP_KEYS} K: prf_out <- prf(exp(exp(g, a), c), label); return(exp(g, a), exp(g, c));
            (<<({_derivations("a", first)}) | ({_derivations("c", second)})~{more}>>)""",
        )
        for first, second, exponent, more in [
            ("s", "n", "c", f"({_derivations('a', 's')}) | ({_derivations('c', 's')})"),
            ("n", "s", "c", _derivations("c", "m")),
            ("s", "s", "a", f"({_derivations('a', 'm')}) | ({_derivations('c', 's')})"),
            ("m", "n", "c", f"({_derivations('a', 'm')}) | ({_derivations('c', 's')})"),
            ("n", "m", "a", f"({_derivations('a', 's')}) | ({_derivations('c', 'm')})"),
            ("m", "s", "c", f"({_derivations('a', 'm')}) | ({_derivations('c', 'm')})"),
            ("s", "m", "a", f"({_derivations('a', 'm')}) | ({_derivations('c', 'm')})"),
            ("n", "n", "a", _derivations("a", "s")),
        ]
    ],
    Use(
        "a pad hides one term",
        "One_time_pad",
        BIT + """process O(x: D, y: D) := b <-R bool; a <-R D; return(add(a, if_fun(b, x, y)), <<x~add(a, x)>>)""",
    ),
    Use(
        "so does a pad that is subtracted",
        "One_time_pad",
        """query secret s. process O(x: D) := s <-R D; a <-R D; return(add(s, neg(add(x, a))), <<x~a>>)""",
    ),
    Use(
        "a masked term is random, and its pad shows nothing without it",
        r"\w+_revealed_pad",
        """query secret s. proof { crypto revealed_pad(add) a; success }
        process O(x: D) := a <-R D; s: D <- add(a, x); return(<<x~a>>)""",
    ),
    Use(
        "a random multiple is random, unless it is one of zero",
        "Field",
        """query secret s. proof { crypto scaled(mult) a; success }
        process O(x: Z) := a <-R Z; <<if x <> zero then~>> s: Z <- mult(a, x); return()""",
    ),
    Use(
        "a random power hides one element",
        "Prime_order_group",
        BIT + """process O(X: G, Y: G) := b <-R bool; a <-R Z; return(times(exp(g, a), if_fun(b, X, Y)), <<X~a>>)""",
    ),
    Use(
        "a logarithm is not found before it is revealed",
        "Discrete_logarithm",
        NEVER
        + """proof { crypto dlog(exp) x; success }
        process O() := x <-R Z; return(<<exp(g, x)~x>>); Oguess(y: Z) := if y = x then event bad""",
    ),
    Use(
        "a commitment hides its message until it is opened",
        "Commitment",
        BIT
        + """process O() := k <-R key; b <-R bool; return(k); foreach i <= n do Ocommit(m0: message, m1: message) :=
        r <-R coins; return(commit(k, if_fun(b, m0, m1), r), <<m0~r>>)""",
    ),
    Use(
        "a stored commitment has one message",
        "Commitment",
        NEVER
        + """process O() := k <-R key; return(k); O2(z: commitment, m1: message, r1: coins, m2: message, r2: coins) :=
        if commit(k, m1, r1) = z && commit(k, m2, r2) = z && <<m1 <> m2~r1 <> r2>> then event bad""",
    ),
    Use(
        "a commitment fixes its message, but not its coins",
        "Commitment",
        NEVER
        + """process O() := k <-R key; return(k); Oopen(m1: message, r1: coins, m2: message, r2: coins) :=
        if commit(k, m1, r1) = commit(k, m2, r2) then if <<m1 <> m2~r1 <> r2>> then event bad""",
    ),
]
