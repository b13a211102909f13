"""`equiv ... special`: a keyed function or cipher, replaced with a table of random values.

The oracle `O` evaluates the function. On the right it looks its arguments up among the earlier
calls, and draws a value when they are new. A *test* oracle evaluates a term that has a known value
when the result in it is random, so on the right it draws nothing. In a `_partial` form the oracles
come in groups, one for each suffix; a call that meets an earlier one of a group that the collision
matrix excludes raises `ev_coll`, and the `leave` groups keep the real function.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs

from cvrepl.calculus.assumptions import Equivalence, Group, Oracle, SpecialArgument, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.probability import (
    ONE,
    ZERO,
    Advantage,
    MaxLength,
    Poly,
    Time,
    TypeLength,
    atom,
    count,
    eps_rand,
    maximum,
    number,
    pcoll1rand,
    total,
)
from cvrepl.calculus.processes import Branch, make_branch, make_event_abort, make_find, make_if, make_new
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Channel, Function, Param, Type, event_symbol
from cvrepl.calculus.terms import FALSE, TRUE, Index, Term, Variable, conjunction, make_app, make_equal, make_var
from cvrepl.logic.cost.runtime import side_time
from cvrepl.syntax.elaborate.environment import LetProba
from cvrepl.transforms.crypto.special.arguments import (
    CollisionMatrix,
    IllFormed,
    Primitive,
    read_command_arguments,
    read_primitive,
)
from cvrepl.transforms.crypto.special.collisions import RandomTest, if_called, in_equivalence, read_tests


def generate(
    special: SpecialEquivalence,
    game: Game,
    settings: Settings,
    arguments: tuple[SpecialArgument, ...] = (),
    oracles: tuple[str, ...] = (),
) -> Equivalence | Refusal:
    """The equivalence that `special` stands for.

    `arguments` are those of `special(...)` in the `crypto` command, and `oracles` the names in its `terms:`.
    """
    try:
        primitive = read_primitive(special, settings)
        collisions, matrix = read_command_arguments(primitive, arguments)
        tests = read_tests(primitive, collisions, game.declarations, settings)
        builder = _Builder(primitive, matrix, _plan(primitive, tests, oracles), Supply(game.names))
    except IllFormed as error:
        return Refusal(_complaint(special, error))
    left, right = builder.left(), builder.right()
    loss = builder.loss(side_time(left, settings), side_time(right, settings), settings)
    return Equivalence(special.name, left, loss, right, special.priority, special.manual)


def check(special: SpecialEquivalence, settings: Settings) -> str | None:
    """Why the declaration is ill-formed, if it is."""
    try:
        read_primitive(special, settings)
    except IllFormed as error:
        return _complaint(special, error)
    return None


def _complaint(special: SpecialEquivalence, error: IllFormed) -> str:
    return f"Special equivalence {special.kind}: {error}"


@attrs.frozen
class _Role:
    """An oracle to generate. `inverse` is set for `dec`; `suffix` is empty outside the groups of a `_partial` form."""

    name: str
    test: RandomTest | None
    inverse: bool = False
    suffix: str = ""


def _plan(primitive: Primitive, tests: Sequence[RandomTest], asked: Sequence[str]) -> list[_Role]:
    """The oracles: those that are always there, then those asked for."""
    directions = {"_enc": False, "_dec": True} if len(primitive.functions) == 2 else {"": False}
    stems = [
        _Role(("O" if test is None else test.name) + middle, test, inverse)
        for test in (None, *tests)
        for middle, inverse in directions.items()
    ]
    if not primitive.partial:
        return stems

    def grouped(stem: _Role) -> bool:
        return stem.test is None or stem.test.fresh_only

    def in_group(stem: _Role, suffix: str) -> _Role:
        return attrs.evolve(stem, name=f"{stem.name}_{suffix}", suffix=suffix) if grouped(stem) else stem

    always = [in_group(stem, primitive.default_suffix) for stem in stems]
    extra: list[_Role] = []
    for name in asked:
        if all(role.name != name for role in always + extra):
            stem = next((stem for stem in stems if grouped(stem) and name[:-1].startswith(f"{stem.name}_")), None)
            if stem is None:
                known = ", ".join(in_group(stem, "*").name for stem in stems)
                raise IllFormed(f"no oracle is called {name}; the names are {known}, where * is any suffix")
            extra.insert(0, in_group(stem, name[len(stem.name) + 1 :]))
    return always + extra


class _Copy:
    """The variables of one oracle on one side.

    `calls` has the arguments, without the key, of each call that it makes. `drawn` is the value that
    an `O` oracle draws on the right.
    """

    def __init__(self, role: _Role, primitive: Primitive, index: Index, supply: Supply) -> None:
        self.role = role
        self.index = index
        self.leaves = len(primitive.functions) == 1 and role.suffix.startswith("leave")
        names = primitive.names
        types = primitive.functions[0].arguments
        positions = [position for position in range(len(types)) if position != primitive.key]

        def variable(name: str, of: Type) -> Variable:
            return supply.variable(f"{name}_{role.name}", of, (index,))

        self.calls: list[list[Variable]]
        if primitive.message is None:
            letters = "yz" if role.test is not None and len(role.test.randoms) == 2 else "x"
            self.calls = [[variable(names[letter], types[n]) for n in positions] for letter in letters]
            drawn = "_".join(filter(None, [names["r"], role.suffix]))
        else:
            given, found = ("c", "m") if role.inverse else ("m", "c")
            self.calls = [[variable(names[given if n == primitive.message else "lk"], types[n]) for n in positions]]
            drawn = f"{names[found]}_{role.name}"
        self.others = [variable(old.name, old.type) for old in (role.test.variables if role.test else ())]
        self.drawn = Variable(drawn, primitive.result, (index,))

    @property
    def arguments(self) -> tuple[Variable, ...]:
        return (*(variable for call in self.calls for variable in call), *self.others)

    @property
    def count(self) -> Poly:
        return count(self.index.param)

    def instance(self, term: Term, results: Sequence[Term] = ()) -> Term:
        """A term of the test, over this oracle's arguments and with `results` for its randoms."""
        test = self.role.test
        if test is None:
            return term
        values = [*(variable.term for variable in self.others), *results]
        return substitute(
            term, {old.term: new for old, new in zip(test.variables + test.randoms, values, strict=False)}
        )

    def answer(self, *results: Term) -> Term:
        """What the oracle returns when its calls give `results`."""
        return results[0] if self.role.test is None else self.instance(self.role.test.term, results)


class _Builder:
    def __init__(self, primitive: Primitive, matrix: CollisionMatrix, roles: list[_Role], game_names: Supply) -> None:
        self._primitive = primitive
        self._matrix = matrix
        self._supply = Supply(Names())
        self._collision = event_symbol("ev_coll")
        self._channels = [Channel(role.name) for role in roles]
        indices = [self._supply.index("i", Param(f"N_{role.name}")) for role in roles]
        self._left, self._right = (
            [_Copy(role, primitive, index, self._supply) for role, index in zip(roles, indices, strict=True)]
            for _ in "LR"
        )
        key_name, key_type = game_names.draw(primitive.names["k"]), primitive.functions[0].arguments[primitive.key]
        self._left_key, self._right_key = Variable(key_name, key_type), Variable(key_name, key_type)

    def left(self) -> tuple[Group, ...]:
        def body(copy: _Copy) -> Term:
            return copy.answer(*(self._call(copy, _terms(call), self._left_key) for call in copy.calls))

        return self._side((self._left_key,), self._left, body)

    def right(self) -> tuple[Group, ...]:
        keeps_key = any(copy.leaves for copy in self._right)
        return self._side((self._right_key,) if keeps_key else (), self._right, self._ideal)

    def _side(
        self, keys: tuple[Variable, ...], copies: list[_Copy], body: Callable[[_Copy], Term]
    ) -> tuple[Group, ...]:
        members = [
            Group(copy.index, (), (Oracle(channel, copy.arguments, body(copy)),))
            for channel, copy in zip(self._channels, copies, strict=True)
        ]
        return (Group(None, keys, tuple(members)),)

    def _function(self, copy: _Copy) -> Function:
        return self._primitive.functions[copy.role.inverse]

    def _call(self, copy: _Copy, arguments: Sequence[Term], key: Variable) -> Term:
        position = self._primitive.key
        return make_app(self._function(copy), (*arguments[:position], key.term, *arguments[position:]))

    def _ideal(self, copy: _Copy) -> Term:
        """The body of an oracle on the right."""
        test = copy.role.test
        if test is not None and not test.fresh_only:
            return _unconditional(copy, test)
        if copy.leaves:
            body = copy.answer(self._call(copy, _terms(copy.calls[0]), self._right_key))
        else:
            body = make_new(copy.drawn, copy.drawn.term) if test is None else copy.instance(test.value)
        recorded = [earlier for earlier in self._right if earlier.role.test is None]
        if not copy.leaves:  # calls to the real function may repeat, so these finds are not unique
            for earlier in reversed([earlier for earlier in recorded if earlier.leaves]):
                body = make_find((self._lookup(copy, earlier),), body)
        branches = tuple([self._lookup(copy, earlier) for earlier in recorded if not earlier.leaves])
        return make_find(branches, body, unique=True) if branches else body

    def _lookup(self, copy: _Copy, earlier: _Copy) -> Branch:
        """The branch that finds a call to `earlier` that settles the result of the call of `copy`."""
        primitive = self._primitive
        name = f"{primitive.names['u']}_{earlier.role.name}"
        tried = self._supply.index(name, earlier.index.param)
        found = self._supply.variable(name, tried.type, (copy.index,))
        asked, stored, result = list(copy.calls[0]), list(earlier.calls[0]), earlier.drawn
        if primitive.message is None:
            defined = stored if earlier.leaves else [*stored, result]
        else:
            block = primitive.message - (primitive.key < primitive.message)
            asked.insert(0, asked.pop(block))
            stored.insert(0, stored.pop(block))
            if earlier.role.inverse != copy.role.inverse:
                stored[0], result = result, stored[0]
            defined = [result, *stored]
        body: Term
        if primitive.partial and not self._matrix.allows(primitive, copy.role.suffix, earlier.role.suffix):
            body = make_event_abort(self._collision, copy.answer(result.term).type)
        elif earlier.leaves:
            body = copy.answer(self._call(copy, [make_var(old, (found.term,)) for old in stored], self._right_key))
        else:
            body = copy.answer(make_var(result, (found.term,)))
        condition = conjunction(
            make_equal(new.term, make_var(old, (tried,))) for new, old in zip(asked, stored, strict=True)
        )
        return make_branch((found,), (tried,), tuple([make_var(old, (tried,)) for old in defined]), condition, body)

    def loss(self, left_time: Poly, right_time: Poly, settings: Settings) -> Poly:
        """Going to a random function, and back for the `leave` oracles; the switching lemma; the tests."""
        primitive, copies = self._primitive, self._left
        losses = [self._advantage(copies, ZERO)]
        leaving = [copy for copy in copies if copy.leaves]
        if leaving and primitive.advantage is not None:
            losses.append(if_called(_calls(leaving), self._advantage(leaving, self._over_left(right_time))))
        if primitive.permutation:
            losses.append(_calls(copies) * (_calls(copies) - ONE) * pcoll1rand(primitive.result, settings))
        if primitive.permutation and primitive.advantage is not None:
            # A pseudo-random permutation has uniform results. An ideal cipher has those of its type, by definition.
            losses.append(_calls(copies) * eps_rand(primitive.result, settings))
        revealed = total(copy.count for copy in copies if copy.role.test is None or copy.leaves)
        for copy in reversed(copies):
            test = copy.role.test
            if test is not None:
                # A test that is left unchanged is not recorded, so it is paid for on the way there and on the way back.
                calls = copy.count * number(2 if copy.leaves else 1)
                losses.append(in_equivalence(test.total_loss(calls, revealed, settings), copy.instance, left_time))
        return total(losses)

    def _over_left(self, time: Poly) -> Poly:
        """`time`, with the lengths of the arguments on the right as those on the left."""
        same: dict[Term, Term] = {
            new.term: old.term
            for before, after in zip(self._left, self._right, strict=True)
            for old, new in zip(before.arguments, after.arguments, strict=True)
        }
        return time.substitute(
            lambda unknown: atom(MaxLength(substitute(unknown.term, same))) if isinstance(unknown, MaxLength) else None
        )

    def _advantage(self, copies: list[_Copy], simulation: Poly) -> Poly:
        """The advantage against the primitive of an adversary that makes the calls of `copies`."""
        proba = self._primitive.advantage
        if proba is None:
            return ZERO
        by_function = [
            [copy for copy in reversed(copies) if self._function(copy) is function]
            for function in self._primitive.functions
        ]
        effort = (atom(Time()) + simulation, *map(_calls, by_function))
        padded = isinstance(proba, LetProba) and len(proba.parameters) > len(effort) + len(_lengths(by_function, False))
        arguments = (*effort, *_lengths(by_function, padded))
        if isinstance(proba, LetProba):
            return proba.body.substitute(dict(zip(proba.parameters, arguments, strict=True)).get)
        return atom(Advantage(proba, args=arguments))


def _lengths(by_function: list[list[_Copy]], constant_too: bool) -> list[Poly]:
    """For each function and each of its arguments but the key, the longest that these oracles give it."""
    return [
        atom(TypeLength(argument.type))
        if argument.type.bounded
        else maximum(atom(MaxLength(call[position].term)) for copy in group for call in reversed(copy.calls))
        for group in by_function
        for position, argument in enumerate(group[0].calls[0])
        if constant_too or not argument.type.bounded
    ]


def _terms(variables: Sequence[Variable]) -> list[Term]:
    return [variable.term for variable in variables]


def _calls(copies: Sequence[_Copy]) -> Poly:
    return total(copy.count * number(len(copy.calls)) for copy in copies)


def _unconditional(copy: _Copy, test: RandomTest) -> Term:
    """The value of a test that holds of every result, drawn or not."""
    value = copy.instance(test.value)
    if test.value_if_equal is None:
        return value
    equal = conjunction(make_equal(y.term, z.term) for y, z in reversed(list(zip(*copy.calls, strict=True))))
    if test.value_if_equal is TRUE and value is FALSE:
        return equal
    return make_if(equal, copy.instance(test.value_if_equal), value)
