"""The tests that an adversary can make on the answers of a run, to tell two situations apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cvrepl.attack.recipes import Part, Received, Recipe, openings, show_recipe
from cvrepl.attack.replay import Playback
from cvrepl.calculus.symbols import BITSTRING, BOOL
from cvrepl.calculus.terms import App
from cvrepl.semantics.machine import Built, Value
from cvrepl.semantics.properties import evaluate

ROUNDS = 3
MAX_DEPTH = 6


class Test(NamedTuple):
    """`left` can be computed, and equals `right` if there is one."""

    left: Recipe
    right: Recipe | None = None

    def passes(self, run: Playback) -> bool:
        value = run.compute(self.left)
        return value is not None and (self.right is None or value == run.compute(self.right))

    def __str__(self) -> str:
        if self.right is not None:
            return f"{show_recipe(self.left)} = {show_recipe(self.right)}"
        return f"{show_recipe(self.left)} {'is received' if isinstance(self.left, Received) else 'is defined'}"


ALWAYS = Test(True)


class _Knowledge:
    """What the adversary can take out of the answers of `run`. It peeks at the shapes of values to find recipes."""

    def __init__(self, run: Playback, key: Recipe | None) -> None:
        self.run = run
        self.known: dict[Value, Recipe] = {value: own for own, value in run.own.items()}
        self.tests: list[Test] = []
        for position, answer in enumerate(run.answers):
            if answer is not None:
                self._learn(answer, Received(position))
        if key is not None and (computed := run.compute(key)) is not None:
            self.known.setdefault(computed, key)
        ways = openings(run.world.rules)
        tried: set[Recipe] = set()
        for _ in range(ROUNDS):
            for value, whole in list(self.known.items()):
                shape = run.world.shape(value)
                for way in ways.get(shape.function, ()) if shape else ():
                    for values in run.world.match(way.rule.left.args[way.position], value, {}):
                        if len(values) == len(way.rule.variables):
                            keys = [self.recipe(evaluate(key, values, run.world)) for key in way.keys]
                            if None not in keys and (recipe := way.recipe(whole, keys)) not in tried:
                                tried.add(recipe)
                                self._learn(evaluate(way.content, values, run.world), recipe)

    def _learn(self, value: Value, recipe: Recipe) -> None:
        self.tests.append(Test(recipe))
        if isinstance(value, int):
            self.tests.append(Test(recipe, value))
        elif value in self.known and not isinstance(value, Built):
            self.tests.append(Test(recipe, self.known[value]))
        else:
            self.known.setdefault(value, recipe)
            shape = self.run.world.shape(value)
            if shape is not None and shape.function.data:
                for position, arg in enumerate(shape.args):
                    self._learn(arg, Part(shape.function, position, recipe))

    def recipe(self, value: Value, depth: int = MAX_DEPTH) -> Recipe | None:
        if isinstance(value, int):
            return value
        return self.known[value] if value in self.known else self.rebuilt(value, depth)

    def rebuilt(self, value: Value, depth: int = MAX_DEPTH) -> Recipe | None:
        shape = self.run.world.shape(value)
        if shape is None or not depth:
            return None
        args = tuple([self.recipe(arg, depth - 1) for arg in shape.args])
        return None if None in args else Built(shape.function, args)

    def verifications(self, value: Value, recipe: Recipe) -> Iterator[Test]:
        """The boolean functions that accept `value`, such as the check of a signature."""
        world = self.run.world
        for rule in (rule for function, rules in world.rules.items() if function.result is BOOL for rule in rules):
            for form in rule.left.args:
                for values in world.match(form, value, {}) if isinstance(form, App) else ():
                    if len(values) == len(rule.variables):
                        args = [
                            recipe if a is form else self.recipe(evaluate(a, values, world)) for a in rule.left.args
                        ]
                        if None not in args:
                            yield Test(Built(rule.left.function, tuple(args)), True)


def passed_tests(run: Playback, key: Recipe | None) -> list[Test]:
    """Tests that `run` passes. They may use `key`, which the plan has found a way to compute."""
    knowledge = _Knowledge(run, key)
    tests = knowledge.tests
    for value, recipe in knowledge.known.items():
        rebuilt = knowledge.rebuilt(value)
        if rebuilt is not None and not (isinstance(value, Built) and value.function.result is BITSTRING):
            tests.append(Test(recipe, rebuilt))
        tests += knowledge.verifications(value, recipe)
    # An equality is more telling than a message that has some form.
    return sorted(tests, key=lambda test: test.right is None)
