"""Runs the proof search on a session, and puts the script that it finds in the history."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple, cast

import attrs

from cvrepl.calculus.points import locate
from cvrepl.calculus.processes import Input
from cvrepl.calculus.queries import Query
from cvrepl.calculus.stopping import Limit, Stopped, move_on
from cvrepl.kernel.tree import BrokenInvariant, ForgottenGame
from cvrepl.session import regex
from cvrepl.session.call import CommandCall
from cvrepl.session.commands import attacking
from cvrepl.session.designators import Beside, Layout
from cvrepl.session.history import Entry, Standing, Wording
from cvrepl.session.registry import parse
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandText, quoted
from cvrepl.strategy.runner import Runner, Started
from cvrepl.strategy.search.driver import Errand, Search
from cvrepl.strategy.search.measures import open_goals
from cvrepl.strategy.search.position import Recipe
from cvrepl.strategy.search.recipes import RECIPES
from cvrepl.strategy.search.script import GIVEN, Line, Script, Stage, with_occurrences
from cvrepl.syntax.errors import InputError, counted
from cvrepl.syntax.print.printer import show_query

ATTACK_COPIES = 2
ATTACK_TURNS = 400
ATTACK_SHARE = 0.1
"""Of the time that is left, the most that the attack search may take."""
LAST_MOMENT = 0.4
"""The seconds that the replay of a partial result may take once the time is up, or after Ctrl-C."""


class Commands:
    """Runs commands away from the session's history. `faults` has the internal errors that they have met."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._sweeper = session.runner().sweeper
        self.faults: dict[str, str] = {}

    def call(self, state: Standing, command: str) -> CommandCall:
        """Raises InputError if `command` is refused."""
        parsed, runner = parse(CommandText.typed(command)), Runner(state.proof, state.settings)
        runner.sweeper = self._sweeper
        runner.kept += tuple(state.tags.values())
        call = CommandCall(self._session, parsed.source, "log", runner, state)
        with Limit():
            parsed.command.handler(call, *parsed.values)
        return call

    def run(self, stage: Stage, command: str) -> Standing | None:
        try:
            state = self.call(cast(Standing, stage), command).state
        except (InputError, ForgottenGame, RecursionError):
            return None
        except BrokenInvariant as fault:
            self.faults.setdefault(str(fault), command)
            return None
        limit = self._session.options.max_game_size
        return None if limit and state.proof.game.process.size > max(limit, stage.proof.game.process.size) else state

    def go_back(self, stage: Stage, target: Stage) -> Standing:
        return attrs.evolve(cast(Standing, stage), proof=stage.proof.go_to(target.proof.current))


class SearchResult(NamedTuple):
    """`ending` is why the search has stopped short. `recipes` are those of the commands that it has added."""

    tried: int
    ending: str
    recipes: tuple[str, ...]
    faults: dict[str, str]


def _designator(layout: Layout, occurrence: int) -> str:
    """The start of an oracle goes by the oracle's name; any other place, by its line in that oracle."""
    point = locate(layout.game.process, occurrence)
    above = None if point is None or point.parent is None else point.parent.node
    if isinstance(above, Input):
        name = regex.escape(above.channel.name)
        for expression in [f"{name}(", f" {name}("] if layout.game.declarations.oracles else [f"in({name}\\b"]:
            try:
                if layout.resolve(Beside(True, None, expression)) == occurrence:
                    return f"after {quoted(expression)}"
            except ValueError:
                continue
    return layout.lasting(occurrence)


def worded(command: str, stage: Stage) -> str:
    """A command of the search as a user would write it."""
    layout = Layout(stage.proof.game)
    return with_occurrences(command, lambda occurrence: _designator(layout, occurrence))


def _history(session: Session) -> list[Entry]:
    """The entries from the first after which none is forgotten, up to the current one or to an `assume`."""
    path = session.entry.path()
    path = path[max((number + 1 for number, entry in enumerate(path) if entry.state is None), default=0) :]
    return [path[0], *takewhile(lambda entry: not any(one.edge and one.edge.assumed for one in entry.steps), path[1:])]


def _attacked(session: Session, seconds: float) -> frozenset[Query]:
    attacking.search(session, ATTACK_COPIES, ATTACK_SHARE * seconds, lambda _: None, seconds, ATTACK_TURNS)
    broken = {attack.query for attack in attacking.attacks_found(session)}
    return frozenset(query for query in session.model.game.queries if show_query(query) in broken)


def with_tags(entries: list[Entry], script: Script) -> tuple[Entry, list[tuple[Wording, Standing]]]:
    """The entry that `script` goes on from, then its commands, with a `tag` at each game that it goes back to."""
    targets = sorted({line.target for line in script if line.target is not None})
    shared = min([sum(line.recipe == GIVEN for line in script), *targets])
    state = cast(Standing, entries[shared].state)
    taken = {name for entry in entries for name in cast(Standing, entry.state).tags}
    free = (name for number in range(1, len(taken) + len(targets) + 1) if (name := f"fork{number}") not in taken)
    names, tags, steps = dict(zip(targets, free, strict=False)), {}, []
    for number, line in enumerate(script[shared:], shared):
        if number in names:
            tags[names[number]] = state.proof.current
            steps.append((Wording(f"tag {names[number]}"), attrs.evolve(state, tags={**state.tags, **tags})))
        state = cast(Standing, line.after)
        state = attrs.evolve(state, tags={**state.tags, **tags})
        if line.recipe == GIVEN:
            steps.append((entries[number + 1].wording, state))
        else:
            text = worded(line.command, line.before) if line.target is None else f"undo {names[line.target]}"
            steps.append((Wording(text), state))
    return entries[shared], steps


def _replayed(
    commands: Commands, state: Standing, steps: list[tuple[Wording, Standing]]
) -> list[tuple[Wording, Standing]]:
    """The same steps, run again from their text alone."""
    again = []
    for wording, expected in steps:
        try:
            state = commands.call(state, wording.logged).state
        except InputError as error:
            raise BrokenInvariant(f"`{wording.logged}` was found, but does not replay: {error.message}") from None
        if open_goals(state.proof) != open_goals(expected.proof):
            raise BrokenInvariant(f"`{wording.logged}` was found, but does not prove the same when it is replayed")
        again.append((wording, state))
    return again


def _prepared(session: Session, commands: Commands, seconds: float, recipes: Sequence[Recipe]) -> Search:
    """A search from the current state of `session`."""
    entries = _history(session)
    states = [cast(Standing, entry.state) for entry in entries]
    given = tuple(Line("", GIVEN, before, after) for before, after in pairwise(states))

    def tell(tried: int, left: int) -> None:
        session.watcher(Started("search", f"{counted(tried, 'state')} tried, {counted(left, 'query', 'queries')} left"))

    errand = Errand(commands, lambda left: _attacked(session, left), tell, session.options.search_jobs, recipes)
    return Search(errand, states[0], given, seconds)


def search(session: Session, seconds: float, recipes: Sequence[Recipe] = RECIPES) -> SearchResult:
    """Leave `session` after the best script. A limit from outside is raised again once that is done."""
    began, commands, entries = time.monotonic(), Commands(session), _history(session)
    running = _prepared(session, commands, seconds, recipes)
    stops: list[BaseException] = []

    def until_stopped(action: Callable[[], None]) -> None:
        try:
            action()
        except (KeyboardInterrupt, Stopped) as stop:
            stops.append(stop)

    until_stopped(running.run)
    found = running.found
    base, steps = with_tags(entries, found.script)

    def replay() -> None:
        # If it is cut short, the states are those that the same commands gave during the search.
        left = LAST_MOMENT if stops else max(LAST_MOMENT, began + seconds - time.monotonic())
        complete = bool(steps) and steps[-1][1].proof.finished and not stops
        session.watcher(Started("search", "replaying the script"))
        with move_on(seconds=None if complete else left):
            steps[:] = _replayed(commands, cast(Standing, base.state), steps)

    until_stopped(replay)
    session.extend(base, steps)
    for stop in stops:
        if isinstance(stop, Stopped):
            raise stop
    used = tuple(dict.fromkeys(line.recipe for line in found.script if line.recipe != GIVEN))
    ending = "it was interrupted" if stops else found.ending
    return SearchResult(found.tried, ending, used, commands.faults)
