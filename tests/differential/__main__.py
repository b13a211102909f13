"""The long run: `python -m tests.differential --games 100000`. Trial number n always draws the same game."""

import argparse
import gc
import signal
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from cvrepl.calculus.terms import forget_unused_nodes
from tests.differential.kinds import KINDS, kind_of, run_trial

BATCH = 100


class OutOfTime(BaseException):
    pass


def give_up(*_):
    raise OutOfTime


def run(options, numbers):
    sys.setrecursionlimit(20_000)
    signal.signal(signal.SIGPROF, give_up)
    gc.disable()
    reached, seconds, faults = Counter(), Counter(), []
    for number in numbers:
        kind, began = options.kind or kind_of(number), time.thread_time()
        try:
            signal.setitimer(signal.ITIMER_PROF, options.seconds)
            run_trial(number, reached, kind)
            signal.setitimer(signal.ITIMER_PROF, 0)
        except OutOfTime:
            reached["given up for time"] += 1
        except Exception as error:
            signal.setitimer(signal.ITIMER_PROF, 0)
            last = traceback.extract_tb(error.__traceback__)[-1]
            title = getattr(error, "title", f"{type(error).__name__} in {last.name}")
            faults.append((title, number, "".join(traceback.format_exception(error, limit=-8))))
        gc.collect(0)
        reached[f"trials: {kind}"] += 1
        seconds[kind] += time.thread_time() - began
    gc.collect()
    forget_unused_nodes()
    return reached, seconds, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
    parser.add_argument("--kind", choices=list(KINDS), help="only trials of this kind")
    parser.add_argument("--seconds", type=float, default=0.5, help="the CPU time after which a trial is given up")
    parser.add_argument("--jobs", type=int, default=None)
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.games)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    reached, seconds, faults = Counter(), Counter(), {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for counts, spent, found in pool.map(partial(run, options), batches):
            reached += counts
            seconds += spent
            for title, number, report in found:
                print(f"trial {number}: {title}", file=sys.stderr, flush=True)
                faults.setdefault(title, []).append((len(report), number, report))
    for name, count in reached.most_common():
        print(f"{count:8}  {name}")
    for kind, spent in seconds.most_common():
        print(f"{1000 * spent / reached[f'trials: {kind}']:8.1f}  ms for each trial: {kind}")
    print(f"{1000 * seconds.total() / len(numbers):8.1f}  ms for each trial")
    rules = [] if options.kind else Path(__file__).with_name("rules.txt").read_text().splitlines()
    missed = [rule for rule in rules if not reached[rule]]
    if rules:
        print(f"{len(rules) - len(missed)} of {len(rules)} rules reached", *missed, sep="\n  not reached: ")
    for title, reports in faults.items():
        _, number, report = min(reports)
        print(f"\n=== {title}: {len(reports)} trials; the smallest is number {number}\n{report}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
