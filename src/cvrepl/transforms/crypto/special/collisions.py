"""Tests on a random value whose outcome is known without drawing it: the `collisions_LHS` of `equiv ... special`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import attrs

from cvrepl.calculus.assumptions import Declarations
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import locate
from cvrepl.calculus.probability import (
    ONE,
    ZERO,
    Atom,
    Condition,
    MaxLength,
    NamedTime,
    OptimIf,
    Poly,
    Time,
    atom,
    number,
    pcoll1rand,
    pcoll2rand,
)
from cvrepl.calculus.processes import make_input, make_new, make_output, make_pat_app, make_pat_var
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Channel, Type, tuple_symbol
from cvrepl.calculus.terms import FALSE, TRUE, Node, Term, Var, Variable, make_equal, make_tuple, subnodes
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.fragments import read_collision_side
from cvrepl.transforms.crypto.special.analysis import ChosenBefore
from cvrepl.transforms.crypto.special.arguments import LARGE, IllFormed, Primitive, is_large


@attrs.frozen(eq=False)
class RandomTest:
    """`term`, over `randoms` and `variables`, is `value` except with probability `loss`.

    If `fresh_only`, that holds only when the variables do not depend on the one random. With two
    randoms, the term is `value_if_equal` when they are one and the same, up to `loss_if_equal`.
    """

    name: str
    variables: tuple[Variable, ...]
    randoms: tuple[Variable, ...]
    term: Term
    fresh_only: bool
    value: Term
    loss: Poly
    value_if_equal: Term | None = None
    loss_if_equal: Poly = ZERO

    def total_loss(self, calls: Poly, revealed: Poly, settings: Settings) -> Poly:
        """The probability that one of `calls` evaluations goes wrong, when the adversary sees `revealed` randoms.

        Unless the test is `fresh_only`, the adversary may pick the worst of the randoms that it has seen.
        """
        if self.fresh_only:
            return calls * self.loss
        if len(self.randoms) == 1:
            return calls * self.loss + if_called(calls, revealed * self.loss)
        first, second = self.randoms
        if self.term is make_equal(first.term, second.term) and self.value is FALSE:
            pairs = revealed * (revealed - ONE) * number(Fraction(1, 2))
            return calls * pcoll1rand(first.type, settings) + if_called(calls, pairs * pcoll2rand(first.type, settings))
        among_seen = revealed * ((revealed + number(2) * calls) * self.loss + self.loss_if_equal)
        return calls * (self.loss + self.loss_if_equal) + if_called(calls, among_seen)


def if_called(calls: Poly, loss: Poly) -> Poly:
    """`loss`, which is incurred only if `calls` is not zero."""
    return atom(OptimIf(Condition("<=", (2, 3)), args=(ZERO, loss, calls, ZERO))) if loss else ZERO


def in_equivalence(loss: Poly, instance: Callable[[Term], Term], oracles_time: Poly) -> Poly:
    """A test's `loss` inside an equivalence: over an oracle's arguments, for an attacker who also runs the oracles."""

    def moved(unknown: Atom) -> Poly | None:
        if isinstance(unknown, MaxLength):
            return atom(MaxLength(instance(unknown.term)))
        if isinstance(unknown, NamedTime):
            return unknown.args[0]
        return atom(Time()) + oracles_time if isinstance(unknown, Time) else None

    return loss.substitute(moved)


def equality_test(name: str, of: Type, settings: Settings) -> RandomTest:
    """A fresh random differs from any value chosen before; `name` is that value's."""
    other, random = Variable(name, of), Variable("r", of)
    equal = make_equal(other.term, random.term)
    return RandomTest("Oeq", (other,), (random,), equal, True, FALSE, pcoll1rand(of, settings))


def read_tests(
    primitive: Primitive, texts: tuple[str, ...], declarations: Declarations, settings: Settings
) -> list[RandomTest]:
    """The tests that `texts` describe, on the results of `primitive`."""
    of = primitive.result
    if texts == LARGE:
        if not is_large(of, settings):
            raise IllFormed(f'"large" needs a large result, and the type {of.name} is not')
        pair = Variable("r1", of), Variable("r2", of)
        equal = make_equal(pair[0].term, pair[1].term)
        between_results = RandomTest("Ocoll", (), pair, equal, False, FALSE, pcoll2rand(of, settings), TRUE)
        guessed = equality_test("X", of, settings)
        return [guessed] if primitive.permutation else [guessed, between_results]
    tests = [read_test(text, of, declarations, settings, always_fresh=False) for text in texts]
    names = ["O", *(test.name for test in tests)]
    if len(set(names)) < len(names) or any(not name or "_" in name for name in names):
        raise IllFormed('each collision should start with "NAME:", with distinct names, other than O and without _')
    if primitive.permutation and not all(test.fresh_only for test in tests):
        raise IllFormed('the collisions of a permutation should have the form "NAME: forall ...; new r: T; M"')
    return tests


def read_test(text: str, of: Type, declarations: Declarations, settings: Settings, always_fresh: bool) -> RandomTest:
    """The test `text` on randoms of the type `of`, with the value that the prover finds for it."""
    try:
        side = read_collision_side(text, declarations)
    except InputError as error:
        raise IllFormed(f'in the collision "{text}": {error.message}') from None
    randoms, variables, term = side.randoms, side.variables, side.term
    fresh_only = always_fresh or not side.randoms_first
    if fresh_only and side.randoms_first and variables:
        raise IllFormed(f'in the collision "{text}": forall should come before new')
    if not 1 <= len(randoms) <= (1 if fresh_only else 2):
        raise IllFormed(f'in the collision "{text}": wrong number of random values')
    if any(random.type is not of for random in randoms):
        raise IllFormed(f'in the collision "{text}": the random values should have the type {of.name}')
    unused = [variable.name for variable in randoms + variables if not _mentions(term, (variable,))]
    if unused:
        raise IllFormed(f'in the collision "{text}": {unused[0]} does not occur in the term')

    def outcome(term: Term, randoms: tuple[Variable, ...]) -> tuple[Term, Poly]:
        value, loss = _simplified(term, randoms, variables, fresh_only, declarations, settings)
        if _mentions(value, randoms):
            raise IllFormed(f'cannot eliminate the dependency on the random value when simplifying "{text}"')
        return value, loss

    test = RandomTest(side.oracle, variables, randoms, term, fresh_only, *outcome(term, randoms))
    if len(randoms) == 1:
        return test
    value, loss = outcome(substitute(term, {randoms[1].term: randoms[0].term}), randoms[:1])
    return attrs.evolve(test, value_if_equal=value, loss_if_equal=loss)


def _mentions(term: Term, variables: Sequence[Variable]) -> bool:
    return any(isinstance(node, Var) and node.variable in variables for node in subnodes(term))


def _simplified(
    term: Term,
    randoms: tuple[Variable, ...],
    variables: tuple[Variable, ...],
    variables_first: bool,
    declarations: Declarations,
    settings: Settings,
) -> tuple[Term, Poly]:
    """`term` as simplified in a game that draws `randoms` after, or before, the adversary chooses `variables`."""

    def receive(received: tuple[Variable, ...], body: Node) -> Node:
        symbol = tuple_symbol(tuple([variable.type for variable in received]))
        return make_input(Channel("c"), (), make_pat_app(symbol, tuple(map(make_pat_var, received))), body)

    process: Node = make_output(Channel("c"), (), term)
    if not variables_first:
        shown = make_tuple(tuple([random.term for random in randoms]))
        process = make_output(Channel("c"), (), shown, receive(variables, process))
    for random in reversed(randoms):
        process = make_new(random, process)
    process = receive(variables if variables_first else (), process)
    prover = Prover(Game(process, declarations, expanded=True), settings)
    point = locate(process, process.size - term.size)  # only the nil after the output comes after the term
    state = prover.empty if point is None else prover.at(point)
    value = simplify_term(state.with_analysis(ChosenBefore(variables if variables_first else ())), term)
    return value, prover.cost().loss
