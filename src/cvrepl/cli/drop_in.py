"""`cvrepl [FLAGS] MODEL`: CryptoVerif's command line, output and exit status."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from cvrepl.cli import NOT_PROVED, PROVED, SUBCOMMANDS, flags, runtime
from cvrepl.cli.runtime import say
from cvrepl.report import text
from cvrepl.report.results import Account, Archive
from cvrepl.session import outputs
from cvrepl.session.session import Session
from cvrepl.session.views import EquivalencesView, Message, Write
from cvrepl.strategy.runner import Forgetting, Generated, Progress
from cvrepl.syntax.errors import InputError, suggestion

DESCRIPTION = """\
A proof assistant for cryptographic protocols, by sequences of games.

{subcommands}

`cvrepl SUBCOMMAND --help` gives the flags of each. Without a subcommand, cvrepl stands in for
CryptoVerif: it prints the whole sequence of games, and exits with 0 when the run ends, proved
or not, and with 2 on an error."""


def parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  cvrepl {name:8}{summary}" for name, summary in SUBCOMMANDS.items())
    result = flags.parser("", DESCRIPTION.format(subcommands=listing))
    add = result.add_argument
    add("model", type=Path, nargs="?", metavar="MODEL", help="a .cv, .ocv or .pcv file")
    flags.add_model_flags(result)
    flags.add_run_flags(result)
    add("-oproof", type=Path, metavar="FILE", help="write the sequence of games there instead")
    add("-ocommands", type=Path, metavar="FILE", help="write the commands there, in the folder of -o")
    add("-oequiv", type=Path, metavar="FILE", help="append the special equivalences there, as they are generated")
    add("-tex", type=Path, metavar="FILE", help="also write the proof as a LaTeX document")
    add("-impl", nargs="?", const="", help=argparse.SUPPRESS)
    add("--version", action="store_true", help="show the version, and whether the engine is compiled")
    return result


def _prove(session: Session, given: argparse.Namespace) -> tuple[Account, int]:
    """The proof, and the exit status."""
    archive = Archive()

    def watch(event: Progress) -> None:
        say(text.trace_lines(event))
        sys.stdout.flush()
        if isinstance(event, Forgetting):
            archive.keep(event.proof)
        if isinstance(event, Generated) and given.oequiv is not None:
            text.write(Write(given.oequiv, EquivalencesView(event.game, (event.equivalence,)), append=True))

    session.watcher = watch
    if given.ocommands is not None:
        session.commands_file = given.ocommands
        text.write(Write(given.ocommands, Message("")))
    status = PROVED
    for outcome in session.prove():
        status = NOT_PROVED if outcome.stopped else status
        say(filter(None, [text.deliver(outcome), outcome.stopped and f"Stopped: {outcome.stopped}."]))
        if outcome.ending == "interactive":
            from cvrepl.cli.shell import interact

            interact(session)
    return Account(session.proof, archive), status


def main(arguments: list[str]) -> int:
    reader = parser()
    if not {"-h", "-help", "--help"}.isdisjoint(arguments):
        print(runtime.build())  # scripts read CryptoVerif's version on this line
    given, unknown = reader.parse_known_args(arguments)
    if given.version:
        print(runtime.build())
        return PROVED
    if given.impl is not None:
        raise InputError("-impl is not supported: cvrepl proves models, and generates no OCaml or F* code")
    if given.model is None or unknown:
        hint = suggestion(arguments[0], SUBCOMMANDS)
        reader.error(f"unrecognised arguments: {' '.join(unknown)}.{hint}" if unknown else "a model is needed")
    session = Session.open(given.model, flags.options(given))
    given.ocommands = given.ocommands and given.output / given.ocommands
    for path in filter(None, (given.oproof, given.ocommands, given.oequiv, given.tex)):
        outputs.check(path, session.inputs)
    say(warning.render() for warning in session.model.warnings)
    account, status = _prove(session, given)
    if given.oproof is None:
        say(account.full())
    else:
        text.write(Write(given.oproof, Message("\n".join(account.full()))))
        say(account.verdicts())
    if given.tex is not None:
        from cvrepl.report.tex import document

        text.write(Write(given.tex, Message(document(account))))
    return status
