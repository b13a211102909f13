"""The kinds of trial, and the share of each in the long run.

A rule that applies to any game is drawn by `commands.py`. One that needs games of its own gets a row here: a module
with a `subject(rng)`, for `proving`, or with its own `trial(rng, reached)`.
"""

import random
from collections import Counter

from tests.differential import (
    assumptions,
    biases,
    bijections,
    coincidences,
    computational,
    efforts,
    guesses,
    hybrids,
    merges,
    protocols,
    rearranged,
    renamed,
    searches,
    sides,
)
from tests.differential.games import random_game
from tests.differential.trial import Subject, Trial


def proving(subject):
    return lambda rng, reached: Trial(rng, reached, subject(rng)).run()


KINDS = {
    "any": (42, proving(lambda rng: Subject(random_game(rng)))),
    "protocol": (8, proving(protocols.subject)),
    "searches": (1, searches.trial),
    "sides": (7, proving(sides.subject)),
    "rearranged": (4, proving(rearranged.subject)),
    "renamed": (1, proving(renamed.subject)),
    "hybrids": (3, hybrids.trial),
    "merges": (8, merges.trial),
    "guesses": (7, proving(guesses.subject)),
    "biases": (4, proving(biases.subject)),
    "bijections": (6, proving(bijections.subject)),
    "choices": (3, proving(biases.choices)),
    "assumptions": (5, assumptions.trial),
    "computational": (8, computational.trial),
    "coincidences": (2, coincidences.trial),
    "efforts": (8, efforts.trial),
}


def run_trial(number, reached, kind=None):
    """Trial `number` is always the same one. Without `kind`, its number chooses that too."""
    kind = kind or kind_of(number)
    try:
        KINDS[kind][1](random.Random(number), reached)
    except Exception as error:
        error.add_note(f"again: python -m tests.differential --kind {kind} --first {number} --games 1")
        raise


def kind_of(number):
    return random.Random(f"kind {number}").choices(list(KINDS), [share for share, _ in KINDS.values()])[0]


def run_trials(kind, count):
    """The first trials of a kind, and how often each rule fired in them."""
    reached = Counter()
    for number in range(count):
        run_trial(number, reached, kind)
    return reached
