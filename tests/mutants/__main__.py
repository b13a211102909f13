"""Runs each mutant's tests against it, and lists those that no test notices: `python -m tests.mutants [REGEX]`."""

import argparse
import os
import re
import signal
import sys
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context

# Imported before forking, so that each mutant pays only for the project's own modules.
import hypothesis  # noqa: F401
import pyparsing  # noqa: F401
import pytest

from tests.mutants.catalogue import ROOT, SOURCES, mutants

TIME_LIMIT = 300


def noticed(mutant):
    """Runs in a process of its own, which imports the changed source in place of the real one."""
    path, source, get_code = str(SOURCES / mutant.file), mutant.source(), SourceFileLoader.get_code

    def mutated(loader, name):
        return compile(source, path, "exec") if name == mutant.module else get_code(loader, name)

    def give_up(*_):
        raise TimeoutError

    SourceFileLoader.get_code = mutated
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(TIME_LIMIT)
    os.chdir(ROOT)
    with open(os.devnull, "w") as silence:
        os.dup2(silence.fileno(), 1)
        status = pytest.main(["-xq", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", *mutant.tests])
    return status == pytest.ExitCode.TESTS_FAILED


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regex", nargs="?", default="", help="only the mutants whose place or file matches")
    parser.add_argument("--jobs", type=int, default=None)
    options = parser.parse_args()
    chosen = [mutant for mutant in mutants() if re.search(options.regex, f"{mutant.place} {mutant.file}")]
    survivors = 0
    with get_context("fork").Pool(options.jobs, maxtasksperchild=1) as pool:
        # A test that fails anyway would seem to catch every mutant.
        controls = list({mutant.tests: mutant._replace(new=mutant.old) for mutant in chosen}.values())
        for control, failed in zip(controls, pool.imap(noticed, controls), strict=True):
            if failed:
                sys.exit(f"{' '.join(control.tests)} fails without any mutant")
        for mutant, caught in zip(chosen, pool.imap(noticed, chosen), strict=True):
            if not caught:
                survivors += 1
                print(f"survived: {mutant.place} {mutant.file}: {mutant.old}", flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} mutants caught")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
