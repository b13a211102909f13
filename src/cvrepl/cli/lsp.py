"""`cvrepl lsp`."""

from __future__ import annotations

import argparse
import os
import sys

from cvrepl.cli import flags

DESCRIPTION = "Serve an editor, by the Language Server Protocol on the standard streams."


def parser() -> argparse.ArgumentParser:
    result = flags.parser("lsp", DESCRIPTION, "The editor's settings replace these flags.")
    flags.add_model_flags(result)
    result.add_argument("--stdio", action="store_true", help="has no effect; some editors pass it")
    result.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    return result


def main(arguments: list[str]) -> int:
    given = parser().parse_args(arguments)
    if given.worker:
        from cvrepl.lsp.proving.worker import work

        work()
    from cvrepl.lsp.main import serve
    from cvrepl.lsp.settings import ClientSettings

    status = serve(ClientSettings(tuple(given.lib), given.front_end, tuple(given.defines)))
    sys.stderr.flush()
    os._exit(status)  # a thread may still be reading a large model, or the input
