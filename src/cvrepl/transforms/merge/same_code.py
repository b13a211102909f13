"""Whether two branches run the same code, up to the names that they bind (§5.1.15)."""

from __future__ import annotations

from typing import NamedTuple, cast

import attrs

from cvrepl.calculus.alignment import Alignment, Scope
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    Branch,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import rename, substitute
from cvrepl.calculus.terms import Index, Node, Term, Var, Variable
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


def likeness_of(left: Node, right: Node) -> Likeness | None:
    """What it takes for two pieces of one game to behave alike; None if their shapes differ."""
    if type(left) is not type(right) and not (left.simple and right.simple):
        return None  # the usual case, which is worth deciding at once
    alignment = Alignment(Point(left), Point(right), within_game=True)
    return Likeness(alignment) if alignment.difference is None else None


class Likeness:
    """What it takes for two pieces of code of the same shape to behave alike.

    The variables in `renamed` must have no array access, the terms in `unequal` must be proved
    equal, and `guards_agree` must hold. In those terms, a renamed variable or index is a
    placeholder of which nothing is known.
    """

    def __init__(self, alignment: Alignment) -> None:
        self.renamed = [(one, other) for one, other, _ in alignment.bound if one is not other]
        self.unequal: list[tuple[Term, Term]] = []
        self.guards: list[tuple[_Guard, _Guard]] = []
        self._arrays: dict[Variable, Variable] = {}
        self._placeholders: dict[tuple[Term, Term], Term] = {}
        for here, there, scope in alignment.leaves:
            left, right = here.node, there.node
            ours, theirs = self._hidden(scope)
            if isinstance(left, Branch) and isinstance(right, Branch):
                self._compare_guards(_Guard(_tested(left), ours), _Guard(_tested(right), theirs))
            elif (first := substitute(left, ours)) is not (second := substitute(right, theirs)):
                self.unequal.append((first, second))

    def _hidden(self, scope: Scope) -> tuple[dict[Term, Term], dict[Term, Term]]:
        """For each side, the placeholders of what `scope` renames."""
        pairs: list[tuple[Term, Term]] = [(one, other) for other, one in scope.indices.items() if one is not other]
        pairs += [(one.term, other.term) for other, one in scope.variables.items() if one is not other]
        for pair in pairs:
            if pair not in self._placeholders:
                self._placeholders[pair] = _placeholder(pair[1])
        return {p[0]: self._placeholders[p] for p in pairs}, {p[1]: self._placeholders[p] for p in pairs}

    def _compare_guards(self, one: _Guard, other: _Guard) -> None:
        first, second = ({substitute(cell, guard.scope) for cell in guard.cells} for guard in (one, other))
        if first != second:
            self.guards.append((one, other))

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


def _tested(branch: Branch) -> list[Var]:
    return [inner for cell in branch.defined for inner in cells(cell)]


def _placeholder(bound: Term) -> Term:
    """A new index or cell like `bound`."""
    if isinstance(bound, Index):
        return Index(bound.name, bound.param)
    variable = cast(Var, bound).variable
    return Variable(variable.name, variable.type, variable.indices).term
