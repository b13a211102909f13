"""Puts the server together, and runs it on the standard streams."""

from __future__ import annotations

import logging
import os
import sys
from importlib import metadata

from cvrepl.lsp.features import actions, lifecycle, navigation, outline, proof, writing
from cvrepl.lsp.server import Server
from cvrepl.lsp.settings import ClientSettings


def _version() -> str:
    try:
        return metadata.version("cvrepl")
    except metadata.PackageNotFoundError:
        return "unknown"


def serve(settings: ClientSettings) -> int:
    """Gives the exit status: 0 only if the client has asked for a shutdown."""
    logging.getLogger("pygls").setLevel(logging.DEBUG if os.environ.get("CVREPL_DEBUG") else logging.CRITICAL)
    server = Server(_version(), settings)
    for feature in (lifecycle, navigation, outline, writing, proof, actions):
        feature.register(server)
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        server.start_io(sys.stdin.buffer, output)
    finally:
        server.end_workers()
    return 0 if server.protocol._shutdown else 1
