import pytest

from cvrepl.calculus.terms import FALSE, TRUE, conjuncts
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.logic.prover.solver import long_chain
from tests.logic.probe import Probe


def chain(parts, operator):
    probe = Probe(f"O({', '.join(f'x{n}: big' for n in range(80))}) := event ask({f' {operator} '.join(parts)})")
    assert long_chain(probe.term) is not None
    return probe.term, simplify_term(probe.state, probe.term)


LINKS = [f"x{n} = x{n + 1}" for n in range(79)]
BREAKS = [f"x{n} <> x{n + 1}" for n in range(79)]


@pytest.mark.parametrize(("parts", "operator"), [(LINKS, "&&"), (BREAKS, "||")])
def test_a_long_chain_with_nothing_to_simplify_stays_as_it_is(parts, operator):
    term, result = chain(parts, operator)
    assert result is term


def test_the_ends_of_a_long_chain_may_decide_it():
    assert chain(["x0 <> x79", *LINKS], "&&")[1] is FALSE
    assert chain([*BREAKS, "x0 = x79"], "||")[1] is TRUE


def test_of_two_operands_that_imply_each_other_one_stays():
    term, result = chain([*LINKS, "x1 = x0"], "&&")
    assert conjuncts(result) == conjuncts(term)[:-1]
