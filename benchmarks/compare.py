"""Times cvrepl, and optionally another prover, on each model of some folders.

python -m benchmarks.compare FOLDER... [--peer "cryptoverif -lib /path/default"]
"""

import argparse
import shlex
import statistics
from collections import Counter
from pathlib import Path

from benchmarks.measure import ending, measure, measure_cvrepl
from cvrepl.batch.jobs import find_models


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--peer", type=shlex.split, help="run as COMMAND -o FOLDER MODEL")
    parser.add_argument("--flags", type=shlex.split, default=[], help="more flags for cvrepl prove")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for each run")
    options = parser.parse_args(arguments)
    models = find_models(options.paths)
    width = max((len(model.name) for model in models), default=0)
    spent, ratios = Counter(), []
    print(f"{'':{width}}  {'':10}  {'CPU s':>7} {'MB':>6}" + "   peer s     MB  CPU x   MB x" * bool(options.peer))
    for model in models:
        ours, profile = measure_cvrepl(model, options.timeout, options.flags)
        spent.update(profile)
        row = f"{model.name:{width}}  {ending(ours):10}  {ours.seconds:7.2f} {ours.megabytes:6.0f}"
        if options.peer:
            peer = measure(options.peer, model, options.timeout)
            row += f"  {peer.seconds:7.2f} {peer.megabytes:6.0f}"
            # Runs that end differently did different work.
            if ours.status in (0, 1) and (ours.status == 0) == ("All queries proved." in peer.output):
                ratios.append((ours.seconds / max(peer.seconds, 1e-3), ours.megabytes / peer.megabytes))
                row += " {:6.2f} {:6.2f}".format(*ratios[-1])
        print(row, flush=True)
    if ratios:
        cpu, memory = map(statistics.geometric_mean, zip(*ratios, strict=True))
        print(f"\nratio to the peer, geometric mean of {len(ratios)} models: CPU {cpu:.2f}, peak memory {memory:.2f}")
    print()
    for command, seconds in spent.most_common():
        print(f"{seconds:9.2f} s {seconds / (spent.total() or 1):6.1%}  {command}")


if __name__ == "__main__":
    main()
