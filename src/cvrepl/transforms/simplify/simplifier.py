"""One pass of `simplify` over an expanded game (§5.1.21)."""

from __future__ import annotations

from typing import cast

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    Branch,
    EventAbort,
    Find,
    New,
    Pattern,
    make_assign,
    make_find,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import OR, constant_symbol
from cvrepl.calculus.terms import App, Node, Term, Variable, conjunction, make_and, make_app, make_not, make_or
from cvrepl.calculus.usage import mentions
from cvrepl.logic.prover.dependency import DependencyPath
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.logic.prover.state import State
from cvrepl.transforms.simplify.aborts import find_of, is_proved_unique, is_queried, may_abort
from cvrepl.transforms.simplify.choices import determined_indices, has_single_choice, with_known_indices
from cvrepl.transforms.simplify.finds import FindWalker
from cvrepl.transforms.simplify.reorganize import lift_from_body, lift_from_condition
from cvrepl.transforms.simplify.walker import Code, Rest


def _path(state: State) -> DependencyPath:
    return cast(DependencyPath, state.analysis)


class Simplifier(FindWalker):
    """Every state has a `DependencyPath` as its analysis."""

    def __init__(self, game: Game, settings: Settings, prover: Prover, pinned: frozenset[Variable]) -> None:
        super().__init__(game, settings, prover, pinned)
        self.to_rename: dict[Variable, None] = {}
        """The variables to which the reorganisation of a `find` has given several definitions."""

    # Local dependency analysis.

    def drawn(self, state: State, variable: Variable) -> State:
        return state.with_analysis(_path(state).drawn(variable, state.defined)).define((variable,))

    def computed(self, state: State, variables: tuple[Variable, ...], sources: tuple[Node, ...]) -> State:
        path = _path(state)
        return state.with_analysis(path.computed(variables, sources)) if path.is_open else state

    def tested(self, state: State, conditions: tuple[Node, ...]) -> State:
        path = _path(state)
        return state.with_analysis(path.tested(conditions)) if path.is_open else state

    def ended(self, state: State) -> State:
        path = _path(state)
        return (state.with_analysis(path.ended()) if path.is_open else state).end_block()

    def never_matches(self, state: State, pattern: Pattern, term: Term) -> bool:
        return _path(state).never_matches(state, pattern, term)

    # Terms.

    def term(self, point: Point, state: State) -> Term:
        return self.simplified(point, state, point.node)

    def simplified(self, point: Point, state: State, term: Term) -> Term:
        result = simplify_term(state, term)
        if result is not term:
            self.note(Did.TERM_REPLACED, point, term, result)
        return result

    def pattern_test(self, point: Point, state: State, tests: list[Term]) -> Term:
        return self.simplified(point, state, conjunction(tests))

    # Random choices and assignments.

    def new(self, point: Point, node: New, state: State, rest: Rest | None) -> Node | None:
        variable = node.variable
        if self._may_be_read(node):
            return super().new(point, node, state, rest)
        body = self.walk(point.children()[0], state.define((variable,)), rest)
        if body is None:
            return None
        if self.is_local(variable):
            self.dropped.add(variable)
            self.note(Did.RANDOM_REMOVED, point)
            return body
        self.note(Did.RANDOM_TO_CONSTANT, point)
        return make_assign(variable, make_app(constant_symbol(variable.type)), body)

    def _may_be_read(self, node: New) -> bool:
        variable, reads = node.variable, self.game.reads
        if variable in reads.array_value or variable in self.game.public_variables:
            return True
        if variable not in reads.in_scope:
            return False
        return len(reads.sites[variable]) == 1 or not self.is_local(variable) or mentions(node.body, variable)

    def assigned(self, point: Point, variable: Variable, term: Term, body: Node | None) -> Node | None:
        if isinstance(body, EventAbort) and not self.in_condition and variable not in self.game.public_variables:
            return body  # the game ends before anything can read the variable
        return super().assigned(point, variable, term, body)

    # Tests.

    def conditional(self, point: Point, state: State, parts: list[Point], rest: Rest | None) -> Node | None:
        condition, body, otherwise = parts
        if not self._becomes_formula(body.node, otherwise.node):
            return super().conditional(point, state, parts, rest)
        self.note(Did.TEST_TO_FORMULA, point)
        self.duplicated = True

        def formula(inner: State, first: Term, second: Term) -> Node | None:
            either = make_or(make_and(condition.node, first), make_and(make_not(condition.node), second))
            value = self.simplified(point, inner, either)
            return value if rest is None else rest(inner, value)

        return self.evaluate(
            body,
            state,
            lambda middle, first: self.evaluate(otherwise, middle, lambda inner, second: formula(inner, first, second)),
        )

    def _becomes_formula(self, body: Node, otherwise: Node) -> bool:
        """A formula evaluates both branches, so neither may abort."""
        return (
            self.in_condition
            and self.settings.auto_remove_if_find_cond
            and not may_abort(body)
            and not may_abort(otherwise)
        )

    def then_branch(self, point: Point, state: State, condition: Term, body: Code, second: Node) -> Node:
        if self.in_condition or not (isinstance(condition, App) and condition.function is OR):
            return super().then_branch(point, state, condition, body, second)
        self.note(Did.OR_EXPANDED, point)
        self.duplicated = True
        left, right = condition.args
        result = self.test(
            point, state, left, body, lambda inner: self.test(point, inner, right, body, lambda _: second)
        )
        return result or second

    # Array lookups.

    def condition(self, point: Point, state: State) -> Node | None:
        return self.walk(point, state, None)

    def can_test(self, condition: Term) -> bool:
        return condition.simple

    def reorganized(self, point: Point, node: Find, state: State) -> Node | None:
        if not self.settings.unique_branch_reorganize:
            return None
        children = point.children()
        branches: list[Branch] = []
        for branch, at in zip(node.branches, children, strict=False):
            lifted = lift_from_condition(branch, point.indices, self.supply)
            if lifted is not None:
                inner = at.children()[-2].occurrence
                self.notes.append(Detail(Did.LIFTED_FROM_CONDITION, (inner, point.occurrence)))
            branches += [branch] if lifted is None else lifted
        result = node
        if tuple(branches) != node.branches:
            result = find_of(tuple(branches), node.otherwise, is_proved_unique(node) or node.unique, node.event)
        for position, branch in enumerate(result.branches):
            merged = lift_from_body(result, position, point.indices, self.supply)
            if merged is not None:
                inner = next(
                    at.children()[-1].occurrence for at in children[:-1] if at.children()[-1].node is branch.body
                )
                self.notes.append(Detail(Did.LIFTED_FROM_BODY, (inner, point.occurrence)))
                self.to_rename.update(dict.fromkeys(branch.variables))
                result = merged
                break
        if result is node:
            return None
        self.duplicated = True
        return result

    def with_indices(self, point: Point, number: int, branch: Branch, state: State) -> Branch:
        return self._substituted(point, number, branch, determined_indices(state, branch))

    def with_witness(self, point: Point, number: int, branch: Branch, values: dict[Term, Term]) -> Branch:
        pairs = zip(branch.variables, branch.indices, strict=True)
        return self._substituted(
            point, number, branch, {variable: values[index] for variable, index in pairs if index in values}
        )

    def _substituted(self, point: Point, number: int, branch: Branch, values: dict[Variable, Term]) -> Branch:
        if not values:
            return branch
        self.note(Did.INDICES_SUBSTITUTED, point, number, *reversed(values.items()))
        return with_known_indices(branch, values, point.indices, self.supply)

    def finished(self, point: Point, node: Find, state: State) -> Node:
        if node.event is None and (node.unique or not self.settings.infer_unique):
            return node
        if node.event is not None and not is_queried(self.game, node.event):
            return make_find(node.branches, node.otherwise, True, None)
        if not self.prover.attempt(lambda: has_single_choice(state, node.branches, point, self.supply)):
            return node
        self.note(Did.UNIQUE_INFERRED, point)
        return make_find(node.branches, node.otherwise, True, None)
