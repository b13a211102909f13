"""What a worker tells of one state of the proof. Each function gets a session of its own, placed at that state."""

from __future__ import annotations

import re
import time
from collections.abc import Iterable

from cvrepl.calculus.queries import NoQuery
from cvrepl.calculus.stopping import move_on
from cvrepl.lsp.proving.messages import GameShown, QueryStatus, Ran, Traced
from cvrepl.report import text
from cvrepl.report.attack import attack_lines
from cvrepl.report.results import Account
from cvrepl.session.changes import changes, diff_rows
from cvrepl.session.commands.attacking import AttackView
from cvrepl.session.designators import Layout
from cvrepl.session.history import Entry
from cvrepl.session.listing import Listing, listing
from cvrepl.session.origins import origins
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.session.views import Page, Row
from cvrepl.shell.frames import step_title
from cvrepl.strategy.runner import Finished, Progress
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_query

_WIDEST = 200


def _joined(rows: Iterable[Row]) -> str:
    return "\n".join(row.text if len(row.text) <= _WIDEST else f"{row.text[:_WIDEST]}..." for row in rows)


def refusal_text(session: Session, error: InputError) -> str:
    """The message of a refused command, with the lines of the game that block it."""
    if not isinstance(error, CommandError) or error.refusal is None or error.refusal.occurrence is None:
        return error.message
    return f"{error.message}\n{_joined(listing(error.game or session.game).excerpt(error.refusal.occurrence, 1))}"


def _obstacles(session: Session) -> list[list[Row]]:
    """What `why` shows, cut at each query."""
    view = session.run("why")[0].view
    sections: list[list[Row]] = []
    for row in view.rows if isinstance(view, Page) else ():
        if row.role in ("heading", "good") or not sections:
            sections.append([])
        sections[-1].append(row)
    return sections


def verdicts(session: Session) -> tuple[tuple[QueryStatus, ...], tuple[QueryStatus, ...]]:
    """Those of the model's queries, and those of the open events that the proof has added."""
    account = Account(session.proof)
    sections = [] if session.proof.finished else _obstacles(session)
    stated = [show_query(one.query) for one in account.results] + list(map(show_query, account.open_events))

    def about(shown: str, section: list[Row]) -> bool:
        return section[0].text.removeprefix("Nothing blocks ").startswith((f"{shown} is ", f"{shown}: "))

    def why(shown: str) -> str:
        """A guess changes a query, and an event holds up all of them: then the other obstacles are its own."""
        own = [one for one in sections if about(shown, one)]
        if own:
            return _joined(row for one in own for row in one[one[0].role == "heading" :])
        return _joined(row for one in sections if not any(about(query, one) for query in stated) for row in one)

    found = []
    for result in account.results:
        shown = account.query(result.query)
        if isinstance(result.query, NoQuery):
            continue
        if result.proved or result.assumed:
            bound, rests_on = account.printer.show(result.bound), "\n".join(account.assumptions([result]))
            found.append(QueryStatus(shown, "proved" if result.proved else "assumed", bound, rests_on))
        else:
            waits = "; ".join(map(account.query, account.open_events))
            found.append(
                QueryStatus(shown, "open", why=why(show_query(result.query)) or (waits and f"It waits for {waits}."))
            )
    return tuple(found), tuple(
        QueryStatus(show_query(one), "open", why=why(show_query(one))) for one in account.open_events
    )


def _margin(lines: Listing) -> int:
    """The width of the labels before the lines."""
    return lines.margined[0].find("}") + 1


def game_shown(session: Session, before: Entry | None, previous: str | None) -> GameShown:
    """`before` is the entry from which the command `previous` was run; None for the initial clean-up."""
    account, here = Account(session.proof), session.entry
    earlier = before.state.proof if before is not None and before.state is not None else None
    old, new = listing(session.model.game if earlier is None else earlier.game), listing(session.game)
    added, removed, row = [], [], 0
    for change in changes(old, new):
        if change.new is not None:
            added += [change.new] * (change.old is None)
            row = change.new + 1
        elif change.old is not None:
            removed.append((row, " " * _margin(new) + old.plain[change.old][_margin(old) :]))
    made = [one for one in here.steps if one in account.numbers] if here is not before else []
    return GameShown(
        account.numbers[session.proof.current],
        new.labelled,
        [account.query(query) for query in session.game.queries if not isinstance(query, NoQuery)],
        [account.query(one.query) + account.up_to(one.bound) for one in account.results if one.proved],
        previous,
        [f"Game {account.numbers[one]}: {step_title(account, one)}" for one in made],
        "\n".join(row.text for row in diff_rows(old, new)),
        added,
        removed,
    )


def designator(session: Session, occurrence: int, *, for_log: bool) -> str | None:
    """A script gets a form that CryptoVerif has too."""
    if not 1 <= occurrence <= session.game.process.size:
        return None
    layout = Layout(session.game)
    return layout.lasting(occurrence) if for_log else layout.portable(occurrence)


def traced(session: Session, name: str) -> Traced | None:
    found = origins(session, name)
    if not found:
        return None
    first = found[-1].variable.name if found[-1].snapshot.edge is None else None
    return Traced(f"{name}: {found[0].variable.type.name}", [one.text for one in found], first)


class _Applies(BaseException):
    """The clean-up after an equivalence would tell nothing more."""


def _stop_at_crypto(event: Progress) -> None:
    if isinstance(event, Finished) and event.command == "crypto" and event.snapshot is not None:
        raise _Applies


def try_equivalences(session: Session, seconds: float, known: dict[int, str | None]) -> dict[str, str | None]:
    """A note on each equivalence that there is time for; None if it is of no use here. `known` keeps them by number."""
    end, session.watcher = time.monotonic() + seconds, _stop_at_crypto
    statements = dict(enumerate(session.game.declarations.equivalences[::-1], 1))
    for number in sorted(statements.keys() - known.keys(), key=lambda one: (statements[one].manual, one)):
        if time.monotonic() < end:
            with move_on(seconds=end - time.monotonic()):
                try:
                    session.run(f"crypto {number}")
                except _Applies:
                    known[number] = "applies here"
                except InputError as error:  # a manual one may only need to be told its variables
                    refusal = error.refusal if isinstance(error, CommandError) and statements[number].manual else None
                    known[number] = "manual; blocked without arguments" if refusal and refusal.occurrence else None
    useful_last = sorted(known, key=lambda number: known[number] is not None)
    return {statements[number].name or str(number): known[number] for number in useful_last}


def run(session: Session, command: str, script: list[Entry], *, for_log: bool) -> Ran:
    """`script` has the state after each command so far. A search may go back among them."""
    left = len(Account(session.proof).open_queries)
    outcomes = session.run(command)
    view = outcomes[-1].view
    path = session.entry.path()
    kept = max(count for count, entry in enumerate(script) if entry in path)
    added = [entry.wording.logged for entry in path[path.index(script[kept]) + 1 :]]
    proposed = []
    if isinstance(view, Page):
        for one in view.commands:
            note = re.search(rf"(?m)^ *{re.escape(one)}\s+\(\* (.*) \*\)$", view.text)
            proposed.append((one, note[1] if note else ""))
    findings = view.findings if isinstance(view, AttackView) else ()
    shown = [text.render(one.view) for one in outcomes if one.view is not None]
    return Ran(
        "\n".join([*shown, *(f"Stopped: {one.stopped}." for one in outcomes if one.stopped)]),
        kept,
        len(Account(session.proof).open_queries) < left,
        tuple(added if for_log else (re.sub(r"^undo_steps", "undo", one) for one in added)),
        Account(session.proof).all_proved,
        tuple(proposed),
        tuple((one.query, "\n".join(attack_lines(one.attack))) for one in findings if one.attack),
        next((text.render(write.view) for one in outcomes for write in one.writes), None),
    )
