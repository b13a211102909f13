"""Both sides of each equivalence of the library run alike in the ideal instance."""

import random
import re

import pytest

from cvrepl.calculus.assumptions import Equivalence
from tests.stdlib.expansions import ALL_MACROS, expansion, macro_source
from tests.stdlib.generic import Walk
from tests.support import model

# The other macros state `special` equivalences, which tests/transforms/crypto/test_special.py enumerates, or none.
# The pad of `Xor` is among the assumptions of the differential trials, and test_algebra.py enumerates the others.
STATING = [
    name
    for name in ALL_MACROS
    if "<=(" in macro_source(name, oracles=True).text.partition("equiv(")[2]
    and not re.fullmatch(r"Xor|\w+_pad|Field|Prime_order_group", name)
]


def compare(text, walks):
    declarations = model(text + "process 0", front_end="oracles").game.declarations
    equivalences = [one for one in declarations.equivalences if isinstance(one, Equivalence)]
    for equivalence in equivalences:
        for seed in range(walks):
            Walk(random.Random(seed), equivalence, declarations.symbols).run(60)
    return len(equivalences)


@pytest.mark.parametrize("walks", [8, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", STATING)
def test_the_sides_look_the_same(name, walks):
    assert compare(expansion(name), walks) > 0


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("SUF_CMA_det_mac", "if defined(corrupt) then", "if false then"),
        ("AEAD", "&& d[j] = c_d", ""),
        ("IND_CPA_sym_enc_nonce", "n = n[u]", "false"),
        ("UF_CMA_det_signature", "&& m1 = x[j]", "&& m1 <> x[j]"),
        ("IND_CCA2_KEM", "encapsulated(=k, =enc,", "encapsulated(other, =enc,"),
        ("CDH", "if defined(ka) then", "if false then"),
        ("square_DDH", "get[unique] replaced(=j, =ia,", "get[unique] replaced(=ia, =j,"),
    ],
)
def test_a_fault_in_the_library_would_show(name, right, wrong):
    source = macro_source(name, oracles=True).text
    assert right in source
    faulty = source.replace(right, wrong).replace(f"def {name}", "def Faulty")
    with pytest.raises(AssertionError, match="the sides differ"):
        compare(faulty + expansion(name).replace(f"expand {name}(", "expand Faulty("), 400)
