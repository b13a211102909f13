"""Generated equivalences: their shape, their refusals, and their bounds against exact advantages."""

from collections import Counter
from fractions import Fraction
from itertools import permutations, product

import pytest

from cvrepl.calculus.assumptions import Equivalence, SpecialEquivalence
from cvrepl.calculus.probability import (
    ActionTime,
    Advantage,
    Cardinal,
    Count,
    MaxLength,
    OptimIf,
    OracleCount,
    Time,
    number,
)
from cvrepl.calculus.processes import make_input, make_new, make_output, make_par, make_pat_app, make_pat_var, make_repl
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import RETURN, Channel, tuple_symbol
from cvrepl.calculus.terms import conjuncts, make_tuple
from cvrepl.semantics.distributions import AdversaryCall, Experiment, excess
from cvrepl.semantics.finite import Instance
from cvrepl.semantics.machine import Built
from cvrepl.syntax.print.printer import show_equivalence
from cvrepl.transforms.crypto.special.generate import check, generate
from cvrepl.transforms.crypto.special.move_array import move_array_equivalence
from tests.support import game

PRELUDE = """
type K [fixed]. type I [fixed]. type T [large, fixed]. type Small [fixed]. proba P. proba Q.
letproba Twice(t: time, n: number) = 2 * n. letproba Long(t: time, n: number, l: length) = 3 * n.
letproba Bare(t: time) = 1. proba Timed(time). proba Swapped(number, time).
fun f(K, I): T. fun wide(bitstring, K, I): T. fun short(K, I): Small. fun endless(K, I): bitstring.
fun enc(T, K): T. fun dec(T, K): T. fun ienc(K, T, I): T. fun idec(K, T, I): T.
fun g(T): T. const c0: T. fun mix(T, T): T. proba Apart. proba Alike.
collision r <-R T; s <-R T; return(mix(r, s)) <=(Apart)=> return(c0).
collision r <-R T; return(mix(r, r)) <=(Alike)=> return(g(c0)).
collision r <-R T; forall a: T; return(g(r) = a) <=(Q(time))=> return(false) if a independent-of r.
"""
ROM = 'rom("key_first", f, (k, r, x, y, z, u), ("large"))'
PRF = 'prf("key_first", f, P, (k, r, x, y, z, u), ("large"))'
PRP = 'prp("key_last", enc, P, (k, r, x, u), ("large"))'
SPRP = 'sprp(("msg", "key"), enc, dec, P, (k, m, c, u), ("large"))'
ICM = 'icm(("key", "msg", "local_key"), ienc, idec, (k, lk, m, c, u), ("large"))'


def partial(declaration):
    return declaration.replace("(", "_partial(", 1)


def generated(declaration, arguments=(), oracles=()):
    of = game(f"{PRELUDE} equiv(e) special {declaration}. process O() := return()")
    return generate(of.declarations.equivalences[0], of, Settings(), arguments, oracles)


def oracles_of(side):
    return {group.members[0].name.name: (group.index, group.members[0]) for group in side[0].members}


def text(equivalence):
    return " ".join(show_equivalence(equivalence).split())


@pytest.mark.parametrize(
    ("declaration", "asked", "expected"),
    [
        ('rom("key 2", wide)', (), "O"),
        (ROM, (), "O Oeq Ocoll"),
        (PRP, (), "O Oeq"),
        (SPRP, (), "O_enc O_dec Oeq_enc Oeq_dec"),
        (partial(PRF), ("O_1", "Oeq_2", "O_1", "O_leave"), "O_leave Oeq_leave Ocoll Oeq_2 O_1"),
        (partial(ICM), ("O_dec_a",), "O_enc_default O_dec_default Oeq_enc_default Oeq_dec_default O_dec_a"),
    ],
)
def test_oracles(declaration, asked, expected):
    assert list(oracles_of(generated(declaration, oracles=asked).left)) == expected.split()


def test_the_key_goes_where_it_is_said_to():
    assert "return(wide(x_O, hk, x_O_1))" in text(generated('rom("key 2", wide)'))


def test_the_advantage_counts_every_call_and_each_unbounded_length():
    loss = generated('prf("key 2", wide, P, (k, r, x, y, z, u), ("large"))').loss
    (advantage,) = [atom for atom in loss.atoms() if isinstance(atom, Advantage)]
    _, calls, _ = advantage.args
    assert evaluate(calls, {"N_O": 1, "N_Oeq": 10, "N_Ocoll": 100}, 2) == 211


@pytest.mark.parametrize(("formula", "value"), [("Twice", 10), ("Long", 15)])
def test_the_advantage_may_be_a_formula_with_or_without_constant_lengths(formula, value):
    assert evaluate(generated(f'prf("key_first", f, {formula})').loss, {"N_O": 5}, 2) == value


@pytest.mark.parametrize(("left", "advantages"), [(0, 1), (1, 2)])
def test_leaving_calls_costs_a_second_reduction(left, advantages):
    loss = generated('prf_partial("key_first", f, P)', oracles=("O_1",)).loss
    assert evaluate(loss, {"N_O_1": 1, "N_O_leave": left}, 2, advantage=1) == advantages


@pytest.mark.parametrize(
    ("matrix", "aborts"),
    [
        ((), 2),
        (("no collisions",), 8),
        (("1, 2 may collide with previous 1, 2, leave; leave may collide with previous 1",), 1),
    ],
)
def test_the_collision_matrix(matrix, aborts):
    equivalence = generated('rom_partial("key_first", f)', matrix, ("O_1", "O_2"))
    assert text(equivalence).count("event_abort ev_coll") == aborts


def test_a_collision_of_the_command_replaces_those_declared():
    equivalence = generated(ROM, (("Og: forall a: T; r <-R T; g(r) = a",),))
    assert list(oracles_of(equivalence.left)) == ["O", "Og"]
    assert evaluate(equivalence.loss, {"N_O": 5, "N_Og": 3}, 2, advantage=1) == 3


@pytest.mark.parametrize(
    ("declaration", "arguments", "asked", "cause"),
    [
        ('rom("key 3", f)', (), (), "place of the key"),
        ('rom("key_first", endless)', (), (), "result of endless"),
        ('rom("key_first", wide)', (), (), "key of wide"),
        ('rom("key_first", g)', (), (), "at least one argument"),
        ('rom("key_first", P)', (), (), "declared function"),
        ('rom("key_first", f, (k, r))', (), (), "tuple of identifiers"),
        ('rom("key_first", short, (k, r, x, y, z, u), ("large"))', (), (), "needs a large result"),
        ('prf("key_first", f)', (), (), "expected 3 to 5 arguments"),
        ('prf("key_first", f, g)', (), (), "probability"),
        ('prf("key_first", f, Bare)', (), (), "should take 2 arguments"),
        ('prf("key_first", f, Timed)', (), (), "should take 2 arguments"),
        ('prf("key_first", f, Swapped)', (), (), "argument 1 of Swapped should be a time"),
        ('prp("key_first", f, P)', (), (), "is a permutation"),
        ('prp("key_first", ienc, P)', (), (), "exactly one argument"),
        ('sprp(("msg", "msg"), enc, dec, P)', (), (), "order of the arguments"),
        ('sprp(("msg", "key"), enc, enc, P)', (), (), "two functions"),
        (ROM, ("no collisions",), (), "only a _partial"),
        (partial(ROM), ("1 hits 2",), (), "collision matrix"),
        (partial(ROM), (), ("Ocoll_1",), "no oracle is called Ocoll_1"),
        (ROM, (("Oa: forall a: T; r <-R T; enc(r, k) = a",),), (), "in the collision"),
        (ROM, (("Oa: new r: T; forall a: T; g(r) = a",),), (), "cannot eliminate"),
        (ROM, (("Oa: new r: T; forall a: T; r = a",),), (), "cannot eliminate"),
        (ROM, (("Oa: new r: K; r = r",),), (), "should have the type T"),
        (ROM, (("O_a: new r: T; r = c0",),), (), "without _"),
        (ROM, (("Oa: forall a: T; r <-R T; s <-R T; mix(r, s) = a",),), (), "wrong number of random values"),
        ('sprp(("msg", "key"), enc, f, P)', (), (), "two functions"),
        ('sprp(("msg", "key"), ienc, idec, P)', (), (), "should take 2 arguments"),
        (PRP, (("Oa: new r: T; r = c0",),), (), "collisions of a permutation"),
    ],
)
def test_refusals(declaration, arguments, asked, cause):
    assert cause in generated(declaration, arguments, asked).reason


def advantages(equivalence, name):
    return [part for part in equivalence.loss.atoms() if isinstance(part, Advantage) and part.proba.name == name]


def test_the_way_back_simulates_the_lookups():
    there, back = advantages(generated('prf_partial("key 2", wide, P)', oracles=("O_1",)), "P")
    assert list(there.args[0].atoms()) == [Time()]
    assert any(isinstance(part, ActionTime) for part in back.args[0].atoms())


def test_a_collision_statement_is_attacked_with_the_oracles_running():
    (used,) = advantages(generated(ROM, (("Og: forall a: T; r <-R T; g(r) = a",),)), "Q")
    assert {part.subject.name for part in used.args[0].atoms() if isinstance(part, ActionTime)} == {"f", "g"}


def test_the_longest_argument_is_over_every_call():
    (used,) = advantages(generated('prf("key 2", wide, P, (k, r, x, y, z, u), ("large"))'), "P")
    lengths = {part.term.variable.name for part in used.args[2].atoms() if isinstance(part, MaxLength)}
    assert lengths == {"x_O", "x_Oeq", "y_Ocoll", "z_Ocoll"}


def test_calls_are_equal_only_if_all_their_arguments_are():
    right = oracles_of(generated('rom("key 2", wide, (k, r, x, y, z, u), ("large"))').right)
    assert len(conjuncts(right["O"][1].body.branches[0].condition)) == 2
    assert len(conjuncts(right["Ocoll"][1].body)) == 2


def test_a_test_of_two_results_has_a_value_and_a_loss_for_each_case():
    equivalence = generated(ROM, (("Om: r <-R T; s <-R T; mix(r, s)",),))
    body = oracles_of(equivalence.right)["Om"][1].body
    assert (repr(body.body), repr(body.otherwise)) == ("g(c0)", "c0")

    def coefficient(name):
        others = equivalence.loss.substitute(
            lambda part: number(0) if isinstance(part, Advantage) and part.proba.name != name else None
        )
        return evaluate(others, {"N_O": 10, "N_Om": 3}, 2, advantage=1)

    assert (coefficient("Apart"), coefficient("Alike")) == (3 + 10 * 10 + 2 * 3 * 10, 3 + 10)


def test_every_call_that_is_left_reveals_a_result():
    loss = generated(partial(ROM)).loss
    counts = {"N_Ocoll": 1, "N_O_leave": 2, "N_Oeq_leave": 3}
    assert evaluate(loss, counts, 1) == 1 + 5 * 4 // 2 + 2 * 3


def test_calls_to_the_real_function_may_repeat():
    equivalence = generated(partial(ROM), oracles=("O_1",))
    assert margin(equivalence, random_function(1, 16), ("O_leave", "O_leave", "O_1"), repeat) == 0


def test_a_permutation_of_a_small_type_is_refused():
    of = game('type T [fixed]. proba P. fun e(T, T): T. equiv special prp("key_last", e, P). process 0')
    assert "should be large" in check(of.declarations.equivalences[0], Settings())
    assert "unknown kind" in check(SpecialEquivalence("", "magic", ()), Settings())


def evaluate(formula, counts, size, advantage=0):
    def value(atom):
        if isinstance(atom, OptimIf):
            then, otherwise, calls, _ = atom.args
            return otherwise if calls else then
        if isinstance(atom, (Count, OracleCount)):
            return number(counts.get(atom.param.name if isinstance(atom, Count) else atom.oracle.name, 0))
        return number(size if isinstance(atom, Cardinal) else advantage)

    return formula.substitute(value).constant


START = Channel("start")


def process_of(side):
    """A side with no outer replication, as a process whose randoms are drawn by the oracle `start`."""

    def oracle(name, indices, arguments, body):
        pattern = make_pat_app(tuple_symbol(tuple(x.type for x in arguments)), tuple(map(make_pat_var, arguments)))
        return make_input(name, indices, pattern, body)

    first, *others = [
        make_repl(index, oracle(one.name, (index,), one.arguments, make_output(RETURN, (), make_tuple((one.body,)))))
        for index, one in oracles_of(side).values()
    ]
    for other in others:
        first = make_par(first, other)
    body = make_output(RETURN, (), make_tuple(()), first)
    for random in side[0].randoms:
        body = make_new(random, body)
    return oracle(START, (), (), body)


def margin(equivalence: Equivalence, instance, plan, pick):
    """The bound, less the exact advantage of calling the oracles of `plan` with the arguments that `pick` gives."""
    oracles = oracles_of(equivalence.left)
    counts = Counter(f"N_{name}" for name in plan)

    def adversary(view, _):
        if not view:
            return AdversaryCall((START.name, ()), Built(tuple_symbol(()), ()))
        if len(view) > len(plan):
            return None
        oracle = oracles[plan[len(view) - 1]][1]
        values = pick([answer.message.args[0] for answer in view[1:]], oracle.arguments)
        return AdversaryCall(
            (oracle.name.name, (len(view),)), Built(tuple_symbol(tuple(x.type for x in oracle.arguments)), values)
        )

    bounds = {index.param.name: len(plan) for index, _ in oracles.values()}
    experiment = Experiment(Instance(bounds, instance[0], instance[1]), adversary)
    left, right = Counter(), Counter()
    for side, views in ((equivalence.left, left), (equivalence.right, right)):
        for outcome in experiment.outcomes(process_of(side)):
            raised = outcome.abort is not None and outcome.abort.event is not None
            views["ev_coll" if raised else outcome.view] += outcome.probability
    return evaluate(equivalence.loss, counts, instance[0]["T"]) + right.pop("ev_coll", 0) - excess(left, right)


def random_function(inputs, size):
    return {"K": size**inputs, "I": inputs, "T": size}, {"f": lambda k, x: k // size**x % size, "c0": lambda: 0}


def random_permutation(size):
    tables = list(permutations(range(size)))
    functions = {"enc": lambda x, k: tables[k][x], "dec": lambda x, k: tables[k].index(x)}
    functions |= {"ienc": lambda k, x, _: tables[k][x], "idec": lambda k, x, _: tables[k].index(x)}
    return {"K": len(tables), "I": 1, "T": size}, functions


def repeat(_, arguments):
    return tuple(0 for _ in arguments)


def feed_back(answers, arguments):
    last = int(answers[-1]) if answers else 0
    return tuple(last if x.type.name == "T" else 0 for x in arguments)


@pytest.mark.parametrize(
    ("declaration", "asked", "instance"),
    [
        (ROM, (), random_function(1, 16)),
        (partial(PRF), ("O_1", "Oeq_1", "O_2"), random_function(1, 16)),
        (partial(PRP), ("O_1",), random_permutation(4)),
        (SPRP, (), random_permutation(4)),
        (partial(ICM), ("O_dec_1",), random_permutation(4)),
    ],
)
def test_no_two_calls_beat_the_bound(declaration, asked, instance):
    equivalence = generated(declaration, oracles=asked)
    for plan, pick in product(product(oracles_of(equivalence.left), repeat=2), (repeat, feed_back)):
        assert margin(equivalence, instance, plan, pick) >= 0, (plan, pick)


def test_a_collision_found_through_the_plain_oracle_is_paid_for():
    def pick(answers, arguments):
        if len(arguments) == 1:
            return (len(answers),)
        return next(((y, z) for y in range(3) for z in range(y) if answers[y] == answers[z]), (0, 1))

    # The advantage is 11/32, well above the 1/8 of one blind comparison.
    assert margin(generated(ROM), random_function(3, 8), ("O", "O", "O", "Ocoll"), pick) == Fraction(1, 2) - Fraction(
        11, 32
    )


def test_a_constant_found_through_the_plain_oracle_is_paid_for():
    def pick(answers, _):
        return (len(answers) if len(answers) < 2 else int(answers[1] == 0),)

    equivalence = generated(ROM, (("Oa: new r: T; r = c0",),))
    assert margin(equivalence, random_function(2, 8), ("O", "O", "Oa"), pick) == Fraction(3, 8) - Fraction(15, 64)


def delayed(of_type, *collisions):
    of = game(f"{PRELUDE} process O() := x <-R {of_type}; return(x)")
    return move_array_equivalence(of.variables["x"], collisions, of, Settings())


def test_move_array_pays_for_each_comparison():
    equivalence = delayed("T")
    assert evaluate(equivalence.loss, {"Oeq": 3}, 8) == Fraction(3, 8)
    assert "else Y <-R T; return(Y)" in text(equivalence).replace("new Y: T", "Y <-R T")


def test_move_array_draws_the_value_once():
    read = delayed("T").right[0].members[0].members[0].body
    assert [cell.variable for cell in read.branches[0].defined] == [read.otherwise.variable]


def test_move_array_needs_a_type_that_can_be_drawn():
    of = game(f"{PRELUDE} process O(x: bitstring) := return(x)")
    assert "fixed, bounded or nonuniform" in move_array_equivalence(of.variables["x"], (), of, Settings()).reason


def test_move_array_takes_the_loss_of_a_collision_statement():
    assert evaluate(delayed("T", "forall a: T; r <-R T; g(r) = a").loss, {"Oeq": 3}, 8, advantage=1) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("Small",), "should be large"),
        (("T", "r <-R T; g(r)"), "cannot eliminate"),
        (("T", "r <-R T; forall a: T; r = a"), "forall should come before"),
        (("Small", "forall a: T; r <-R T; r = a"), "should have the type Small"),
    ],
)
def test_move_array_refusals(arguments, cause):
    assert cause in delayed(*arguments).reason
