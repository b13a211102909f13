"""The rules on `find` that `expand` and `simplify` share."""

from __future__ import annotations

from cvrepl.calculus.details import Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import YIELD, Branch, Find, make_branch
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import FALSE, TRUE, Node, Term, Var, Variable
from cvrepl.calculus.usage import cells, mentions
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State
from cvrepl.transforms.choices import has_one_choice
from cvrepl.transforms.simplify.aborts import (
    any_raises_event,
    find_of,
    is_never_true,
    is_proved_unique,
    may_raise_event,
)
from cvrepl.transforms.simplify.choices import witness
from cvrepl.transforms.simplify.defined import DefinedLists
from cvrepl.transforms.simplify.walker import Rest, Walker


class Candidate:
    """The branch number `number`, from 1, whose condition has become `condition`."""

    __slots__ = ("body", "branch", "condition", "number")

    def __init__(self, number: int, branch: Branch, condition: Term, body: Point) -> None:
        self.number = number
        self.branch = branch
        self.condition = condition
        self.body = body


class FindWalker(Walker):
    def __init__(self, game: Game, settings: Settings, prover: Prover, pinned: frozenset[Variable]) -> None:
        super().__init__(game, settings, prover, pinned)
        self.lists = DefinedLists(prover)

    # What the two passes do differently.

    def reorganized(self, point: Point, node: Find, state: State) -> Node | None:
        """What replaces the `find` as a whole in this pass, if anything does."""
        return None

    def with_indices(self, point: Point, number: int, branch: Branch, state: State) -> Branch:
        """`branch`, without the indices that `state`, in its body, determines."""
        return branch

    def with_witness(self, point: Point, number: int, branch: Branch, values: dict[Term, Term]) -> Branch:
        """`branch`, whose only choice is known to be `values`."""
        return branch

    def finished(self, point: Point, node: Find, state: State) -> Node:
        return node

    def condition(self, point: Point, state: State) -> Node | None:
        """What replaces the condition of a branch. A simple one stays as it is, unless it is known to hold."""
        if not point.node.simple:
            return self.walk(point, state, None)
        return TRUE if state.equal(point.node, TRUE) else point.node

    def can_test(self, condition: Term) -> bool:
        """Whether `condition` may become that of an `if`."""
        return True

    # The rules.

    def find(self, point: Point, node: Find, state: State, rest: Rest | None) -> Node | None:
        children = point.children()
        if not node.branches:
            self.note(Did.FIND_REMOVED, point)
            return self.walk(children[-1], state, rest)
        if _is_plain_test(node, state) and self.can_test(node.branches[0].condition):
            self.note(Did.FIND_TO_TEST, point)
            return self.conditional(point, state, [*children[0].children()[-2:], children[-1]], rest)
        replacement = self.reorganized(point, node, state) if rest is None else None
        if replacement is not None:
            return replacement
        return self.choose(point, node, state, rest)

    def choose(self, point: Point, node: Find, state: State, rest: Rest | None) -> Node | None:
        """The `find` at `point`, which has become `node`: some of its conditions may have been computed beforehand."""
        children = point.children()
        candidates = []
        for number in range(len(node.branches), 0, -1):
            candidate = self._candidate(point, number, children[number - 1], node.branches[number - 1], state)
            if candidate is not None:
                candidates.append(candidate)
        inner = self.tested(state, tuple([part for candidate in candidates for part in _tested_parts(candidate)]))
        otherwise = self._otherwise(point, node, children[-1], inner, rest)
        branches: list[Branch] = []
        for candidate in candidates:
            others = [other.branch for other in candidates if other is not candidate] if is_proved_unique(node) else []
            branch = self._branch(point, candidate, state, inner.otherwise(others) if others else inner, rest)
            if branch is None:
                continue
            only = self._only_branch(point, node, candidate.number, branch, state)
            if only is not None:
                return only
            branches.insert(0, branch)
        if not branches:
            self.note(Did.FIND_REMOVED, point)
            return otherwise
        result = find_of(tuple(branches), otherwise or self.dead, node.unique, node.event)
        if self._does_nothing(result):
            self.note(Did.FIND_REMOVED, point)
            return YIELD
        return self.finished(point, result, state)

    def _ordered(self, state: State, branch: Branch) -> State:
        """`state`, with what follows from the order in which the cells of `branch` were defined."""
        return with_order(state) if branch.defined and self.settings.elsefind_facts_in_simplify else state

    def _candidate(self, point: Point, number: int, at: Point, branch: Branch, state: State) -> Candidate | None:
        *_, condition_point, body = at.children()
        condition: Node | None = branch.condition
        if branch.condition is condition_point.node and (branch.condition.children or not branch.condition.simple):
            inner = self._ordered(state.under(condition_point.indices).assume_defined(branch.defined, point), branch)
            dead, self.dead = self.dead, FALSE
            condition = None if inner.contradictory else self.condition(condition_point, inner)
            self.dead = dead
        if condition is None or (is_never_true(condition) and not may_raise_event(condition)):
            self.note(Did.BRANCH_REMOVED, point, number)
            return None
        return Candidate(number, branch, condition, body)

    def _otherwise(self, point: Point, node: Find, at: Point, state: State, rest: Rest | None) -> Node | None:
        if at.node is self.dead and rest is None:
            return at.node
        result = self.reached(self.code(at, rest), with_elsefinds(state.otherwise(node.branches)))
        if result is None:
            self.note(Did.FIND_ELSE_REMOVED, point)
        return result

    def _branch(
        self, point: Point, candidate: Candidate, before: State, state: State, rest: Rest | None
    ) -> Branch | None:
        branch, condition = candidate.branch, candidate.condition
        raises = may_raise_event(condition)
        body: Node | None = None
        counts_as_choice = False
        if not is_never_true(condition):
            state = self.computed(state, branch.variables, ()).define(branch.variables)
            taken = make_branch(
                branch.variables, branch.indices, branch.defined, TRUE if raises else condition, self.dead
            )
            state = with_elsefinds(self._ordered(state.succeeded(taken, point), branch))
            body = self.reached(self.code(candidate.body, rest), state)
            # Even if its body never ends, a branch that can succeed may be the second choice that raises the event.
            counts_as_choice = _has_event(point.node) and not state.contradictory
        if body is None and not raises and not counts_as_choice:
            self.note(Did.BRANCH_REMOVED, point, candidate.number)
            return None
        if body is None and candidate.body.node is not self.dead:
            self.note(Did.BRANCH_NOT_TAKEN, point, candidate.number)
        result = make_branch(branch.variables, branch.indices, branch.defined, condition, body or self.dead)
        if body is not None and not raises:
            result = self.with_indices(point, candidate.number, result, state)
        return self._with_shortest_list(point, result, before, branch.defined)

    def _with_shortest_list(self, point: Point, branch: Branch, state: State, written: tuple[Var, ...]) -> Branch:
        defined = self.lists.shortest(branch, state.defined, point)
        if defined != written:
            earlier = self.prover.implied_defined(branch.defined)
            added = [cell for root in defined for cell in cells(root)]
            self.guarded.update([cell.variable for cell in added])
            self.guarded_later.update([cell.variable for cell in added if cell not in earlier])
            self.note(Did.DEFINED_REPLACED, point, written, defined)
        return make_branch(branch.variables, branch.indices, defined, branch.condition, branch.body)

    def _only_branch(self, point: Point, node: Find, number: int, branch: Branch, state: State) -> Node | None:
        """What replaces the `find` if `branch` always succeeds and no other can be chosen (items 9 and 13)."""
        unique = is_proved_unique(node) and self.settings.unique_branch
        alone = len(node.branches) == 1 and node.event is None
        if not (unique or alone) or any_raises_event(node.branches):
            return None
        if not unique and self._reads_choice(branch):
            return None
        return self.prover.attempt(lambda: self._certain_branch(point, node, number, branch, state, unique))

    def _certain_branch(
        self, point: Point, node: Find, number: int, branch: Branch, state: State, unique: bool
    ) -> Node | None:
        values = witness(state, branch)
        if values is not None:
            if unique and self._reads_choice(branch):
                fixed = self.with_witness(point, number, branch, values)
                if fixed is not branch:  # as in CryptoVerif, the test of the known choice stays until the next pass
                    self.note(Did.BRANCH_CERTAIN, point)
                    fixed = make_branch(
                        fixed.variables, fixed.indices, fixed.defined[::-1], fixed.condition, fixed.body
                    )
                    return find_of((fixed,), self.dead, True, None)
            if not self._reads_choice(branch) and self._reads_only_known(point, branch, state):
                self.dropped.update(branch.variables)
                self.note(Did.BRANCH_CERTAIN, point)
                return branch.body
            if unique and (len(node.branches) > 1 or branch.indices != node.branches[0].indices):
                self.note(Did.BRANCH_CERTAIN, point)
                branch = self._with_shortest_list(point, branch, state, branch.defined)
                return find_of((branch,), self.dead, True, None)
        return None

    def _reads_choice(self, branch: Branch) -> bool:
        return any(not self.is_local(variable) or mentions(branch.body, variable) for variable in branch.variables)

    def _reads_only_known(self, point: Point, branch: Branch, state: State) -> bool:
        """Whether the body of `branch` can do without its `defined` condition."""
        implied = self.prover.implied_defined(branch.defined, point)
        return all(cell in state.defined or cell not in implied for cell in self.lists.accesses(branch.body))

    def _does_nothing(self, find: Find) -> bool:
        """Item 10."""
        return (
            find.otherwise is YIELD
            and find.event is None
            and all(branch.body is YIELD for branch in find.branches)
            and not any_raises_event(find.branches)
            and self.can_drop(tuple([variable for branch in find.branches for variable in branch.variables]))
        )


def _has_event(find: Node) -> bool:
    """Whether `find` raises a non-unique event when it has several choices."""
    return isinstance(find, Find) and find.event is not None


def _is_plain_test(find: Find, state: State) -> bool:
    return has_one_choice(find.branches) and all(cell in state.defined for cell in find.branches[0].defined)


def _tested_parts(candidate: Candidate) -> list[Node]:
    """What decides whether a branch succeeds, besides the control flow that has defined its cells."""
    parts: list[Node] = [] if candidate.condition is TRUE else [candidate.condition]
    return parts + [arg for cell in candidate.branch.defined for arg in cell.args]
