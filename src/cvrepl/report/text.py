"""The plain text of what commands return, and of their progress."""

from __future__ import annotations

import textwrap
from functools import singledispatch
from itertools import groupby

from cvrepl.calculus.points import locate
from cvrepl.calculus.probability import total
from cvrepl.report.details import with_occurrence
from cvrepl.report.results import Account
from cvrepl.session import outputs, views
from cvrepl.session.commands.attacking import AttackView
from cvrepl.session.commands.reporting import PageView, PaperView
from cvrepl.session.history import Entry
from cvrepl.session.registry import Command, HelpView
from cvrepl.session.session import Outcome
from cvrepl.strategy.runner import Finished, Note, Progress, SuccessTried, Warned
from cvrepl.syntax.errors import InputError, printable
from cvrepl.syntax.print.printer import process_lines, show_equivalence, show_game, show_query, show_term
from cvrepl.syntax.print.probability import ProbabilityPrinter, show_probability

WIDTH = 100


def render(view: views.View) -> str:
    """The text of `view`, with no final newline and no control character."""
    return printable(text_of(view))


@singledispatch
def text_of(view: views.View) -> str:
    """Register here the text of a new kind of view."""
    raise TypeError(f"no text for {type(view).__name__}")


def write(request: views.Write) -> None:
    """Carry out an `out_` command or `report`. Raises InputError if the file cannot be written."""
    text = render(request.view)
    ending = "\n" if text and not isinstance(request.view, PageView) else ""
    try:
        outputs.write(request.path, text + ending, (), append=request.append)
    except InputError as error:
        raise InputError(error.message, request.place) from None


def deliver(outcome: Outcome) -> str:
    """Write the files of `outcome`, and give the text that it shows."""
    for request in outcome.writes:
        write(request)
    return "" if outcome.view is None else render(outcome.view)


@text_of.register
def _message(view: views.Message) -> str:
    return view.text


@text_of.register
def _game(view: views.GameView) -> str:
    if view.parts is None:
        return show_game(view.game, view.labels)
    points = [point for part in view.parts if (point := locate(view.game.process, part)) is not None]
    oracles = view.game.declarations.oracles
    parts = [process_lines(at.node, oracles, "all" if view.labels else "none", at.occurrence) for at in points]
    return "\n\n".join("\n".join(line.text for line in lines) for lines in parts)


@text_of.register
def _proof(view: views.ProofView) -> str:
    return "\n".join(Account(view.proof).full())


@text_of.register
def _facts(view: views.FactsView) -> str:
    oracles, facts = view.game.declarations.oracles, view.facts
    lines = [show_term(term, oracles) for term in facts.terms]
    if facts.defined:
        lines.append(f"defined({', '.join(show_term(cell, oracles) for cell in facts.defined)})")
    lines += [f"event {show_term(event.call, oracles)}" for event in facts.events]
    for fact in facts.elsefinds:
        indices = ", ".join(f"{index.name} <= {index.param.name}" for index in fact.indices)
        cells = ", ".join(show_term(cell, oracles) for cell in fact.defined)
        condition = f"defined({cells}) && " * bool(cells) + show_term(fact.condition, oracles)
        lines.append(f"forall {indices}; " * bool(indices) + f"not({condition})")
    return "\n".join(lines) or "No fact is known there."


@text_of.register
def _equivalences(view: views.EquivalencesView) -> str:
    texts = [show_equivalence(one, view.game.declarations.oracles) for one in view.equivalences]
    numbered = [f"{number}. {text}" for number, text in enumerate(texts, 1)]
    return "\n\n".join(numbered if view.numbered else texts) or "The model has no equivalence."


@text_of.register
def _open_queries(view: views.OpenQueries) -> str:
    return "\n".join(["These queries remain unproved:", *(f"- {show_query(query)}" for query in view.queries)])


@text_of.register
def _queries(view: views.QueriesView) -> str:
    account, lines = Account(view.proof), []
    for result in account.results:
        state = "proved" if result.proved else "assumed" if result.assumed else "open"
        lines.append(f"{state:8}{account.query(result.query)}")
        if result.bound:
            lines.append(f"{'':8}{'bound' if result.proved else 'lost so far'}: {account.printer.show(result.bound)}")
        lines += [f"{'':8}rests on: {line}" for line in account.assumptions([result])]
    lines += [f"{'open':8}{account.query(query)}" for query in account.open_events]
    return "\n".join(lines)


@text_of.register
def _bounds(view: views.BoundsView) -> str:
    from cvrepl.report.bits import evaluated_lines

    return "\n".join(evaluated_lines(Account(view.proof), view.values))


@text_of.register
def _attacks(view: AttackView) -> str:
    from cvrepl.report.attack import findings_text

    return findings_text(view.findings)


@text_of.register
def _page(view: PageView) -> str:
    from cvrepl.report.page.document import document

    return document(view)


@text_of.register
def _paper(view: PaperView) -> str:
    from cvrepl.report.paper.document import document

    return document(view.name, Account(view.proof), view.commands)


def entry_line(entry: Entry, printer: ProbabilityPrinter) -> str:
    """An entry of the history: its command, and what its steps lose."""
    loss = total(snapshot.edge.loss for snapshot in entry.steps if snapshot.edge is not None)
    return f"{entry.number} {entry.wording.typed or '(start)'}" + (f"  [{printer.show(loss)}]" if loss else "")


@text_of.register
def _tree(view: views.TreeView) -> str:
    """A chain of commands keeps its column; only a fork indents."""
    state = view.current.state
    printer = ProbabilityPrinter() if state is None else Account(state.proof).printer
    lines, stack = [], [(view.root, "", "")]
    while stack:
        entry, first, margin = stack.pop()
        lines.append(f"{'>' if entry is view.current else ' '} {first}{entry_line(entry, printer)}")
        if len(entry.children) == 1:
            stack.append((entry.children[0], margin, margin))
        else:
            for child in reversed(entry.children):
                last = child is entry.children[-1]
                stack.append((child, margin + ("`- " if last else "|- "), margin + ("   " if last else "|  ")))
    return "\n".join(lines)


def _command_help(command: Command) -> str:
    body = [textwrap.fill(part, WIDTH, initial_indent="  ", subsequent_indent="  ") for part in command.paragraphs]
    return "\n".join([command.syntax, *body, f"  Example: {command.example}"])


@text_of.register
def _help(view: HelpView) -> str:
    if view.detailed:
        return "\n\n".join(map(_command_help, view.commands))
    order = list(dict.fromkeys(command.group for command in view.commands))
    lines = []
    for group, members in groupby(sorted(view.commands, key=lambda one: order.index(one.group)), lambda one: one.group):
        lines.append(group)
        lines += [
            textwrap.fill(one.summary, WIDTH, initial_indent=f"  {one.name:22}", subsequent_indent=" " * 24)
            for one in members
        ]
    return "\n".join([*lines, "`help COMMAND` gives its syntax, an example, and when it fails."])


def failure_lines(event: SuccessTried) -> list[str]:
    """Why each query is still open."""
    lines = []
    for query, failures in groupby(event.outcome.failures, lambda failure: failure.query):
        lines += [f"Proof of {show_query(query)} failed:", *(f"  {with_occurrence(one)}" for one in failures)]
    return lines


def trace_lines(event: Progress) -> list[str]:
    """Every attempt, whether or not it changes the game."""
    if isinstance(event, Finished):
        cause = f" ({with_occurrence(event.refusal)})" if event.refusal else ""
        if event.command == "crypto":
            subject = event.title.partition(" ")[2]
            return [f"Trying equivalence {subject}... {'Succeeded.' if event.snapshot else 'Failed.'}{cause}"]
        return [f"Doing {event.title}... {'Done.' if event.snapshot else 'No change.'}{cause}"]
    if isinstance(event, SuccessTried):
        return failure_lines(event) + step_lines(event)
    return step_lines(event)


def step_lines(event: Progress) -> list[str]:
    """Only the steps that are made, and the queries that are proved."""
    if isinstance(event, Finished) and event.snapshot is not None:
        return [" ".join(event.title.split())]
    if isinstance(event, SuccessTried):
        oracles = event.game.declarations.oracles
        return [
            f"Proved {show_query(one.query)}"
            + (f" up to probability {show_probability(one.loss, oracles)}" if one.loss else "")
            for one in event.outcome.proved
        ]
    if isinstance(event, Warned):
        return [event.warning.render()]
    return [event.text] if isinstance(event, Note) else []
