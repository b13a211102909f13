"""Runs a candidate in the interpreter. The adversary's side sees answers only, and computes by recipes."""

from __future__ import annotations

from cvrepl.attack.ideal import IdealWorld
from cvrepl.attack.recipes import Own, Part, PlannedCall, Received, Recipe
from cvrepl.calculus.game import Game
from cvrepl.calculus.symbols import Function
from cvrepl.semantics.machine import AbortError, Built, Configuration, Machine, Raised, Value, apply, invert


class Playback:
    """One execution of `calls` on `game`. Unless `real`, a test is answered by a random value.

    A call that cannot be made, or that gets no answer, has the answer None. `secret` is the last cell tested.
    """

    def __init__(self, game: Game, world: IdealWorld, calls: tuple[PlannedCall, ...], *, real: bool = True) -> None:
        self.game = game
        self.world = world
        self.state = Configuration()
        self.answers: list[Value | None] = []
        self.raised: list[tuple[Raised, ...]] = []
        self.secret: Value | None = None
        self.aborted = False
        self.abort_event: Function | None = None
        self.own: dict[Own, Value] = {}
        self._real = real
        self._machine = Machine(world, self.state)
        self._machine.start(game.process)
        for call in calls:
            before = len(self.state.events)
            self.answers.append(None if self.aborted else self._answer(call))
            self.raised.append(self.state.events[before:])

    def _answer(self, call: PlannedCall) -> Value | None:
        if call.cell is not None:
            variable = self.game.variables.get(call.cell[0].name, call.cell[0])
            value = self.state.cells.get((variable, call.cell[1]))
            if call.tested:
                self.secret = value
            return self.world.draw(variable.type) if call.tested and not self._real and value is not None else value
        message = self.compute(call.message)
        if message is None or call.address not in self.state.waiting:
            return None
        try:
            reply = self._machine.call(call.address, message)
        except AbortError as abort:
            self.aborted, self.abort_event = True, abort.event
            return None
        return reply and reply.message

    def compute(self, recipe: Recipe) -> Value | None:
        """None if an answer is missing, or has not the form that `recipe` takes apart."""
        if isinstance(recipe, Received):
            return self.answers[recipe.position] if recipe.position < len(self.answers) else None
        if isinstance(recipe, Own):
            if recipe not in self.own:
                self.own[recipe] = self.world.draw(recipe.type)
            return self.own[recipe]
        if isinstance(recipe, Part):
            whole = self.compute(recipe.whole)
            parts = None if whole is None else invert(self.world, recipe.function, whole)
            return None if parts is None else parts[recipe.position]
        if isinstance(recipe, Built):
            args = tuple([self.compute(arg) for arg in recipe.args])
            return None if None in args else apply(self.world, recipe.function, args)
        return recipe
