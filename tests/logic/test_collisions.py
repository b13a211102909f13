"""Which collisions are eliminated, and what they cost."""

import attrs
import pytest

from cvrepl.calculus.settings import CollElim, CollisionBound
from tests.logic.probe import Probe, ask, oracle

XOR = "fun xor(big, big): big. const zero: big. equation builtin ACUN(xor, zero)."
HALF = "type half [large, fixed]. const h: half. fun first(big): half [uniform]."
HASH = """proba P. fun hash(big, big): big.
collision k <-R big; forall m: big, n: big; return(hash(k, m) = hash(k, n)) <=(P)=> return(m = n)."""
PUBLIC = """proba P. fun pk(big): big.
collision k <-R big; forall m: big; return(pk(k) = m) <=(P)=> return(false) if m independent-of k."""
TWO_KEYS = """proba P. fun pk(big): big.
collision k <-R big; l <-R big; return(pk(k) = pk(l)) <=(P)=> return(false)."""
RANDOMS = "r <-R big; s <-R big;"


@pytest.mark.parametrize(
    ("declarations", "before", "question", "answer", "loss"),
    [
        ("", RANDOMS, "r = s", "false", "1 / |big|"),
        ("", RANDOMS, "r = f(s)", "false", "1 / |big|"),
        ("", RANDOMS, "r = f(r)", None, "0"),
        ("", RANDOMS, "f(r) = f(s)", None, "0"),
        ("", "r <-R small; s <-R small;", "r = s", None, "0"),
        ("const c: bitstring.", RANDOMS, "pair(x, r) = c", "false", "1 / |big|"),
        (XOR, RANDOMS, "xor(r, f(s)) = a", "false", "1 / |big|"),
        (XOR, RANDOMS, "xor(r, f(r)) = a", None, "0"),
        (HALF, RANDOMS, "first(r) = h", "false", "1 / |half|"),
        (HALF + "fun wrap(big): big [data].", RANDOMS, "first(wrap(r)) = h", None, "0"),
        ("equation forall m: big, n: big; (f(m) = f(n)) = (m = n).", RANDOMS, "f(r) = a", "false", "1 / |big|"),
        (HASH, RANDOMS + "if x <> y then", "hash(r, x) = hash(r, y)", "false", "P"),
        (HASH, RANDOMS, "hash(a, x) = hash(a, y)", None, "0"),
        (HASH, RANDOMS, "hash(r, x) = hash(s, y)", None, "0"),
        (PUBLIC, RANDOMS, "pk(r) = f(s)", "false", "P"),
        (PUBLIC, RANDOMS, "pk(r) = f(r)", None, "0"),
        (TWO_KEYS, RANDOMS, "pk(r) = pk(s)", "false", "P"),
    ],
)
def test_one_call(declarations, before, question, answer, loss):
    assert ask(oracle(question, before), declarations) == (answer, loss)


def lookup(question):
    return (
        "foreach i <= N do O() := r <-R big; return() | "
        f"foreach j <= M do Q(x: big) := find u <= N, v <= N suchthat defined(r[u], r[v]) then event ask({question})"
    )


def test_two_cells_of_a_random_are_equal_only_at_equal_indices():
    answer, loss = ask(lookup("r[u] = r[v]").replace("foreach i", "(foreach i").replace(" | ", ") | "))
    assert answer == "u_1 = v_1"
    assert loss == "0.5 * N^2 / |big|"


@pytest.mark.parametrize(
    ("declarations", "question", "loss"),
    [("", "r[u] = f(r[v])", "N^2 / |big|"), (TWO_KEYS, "pk(r[u]) = pk(r[v])", "N^2 * P")],
)
def test_the_case_of_one_cell_is_kept(declarations, question, loss):
    probe = Probe(lookup(question).replace("foreach i", "(foreach i").replace(" | ", ") | "), declarations)
    assert "u_1 = v_1" in probe.answer or "v_1 = u_1" in probe.answer
    assert probe.loss == loss


def test_an_input_may_depend_on_an_earlier_random():
    assert ask("S() := r <-R big; return(r); " + oracle("x = r")) == (None, "0")


def test_a_collision_is_counted_once():
    probe = Probe("foreach i <= N do " + oracle("r = a", RANDOMS))
    assert probe.answer == probe.answer == "false"
    assert probe.loss == "N / |big|"


def test_a_rollback_is_charged_again_when_the_state_is_used():
    probe = Probe(oracle("r = s", RANDOMS))
    state = probe.state.add(probe.term)
    assert probe.loss == "0"
    mark = probe.prover.ledger.mark()
    assert state.contradictory
    probe.prover.ledger.rollback(mark)
    assert probe.loss == "0"
    assert state.contradictory
    assert probe.loss == "1 / |big|"


def test_a_password_needs_coll_elim_and_few_tries():
    process = "foreach i <= {} do " + oracle("p = c", "p <-R pw;")
    declarations = "const c: pw. param Few [small]."
    named = {"coll_elim": lambda game: CollElim(variables=(game.variables["p"],))}
    assert ask(process.format("Few"), declarations) == (None, "0")
    assert ask(process.format("Few"), declarations, **named) == ("false", "Few / |pw|")
    assert ask(process.format("N"), declarations, **named) == (None, "0")


@pytest.mark.parametrize(
    ("change", "answer"),
    [
        ({"allowed_collisions": ()}, None),
        ({"allowed_collisions": (CollisionBound(((30, 1),), 160),)}, "false"),
        ({"allowed_collisions": (CollisionBound(((2, 3),), 160),)}, None),
        ({"collision_threshold": 130}, "false"),
        ({"collision_threshold": 131}, None),
    ],
)
def test_allowed_collisions(change, answer):
    process = "foreach i <= N do " + oracle("r = a", RANDOMS)
    assert ask(process, settings=lambda given: attrs.evolve(given, **change))[0] == answer
