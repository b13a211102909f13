"""The command line. A subcommand is a module with `main(arguments) -> int`, imported only when it is used."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cvrepl.cli import runtime
from cvrepl.session.recursion import deep_recursion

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


def run(arguments: Sequence[str]) -> int:
    """Run the command line `arguments`, and give its exit status."""
    from cvrepl.syntax.errors import InputError

    try:
        with deep_recursion():
            return _dispatch(list(arguments))
    except InputError as error:
        print(error.render())
        return BAD_INPUT
    except SystemExit as leaving:  # from argparse
        return BAD_INPUT if leaving.code else PROVED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except Exception as error:
        print(runtime.describe_fault(error), file=sys.stderr)
        return INTERNAL_ERROR


def main() -> None:
    """The `cvrepl` program."""
    runtime.tune()
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = NOT_PROVED
    runtime.leave(status)
