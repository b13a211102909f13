"""`search`, and the batch mode that ends with it. The search itself is imported when it is first used."""

from __future__ import annotations

import time
from collections.abc import Container, Iterator
from typing import TYPE_CHECKING

import attrs

from cvrepl.calculus.queries import NoQuery
from cvrepl.calculus.stopping import Limit, move_on
from cvrepl.calculus.values import frozen
from cvrepl.kernel.bounds import open_queries, results
from cvrepl.session.arguments import NUMBER, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.commands.attacking import attacks_found
from cvrepl.session.commands.proving import GROUP
from cvrepl.session.registry import command, parse
from cvrepl.session.session import Outcome, Session
from cvrepl.session.tokens import CommandText
from cvrepl.session.views import Message, Page, Row, View, Write
from cvrepl.syntax.errors import counted
from cvrepl.syntax.print.printer import show_query

if TYPE_CHECKING:
    from cvrepl.session.searching import SearchResult

DEFAULT_SECONDS = 30
DIAGNOSIS_SECONDS = 0.5


@frozen(eq=False)
class SearchView(Page):
    """`script` leads from the first game to the current one."""

    script: tuple[str, ...] = ()
    result: SearchResult | None = None


def _script(session: Session) -> tuple[str, ...]:
    logged = [entry.wording.logged for entry in session.entry.path()[1:]]
    return tuple(text.replace("undo_steps", "undo", 1) if text.startswith("undo_steps") else text for text in logged)


def _block_rows(script: tuple[str, ...]) -> list[Row]:
    lines = [f"  {text}{';' * (number < len(script))}" for number, text in enumerate(script, 1)]
    return [Row(line, "verbatim") for line in ["proof {", *lines, "}"]] if script else []


def _blocked_rows(session: Session) -> list[Row]:
    from cvrepl.session.hints import Hints, blocked_rows

    position = Hints(session).position
    with move_on(seconds=DIAGNOSIS_SECONDS):
        for tool in position.openings.tools:
            if not tool.statement.manual:
                position.openings.of(tool)
    rows = blocked_rows(position)
    return [Row("These assumptions are blocked there:", "heading")] * bool(rows) + rows


def _obstacle_rows(session: Session, attacked: Container[str]) -> list[Row]:
    from cvrepl.session.commands.explaining import failure_rows

    rows, other = [Row("`why` says what blocks there.")], session.proof.other
    with move_on(seconds=2 * DIAGNOSIS_SECONDS):
        outcome = session.runner().check()
        failures = tuple(one for one in outcome.failures if show_query(one.query) not in attacked)
        shown = attrs.evolve(outcome, failures=failures)
        rows = list(failure_rows(session.game, shown, None if other is None else other.game))
        rows += _blocked_rows(session) if failures else []
    return rows


def _rows(call: CommandCall, result: SearchResult, script: tuple[str, ...]) -> Iterator[Row]:
    session = call.session
    effort = f"{counted(result.tried, 'state')} tried"
    for fault, text in result.faults.items():
        yield Row(f"Warning: `{text}` was left out after an internal error: {fault}", "warning")
    proved = {one.query: one.proved for one in results(session.proof)}
    if session.proof.finished:
        if all(proved.values()):
            yield Row("The search has found a proof:", "good")
        else:
            yield Row(f"No query is left, but the proof rests on `assume` or an unproved lemma ({effort}):", "warning")
        yield from _block_rows(script)
        return
    yield Row(f"The search has stopped, since {result.ending} ({effort}).", "warning")
    attacked = {attack.query for attack in attacks_found(session)}
    for query in session.model.game.queries:
        if proved.get(query):
            yield Row(f"Proved {show_query(query)}", "good")
        elif show_query(query) in attacked:
            yield Row(f"False, by an attack that `attack` shows: {show_query(query)}", "error")
    yield from [Row("These commands lead to the most promising game:", "heading")] * bool(script)
    yield from _block_rows(script)
    if result.ending != "it was interrupted":
        yield from _obstacle_rows(session, attacked)


@command("search", optional(NUMBER)._replace(usage="[SECONDS]"), group=GROUP, example="search 1", fails="SECONDS is 0")
def _search(call: CommandCall, seconds: float | None) -> View:
    """Look for a proof of the open queries, from this game and from the earlier ones, for 30 seconds by default.

    The commands that it finds take its place in the history, and are shown as a `proof { }` block. If it fails, or at
    Ctrl-C, it keeps what it has proved, goes to the most promising game and says what blocks there.
    """
    from cvrepl.session.searching import search

    session = call.session
    if seconds is not None and not 0 < seconds < 10**9:
        call.fail("the time must be a positive number of seconds below 10^9")
    if all(isinstance(query, NoQuery) for query in open_queries(session.proof)):
        return Message("No query is left to prove.")
    known = len(session.entries)
    result = search(session, seconds or DEFAULT_SECONDS)
    if session.commands_file is not None:
        added = session.entries[known:]
        call.writes += [Write(session.commands_file, Message(f"{one.wording.typed};"), append=True) for one in added]
    script = _script(session)
    rows = list(_rows(call, result, script))
    return SearchView("\n".join(row.text for row in rows), rows, (), script, result)


def script_then_search(session: Session, seconds: float, left: float, *, start: bool = True) -> Iterator[Outcome]:
    """The model's script, then `search`, in what is `left` of `seconds`. The search runs `auto` itself."""
    deadline = time.monotonic() + left
    model = session.model
    scripted = model.script is not None or model.settings.interactive_mode
    scripted = scripted or any(isinstance(query, NoQuery) for query in model.game.queries)
    running = session.run_script() if scripted else iter(())
    while True:
        with Limit(seconds=deadline - time.monotonic()):
            outcome = session.start() if start else next(running, None)
        if outcome is None:
            break
        yield outcome._replace(stopped=outcome.stopped and _in_all(outcome.stopped, seconds))
        if outcome.stopped or outcome.ending:
            return
        start = False
    if not all(isinstance(query, NoQuery) for query in open_queries(session.proof)):
        parsed = parse(CommandText.typed("search"))._replace(values=(max(deadline - time.monotonic(), 1e-3),))
        yield session.execute(parsed, "script")


def _in_all(stopped: str, seconds: float) -> str:
    """A limit on one command tells of the time that was left for it."""
    return f"the time limit of {seconds:g} s is reached" if stopped.startswith("the time limit") else stopped
