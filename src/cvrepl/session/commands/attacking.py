"""The command that looks for attacks."""

from __future__ import annotations

from collections.abc import Callable
from weakref import WeakKeyDictionary

from cvrepl.attack.result import DEFAULT_COPIES, DEFAULT_TIMEOUT, MAX_COPIES, Attack, Finding
from cvrepl.calculus.game import Game
from cvrepl.calculus.values import frozen
from cvrepl.kernel.bounds import open_queries
from cvrepl.session.arguments import NUMBER, Argument
from cvrepl.session.call import CommandCall
from cvrepl.session.registry import command
from cvrepl.session.session import Session
from cvrepl.session.tokens import TokenReader
from cvrepl.session.views import View
from cvrepl.strategy.runner import Note

NOTE_SECONDS = 5

_FOUND: WeakKeyDictionary[Game, dict[str, Finding]] = WeakKeyDictionary()
"""The findings on each initial game, by query. An attack stays true wherever the proof goes, so no `undo` drops it."""


@frozen(eq=False)
class AttackView(View):
    findings: tuple[Finding, ...]


def attacks_found(session: Session) -> tuple[Attack, ...]:
    """The attacks that have been found on the model of `session`."""
    return tuple(one.attack for one in findings(session) if one.attack is not None)


def findings(session: Session) -> tuple[Finding, ...]:
    """For each query that has been searched: its attack, or else the last result."""
    return tuple(_FOUND.get(session.model.game, {}).values())


def search(
    session: Session,
    copies: int,
    timeout: float,
    progress: Callable[[str], None],
    interval: float,
    turns: int | None = None,
) -> tuple[Finding, ...]:
    """Look for an attack on each query of the model that the session has not proved."""
    from cvrepl.attack.search import find_attacks

    model, left = session.model, open_queries(session.proof)
    found = find_attacks(
        model.game,
        model.other,
        queries=[query for query in model.game.queries if query in left],
        distinct_constants=model.settings.diff_constants,
        copies=copies,
        timeout=timeout,
        progress=progress,
        interval=interval,
        most_turns=turns,
    )
    known = _FOUND.setdefault(model.game, {})
    known.update(
        {one.query: one for one in found if one.attack or not (one.query in known and known[one.query].attack)}
    )
    return found


def _maybe_bound(word: str, default: int) -> Argument:
    def maybe(reader: TokenReader) -> int:
        return int(NUMBER.read(reader)) if reader.accept(word) else default

    return Argument(f"[{word} N]", maybe)


@command(
    "attack",
    _maybe_bound("copies", DEFAULT_COPIES),
    _maybe_bound("timeout", int(DEFAULT_TIMEOUT)),
    group="Finding the next step",
    example="attack copies 1 timeout 5",
    fails="a bound is out of range",
)
def _attack(call: CommandCall, copies: int, timeout: int) -> View:
    """Look for an attack on each open query of the initial game.

    The search uses 2 copies of each oracle and stops after 30 seconds, unless told otherwise. It shows only attacks
    that it has confirmed by running them. Finding none proves nothing.
    """
    if not 1 <= copies <= MAX_COPIES:
        call.fail(f"the number of copies must be between 1 and {MAX_COPIES}")
    if not 1 <= timeout < 10**9:
        call.fail("the timeout must be a positive number of seconds below 10^9")
    session = call.session
    return AttackView(search(session, copies, timeout, lambda line: session.watcher(Note(line)), NOTE_SECONDS))
