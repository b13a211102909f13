"""Runs the proof search on the models of some folders, with their scripts taken out, and counts what each recipe gains.

python -m benchmarks.search FOLDER... [--seconds 30] [--only REGEX] [--without RECIPE...] [-lib LIBRARY]
"""

import argparse
import re
import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cvrepl.batch.jobs import find_models
from cvrepl.cli.runtime import tune
from cvrepl.session import searching
from cvrepl.session.options import Options
from cvrepl.session.recursion import deep_recursion
from cvrepl.session.session import Session
from cvrepl.strategy.search.recipes import RECIPES
from cvrepl.syntax.errors import InputError


class Row(NamedTuple):
    ending: str
    seconds: float = 0
    megabytes: float = 0
    tried: int = 0
    commands: int = 0
    recipes: tuple[str, ...] = ()


def run(options: argparse.Namespace, model: Path) -> Row:
    tune()
    began = time.monotonic()
    with deep_recursion():
        try:
            session = Session.open(model, Options(tuple(options.lib)))
        except InputError:
            return Row("error")
        session.start()
        if session.proof.finished:
            return Row("proved")
        recipes = [recipe for recipe in RECIPES if recipe.name not in options.without or recipe.when == "main"]
        result = searching.search(session, max(options.seconds - (time.monotonic() - began), 1e-3), recipes)
    ending, peak = "proved" if session.proof.finished else "not proved", resource.getrusage(resource.RUSAGE_SELF)
    length = len(session.entry.path()) - 1
    return Row(ending, time.process_time(), peak.ru_maxrss / 2**10, result.tried, length, result.recipes)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=30, help="for each model")
    parser.add_argument("--only", type=re.compile, default="", help="the models whose path matches")
    parser.add_argument("--without", nargs="+", default=[], metavar="RECIPE", help="leave these recipes out")
    parser.add_argument("--jobs", type=int, default=1, help="models at once")
    parser.add_argument("-lib", action="append", default=[], metavar="LIBRARY")
    options = parser.parse_args(arguments)
    models = [model for model in find_models(options.paths) if options.only.search(str(model))]
    width = max((len(model.name) for model in models), default=0)
    endings, gains = Counter(), Counter()
    print(f"{'':{width}}  {'':10}  {'CPU s':>6} {'MB':>5} {'states':>6} {'lines':>5}  recipes")
    with ProcessPoolExecutor(options.jobs, max_tasks_per_child=1) as pool:
        for model, row in zip(models, pool.map(partial(run, options), models), strict=True):
            figures = f"{row.seconds:6.1f} {row.megabytes:5.0f} {row.tried:6} {row.commands:5}"
            print(f"{model.name:{width}}  {row.ending:10}  {figures}  {', '.join(row.recipes)}", flush=True)
            endings[row.ending] += 1
            if row.ending == "proved":
                gains.update(["auto alone"] if set(row.recipes) <= {"auto"} else set(row.recipes) - {"auto"})
    print(
        f"\n{endings['proved']} of {len(models)} proved. The proofs, once shortened, that have a step of each recipe:"
    )
    for recipe, count in gains.most_common():
        print(f"{count:5}  {recipe}")


if __name__ == "__main__":
    main()
