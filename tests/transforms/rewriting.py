"""Small games for the tests of the syntactic transformations, written as they are printed."""

import attrs

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.queries import Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.syntax.print.printer import show_reason, show_term
from tests.support import printed, show

DEFAULTS = Settings()
PRECISE = Settings(ignore_small_times=0)
DECLARATIONS = """
param N, M.
type key [large, fixed].
const A, B: key.
fun f(key): key.
fun g(key, key): key.
fun pair(key, key): key [data].
fun twin(key, key): key [data].
fun mix(key, key): key.
equation builtin commut(mix).
fun undo(key): key.
equation forall k: key; undo(f(k)) = k.
table rows(key, key).
table others(key, key).
event seen(key).
event stop.
event halt.
"""


def start(process, secret=None):
    game = printed(DECLARATIONS, process)
    assert violation(game) is None
    return game if secret is None else attrs.evolve(game, queries=(Secrecy(game.variables[secret]),))


def flat(game):
    return " ".join(show(game).split())


def result(step):
    """The text of the valid game that `step` gives, on one line."""
    assert isinstance(step, Step), step
    assert violation(step.game) is None
    return flat(step.game)


def yields(step, process):
    assert result(step) == flat(start(process))


def unchanged(step, game):
    assert isinstance(step, Step), step
    assert step.game.process is game.process


def refused(outcome, reason):
    assert isinstance(outcome, Refusal), flat(outcome.game)
    assert reason in show_reason(outcome.reason)


def variables(game, names):
    return tuple(game.variables[name] for name in names.split())


def term_at(game, text, rank=0):
    """The occurrence of a simple term, given as it is printed."""
    points = walk(Point(game.process), into_simple=True)
    return [p.occurrence for p in points if p.numbered and p.node.simple and show_term(p.node) == text][rank]


def node_at(game, kind, rank=0):
    """The occurrence of a construct of the class `kind`."""
    return [point.occurrence for point in walk(Point(game.process)) if isinstance(point.node, kind)][rank]
