"""`--html`: the web page of a run."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from cvrepl.report.page.document import document
from cvrepl.report.page.games import GameStore
from cvrepl.session import outputs
from cvrepl.session.commands.reporting import page_view
from cvrepl.session.session import Session
from cvrepl.session.values import Values
from cvrepl.syntax.errors import InputError


class PageFile:
    """Make it before the proof runs, so that a file that may not be written is refused at once."""

    def __init__(self, given: argparse.Namespace, session: Session) -> None:
        self.games = GameStore()
        self._session = session
        self._path: Path = given.output / given.html
        self._check()

    def _check(self) -> None:
        path = self._path
        outputs.check(path, self._session.inputs)
        if os.path.islink(path) or (os.path.exists(path) and not os.path.isfile(path)):
            raise InputError(f"{path} is not a plain file, so writing to it is not allowed")
        if not os.path.isdir(path.parent):
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")

    def write(self, values: Values | None = None, notes: Sequence[str] = ()) -> None:
        view = page_view(self._session, values, notes)
        outputs.write(self._path, document(view, self.games), self._session.inputs)
