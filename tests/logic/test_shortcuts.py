"""Where the engine has one way for small inputs and another for large ones, the two agree."""

import random
from functools import cmp_to_key

import pytest

from cvrepl.calculus.substitution import paired
from cvrepl.calculus.symbols import BITSTRING, Function
from cvrepl.calculus.terms import Variable, make_app, subnodes
from cvrepl.logic.facts.facts import distinct, indices_agree
from cvrepl.logic.rewriting.theories import compare, contains, ordered

PAIR = Function("pair", (BITSTRING, BITSTRING), BITSTRING)
LEAVES = [Variable(f"x{n % 5}", BITSTRING).term for n in range(10)]


def _term(draw, depth):
    if depth == 0 or draw.random() < 0.2:
        return draw.choice(LEAVES)
    return make_app(PAIR, (_term(draw, depth - 1), _term(draw, depth - 1)))


@pytest.mark.parametrize("length", [0, 1, 2, 3, 12, 13, 16, 17, 40])
def test_lists_are_sorted_and_rid_of_repeats_at_any_length(length):
    draw = random.Random(length)
    terms = [_term(draw, 1) for _ in range(length)]
    assert ordered(terms) == sorted(terms, key=cmp_to_key(compare))
    assert distinct(terms) == tuple(dict.fromkeys(terms))


@pytest.mark.parametrize("depth", [1, 3, 6])
def test_a_subterm_is_found_at_any_size(depth):
    draw = random.Random(depth)
    for _ in range(200):
        term, part = _term(draw, depth), _term(draw, 1)
        assert contains(term, part) == (part in subnodes(term))


@pytest.mark.parametrize("pairing", [paired, indices_agree])
def test_lists_of_different_lengths_are_not_paired(pairing):
    with pytest.raises(ValueError, match="2"):
        pairing(tuple(LEAVES[:1]), tuple(LEAVES[:2]))
