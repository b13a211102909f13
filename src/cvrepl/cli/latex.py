"""`--paper` and `-tex`: the LaTeX documents of a run."""

from __future__ import annotations

import argparse
from pathlib import Path

from cvrepl.report import tex, text
from cvrepl.report.results import Account, Archive
from cvrepl.session import outputs
from cvrepl.session.commands.reporting import paper_view
from cvrepl.session.session import Session


class Documents:
    """Make it before the proof runs, so that a file that may not be written is refused at once."""

    def __init__(self, given: argparse.Namespace, session: Session) -> None:
        self.games = Archive()
        self._session = session
        self._paper: Path | None = given.paper and given.output / given.paper
        self._sequence: Path | None = given.tex
        for path in filter(None, (self._paper, self._sequence)):
            outputs.check(path, session.inputs)

    def write_paper(self) -> None:
        if self._paper is not None:
            outputs.write(self._paper, text.render(paper_view(self._session)) + "\n", self._session.inputs)

    def write_sequence(self) -> None:
        if self._sequence is not None:
            document = tex.document(Account(self._session.proof, self.games))
            outputs.write(self._sequence, document + "\n", self._session.inputs)
