"""Whether two branches run the same code, up to the names that they bind (§5.1.15)."""

from __future__ import annotations

from typing import NamedTuple

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import (
    Branch,
    EventAbort,
    Find,
    Get,
    Input,
    Insert,
    Let,
    Output,
    PatApp,
    PatVar,
    Repl,
    bound_variables,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import rename, substitute
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable
from cvrepl.calculus.usage import cells
from cvrepl.logic.prover.prover import Prover


def plain_prover(game: Game, settings: Settings) -> Prover:
    """A prover that knows the facts and the built-in theories, but no equation and no collision: it loses nothing.

    CryptoVerif compares merged branches in this way, and scripts name the branches that it leaves.
    """
    declarations = attrs.evolve(game.declarations, equations=(), collisions=())
    exact = attrs.evolve(settings, allowed_collisions=(), collision_threshold=None)
    return Prover(attrs.evolve(game, declarations=declarations), exact)


class _Guard(NamedTuple):
    cells: list[Var]
    scope: dict[Term, Term]


class Likeness:
    """What it takes for two pieces of code of the same shape to behave alike.

    The variables in `renamed` must have no array access, the terms in `unequal` must be proved
    equal, and `guards_agree` must hold. In those terms, a renamed variable or index is a
    placeholder of which nothing is known.
    """

    def __init__(self) -> None:
        self.renamed: list[tuple[Variable, Variable]] = []
        self.unequal: list[tuple[Term, Term]] = []
        self.guards: list[tuple[_Guard, _Guard]] = []
        self._arrays: dict[Variable, Variable] = {}
        self._left: dict[Term, Term] = {}
        self._right: dict[Term, Term] = {}

    def same(self, left: Node, right: Node) -> bool:
        if left is right and not self._left:
            return True
        if left.type is not right.type:
            return False
        if left.simple and right.simple:
            first, second = substitute(left, self._left), substitute(right, self._right)
            if first is not second:
                self.unequal.append((first, second))
            return True
        if type(left) is not type(right) or not _same_head(left, right):
            return False
        if isinstance(left, Branch) and isinstance(right, Branch):
            return self._branches(left, right)
        if isinstance(left, Repl) and isinstance(right, Repl):
            self._pair_indices((left.index,), (right.index,))
            result = self.same(left.body, right.body)
            self._forget((left.index,), (right.index,))
            return result
        if isinstance(left, Let) and isinstance(right, Let):
            plain = isinstance(left.pattern, PatVar)
            return (
                self.same(left.term, right.term)
                and self._scoped(left, right, (left.pattern, left.body), (right.pattern, right.body))
                and (plain or self._all(left.children[3:], right.children[3:]))
            )
        return self._scoped(left, right, left.children, right.children)

    def identify(self, pairs: dict[Variable, Variable]) -> None:
        """Take each of these renamed pairs as one array, at all indices."""
        for one, other in pairs.items():
            self._arrays[one] = self._arrays[other] = Variable(other.name, other.type, other.indices)
        self.renamed = [pair for pair in self.renamed if pair[0] not in pairs]
        terms = [(rename(left, self._arrays), rename(right, self._arrays)) for left, right in self.unequal]
        self.unequal = [(left, right) for left, right in terms if left is not right]

    def guards_agree(self, prover: Prover) -> bool:
        """Whether the `defined` lists that are not written alike imply each other."""
        return all(self._implies(prover, a, b) and self._implies(prover, b, a) for a, b in self.guards)

    def _implies(self, prover: Prover, guard: _Guard, other: _Guard) -> bool:
        implied = {rename(substitute(cell, guard.scope), self._arrays) for cell in prover.implied_defined(guard.cells)}
        return all(rename(substitute(cell, other.scope), self._arrays) in implied for cell in other.cells)

    def _all(self, left: tuple[Node, ...], right: tuple[Node, ...]) -> bool:
        if len(left) != len(right):
            return False
        for position, node in enumerate(left):  # noqa: SIM110 (a generator would use the C stack at each level)
            if not self.same(node, right[position]):
                return False
        return True

    def _scoped(self, left: Node, right: Node, first: tuple[Node, ...], second: tuple[Node, ...]) -> bool:
        """Compare `first` and `second` in the scope of the variables that `left` and `right` define."""
        ours, theirs = bound_variables(left), bound_variables(right)
        if [variable.type for variable in ours] != [variable.type for variable in theirs]:
            return False
        for one, other in zip(ours, theirs, strict=True):
            if one is not other:
                self.renamed.append((one, other))
                self._left[one.term] = self._right[other.term] = Variable(other.name, other.type, other.indices).term
        result = self._all(first, second)
        self._forget(tuple([one.term for one in ours]), tuple([other.term for other in theirs]))
        return result

    def _pair_indices(self, left: tuple[Index, ...], right: tuple[Index, ...]) -> None:
        for one, other in zip(left, right, strict=True):
            if one is not other:
                self._left[one] = self._right[other] = Index(other.name, other.param)

    def _forget(self, left: tuple[Term, ...], right: tuple[Term, ...]) -> None:
        for term in left:
            self._left.pop(term, None)
        for term in right:
            self._right.pop(term, None)

    def _branches(self, left: Branch, right: Branch) -> bool:
        self._pair_indices(left.indices, right.indices)
        ours = [inner for cell in left.defined for inner in cells(cell)]
        theirs = [inner for cell in right.defined for inner in cells(cell)]
        if {substitute(cell, self._left) for cell in ours} != {substitute(cell, self._right) for cell in theirs}:
            self.guards.append((_Guard(ours, dict(self._left)), _Guard(theirs, dict(self._right))))
        result = self.same(left.condition, right.condition)
        self._forget(left.indices, right.indices)
        return result and self._scoped(left, right, (left.body,), (right.body,))


def _same_head(left: Node, right: Node) -> bool:
    """Whether two nodes of one class agree on all but their children and the names that they bind."""
    if isinstance(left, (App, PatApp)) and isinstance(right, (App, PatApp)):
        return left.function is right.function
    if isinstance(left, (Input, Output)) and isinstance(right, (Input, Output)):
        return left.channel.name == right.channel.name
    if isinstance(left, Repl) and isinstance(right, Repl):
        return left.index.param is right.index.param
    if isinstance(left, Branch) and isinstance(right, Branch):
        return [index.param for index in left.indices] == [index.param for index in right.indices]
    if isinstance(left, Find) and isinstance(right, Find):
        return left.unique == right.unique and left.event is right.event
    if isinstance(left, EventAbort) and isinstance(right, EventAbort):
        return left.event is right.event
    return not isinstance(left, (Var, Get, Insert))
