"""Runs each mutant's tests against it, and lists those that no test notices: `python -m tests.mutants [REGEX]`."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from tests.mutants.catalogue import FOLDER, ROOT, SOURCES, mutants
from tests.mutants.hunt import PYTEST, Hunt, caught_afresh, key


def changed_since(commit):
    """Whether a mutant is new since `commit`, or its source or one of its tests has changed."""

    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout

    paths = (git("diff", "--name-only", commit) + git("ls-files", "--others", "--exclude-standard")).splitlines()
    added = {line[1:] for line in git("diff", "-U0", commit, "--", str(FOLDER)).splitlines() if line.startswith("+")}

    def changed(mutant):
        watched = [str((SOURCES / mutant.file).relative_to(ROOT)), *(test.partition("::")[0] for test in mutant.tests)]
        return f"+ {mutant.new}".strip() in added or any(path.startswith(tuple(watched)) for path in paths)

    return changed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regex", nargs="?", default="", help="only the mutants whose place or file matches")
    parser.add_argument("--since", metavar="COMMIT", help="only those that are new, or whose file or tests changed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    chosen = [mutant for mutant in mutants() if re.search(options.regex, f"{mutant.place} {mutant.file}")]
    chosen = list(filter(changed_since(options.since), chosen)) if options.since else chosen
    stale = {mutant: fault for mutant in chosen for change in mutant.changes if (fault := change.fault())}
    hunt = Hunt([mutant for mutant in chosen if mutant not in stale], options.jobs)
    os.chdir(ROOT)
    if hunt.chosen:
        files = {test.partition("::")[0] for mutant in hunt.chosen for test in mutant.tests}
        pytest.main([*PYTEST, *sorted(files)], plugins=[hunt])
    if hunt.failing:
        sys.exit("\n  ".join(["These fail without any mutant:", *hunt.failing]))
    with ProcessPoolExecutor(options.jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        verdicts = zip(hunt.uncaught, pool.map(caught_afresh, hunt.uncaught), strict=True)
        survivors = [mutant for mutant, caught in verdicts if not caught]
    for fault in stale.values():
        print(f"stale: {fault}")
    for mutant in survivors:
        print(f"survived: {mutant.place} {key(mutant)}")
    print(f"{len(hunt.chosen) - len(survivors)} of {len(chosen)} mutants caught")
    return 1 if survivors or stale else 0


if __name__ == "__main__":
    sys.exit(main())
