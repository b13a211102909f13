"""The probabilities that the library's assumptions cost, where a reduction has to do more than simulate."""

import pytest

from cvrepl.kernel.bounds import results
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.print.probability import show_probability
from tests.support import model


def bound(text):
    session = Session(model(text, front_end="oracles"), Options())
    list(session.prove())
    return show_probability(results(session.proof)[0].bound)


@pytest.mark.parametrize(("macro", "evaluations"), [("OW_trapdoor_perm", "N"), ("OW_trapdoor_perm_RSR", "(1 + N)")])
def test_inverting_takes_an_evaluation_for_each_guess(macro, evaluations):
    text = f"""type seed [large, fixed]. type pk [bounded]. type sk [bounded]. type D [large, fixed]. proba P. param N.
        expand {macro}(seed, pk, sk, D, pkgen, skgen, f, invf, P). event hit. query event(hit) ==> false.
        process Start() := s <-R seed; x <-R D; return(pkgen(s), f(pkgen(s), x));
          foreach i <= N do Try(y: D) := if y = x then event hit; return()"""
    assert f" {evaluations} * time(f) " in bound(text)


def test_listing_a_part_takes_the_making_of_the_other_images():
    text = """type S [large, fixed]. type D [large, fixed]. type A [large, fixed]. type B [large, fixed].
        proba P. param N.
        expand set_PD_OW_trapdoor_perm(S, S, S, D, A, B, pkgen, skgen, f, invf, concat, P).
        event hit. query event(hit) ==> false. proof { crypto pd_ow(f) s x w; success }
        process Start() := s <-R S; return(pkgen(s)); foreach i <= N do Image() := x <-R A; w <-R B;
          return(f(pkgen(s), concat(x, w))); Try(y: A) := if y = x then event hit; return()"""
    assert "(N - 1) * time(concat)" in bound(text)


NEED_UNIFORM = {
    "remove_xor(xor)": ("expand Xor(D, xor, zero).", "O(m: D) := r <-R D; return(xor(r, m))", "eps_rand(D)"),
    "remove_invf(f)": (
        "expand OW_trapdoor_perm(K, K, K, D, pkgen, skgen, f, invf, P).",
        "O() := s <-R K; r <-R D; return(invf(skgen(s), r))",
        "eps_rand(D)",
    ),
    "exp_to_group(exp)": (
        "expand DH_good_group(K, D, g, exp, exp', mult).",
        "O() := r <-R D; return(exp(g, r))",
        "eps_rand(D)",
    ),
    "emkey": (
        "proba Pm. expand Auth_Enc_from_Enc_then_MAC(D, K, bitstring, enc, dec, injbot, Z, P, Pm).",
        "O(m: K) := k <-R D; return(enc(m, k))",
        "eps_rand(D)",
    ),
    "prp(enc)": ("expand PRP_cipher(K, D, enc, dec, P).", "O(m: D) := k <-R K; return(enc(m, k))", "+ eps_rand(D)"),
}


def uniform_use(name, options, setting=""):
    macro, process, _ = NEED_UNIFORM[name]
    head = f"{setting} type K [large, fixed]. type D [large, {options}]. proba P."
    return f"{head} {macro} proof {{ crypto {name}; success }} process {process}"


@pytest.mark.parametrize("name", NEED_UNIFORM)
def test_an_assumption_on_uniform_values_is_refused_for_a_nonuniform_type(name):
    with pytest.raises(CommandError, match="needs D to be drawn uniformly"):
        bound(uniform_use(name, "bounded, nonuniform"))


@pytest.mark.parametrize("name", NEED_UNIFORM)
def test_it_pays_for_the_bias_of_a_bounded_type_when_asked_to(name):
    assert "eps_rand" not in bound(uniform_use(name, "bounded"))
    assert NEED_UNIFORM[name][2] in bound(uniform_use(name, "bounded", "set ignoreSmallTimes = 0."))


def test_exponents_collide_as_often_as_their_distribution_lets_them():
    text = """type G [large, bounded]. type Z [large, bounded, nonuniform]. expand DH_good_group(G, Z, g, exp, e, mult).
        event hit. query event(hit) ==> false. proof { simplify; success }
        process O(y: Z, z: Z) := x <-R Z; w <-R Z; if mult(x, x) = z then event hit; return()"""
    assert bound(text) == "2 * Pcoll1rand(Z)"
