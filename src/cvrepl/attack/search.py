"""The entry point: shares the time among the queries and the instances, shortest traces first."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, count, islice
from random import Random

from cvrepl.attack.algebra import Algebra
from cvrepl.attack.confirm import Referee
from cvrepl.attack.describe import describe
from cvrepl.attack.goals import Goals, PlanFilter
from cvrepl.attack.planner import candidates
from cvrepl.attack.result import DEFAULT_COPIES, DEFAULT_TIMEOUT, Attack, AttackVerdict, Finding
from cvrepl.attack.signature import Signature, UnsupportedError, Variant
from cvrepl.attack.unfolding import TooLargeError, Unfolding
from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Indistinguishability, NoQuery, Query
from cvrepl.calculus.stopping import check_limits, move_on
from cvrepl.syntax.print.queries import show_query

MAX_INSTANCES = 24
MAX_REMEMBERED = 20_000
MAX_KEPT_STEPS = 20_000
SLICE = 50
"""The units of work that a search does before the next one has its turn."""
HEAD_START = 40
"""The turns of the ideal primitives before any instance is tried: an attack that needs none says more."""


class _Search:
    """What the queries share: the unfoldings."""

    def __init__(self, signature: Signature, copies: int) -> None:
        self.signature = signature
        self.copies = copies
        self.instances = list(islice(signature.instances(), MAX_INSTANCES))
        self._unfolded: dict[Variant, list[Unfolding] | UnsupportedError] = {}
        self._kept = 0

    def unfold(self, instance: Variant) -> list[Unfolding]:
        """One unfolding for each game. If the ideal one is too large, `copies` goes down."""
        while instance not in self._unfolded:
            algebra = Algebra(self.signature, instance, self.copies)
            try:
                if self._kept > MAX_KEPT_STEPS:
                    raise UnsupportedError("too many instances")
                self._unfolded[instance] = made = [
                    Unfolding(game, algebra, check_limits) for game in self.signature.games
                ]
                self._kept += sum(len(one.steps) for one in made)
            except UnsupportedError as error:
                if isinstance(error, TooLargeError) and self.copies > 1 and not instance.text:
                    self.copies //= 2
                else:
                    self._unfolded[instance] = error.with_traceback(None)
        found = self._unfolded[instance]
        if isinstance(found, UnsupportedError):
            raise found
        return found


class _Hunt:
    """The search on one query. `length` is that of the longest traces fully searched with the ideal primitives."""

    def __init__(self, search: _Search, query: Query) -> None:
        self.search = search
        self.query = query
        self.length = 0
        self.tried = 0
        self.finished = False
        self.attack: Attack | None = None
        self.obstacle = ""

    def _attempts(self, instance: Variant) -> Iterator[None]:
        """Pauses after each unit of work."""
        unfoldings = self.search.unfold(instance)
        algebra, random = unfoldings[0].algebra, Random(0)
        referee, pruner = Referee(self.query, algebra, random, check_limits), PlanFilter(self.query, algebra)
        goals = [Goals(self.query, one, check_limits) for one in unfoldings]
        for length in count(1):
            seen, is_cut = set(), False
            for planner, objectives in chain.from_iterable(goals):
                for plan in planner.plans(objectives, length, pruner):
                    yield None
                    for candidate in candidates(plan, random) if plan else ():
                        if candidate not in seen:
                            seen.add(candidate)
                            confirmed = referee.confirm(candidate)
                            if confirmed is not None:
                                self.attack = describe(self.query, candidate, confirmed)
                                return
                            yield from [None] * 10
                    if len(seen) > MAX_REMEMBERED:
                        seen.clear()
                is_cut = is_cut or planner.cut
            if not instance.text:
                self.length = length
            if not is_cut:
                return

    def _advance(self, attempts: Iterator[None]) -> bool:
        """Give one search its turn, and say whether it has more to do."""
        done = 0
        for _ in islice(attempts, SLICE):
            check_limits()
            done += 1
        return done == SLICE

    def turns(self) -> Iterator[None]:
        """Pauses after each turn. The instances together get a quarter of the turns while the ideal search lasts."""
        if isinstance(self.query, Indistinguishability) and self.query.up_to_events:
            self.obstacle = "the search does not handle query_equiv"
            return
        ideal: Iterator[None] | None = self._attempts(Variant())
        others = deque(self._attempts(instance) for instance in self.search.instances)
        for turn in count():
            if self.attack is not None or (ideal is None and not others):
                break
            is_ideal = not others or turn < HEAD_START or turn % 4 > 0
            attempts = ideal if ideal is not None and is_ideal else others.popleft()
            try:
                more = self._advance(attempts)
            except UnsupportedError as error:
                more = False
                if attempts is ideal:
                    self.obstacle = str(error)
            if attempts is ideal:
                ideal = ideal if more else None
            else:
                self.tried = min(self.tried + 1, len(self.search.instances))
                others.extend([attempts] if more else [])
            yield None
        self.finished = True

    def finding(self) -> Finding:
        query = show_query(self.query)
        if self.attack is not None:
            return Finding(query, AttackVerdict.ATTACK, self.attack)
        if self.obstacle:
            return Finding(query, AttackVerdict.UNSUPPORTED, note=self.obstacle)
        copies = f"{self.search.copies} {'copy' if self.search.copies == 1 else 'copies'} of each oracle"
        instances = f", {self.tried} simple instance{'s' * (self.tried > 1)}" if self.tried else ""
        end = "the search ended" if self.finished else f"time ran out after the traces of length {self.length}"
        if not self.finished and not self.length:
            end = "time ran out before any trace was searched"
        return Finding(query, AttackVerdict.NONE, note=f"{copies}{instances}; {end}")


def find_attacks(
    game: Game,
    other: Game | None = None,
    *,
    queries: Sequence[Query] | None = None,
    distinct_constants: bool = True,
    copies: int = DEFAULT_COPIES,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Callable[[str], None] | None = None,
    interval: float = 1.0,
    most_turns: int | None = None,
) -> tuple[Finding, ...]:
    """Look for an attack on each query of an initial game, for `timeout` seconds in all.

    `other` is the second game of an equivalence, and `distinct_constants` the setting `diffConstants`.
    `progress` gets a line every `interval` seconds, and may raise to cancel. `most_turns` bounds the search by its
    steps, so that it ends in the same place on any machine that has the time.
    """
    search = _Search(Signature((game,) if other is None else (game, other), distinct_constants), copies)
    asked = game.queries if queries is None else queries
    hunts = [_Hunt(search, query) for query in asked if not isinstance(query, NoQuery)]
    running = deque((hunt, hunt.turns()) for hunt in hunts)
    start = reported = time.monotonic()
    with move_on(seconds=timeout):
        for turn in count():
            if not running or turn == most_turns:
                break
            hunt, turns = running.popleft()
            if next(turns, False) is None:
                running.append((hunt, turns))
            if progress is not None and time.monotonic() > reported + interval:
                reported = time.monotonic()
                found, length = sum(one.attack is not None for one in hunts), hunt.length + 1
                progress(f"{reported - start:.0f} s: traces of length {length}; {found} of {len(hunts)} queries broken")
    return tuple(hunt.finding() for hunt in hunts)
