"""`reuse`: read a variable where the game computes its value again, from the same coins."""

from __future__ import annotations

from contextlib import suppress

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Let, PatVar
from cvrepl.calculus.terms import App, Var, Variable, make_var
from cvrepl.calculus.usage import cells
from cvrepl.kernel import rules
from cvrepl.strategy.runner import Runner
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_term


def reuse(runner: Runner, variable: Variable) -> bool:
    """Each change is a `replace`, so the terms need only be equal where they stand. Says whether there was any."""
    before = runner.here
    for occurrence, cell in reversed(_recomputations(runner.game, variable)):  # the earlier numbers stay valid
        with suppress(InputError):  # the cell cannot be written there
            runner.apply(rules.Replace(occurrence, show_term(cell)))
    return runner.here is not before


def _recomputations(game: Game, variable: Variable) -> list[tuple[int, Var]]:
    """The terms that have the head of the value of `variable` and one of its coins, each with the cell to try."""
    definitions = game.definitions.get(variable, [])
    site = definitions[0].node if len(definitions) == 1 else None
    value = site.term if isinstance(site, Let) and isinstance(site.pattern, PatVar) else None
    if not isinstance(value, App) or not value.simple:
        return []
    own = definitions[0].children()[1]
    coins = [cell.variable for cell in cells(value) if cell.variable in game.randoms and cell.args == variable.indices]
    found = []
    for point in walk(Point(game.process), into_simple=True):
        term = point.node
        if isinstance(term, App) and term.simple and term.function is value.function and not own.covers(point):
            indices = [cell.args for cell in cells(term) if cell.variable in coins]
            found += [(point.occurrence, make_var(variable, indices[0]))] if indices else []
    return found
