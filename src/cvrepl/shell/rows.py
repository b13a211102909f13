"""What a terminal shows of each view: the plain text of `report.text`, with a role for each line."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from cvrepl.report.text import render
from cvrepl.session import views
from cvrepl.session.registry import HelpView
from cvrepl.session.views import Role, Row

_CODE = (views.GameView, views.FactsView, views.EquivalencesView)
_ROLES: dict[Role, re.Pattern[str]] = {
    "error": re.compile(r"Error: |Internal error: |RESULT Could not|Stopped: "),
    "warning": re.compile(r"Warning: "),
    "good": re.compile(r"(RESULT )?Proved |proved |All queries proved"),
    "heading": re.compile(r"Game [0-9]+ is$|Applying |open  |assumed |> "),
    "faint": re.compile(r'File "| +rests on: '),
}
_GAME_LINE = re.compile(r" {5}| *\{[0-9]+\}")


def classified(text: str, default: Role = "text") -> list[Row]:
    """The rows of a report, which are told apart by their first words."""
    return [
        Row(line, next((role for role, start in _ROLES.items() if start.match(line)), default))
        for line in text.split("\n")
    ]


def _help_rows(view: HelpView) -> Iterator[Row]:
    """The paragraphs of the help are joined again, to be wrapped at the window's own width."""
    if view.detailed:
        for command in view.commands:
            yield Row(command.syntax, "heading")
            yield from (Row(f"  {paragraph}", hang=2) for paragraph in command.paragraphs)
            yield Row(f"  Example: {command.example}", "command")
    else:
        for line in re.sub(r"\n {24}", " ", render(view)).split("\n"):
            yield Row(line, "text" if line[0] in " `" else "heading", hang=24)


def rows_of(view: views.View) -> Sequence[Row]:
    if isinstance(view, views.Page):
        return view.rows
    if isinstance(view, HelpView):
        return list(_help_rows(view))
    text = render(view)
    if isinstance(view, _CODE):
        return [Row(line, "code") for line in text.split("\n")]
    if isinstance(view, views.ProofView):
        return [row._replace(role="code") if _GAME_LINE.match(row.text) else row for row in classified(text)]
    return (
        classified(text, "text" if isinstance(view, (views.QueriesView, views.TreeView)) else "verbatim")
        if text
        else []
    )
