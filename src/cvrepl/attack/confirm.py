"""Decides whether a candidate is an attack, by running it many times on fresh random values."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from cvrepl.attack.algebra import Algebra
from cvrepl.attack.ideal import IdealWorld, broken_assumption
from cvrepl.attack.observations import ALWAYS, Test, passed_tests
from cvrepl.attack.recipes import Received, Suspect, show_recipe
from cvrepl.attack.replay import Playback
from cvrepl.attack.signature import UnsupportedError
from cvrepl.calculus.processes import Find, Get
from cvrepl.calculus.queries import Correspondence, Notion, Query, Secrecy, Unreachable
from cvrepl.calculus.terms import subnodes
from cvrepl.semantics.properties import UndecidedError, satisfies

TRIES = 24
"""The runs that a candidate gets to show some promise, when chance plays a part in it."""
RUNS, MIN_SUCCESSES = 40, 3
ROUNDS, MIN_ADVANTAGE = (40, 200, 200), 0.3
"""A test with no advantage passes the last two rounds with probability below 2e-8, by Hoeffding's inequality."""


class Confirmed(NamedTuple):
    """`run` is one that shows the attack."""

    run: Playback
    violation: str
    evidence: str


class Referee:
    """Plays the game of `query` against candidates."""

    def __init__(self, query: Query, algebra: Algebra, random: Random, tick: Callable[[], None]) -> None:
        self.query = query
        self.algebra = algebra
        self.games = algebra.signature.games
        self.random = random
        self.tick = tick
        self.is_bit = isinstance(query, Secrecy) and query.notion is Notion.BIT
        searches = [node for node in subnodes(self.games[0].process) if isinstance(node, (Find, Get))]
        self._non_unique = {None, *(node.event for node in searches)}

    def confirm(self, candidate: Suspect) -> Confirmed | None:
        """Raises `UnsupportedError` if the attack works, but with primitives that the model rules out."""
        query = self.query
        if isinstance(query, Secrecy) and query.one_session and sum(call.tested for call in candidate.calls) > 1:
            return None
        reaches = isinstance(query, Secrecy) and query.notion is Notion.REACHABILITY
        found = self._reach(candidate) if reaches or isinstance(query, Correspondence) else self._tell_apart(candidate)
        if found is not None:
            for side in (True, False):
                broken = broken_assumption(self._run(candidate, side).world)
                if broken is not None:
                    raise UnsupportedError(f"the ideal primitives do not satisfy {broken}")
        return found

    def _run(self, candidate: Suspect, side: bool = True) -> Playback:
        """`side` chooses the first game or the second, and real answers to the tests or random ones."""
        self.tick()
        game = self.games[0 if side else -1]
        return Playback(game, IdealWorld(self.algebra, self.random), candidate.calls, real=side or self.is_bit)

    def _wins(self, candidate: Suspect, run: Playback) -> bool:
        if not isinstance(self.query, Correspondence):
            return not run.aborted and run.secret is not None and run.compute(candidate.secret) == run.secret
        if run.aborted and run.abort_event in self._non_unique and not isinstance(self.query, Unreachable):
            return False
        try:
            return not satisfies(self.query, run.state.events, run.world)
        except UndecidedError:
            raise UnsupportedError("the events do not determine the variables of the query") from None

    def _reach(self, candidate: Suspect) -> Confirmed | None:
        for _ in range(TRIES):
            run = self._run(candidate)
            if self._wins(candidate, run):
                break
            if not run.world.gambled:
                return None
        else:
            return None
        successes = sum(self._wins(candidate, self._run(candidate)) for _ in range(RUNS))
        if successes < MIN_SUCCESSES:
            return None
        evidence = f"It succeeded in {successes} of {RUNS} runs on fresh random values."
        if isinstance(self.query, Correspondence):
            return Confirmed(run, "", evidence)
        return Confirmed(run, f"The adversary computes the secret: {show_recipe(candidate.secret)}.", evidence)

    def _trial(self, candidate: Suspect, number: int) -> tuple[Playback, bool | None]:
        """A run, and the bit that the adversary must guess; None if it cannot win or lose."""
        side = number % 2 == 0
        run = self._run(candidate, side)
        if not isinstance(self.query, Secrecy):
            return run, side
        if self.is_bit:  # here the test only locates the bit: the adversary does not get its answer
            run.answers[-1] = None
            return run, None if run.aborted or run.secret is None else bool(run.secret)
        return run, None if run.aborted else side

    @staticmethod
    def _score(test: Test, trials: list[tuple[Playback, bool | None]]) -> int:
        """Right guesses less wrong ones, for the adversary that guesses true when `test` passes."""
        return sum(1 if test.passes(run) is bit else -1 for run, bit in trials if bit is not None)

    def _tell_apart(self, candidate: Suspect) -> Confirmed | None:
        trials = [self._trial(candidate, number) for number in range(2)]
        if any(run.world.gambled for run, _ in trials):
            trials += [self._trial(candidate, number) for number in range(TRIES)]
        tests = [ALWAYS] if self.is_bit else []
        is_key = self.is_bit or not isinstance(self.query, Secrecy)
        key = candidate.secret if is_key else None
        if candidate.secret is not None and not is_key:
            tests.append(Test(Received(len(candidate.calls) - 1), candidate.secret))
        tests += [test for run, _ in trials[:8] for test in passed_tests(run, key)]
        scores = {test: self._score(test, trials) for test in dict.fromkeys(tests)}
        test = max(scores, key=lambda one: abs(scores[one]), default=ALWAYS)
        if abs(scores.get(test, 0)) < MIN_ADVANTAGE * len(trials):
            return None
        sign = 1 if scores[test] > 0 else -1
        margins = []
        for count in ROUNDS:
            margins.append(sign * sum(self._score(test, [self._trial(candidate, n)]) for n in range(count)))
            if margins[-1] < MIN_ADVANTAGE * count * (1 if len(margins) > 1 else 0.5):
                return None
        shown = next((run for run, bit in trials if bit is (sign > 0) and test.passes(run)), trials[0][0])
        total = sum(ROUNDS[1:])
        evidence = f"Its advantage was {sum(margins[1:]) / total:.2f} over {total} runs on fresh random values."
        return Confirmed(shown, self._verdict(test, sign > 0), evidence)

    def _verdict(self, test: Test, bit: bool) -> str:
        if isinstance(self.query, Secrecy) and self.is_bit:
            guess = f"The adversary guesses that {self.query.variable.name} is {str(bit).lower()}"
            return f"{guess}." if test is ALWAYS else f"{guess} exactly when {test}."
        if isinstance(self.query, Secrecy):
            situation = f"{self.query.variable.name} from a random value: it answers {'real' if bit else 'random'}"
        else:
            situation = f"the two games apart: it answers {'first' if bit else 'second'}"
        return f"The adversary tells {situation} exactly when {test}."
