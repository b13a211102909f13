"""`cvrepl attack`."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from cvrepl.attack.result import DEFAULT_COPIES, DEFAULT_TIMEOUT, MAX_COPIES, Finding
from cvrepl.calculus.stopping import Stopped
from cvrepl.cli import BAD_INPUT, flags
from cvrepl.cli.watching import time_limit
from cvrepl.report.attack import finding_data, findings_text
from cvrepl.report.data import FORMAT, error_data, place_data
from cvrepl.session.commands.attacking import NOTE_SECONDS, search
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError, InputWarning, printable

DESCRIPTION = "Look for an attack on each query of a model. Finding none proves nothing."
STATUS = "exit status: 0 no attack found, 1 an attack, 2 bad input, 3 internal error"
NO_ATTACK, ATTACK = 0, 1
_READING_SECONDS = 2  # even under a shorter timeout


def _copies(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_COPIES):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number between 1 and {MAX_COPIES}")
    return int(text)


def parser() -> argparse.ArgumentParser:
    result = flags.parser("attack", DESCRIPTION, STATUS)
    add = result.add_argument
    add("model", type=Path, metavar="MODEL", help="a .cv, .ocv or .pcv file")
    flags.add_model_flags(result)
    add("--copies", type=_copies, default=DEFAULT_COPIES, metavar="N", help="of each oracle (default: %(default)s)")
    add(
        "--timeout",
        type=flags.positive,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help="for all the queries together (default: %(default)g)",
    )
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--html", type=Path, metavar="FILE", help="write the attacks as a web page")
    result.set_defaults(output=Path())
    return result


def _search(given: argparse.Namespace, session: Session) -> tuple[Finding, ...]:
    """On a terminal the progress is one line that is rewritten each second."""
    live = sys.stderr.isatty()

    def progress(line: str) -> None:
        if not given.json:
            print(f"\r\x1b[K{line}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)

    try:
        return search(session, given.copies, given.timeout, progress, 1 if live else NOTE_SECONDS)
    finally:
        if live:
            progress("")


def _run(given: argparse.Namespace, warnings: list[InputWarning]) -> tuple[Finding, ...]:
    try:
        with time_limit(max(given.timeout, _READING_SECONDS)):
            session = Session.open(given.model, Options(tuple(given.lib), given.front_end, tuple(given.defines)))
    except Stopped as stop:
        raise InputError(f"the model is not read: {stop}") from None
    warnings += session.model.warnings
    if given.html is None:
        return _search(given, session)
    from cvrepl.cli.page import PageFile

    page = PageFile(given, session)
    findings = _search(given, session)
    page.write()
    return findings


def main(arguments: list[str]) -> int:
    given = parser().parse_args(arguments)
    warnings: list[InputWarning] = []
    findings: tuple[Finding, ...] = ()
    errors = []
    try:
        findings = _run(given, warnings)
    except InputError as error:
        if not given.json:
            raise
        errors.append(error_data(error))
    status = BAD_INPUT if errors else ATTACK if any(finding.attack for finding in findings) else NO_ATTACK
    if given.json:
        data = {
            "format": FORMAT,
            "model": str(given.model),
            "copies": given.copies,
            "timeout": given.timeout,
            "queries": [finding_data(finding) for finding in findings],
            "warnings": [{"message": warning.message, "place": place_data(warning.place)} for warning in warnings],
            "errors": errors,
            "status": status,
        }
        print(json.dumps(data, indent=2))
    else:
        print(printable("\n".join([*(warning.render() for warning in warnings), findings_text(findings)])))
    return status
