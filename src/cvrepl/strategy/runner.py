"""Gives rules to the kernel, tells a watcher about each one, and enforces the limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, cast

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Query
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Refusal
from cvrepl.calculus.stopping import Stopped as Stopped
from cvrepl.calculus.stopping import move_on
from cvrepl.calculus.terms import Variable
from cvrepl.criteria.outcome import Success
from cvrepl.kernel import entry
from cvrepl.kernel.entry import Longer
from cvrepl.kernel.equivalences import GeneratedEquivalence
from cvrepl.kernel.rules import CheckSuccess, Focus, Rule
from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.strategy.memory import Sweeper, free_passed_games
from cvrepl.syntax.errors import InputWarning

_ALWAYS_ALLOWED = 500
"""However small the games must stay, a step may handle code of this size, such as an equivalence's."""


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


class SuccessTried(NamedTuple):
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


Progress: TypeAlias = Started | Finished | SuccessTried | Generated | Forgetting | Warned | Note
Watcher: TypeAlias = Callable[[Progress], None]
"""Is told of all progress. It cancels the command by raising an exception."""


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
        self.generated: dict[object, GeneratedEquivalence] = {}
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

    def apply(self, rule: Rule, subject: str = "") -> Applied:
        """Have the kernel run `rule`, and go on from there."""
        return self.attempt(rule.command, subject, lambda: self.submit(rule))

    def submit(self, rule: Rule) -> Longer | Refusal:
        """What the kernel makes of `rule` here. The runner stays where it is."""
        limit = self._max_game_size
        if limit is None:
            return entry.apply(self.proof, rule, self.settings)
        with move_on(size=2 * max(limit, self.game.process.size, _ALWAYS_ALLOWED)):
            return entry.apply(self.proof, rule, self.settings)
        raise Stopped(f"{rule.command} copies the game's code far above the limit of {limit}")

    def attempt(self, command: str, subject: str, action: Callable[[], Longer | Refusal]) -> Applied:
        """Run `action`, which submits rules, as one piece of work."""
        self.sweeper.sweep_if_due()
        self.tell(Started(command, subject))
        result = action()
        if isinstance(result, Refusal):
            self.tell(Finished(command, f"{command} {subject}".strip(), refusal=result))
            return Applied(advice=result.advice[0] if result.advice else (), refusal=result)
        size, limit = result.proof.game.process.size, self._max_game_size
        if limit is not None and size > limit and size > self.game.process.size:
            raise Stopped(f"{result.title} gives a game of size {size}, above the limit of {limit}")
        changed = result.proof.current is not self.here
        if changed:
            free_passed_games(self.proof, result.proof)
        self.proof = result.proof
        self._renamed.update(result.copies)
        self.tell(Finished(command, result.title, self.here if changed else None))
        return Applied(changed, result.advice)

    def check(self) -> Success:
        """Run `success` once. The cursor moves on by itself when a `focus` or a case of a guess is finished."""
        self.tell(Started("success"))
        game, before = self.game, self.here
        checked = cast(Longer, self.submit(CheckSuccess()))  # it is never refused
        self.proof, outcome = checked.proof, checked.verdicts
        self.tell(SuccessTried(game, outcome))
        if self.here is not before:
            self.tell(Note("All the active queries are proved: going on with the others."))
        return outcome

    def focus(self, queries: tuple[Query, ...]) -> None:
        self.proof = cast(Longer, self.submit(Focus(queries))).proof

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
