"""The commands that help to read a game and to choose the next step. None of them changes the state."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import split_suffix
from cvrepl.criteria.indistinguishability import Difference
from cvrepl.criteria.outcome import Success
from cvrepl.kernel import bounds
from cvrepl.kernel.tree import Snapshot
from cvrepl.session.arguments import NUMBER, VARIABLES, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.listing import listing, spans
from cvrepl.session.registry import command
from cvrepl.session.sides import side_by_side
from cvrepl.session.tokens import CommandError, Token
from cvrepl.session.views import Message, Page, Row, View
from cvrepl.strategy.cleanup import advice_commands
from cvrepl.strategy.runner import Progress, Runner, Started
from cvrepl.syntax.errors import counted
from cvrepl.syntax.print.printer import show_query, show_reason

GROUP = "Finding the next step"
_DEFINES = r"(?=:| <-R? | = [\w']+ <= )"
_MOST_FAILURES = 3


@command("where", VARIABLES, group=GROUP, example="where k", fails="the game has no such variable")
def _where(call: CommandCall, written: list[Token]) -> View:
    """Show the lines that define these variables, marked with `>`, and those that use them.

    For a generated name such as `r_24`, it also says which step made it, and from what.
    """
    from cvrepl.session.origins import origins

    lines, rows = listing(call.game), []
    for variable in call.variables(written):
        word = rf"(?<![\w']){re.escape(variable.name)}(?![\w'])"
        mention, definition = re.compile(word), re.compile(word + _DEFINES)
        found = [row for row, line in enumerate(lines.plain) if variable.name in line and mention.search(line)]
        defined = len(call.game.definitions[variable])
        used = sum(len(mention.findall(lines.plain[row])) for row in found) - defined
        counts = f"{counted(defined, 'definition')}, {counted(used, 'use')}"
        rows.append(Row(f"{variable.name}: {variable.type.name}, {counts}", "heading"))
        story = origins(call.session, variable.name)
        if story and (story[0].snapshot.edge is not None or split_suffix(variable.name)[1]):
            rows += [Row(f"  {one.text}", hang=4) for one in story]
        for _, run in groupby(found, lines.channels.__getitem__):
            group = list(run)
            rows.append(lines.heading(group[0]))
            for row in group:
                defines = definition.search(lines.plain[row])
                text = f"{'>' if defines else ' '} {lines.labelled[row]}"
                rows.append(Row(text, "marked" if defines else "code", spans(mention.finditer(text))))
    return Page.of(rows)


def _before_last_change(call: CommandCall) -> tuple[Snapshot, str]:
    """The game before the last command that changed it, and that command."""
    here = call.runner.here
    for entry in reversed(call.session.entry.path()):
        if entry.parent is not None:
            state = entry.parent.state or call.fail("the game before that command is no longer in memory")
            if state.proof.current is not here:
                return state.proof.current, f"`{entry.wording.typed}`"
    return here.path()[0], "the initial clean-up"


@command(
    "diff",
    optional(NUMBER)._replace(usage="[A]"),
    optional(NUMBER)._replace(usage="[B]"),
    group=GROUP,
    example="crypto prf(f); diff",
    fails="there is no such game, or it has been forgotten",
)
def _diff(call: CommandCall, first: int | None, second: int | None) -> View:
    """Show what the last command changed in the game, or the changes from game A to game B or to the current one.

    Games are numbered as in `show_state`. New occurrence numbers and new indentation do not count as changes. The
    labels in the margin are those of the second game.
    """
    from cvrepl.session.changes import diff_rows

    numbers = call.runner.proof.numbers()
    games = {number: snapshot for snapshot, number in numbers.items()}

    def numbered(number: int) -> Snapshot:
        return games.get(number) or call.fail(f"there is no game {number}: they go from 1 to {len(games)}")

    old, cause = _before_last_change(call) if first is None else (numbered(first), "")
    new = call.runner.here if second is None else numbered(second)
    rows = diff_rows(listing(old.game), listing(new.game))
    roles = Counter(row.role for row in rows)
    origin = f"game {numbers[old]}" if old in numbers else "the game that was left"
    extent = f"{counted(roles['removed'], 'line')} removed, {roles['added']} added" if rows else "no line changes"
    return Page.of(
        [Row(f"From {origin} to game {numbers[new]}{cause and f', by {cause}'}: {extent}", "heading"), *rows]
    )


def _scratch(call: CommandCall) -> Runner:
    """A runner whose steps are neither kept nor reported; the watcher only hears what it is busy with."""

    def busy(event: Progress) -> None:
        if isinstance(event, Started):
            call.session.watcher(event)

    runner = call.session.runner()
    runner.tell = busy
    return runner


def _refusal_rows(call: CommandCall) -> Iterator[Row]:
    if call.session.refused is None:
        return
    parsed, error = call.session.refused
    yield Row(f"`{' '.join(parsed.source.text.split())}` was refused:", "heading")
    yield Row(f"  {error.message}")
    if isinstance(error, CommandError) and error.refusal is not None:
        if error.refusal.occurrence is not None:
            if error.game is not None:
                yield Row("  These lines are those of the game after that advice.", "faint")
            yield from listing(error.game or call.game).excerpt(error.refusal.occurrence, 2)
        for plan in [plan for plan in error.refusal.advice if plan][:_MOST_FAILURES]:
            yield Row(f"  This may help: {'; '.join(advice_commands(plan))}")


def failure_rows(game: Game, outcome: Success, other: Game | None = None) -> Iterator[Row]:
    """`other` is the game of the other side, in an equivalence."""
    for proved in outcome.proved:
        yield Row(f"Nothing blocks {show_query(proved.query)}: `success` proves it.", "good")
    for query, run in groupby(outcome.failures, lambda failure: failure.query):
        failures = list(run)
        yield Row(f"{show_query(query)} is not proved:", "heading")
        for failure in failures[:_MOST_FAILURES]:
            yield Row(f"  {show_reason(failure.reason)}")
            if isinstance(failure, Difference) and other is not None:
                yield from side_by_side(game, failure.occurrence or 1, other, failure.there)
            elif failure.occurrence is not None:
                yield from listing(game).excerpt(failure.occurrence, 2)
            if failure.advice:
                yield Row(f"  This may help: {'; '.join(advice_commands(failure.advice))}")
        if len(failures) > _MOST_FAILURES:
            yield Row(f"  `success` lists {counted(len(failures) - _MOST_FAILURES, 'more obstacle')}.", "faint")


@command("why", group=GROUP, example="why")
def _why(call: CommandCall) -> View:
    """Explain what blocks each open query and the last refused command, with the lines of the game.

    If the two sides of an equivalence differ, it shows them next to each other at the first difference.
    """
    rows = list(_refusal_rows(call))
    rows += [
        Row(f"{show_query(result.query)} rests on the lemma {lemma.name}, and {lemma.flaw}.", "heading")
        for result in (bounds.results(call.runner.proof) if call.session.lemma_proofs else ())
        for lemma in result.unproved_lemmas
    ]
    if not call.runner.proof.finished:
        other = call.runner.proof.other
        rows += failure_rows(call.game, _scratch(call).check(), None if other is None else other.game)
    return Page.of(rows) if rows else Message("No query is open, and no command was refused.")


@command("hint", group=GROUP, example="hint", typed_only=True)
def _hint(call: CommandCall) -> View:
    """Try the possible next steps without taking them, and list those that apply as commands.

    They are the moves that `search` would try here, the advice of `success`, and the steps of the clean-up. It
    answers within 2 seconds, so on a large game it tries only the first few.
    """
    from cvrepl.session.hints import Hints, blocked_rows

    if call.runner.proof.finished:
        return Message("No query is left to prove.")
    hints, ending = Hints(call.session), "There was no time for the other steps: `search` tries them all."
    try:
        hints.run()
    except KeyboardInterrupt:
        ending = "Interrupted: the other steps were not tried."
    found, blocked = hints.found, blocked_rows(hints.position)
    width = min(32, max(map(len, found), default=0))
    rows = [Row("These steps apply:" if found else "None of the steps that were tried applies.", "heading")]
    rows += [Row(f"  {text:{width}}  (* {notes} *)", "command", hang=width + 7) for text, notes in found.items()]
    rows += [Row("These are blocked; run one, then `why`, to see where:", "heading")] * bool(blocked) + blocked
    return Page.of(rows + [Row(ending, "warning")] * (not hints.complete), tuple(found))
