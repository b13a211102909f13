"""Puts the template, the style, the scripts and the data of a page into one file.

The model's text goes only into JSON, which the scripts show through text nodes, and into two escaped places of the
template. The Content-Security-Policy allows no script and no style but these, and no request at all.
"""

from __future__ import annotations

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template

from cvrepl.report.page.content import content
from cvrepl.report.page.games import GameStore
from cvrepl.report.results import Account
from cvrepl.session.commands.reporting import PageView
from cvrepl.syntax.errors import printable

_SCRIPTS = ("dom.js", "games.js", "diff.js", "listing.js", "tree.js", "steps.js", "plot.js", "chart.js", "page.js")


def _asset(name: str) -> str:
    return files("cvrepl.report.page").joinpath(name).read_text(encoding="utf-8")


def _source(text: str) -> str:
    """How a policy names the inline script or style `text`."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _shown(value: object) -> object:
    """`value` with the control characters of its strings spelled out."""
    if isinstance(value, dict):
        return {key: _shown(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_shown(item) for item in value]
    return printable(value) if isinstance(value, str) else value


def _embedded(value: object) -> str:
    """JSON that cannot end its element or open a comment."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def document(view: PageView, store: GameStore | None = None) -> str:
    """`store` has the games that were freed while the proof was made."""
    account, store = Account(view.proof), store or GameStore()
    games = {account.numbers[snapshot]: store.game(snapshot) for snapshot in account.snapshots}
    style, script = _asset("page.css"), "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    return Template(_asset("page.html")).substitute(
        title=html.escape(printable(view.name)),
        summary=html.escape(printable("\n".join([*view.notes, *account.brief()]))),
        proof=_embedded(_shown(content(view, account))),
        games=_embedded({"games": games, **store.tables()}),
        style=style,
        style_source=_source(style),
        script=script,
        script_source=_source(script),
    )
