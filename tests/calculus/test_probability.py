from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from cvrepl.calculus.probability import ONE, ZERO, Advantage, Count, atom, count, maximum, number
from cvrepl.calculus.symbols import Param, Proba

N, M = Param("N"), Param("M")
FORMULAS = st.recursive(
    st.sampled_from([ZERO, ONE, number(Fraction(1, 2)), number(-3), count(N), count(M)]),
    lambda inner: st.builds(lambda a, b: a + b, inner, inner) | st.builds(lambda a, b: a * b, inner, inner),
    max_leaves=6,
)


def with_n(formula, value):
    return formula.substitute(lambda unknown: value if unknown == Count(N) else None)


@given(FORMULAS, FORMULAS, FORMULAS)
def test_formulas_are_a_ring(a, b, c):
    assert a * (b + c) == c * a + b * a
    assert (a + b) - b == a


@given(FORMULAS, FORMULAS, FORMULAS)
def test_substitution_commutes_with_the_operations(a, b, value):
    assert with_n(a * b + a, value) == with_n(a, value) * with_n(b, value) + with_n(a, value)


def test_substitution_goes_into_arguments_divisors_and_maxima():
    proba = Proba("P")
    formula = atom(Advantage(proba, args=(maximum([count(N), count(M)]),))) / (count(N) + count(M))
    assert with_n(formula, count(M)) == atom(Advantage(proba, args=(count(M),))) / (number(2) * count(M))


def test_a_formula_without_the_atom_is_kept_as_it_is():
    formula = count(M) + ONE
    assert with_n(formula, ZERO) is formula
