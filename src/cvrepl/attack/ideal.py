"""Ideal primitives on full-size random values, and the check that they are an instance of the model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from random import Random
from typing import cast

from cvrepl.attack.algebra import Algebra, Values
from cvrepl.attack.field import PRIME, Operations, operations
from cvrepl.attack.signature import equating, functions_in, oracle_bodies, same_type, small_size
from cvrepl.calculus.assumptions import (
    AllIndependent,
    Collision,
    Equation,
    Equivalence,
    Group,
    Independence,
    Independent,
    Oracle,
)
from cvrepl.calculus.symbols import BOOL, Function, Type
from cvrepl.calculus.terms import App, Index, Term, Variable, subnodes
from cvrepl.semantics.machine import AbortError, Built, Configuration, Machine, Value
from cvrepl.semantics.properties import evaluate
from cvrepl.syntax.print.printer import show_term

BITS = 256
SAMPLES = 40
GAMES = 6

Seen = dict[Type, list[tuple[Value, ...]]]
"""The values that the adversary has, each as it is on the left and on the right of an equivalence."""


class IdealWorld(Algebra):
    """Each value is the image of its normal form by a random oracle, which is sampled lazily.

    `tossed` says whether a value was drawn among few, and `gambled` also counts the choices of `find` and `get`.
    """

    def __init__(self, algebra: Algebra, random: Random) -> None:
        super().__init__(algebra.signature, algebra.instance, algebra.copies)
        self.random = random
        self._field: Operations = algebra._field if isinstance(algebra, IdealWorld) else operations(algebra.signature)
        self.gambled = self.tossed = False
        self.images: dict[Built, Value] = {}
        self.met: dict[Type, list[Value]] = {}
        self._shapes: dict[Value, Built] = {}

    def choose(self, count: int) -> int:
        self.gambled = True
        return self.random.randrange(count)

    def draw(self, of: Type) -> Value:
        small = of is self.instance.small
        self.tossed = self.tossed or small or of is BOOL or of.param is not None
        if of is BOOL:
            return bool(self.choose(2))
        if of.param is not None:
            return 1 + self.choose(self.copies)
        value = bytes([self.choose(small_size(of))]) if small else self.random.randrange(PRIME).to_bytes(BITS // 8)
        self.met.setdefault(of, []).append(value)
        return value

    def shape(self, value: Value) -> Built | None:
        return value if isinstance(value, Built) else self._shapes.get(value)

    def make(self, function: Function, args: tuple[Value, ...]) -> Value:
        form = Built(function, args)
        if form not in self.images:
            if function.result is BOOL:
                self.images[form] = super().make(function, args)
            else:
                self._record(form, self.draw(function.result))
        return self.images[form]

    def apply(self, function: Function, args: tuple[Value, ...]) -> Value:
        function = self.signature.twins.get(function, function)
        operation = self._field.get(function)
        if operation is None:
            return super().apply(function, args)
        value = (operation(*(int.from_bytes(cast(bytes, arg)) for arg in args)) % PRIME).to_bytes(BITS // 8)
        if value not in args and value not in self._shapes:
            self._record(Built(function, args), value)
        return value

    def _record(self, form: Built, value: Value) -> None:
        self.images[form] = value
        self._shapes[value] = form

    def invert(self, function: Function, value: Value) -> tuple[Value, ...] | None:
        shape = self.shape(value)
        if function in self.signature.bijections and (shape is None or shape.function is not function):
            for form, image in self.images.items():
                if form.function is function and image == value:
                    return form.args
            parts = [self.make(projection, (value,)) for projection in self.signature.projections(function)]
            form = Built(function, tuple(parts or map(self.draw, function.arguments)))
            self.images[form] = value
            return form.args
        return super().invert(function, value)


def broken_assumption(world: IdealWorld) -> str | None:
    """A statement of the model that fails in `world`, on samples of the values that it has met."""
    declarations = world.signature.declarations
    applied = world.signature.used.keys() | {form.function for form in world.images}
    met = {of: list(values) for of, values in world.met.items()}
    forms = list(world.images)

    def matters(terms: Iterable[Term]) -> bool:
        functions = functions_in(terms)
        return not functions or bool(functions.keys() & applied)

    for equation in declarations.equations:
        if matters([equation.statement]) and not _equation_holds(world, equation, met, forms):
            return f"the equation {show_term(equation.statement)}"
    for collision in declarations.collisions:
        if matters([collision.left]) and not _collision_holds(world, collision, met):
            return f"the collision statement on {show_term(collision.left)}"
    for one in declarations.equivalences:
        if isinstance(one, Equivalence) and matters(oracle_bodies(one.left)) and not _equivalence_holds(world, one):
            return f"the equivalence {one.name}".strip()
    return None


def _sample(world: IdealWorld, variables: Iterable[Variable], met: dict[Type, list[Value]], values: Values) -> Values:
    """Complete `values` with new values, values met, and repeats."""
    values = dict(values)
    for variable in variables:
        if variable not in values:
            repeats = [value for other, value in values.items() if other.type is variable.type]
            pool = world.random.choice([repeats, met.get(variable.type, []), []])
            values[variable] = world.random.choice(pool) if pool else world.draw(variable.type)
    return values


def _equation_holds(world: IdealWorld, equation: Equation, met: dict[Type, list[Value]], forms: list[Built]) -> bool:
    starts: list[Values] = [{}] * SAMPLES
    for part in subnodes(equation.statement):
        if isinstance(part, App):
            for form in forms:
                if form.function is part.function:
                    starts += list(world.match(part, form, {})) * 3
    samples = (_sample(world, equation.variables, met, start) for start in starts)
    return all(evaluate(equation.statement, one, world) for one in samples if evaluate(equation.condition, one, world))


def _are_apart(condition: Independence, randoms: Values) -> bool:
    """Whether the `randoms` that must be independent of one another are not the same draw."""
    if isinstance(condition, Independent):
        return randoms.get(condition.variable) != randoms[condition.random]
    parts = (_are_apart(part, randoms) for part in condition.parts)
    return all(parts) if isinstance(condition, AllIndependent) else any(parts)


def _collision_holds(world: IdealWorld, collision: Collision, met: dict[Type, list[Value]]) -> bool:
    for _ in range(SAMPLES):
        if collision.randoms_may_be_equal:
            randoms = _sample(world, collision.randoms, {}, {})
        else:
            randoms = {variable: world.draw(variable.type) for variable in collision.randoms}
        if not _are_apart(collision.independence, randoms):
            continue
        visible = randoms if collision.independence == AllIndependent() else {}
        values = _sample(world, collision.variables, met, visible) | randoms
        left, right = (evaluate(side, values, world) for side in (collision.left, collision.right))
        if left != right and evaluate(collision.condition, values, world):
            return False
    return True


def _oracles(
    machine: Machine, members: Iterable[Group | Oracle], at: dict[Index, Value]
) -> Iterator[tuple[Oracle, dict[Index, Value]]]:
    """Draw the randoms of a side of an equivalence, and give each copy of its oracles."""
    for member in members:
        if isinstance(member, Oracle):
            yield member, at
            continue
        for copy in range(1, machine.world.bound(member.index.param) + 1) if member.index else (1,):
            inner = {**at, member.index: copy} if member.index else at
            for variable in member.randoms:
                machine.define(variable, machine.world.draw(variable.type), inner)
            yield from _oracles(machine, member.members, inner)


def _equivalence_holds(world: IdealWorld, equivalence: Equivalence) -> bool:
    """Whether random calls get answers that look alike from the two sides, when no coin is tossed.

    A function that only the right side uses stands for the one of its type on the left, as `mac'` does for `mac`.
    """
    world = IdealWorld(world, world.random)
    originals = functions_in(oracle_bodies(equivalence.left))
    for function in functions_in(oracle_bodies(equivalence.right)):
        if function not in originals and function not in world.signature.used | world.signature.twins:
            alike = [original for original in originals if same_type(function, original)]
            if len(alike) > 1:
                return True
            if alike:
                world.rules[function] = [equating(function, alike[0])]
    for _ in range(GAMES):
        world.tossed = False
        machines = [Machine(world, Configuration()), Machine(world, Configuration())]
        sides = (equivalence.left, equivalence.right)
        pairs = list(zip(*(_oracles(m, side, {}) for m, side in zip(machines, sides, strict=True)), strict=True))
        seen: Seen = {BOOL: [(False, False), (True, True)]}
        for constant in functions_in(oracle_bodies(equivalence.left)):
            if not constant.arguments:
                seen.setdefault(constant.result, []).append((world.apply(constant, ()),) * 2)
        for pair in world.random.sample(pairs, min(len(pairs), SAMPLES)):
            args = [_shared_value(world, variable.type, seen) for variable in pair[0][0].arguments]
            answers = []
            for side, (oracle, at) in enumerate(pair):
                for variable, values in zip(oracle.arguments, args, strict=True):
                    machines[side].define(variable, values[side], at)
                try:
                    answers.append(machines[side].value(oracle.body, at))
                except (AbortError, KeyError):  # an abort, or an index argument whose cell is not defined
                    world.tossed = True
            if world.tossed:
                break
            if not _look_alike(world, pair[0][0].body.type, answers[0], answers[1], seen):
                return False
    return True


def _look_alike(world: IdealWorld, of: Type, left: Value, right: Value, seen: Seen) -> bool:
    """Whether two answers equal the same earlier ones, and come apart in the same way. Adds them to `seen`."""
    earlier = seen.setdefault(of, [])
    if any((one == left) != (other == right) for one, other in earlier):
        return False
    earlier.append((left, right))
    shapes = [shape for shape in map(world.shape, (left, right)) if shape is not None]
    for function in dict.fromkeys(shape.function for shape in shapes if shape.function.data and shape.args):
        ones, others = world.invert(function, left), world.invert(function, right)
        if ones is None or others is None:
            return False
        if not all(_look_alike(world, *part, seen) for part in zip(function.arguments, ones, others, strict=True)):
            return False
    return True


def _shared_value(world: IdealWorld, of: Type, seen: Seen) -> tuple[Value, ...]:
    """An argument for each side: the same new value, or the answers of the sides to one earlier call."""
    pool = seen.setdefault(of, [])
    if of is BOOL or (pool and world.random.random() < 0.7):
        return world.random.choice(pool)
    pool.append((world.draw(of),) * 2)
    return pool[-1]
