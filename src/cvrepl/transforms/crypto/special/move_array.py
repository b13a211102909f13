"""The equivalence behind `move array`: draw a random value where it is first used (§5.1.9)."""

from __future__ import annotations

from functools import partial

from cvrepl.calculus.assumptions import Equivalence, Group, Oracle
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.probability import OracleCount, atom, total
from cvrepl.calculus.processes import make_branch, make_find, make_new
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Channel, Param, Type
from cvrepl.calculus.terms import TRUE, Index, Term, Variable, make_var
from cvrepl.logic.cost.runtime import side_time
from cvrepl.transforms.crypto.special.arguments import IllFormed, is_large
from cvrepl.transforms.crypto.special.collisions import RandomTest, equality_test, in_equivalence, read_test


def move_array_equivalence(
    variable: Variable, collisions: tuple[str, ...], game: Game, settings: Settings
) -> Equivalence | Refusal:
    """The equivalence that delays `variable`. `collisions` are the tests on it that need no value; by default, `=`."""
    of = variable.type
    if not of.samplable:
        return Refusal(f"move array: {variable.name} should have a fixed, bounded or nonuniform type")
    if not collisions and not is_large(of, settings):
        return Refusal(f"move array: the type {of.name} should be large, unless collisions are given")
    try:
        tests = [read_test(text, of, game.declarations, settings, always_fresh=True) for text in collisions]
    except IllFormed as error:
        return Refusal(f"move array: {error}")
    return _lazy_sampling(of, tests or [equality_test("X'", of, settings)], settings)


def _lazy_sampling(of: Type, tests: list[RandomTest], settings: Settings) -> Equivalence:
    supply = Supply(Names())
    outer, reading = supply.index("i", Param("n")), supply.index("iX", Param("nX"))
    early, late = supply.variable("X", of, (outer,)), supply.variable("Y", of, (reading, outer))

    def lookup(index: Index, term: Term, random: Variable, otherwise: Term) -> Term:
        """`term` of the value if it has been drawn, else `otherwise`."""
        tried = supply.index("j", reading.param)
        found = supply.variable("j", tried.type, (index, outer))
        body = substitute(term, {random.term: make_var(late, (found.term, outer))})
        branch = make_branch((found,), (tried,), (make_var(late, (tried, outer)),), TRUE, body)
        return make_find((branch,), otherwise, unique=True)

    def group(index: Index, name: Channel, arguments: tuple[Variable, ...], body: Term) -> Group:
        return Group(index, (), (Oracle(name, arguments, body),))

    name = Channel("OX")
    left = [group(reading, name, (), early.term)]
    right = [group(reading, name, (), lookup(reading, early.term, early, make_new(late, late.term)))]
    charges = []
    for test in tests:
        name = Channel(supply.draw("Oeq"))
        index = supply.index("ieq", Param(supply.draw("neq")))
        before, after = (
            tuple([supply.variable(old.name, old.type, (index, outer)) for old in test.variables]) for _ in "LR"
        )
        on_left, on_right = (
            partial(
                substitute, replacements={old.term: new.term for old, new in zip(test.variables, side, strict=True)}
            )
            for side in (before, after)
        )
        (random,) = test.randoms
        left.append(group(index, name, before, substitute(on_left(test.term), {random.term: early.term})))
        right.append(group(index, name, after, lookup(index, on_right(test.term), random, on_right(test.value))))
        charges.append((name, test.loss, on_left))
    eager = (Group(outer, (early,), tuple(left)),)
    time = side_time(eager, settings)
    loss = total(atom(OracleCount(name)) * in_equivalence(each, instance, time) for name, each, instance in charges)
    return Equivalence(f"move_array({of.name})", eager, loss, (Group(outer, (), tuple(right)),), manual=True)
