"""The long run: `python -m tests.differential --games 100000`. Trial number n always draws the same game."""

import argparse
import gc
import random
import signal
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cvrepl.calculus.terms import forget_unused_nodes
from tests.differential import assumptions, merges
from tests.differential.trial import Trial

BATCH = 100
SECONDS_PER_TRIAL = 1.5


def give_up(*_):
    raise TimeoutError


def trial(seed, reached):
    """Of twenty trials, two each aim at the merges, a protocol and an equivalence, and one at `crypto` on arrays."""
    if seed % 10 == 1:
        merges.trial(seed, reached)
    elif seed % 20 == 2:
        assumptions.trial(seed, reached)
    else:
        Trial(random.Random(seed), reached, protocol=seed % 10 == 3, sides=seed % 10 == 4).run()


def run(seeds):
    sys.setrecursionlimit(20_000)
    gc.set_threshold(50_000)
    signal.signal(signal.SIGPROF, give_up)
    reached, faults = Counter(), []
    for seed in seeds:
        signal.setitimer(signal.ITIMER_PROF, SECONDS_PER_TRIAL)
        try:
            trial(seed, reached)
        except TimeoutError:
            reached["given up for time"] += 1
            print(f"trial {seed}: given up for time", file=sys.stderr, flush=True)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            title = getattr(error, "title", f"{type(error).__name__} in {last.name}")
            faults.append((title, seed, "".join(traceback.format_exception(error, limit=-8))))
    signal.setitimer(signal.ITIMER_PROF, 0)
    forget_unused_nodes()
    return reached, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
    parser.add_argument("--jobs", type=int, default=None)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.games)
    reached, faults = Counter(), {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for counts, found in pool.map(run, [seeds[start : start + BATCH] for start in range(0, len(seeds), BATCH)]):
            reached += counts
            for title, seed, report in found:
                print(f"trial {seed}: {title}", file=sys.stderr, flush=True)
                faults.setdefault(title, []).append((len(report), seed, report))
    for name, count in reached.most_common():
        print(f"{count:8}  {name}")
    rules = Path(__file__).with_name("rules.txt").read_text().splitlines()
    missed = [rule for rule in rules if not reached[rule]]
    print(f"{len(rules) - len(missed)} of {len(rules)} rules reached", *missed, sep="\n  not reached: ")
    for title, reports in faults.items():
        _, seed, report = min(reports)
        print(f"\n=== {title}: {len(reports)} trials; the smallest is number {seed}\n{report}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
