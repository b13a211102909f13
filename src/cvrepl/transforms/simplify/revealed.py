"""The randoms on which the global dependency analysis is sure to fail, and to give no advice."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Event, Input, Let, New, Output, Par, PatVar, Repl
from cvrepl.calculus.terms import Node, Variable
from cvrepl.calculus.usage import cells


def plainly_revealed(game: Game) -> set[Variable]:
    """The variables that reach an output before any test, and reach no variable that has several definitions."""
    sent: list[Variable] = []
    pending: list[Node] = [game.process]
    while pending:
        node = pending.pop()
        if isinstance(node, Output):
            sent += [cell.variable for cell in cells(node.message)]
            pending.append(node.rest)
        elif isinstance(node, Par):
            pending += node.children
        elif isinstance(node, (New, Event, Repl)) or (isinstance(node, (Let, Input)) and _cannot_fail(node)):
            pending.append(node.body)
    shared = [variable for variable, sites in game.reads.sites.items() if len(sites) > 1]
    return _with_sources(game, sent) - _with_sources(game, shared)


def _cannot_fail(node: Let | Input) -> bool:
    return isinstance(node.pattern, PatVar) if isinstance(node, Let) else not node.pattern.size


def _with_sources(game: Game, variables: list[Variable]) -> set[Variable]:
    """`variables`, and those from which they are computed by assignments."""
    found: set[Variable] = set()
    while variables:
        variable = variables.pop()
        if variable not in found:
            found.add(variable)
            for site in game.reads.sites.get(variable, ()):
                if isinstance(site, Let):
                    variables += [cell.variable for cell in cells(site.term)]
    return found
