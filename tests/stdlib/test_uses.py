"""Each macro proves a small model, and not its misuse."""

from itertools import count

import pytest

from cvrepl.kernel.bounds import results
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.print.probability import show_probability
from tests.stdlib.expansions import ALL_MACROS
from tests.stdlib.uses import USES
from tests.support import model

# The first macro of each use is quick to check; the others are its variants.
CASES = [
    pytest.param(use, name, id=f"{name}: {use.title}", marks=[pytest.mark.slow] if position else [])
    for use in USES
    for position, name in enumerate(use.names())
]


def proves(text):
    progress = count()

    def stop_a_loop(_):
        assert next(progress) < 1000

    session = Session(model(text, front_end="oracles"), Options(), stop_a_loop)
    try:
        list(session.prove())
    except CommandError as error:
        if error.refusal is None:
            raise
        return False
    return all(result.proved for result in results(session.proof))


@pytest.mark.parametrize(("use", "name"), CASES)
def test_the_use_is_proved(use, name):
    assert proves(use.model(name, misused=False))


@pytest.mark.parametrize(("use", "name"), CASES)
def test_the_misuse_is_not_proved(use, name):
    assert not proves(use.model(name, misused=True))


def test_every_macro_has_a_use():
    used = {name for use in USES for name in use.names()}
    assert [name for name in ALL_MACROS if name not in used] == []


@pytest.mark.parametrize("name", ["ind_cca2(enc)", "ind_cca2_partial(enc)"])
def test_an_encryption_under_a_key_of_the_adversarys_choice_is_paid_for_each_key(name):
    """If each key is visibly weak with probability Penc, one encryption wins with about N * Penc."""
    text = f"""type keyseed [large, fixed]. type pkey [bounded]. type skey [bounded]. proba Penc. proba Pcoll. param N.
        expand IND_CCA2_public_key_enc(keyseed, pkey, skey, bitstring, bitstring, skgen, pkgen, enc, dec, injbot, Z,
            Penc, Pcoll).
        proof {{ crypto {name} s }}
        process (foreach i <= N do Okey() := s <-R keyseed; return(pkgen(s)))
        | Osend(m: bitstring, chosen: pkey) :=
            find u <= N suchthat defined(s[u]) && chosen = pkgen(s[u]) then return(enc(m, pkgen(s[u])))"""
    session = Session(model(text, front_end="oracles"), Options())
    list(session.prove())
    assert show_probability(results(session.proof)[0].bound).startswith("N * Penc(")
