"""`simplify` on a game that is not expanded: it only removes the branches that are never taken."""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Find, If, make_branch, make_if
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import FALSE, TRUE, Node, Term
from cvrepl.calculus.work import pulse
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.transforms.simplify.aborts import find_of


class Pruner:
    def __init__(self, game: Game, prover: Prover) -> None:
        self.game = game
        self.prover = prover
        self.notes: list[Detail] = []
        self._has_test: dict[Node, bool] = {}

    def note(self, did: Did, point: Point, *about: object) -> None:
        self.notes.append(Detail(did, (point.occurrence,), about))

    def has_test(self, node: Node) -> bool:
        """Whether there is an `if` or `find` term under `node`."""
        if node.simple:
            return False
        known = self._has_test.get(node)
        if known is None:
            known = isinstance(node, (If, Find)) and node.type is not PROCESS
            known = self._has_test[node] = known or any(self.has_test(child) for child in node.children)
        return known

    def walk(self, point: Point) -> Node:
        pulse(0)
        node = point.node
        if not self.has_test(node):
            return node
        if node.type is not PROCESS:
            if isinstance(node, If):
                return self._test(point)
            if isinstance(node, Find):
                return self._find(point, node)
        return node.rebuild(tuple([self.walk(child) for child in point.children()]))

    def _condition(self, point: Point) -> Term:
        term = point.node
        if not term.simple:
            return self.walk(point)
        if term is TRUE or term is FALSE:
            return term
        state = self.prover.at(point)
        value = FALSE if state.contradictory else simplify_term(state, term)
        if value is not TRUE and value is not FALSE:
            return term
        self.note(Did.TERM_REPLACED, point, term, value)
        return value

    def _test(self, point: Point) -> Node:
        condition, body, otherwise = point.children()
        value = self._condition(condition)
        if (value is TRUE or value is FALSE) and value is not condition.node:
            self.note(Did.TEST_DECIDED, point, value)
            return self.walk(body if value is TRUE else otherwise)
        return make_if(value, self.walk(body), self.walk(otherwise))

    def _find(self, point: Point, node: Find) -> Node:
        children = point.children()
        branches: list[Branch] = []
        for number in range(len(node.branches), 0, -1):
            branch = node.branches[number - 1]
            *_, condition, body = children[number - 1].children()
            value = self._condition(condition)
            if value is FALSE:
                self.note(Did.BRANCH_REMOVED, point, number)
            else:
                branches.insert(
                    0, make_branch(branch.variables, branch.indices, branch.defined, value, self.walk(body))
                )
        if not branches:
            self.note(Did.FIND_REMOVED, point)
            return self.walk(children[-1])
        return find_of(tuple(branches), self.walk(children[-1]), node.unique, node.event)
