"""`use_variable`: read a variable instead of computing its value again (§5.1.6)."""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Let
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.terms import App, Node, Term, Var, Variable
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.rewriting.theories import canonical
from cvrepl.transforms.defined_lists import entering, refresh
from cvrepl.transforms.places import is_event_call, is_implicit
from cvrepl.transforms.syntactic.remove_assign import assigned_term


def use_variable(game: Game, settings: Settings, variables: tuple[Variable, ...]) -> Step:
    title = f"use variable(s) {', '.join(variable.name for variable in variables)}"
    details: list[Detail] = []
    for variable in variables:
        user = _User(game, Prover(game, settings), variable)
        process = user.walk(Point(game.process), {})
        if process is not game.process:
            game = game.with_process(refresh(game, settings, process))
            details += [Detail(Did.VARIABLE_USED, about=(variable,)), *user.details]
    return Step(game, title, details=tuple(details))


class _User:
    def __init__(self, game: Game, prover: Prover, variable: Variable) -> None:
        self.game = game
        self.prover = prover
        self.variable = variable
        self.details: list[Detail] = []

    def value(self, cell: Var) -> Term | None:
        """The value of `cell`, if all its definitions agree."""
        values = dict.fromkeys(assigned_term(site) for site in self.game.reads.sites.get(self.variable, []))
        value = next(iter(values)) if len(values) == 1 else None
        return None if value is None else at_indices(value, self.variable.indices, cell.args)

    def walk(self, point: Point, known: dict[Term, Var]) -> Node:
        """`known` gives a defined cell for the canonical form of its value."""
        node = point.node
        if node.simple:
            if not known or not isinstance(node, App) or is_implicit(point):
                return node
            cell = None if is_event_call(node) else known.get(canonical(node))
            if cell is not None:
                self.details.append(Detail(Did.TERM_READ_FROM_VARIABLE, (point.occurrence,), (node, cell)))
                return cell
        return node.rebuild(tuple([self.walk(child, known | self.learnt(child)) for child in point.children()]))

    def learnt(self, child: Point) -> dict[Term, Var]:
        point = child.parent
        if point is None or not isinstance(point.node, (Let, Branch)):
            return {}
        result: dict[Term, Var] = {}
        for cell in entering(point, child.position, self.prover):
            if cell.variable is self.variable:
                value = assigned_term(point.node) if isinstance(point.node, Let) else self.value(cell)
                if value is not None and value.simple:
                    result[canonical(value)] = cell
        return result
