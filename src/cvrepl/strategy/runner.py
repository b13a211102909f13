"""Runs transformations on a proof, tells a watcher about each one, and enforces the limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import attrs

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, GameTooLargeError, Refusal, Step
from cvrepl.calculus.terms import Variable
from cvrepl.criteria.outcome import Success
from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.strategy.memory import Sweeper
from cvrepl.syntax.errors import InputWarning


class Started(NamedTuple):
    """Work begins on `command` (`simplify`, `crypto`...), about `subject` if it has one."""

    command: str
    subject: str = ""


class Finished(NamedTuple):
    """The work that was last `Started` is over. `snapshot` is the game that it made, if any."""

    command: str
    title: str
    snapshot: Snapshot | None = None
    refusal: Refusal | None = None


class Checked(NamedTuple):
    """The `success` that was last `Started` is over."""

    game: Game
    outcome: Success


class Generated(NamedTuple):
    """A special equivalence has been written out as an ordinary one."""

    game: Game
    equivalence: Equivalence


class Forgetting(NamedTuple):
    """The old games of `proof` are about to be freed."""

    proof: Proof


class Warned(NamedTuple):
    """A command goes on without a part of itself that does not apply."""

    warning: InputWarning


class Note(NamedTuple):
    text: str


Progress: TypeAlias = Started | Finished | Checked | Generated | Forgetting | Warned | Note
Watcher: TypeAlias = Callable[[Progress], None]
"""Is told of all progress. It cancels the command by raising an exception."""

Transform: TypeAlias = Callable[[Game, Settings], Step | list[Step] | Refusal]


class Stopped(BaseException):
    """A limit was reached. What has been done so far is kept.

    It may be raised by a signal handler at any point, so no `except Exception` may catch it.
    """


class Applied(NamedTuple):
    """Whether the game changed, what the transformation advises, and why it did not apply."""

    changed: bool = False
    advice: tuple[Advice, ...] = ()
    refusal: Refusal | None = None


def ignore(_: Progress) -> None:
    """The watcher that does nothing."""


class Runner:
    """A cursor over immutable proofs, for the length of one command."""

    def __init__(
        self, proof: Proof, settings: Settings, watcher: Watcher = ignore, max_game_size: int | None = None
    ) -> None:
        self.proof = proof
        self.settings = settings
        self.tell = watcher
        self._renamed: dict[Variable, tuple[Variable, ...]] = {}
        """What each variable became when it was last split."""
        self.generated: dict[object, Equivalence] = {}
        """The special equivalences that have been written out, by what they were asked for."""
        self.sweeper = Sweeper()
        self.kept: tuple[Snapshot, ...] = (proof.current,)
        """The games that stay in memory. A command that is interrupted goes back to the first."""
        self._max_game_size = max_game_size

    @property
    def game(self) -> Game:
        return self.proof.game

    @property
    def here(self) -> Snapshot:
        return self.proof.current

    def go_to(self, snapshot: Snapshot) -> None:
        """Drop the steps after `snapshot`. What they proved stays proved, and their names stay drawn."""
        if snapshot is not self.here:
            self.proof = self.proof.go_to(snapshot)

    def apply(self, command: str, transform: Transform, subject: str = "") -> Applied:
        """Run one transformation, and add to the proof each of its steps that changes the game."""
        self.sweeper.sweep_if_due()
        self.tell(Started(command, subject))
        limit = self._max_game_size
        try:
            result = transform(self.game, attrs.evolve(self.settings, max_game_size=limit) if limit else self.settings)
        except GameTooLargeError:
            raise Stopped(f"{command} copies the game's code far above the limit of {limit}") from None
        if isinstance(result, Refusal):
            self.tell(Finished(command, f"{command} {subject}".strip(), refusal=result))
            return Applied(advice=result.advice[0] if result.advice else (), refusal=result)
        steps, before = result if isinstance(result, list) else [result], self.here
        for step in steps:
            self._add(step)
        changed = self.here is not before
        self.tell(Finished(command, steps[-1].title if steps else command, self.here if changed else None))
        return Applied(changed, tuple(dict.fromkeys(advice for step in steps for advice in step.advice)))

    def _add(self, step: Step) -> None:
        size, limit = step.game.process.size, self._max_game_size
        if limit is not None and size > limit and size > self.game.process.size:
            raise Stopped(f"{step.title} gives a game of size {size}, above the limit of {limit}")
        proof = self.proof.apply(step)
        old, new = proof.game.names, step.game.names
        if new is not old and (new.counters != old.counters or new.issued != old.issued):
            proof = proof.with_names(new)
        self.proof = proof
        self._renamed.update(step.copies)

    def check(self) -> Success:
        """Run `success` once. The cursor moves on by itself when a `focus` or a case of a guess is finished."""
        self.tell(Started("success"))
        game, before = self.game, self.here
        self.proof, outcome = self.proof.success(self.settings)
        self.tell(Checked(game, outcome))
        if self.here is not before:
            self.tell(Note("All the active queries are proved: going on with the others."))
        return outcome

    def forget(self) -> None:
        """Free the old games, except `kept`."""
        self.tell(Forgetting(self.proof))
        self.proof.forget_old_games(self.kept)
        self.sweeper.sweep()

    def descendants(self, variable: Variable) -> tuple[Variable, ...]:
        """`variable`, or the variables into which it has been split."""
        if variable not in self._renamed or variable in self.game.definitions:
            return (variable,)
        return tuple(last for part in self._renamed[variable] for last in self.descendants(part))
