"""The public Python API. What it returns is the data that `--json` prints."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cvrepl.report import text
from cvrepl.report.data import result_data
from cvrepl.session import log, session
from cvrepl.session.commands.searching import script_then_search
from cvrepl.session.options import Options
from cvrepl.session.recursion import with_room
from cvrepl.session.registry import parse_line
from cvrepl.session.release import release_after
from cvrepl.session.tokens import CommandText
from cvrepl.session.values import checked, parse_value
from cvrepl.syntax.errors import InputError

__all__ = ["InputError", "Session", "load"]


class Session:
    """A proof in progress, made by `load`. Each method raises InputError on bad input or a refused command."""

    def __init__(self, inner: session.Session) -> None:
        self._inner = inner
        release_after(inner)

    def _shown(self, outcomes: Iterable[session.Outcome]) -> str:
        return with_room(lambda: "\n".join(filter(None, [text.deliver(outcome) for outcome in outcomes])))

    def run(self, commands: str) -> str:
        """Run commands of the shell, separated by `;`, and give the text that they show.

        A refused command changes nothing, but those before it stay done.
        """
        return self._shown(self._inner.run_all(parse_line(CommandText.typed(commands)), "typed"))

    def prove(self, search: float | None = None) -> dict[str, Any]:
        """Run the model's `proof { }` block, or `auto` if it has none, and give `result()`.

        With `search`, then search for a proof of what is still open, all within so many seconds.
        """
        if search is None:
            self._shown(self._inner.run_script())
        elif isinstance(search, (int, float)) and 0 < search < 1e9:
            self._shown(script_then_search(self._inner, search, search, start=False))
        else:
            raise InputError(f"search must be a positive number of seconds below 10^9, not {search!r}")
        return self.result()

    def result(self, values: Mapping[str, str | int] | None = None) -> dict[str, Any]:
        """The queries, verdicts, bounds and steps so far. `values`, such as `{"N": "2^30"}`, evaluates the bounds."""
        try:
            numbers = (
                None if values is None else checked(parse_value(f"{name}={value}") for name, value in values.items())
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        return with_room(lambda: result_data(self._inner, warnings=self._inner.model.warnings, values=numbers))


def _words(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def load(
    path: str | os.PathLike[str],
    *,
    libraries: Sequence[str] = (),
    front_end: str | None = None,
    defines: Sequence[str] = (),
    output: str | os.PathLike[str] = ".",
) -> Session:
    """Read a model and do the initial clean-up, or replay a `.cvlog` log.

    The keywords stand for the flags `-lib`, `-in`, `-D` and `-o`.
    """
    file, options = Path(path), Options(_words(libraries), front_end, _words(defines), Path(output))

    def opened() -> Session:
        if file.suffix.lower() != log.SUFFIX:
            inner = session.Session.open(file, options)
            inner.start()
            return Session(inner)
        read = log.read_log(file)
        inner = read.open(options)
        for outcome in read.replay(inner):
            text.deliver(outcome)
        return Session(inner)

    return with_room(opened)
