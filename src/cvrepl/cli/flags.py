"""The flags that several subcommands share."""

from __future__ import annotations

import argparse
from pathlib import Path

from cvrepl.session.options import Options
from cvrepl.syntax.errors import InputError

MAX_SEARCH_JOBS = 256


def parser(name: str, description: str, epilog: str | None = None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        f"cvrepl {name}".strip(),
        description=description,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    result.add_argument("-h", "-help", "--help", action="help", help="show this help")
    return result


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < 1e9:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number below 10^9")
    return value


def add_model_flags(to: argparse.ArgumentParser) -> None:
    """How the model is read."""
    add = to.add_argument
    add(
        "-lib",
        action="append",
        default=[],
        metavar="LIBRARY",
        help="a library to read first; `default` is the bundled one",
    )
    add("-in", dest="front_end", choices=("channels", "oracles"), help="the syntax of the model")
    add("-D", dest="defines", action="append", default=[], metavar="NAME[=VALUE]", help="define an m4 macro")


def add_run_flags(to: argparse.ArgumentParser) -> None:
    """How commands are run."""
    add = to.add_argument
    add("-o", dest="output", type=Path, default=Path(), metavar="FOLDER", help="where the out_ commands write")
    add("--max-game-size", type=positive, metavar="N", help="stop when a game has more than N occurrences")


def add_search_jobs(to: argparse.ArgumentParser) -> None:
    to.add_argument("--search-jobs", type=_processes, default=1, metavar="N", help="let `search` use N cores")


def _processes(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_SEARCH_JOBS):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from 1 to {MAX_SEARCH_JOBS}")
    return int(text)


def options(flags: argparse.Namespace) -> Options:
    if not flags.output.is_dir():
        raise InputError(f"the output folder {flags.output} does not exist")
    return Options(
        tuple(getattr(flags, "lib", ())),
        getattr(flags, "front_end", None),
        tuple(getattr(flags, "defines", ())),
        flags.output,
        flags.max_game_size and int(flags.max_game_size),
        search_jobs=getattr(flags, "search_jobs", 1),
    )
