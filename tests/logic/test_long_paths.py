"""Long chains of tests cost a bounded number of equalities each, and what they state is still known."""

import pytest

from cvrepl.session.recursion import deep_recursion
from tests.logic.probe import Probe, oracle


@pytest.fixture(autouse=True)
def deep():
    with deep_recursion():
        yield


def test_a_variable_that_many_tests_compare_keeps_its_facts_when_it_meets_a_constant():
    constants = f"const {', '.join(f'c{n}' for n in range(300))}: big."
    before = "".join(f"if x <> c{n} then " for n in range(300)) + "if x = a then if y = x then"
    probe = Probe(oracle("y = b", before), constants)
    assert probe.prover.context.work < 400
    assert probe.answer == "false"
    assert Probe(oracle("f(y) = f(a)", before), constants).answer == "true"
    assert Probe(oracle("y = c7", before), constants).answer == "false"
    assert Probe(oracle("f(y) = a", before), constants).answer is None


def test_a_chain_of_patterns_is_still_taken_apart():
    cons = "fun cons(big, big): big [data]."
    before = "y0: big <- y; " + "".join(f"let cons(x{n}, y{n + 1}) = y{n} in " for n in range(100))
    for depth in (3, 12, 13, 99):
        again = f"{before} let cons(h, t) = y{depth} in"
        assert Probe(oracle(f"h = x{depth}", again), cons).answer == "true"
        assert Probe(oracle(f"h = x{depth - 1}", again), cons).answer is None
    assert Probe(oracle("x = a", before), cons).prover.context.work < 1500
