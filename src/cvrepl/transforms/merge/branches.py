"""`merge_branches`: drop the tests whose branches all run the same code (§5.1.15).

All merges are made at once, so an array access counts only if it survives them.
"""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, of_kinds
from cvrepl.calculus.processes import Branch, Find, If, Let, bound_variables, make_find
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Step
from cvrepl.calculus.terms import Index, Node, Term, Var, Variable, subnodes
from cvrepl.calculus.usage import Reads, cells, defines
from cvrepl.calculus.values import frozen
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.choices import may_raise_event, pending_events
from cvrepl.transforms.merge.same_code import Likeness, likeness_of, plain_prover

TITLE = "merge branches"


@frozen(eq=False)
class _Merge:
    """The `then` branches at `positions` of the test at `point` run the same code as its `else` branch."""

    point: Point
    positions: tuple[int, ...]
    whole: bool
    likenesses: tuple[Likeness, ...]
    bound: tuple[Variable, ...]  # by the patterns and the indices that go away

    @property
    def hidden(self) -> list[Variable]:
        """The variables that must have no array access."""
        return [*self.bound, *(one for likeness in self.likenesses for pair in likeness.renamed for one in pair)]

    @property
    def equalities(self) -> list[tuple[Term, Term]]:
        return [pair for likeness in self.likenesses for pair in likeness.unequal]

    def singly(self) -> list[_Merge]:
        """The merges of one branch each that are left to try when these branches cannot all go."""
        node = self.point.node
        if not isinstance(node, Find) or not node.unique or len(self.positions) < 2:
            return []
        return [
            _Merge(self.point, (position,), False, (likeness,), node.branches[position].variables)
            for position, likeness in zip(self.positions, self.likenesses, strict=True)
        ]

    def widens(self, other: _Merge) -> bool:
        """Whether `other` is in this `else` branch, which will also run when the facts known there are false."""
        return self.point.covers(other.point) and self.point.children()[-1].covers(other.point)

    def describe(self) -> Detail:
        node, at = self.point.node, self.point.occurrence
        if not isinstance(node, Find):
            return Detail(Did.TEST_MERGED if isinstance(node, If) else Did.LET_MERGED, (at,))
        if self.whole:
            return Detail(Did.FIND_MERGED, (at,))
        branches = self.point.children()
        return Detail(Did.BRANCHES_MERGED, (at, *(branches[n].children()[-1].occurrence for n in self.positions)))


def merge_branches(game: Game, settings: Settings) -> Step:
    if not game.expanded:
        return Step(game, TITLE)
    search = _Search(game, settings)
    for point in of_kinds(game.constructs, Find, If, Let):
        search.visit(point)
    merges = search.merges
    blocked: list[_Merge] = []
    while True:
        kept = [m for m in merges if not m.equalities or not any(outer.widens(m) for outer in merges)]
        process = _apply(Point(game.process), kept)
        visible = _visible(game, process, kept)
        failing = [merge for merge in kept if any(variable in visible for variable in merge.hidden)]
        if not failing:
            break
        blocked += [merge for merge in failing if merge.whole or len(merge.positions) == 1]
        merges = [part for merge in merges for part in (merge.singly() if merge in failing else [merge])]
    if not kept:
        advice = dict.fromkeys(filter(None, (_advise(game, merge) for merge in blocked)))
        return Step(game, TITLE, advice=tuple(advice))
    return Step(game.with_process(process), TITLE, details=tuple(merge.describe() for merge in kept))


def _proves(prover: Prover, point: Point, equalities: list[tuple[Term, Term]]) -> bool:
    state = prover.at(point)
    return all(state.equal(left, right) for left, right in equalities)


def _visible(game: Game, merged: Node, merges: list[_Merge]) -> set[Variable]:
    """The variables that `merges` need hidden, and that a query or the code left in `merged` reads as arrays."""
    hidden = {variable for merge in merges for variable in merge.hidden if game.has_array_access(variable)}
    if not hidden:
        return hidden
    reads = Reads(merged)
    return {variable for variable in hidden if reads.has_array_access(variable) or variable in game.public_variables}


def _apply(point: Point, merges: list[_Merge]) -> Node:
    """The node at `point` after `merges`, which are all under it."""
    node = point.node
    if not merges:
        return node
    children = [_apply(child, [merge for merge in merges if child.covers(merge.point)]) for child in point.children()]
    here = [merge for merge in merges if point.is_at(merge.point)]
    if not here:
        return node.rebuild(tuple(children))
    gone = {position for merge in here for position in merge.positions}
    branches = [b for position, b in enumerate(children) if isinstance(b, Branch) and position not in gone]
    if not branches or not isinstance(node, Find):
        return children[-1]
    return make_find(tuple(branches), children[-1], node.unique, node.event)


def _advise(game: Game, merge: _Merge) -> Advice | None:
    """The arrays to merge so that the branches of `merge` use the same names, those of `else` first."""
    groups: dict[Variable, list[Variable]] = {}
    for likeness in merge.likenesses:
        for one, other in likeness.renamed:
            groups.setdefault(other, [other]).append(one)
    lists = [group for group in groups.values() if all(map(game.has_array_access, group))]
    if not lists or any(len(group) != len(merge.likenesses) + 1 for group in lists):
        return None
    return Advice("merge_arrays", tuple(variable for group in lists for variable in group), len(lists))


class _Search:
    def __init__(self, game: Game, settings: Settings) -> None:
        self.game = game
        self.settings = settings
        self.pending = pending_events(game)
        self.prover: Prover | None = None
        self.merges: list[_Merge] = []

    def visit(self, point: Point) -> None:
        node = point.node
        if isinstance(node, Find):
            self.find(point, node)
        elif isinstance(node, If) or (isinstance(node, Let) and node.otherwise is not None):
            likeness = self.like_else(point, node.body)
            if likeness is not None:
                self.merges.append(_Merge(point, (), True, (likeness,), bound_variables(node)))

    def find(self, point: Point, node: Find) -> None:
        if node.event in self.pending:
            return
        alike: dict[int, Likeness] = {}
        for position, branch in enumerate(node.branches):
            likeness = None if may_raise_event(branch.condition, self.pending) else self.like_else(point, branch.body)
            if likeness is not None:
                alike[position] = likeness
            elif not node.unique:
                return
        if alike:
            bound = tuple(variable for position in alike for variable in node.branches[position].variables)
            whole = len(alike) == len(node.branches)
            self.merges.append(_Merge(point, tuple(alike), whole, tuple(alike.values()), bound))

    def like_else(self, point: Point, body: Node) -> Likeness | None:
        likeness = likeness_of(body, point.node.children[-1])
        if likeness is None:
            return None
        arrays = {one: other for one, other in likeness.renamed if self.is_array(one) or self.is_array(other)}
        if arrays and are_private(self.game, point, body, arrays, likeness.renamed):
            likeness.identify(arrays)
        if not likeness.unequal and not likeness.guards:
            return likeness
        if self.prover is None:
            self.prover = plain_prover(self.game, self.settings)
        return (
            likeness if likeness.guards_agree(self.prover) and _proves(self.prover, point, likeness.unequal) else None
        )

    def is_array(self, variable: Variable) -> bool:
        return self.game.reads.has_array_access(variable)


def are_private(
    game: Game, point: Point, body: Node, arrays: dict[Variable, Variable], renamed: list[tuple[Variable, Variable]]
) -> bool:
    """Whether each of `arrays` is read only by the branch that defines it, in runs where the test had that outcome.

    `arrays` maps variables of the branch `body` of the test at `point` to those of its `else` branch.
    """
    node = point.node
    inverse = {other: one for one, other in arrays.items()}
    if any((one in arrays or other in inverse) and inverse.get(other) is not one for one, other in renamed):
        return False
    if len(inverse) < len(arrays) or any(variable in game.public_variables for variable in (*arrays, *inverse)):
        return False
    deciding = _deciding_indices(point)
    for branch, own in ((body, arrays), (node.children[-1], inverse)):
        if _uses(branch, own) != _uses(game.process, own):
            return False
        for cell in cells(branch):
            if cell.variable in own and cell.args[len(cell.args) - len(deciding) :] != deciding:
                return False
    return True


def _deciding_indices(point: Point) -> tuple[Index, ...]:
    """The outer replication indices that fix the outcome of the test at `point`."""
    indices = point.indices
    if not isinstance(point.node, Find):  # a find may decide otherwise each time that it runs
        read = {inner for operand in point.node.children[:-2] for inner in subnodes(operand)}
        while indices and indices[0] not in read:
            indices = indices[1:]
    return indices


def _uses(node: Node, variables: dict[Variable, Variable]) -> int:
    """How many times `variables` are defined or read under `node`."""
    reads = sum(isinstance(inner, Var) and inner.variable in variables for inner in subnodes(node))
    return reads + sum(variable in variables for variable in defines(node))
