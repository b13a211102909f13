"""The command line. A subcommand is a module with `main(arguments) -> int`, imported only when it is used."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module

from cvrepl.cli import runtime, startup
from cvrepl.session.recursion import with_room
from cvrepl.syntax.errors import InputError, system_error

SUBCOMMANDS = {
    "prove": "prove the queries of a model, by its script or automatically",
    "shell": "prove a model interactively",
    "replay": "check again the proof that a log records",
    "attack": "look for an attack on the queries of a model",
    "lsp": "serve an editor, as a language server",
}

PROVED, NOT_PROVED, BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 0, 1, 2, 3, 130


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in SUBCOMMANDS:
        name, arguments = (arguments or ["shell"])[0], arguments[1:]
    else:
        name = "drop_in"
    status: int = import_module(f"cvrepl.cli.{name}").main(arguments)
    return status


def _refuse(error: InputError, arguments: Sequence[str]) -> int:
    if "--json" in arguments:
        import json

        from cvrepl.report.data import result_data

        print(json.dumps({**result_data(None, error), "status": BAD_INPUT}, indent=2))
    else:
        print(error.render())
    return BAD_INPUT


def run(arguments: Sequence[str]) -> int:
    """Run the command line `arguments`, and give its exit status. Raises OSError if nothing can be printed."""
    try:
        return with_room(lambda: _dispatch(list(arguments)))
    except InputError as error:
        return _refuse(error, arguments)
    except SystemExit as leaving:  # from argparse
        return BAD_INPUT if leaving.code else PROVED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except OSError as error:
        return _refuse(system_error(error), arguments)
    except Exception as error:
        print(runtime.describe_fault(error), file=sys.stderr)
        return INTERNAL_ERROR


def main() -> None:
    """The `cvrepl` program."""
    startup.defer_imports()
    runtime.tune()
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has had enough, as `head` does
        status = NOT_PROVED
        runtime.give_up_output("")
    except OSError as error:
        status = BAD_INPUT
        runtime.give_up_output(f"Error: cannot write the output: {error.strerror}\n")
    except KeyboardInterrupt:  # a second one, or one during the last write
        status = INTERRUPTED
        runtime.give_up_output("")
    runtime.leave(status)
