"""A mapping: the evidence that a game only calls the oracles of the left side of an equivalence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.points import Point
from cvrepl.calculus.substitution import at_indices, map_children, substitute
from cvrepl.calculus.terms import Index, Term, Var, Variable, make_var
from cvrepl.calculus.values import frozen
from cvrepl.transforms.crypto.assumption import Assumption, Key, Level, OraclePair
from cvrepl.transforms.crypto.call import OracleCall


@frozen(eq=False)
class Copy:
    """Game variables, one for each random of `level`. Their cells at one index are one copy of that level.

    The copy at `indices` is under the copy of `parent` at `parent_indices`, which are terms over `indices`.
    """

    level: Level
    variables: tuple[Variable, ...]
    parent: Copy | None = None
    parent_indices: tuple[Term, ...] = ()

    @property
    def indices(self) -> tuple[Index, ...]:
        return self.variables[0].indices

    def variable_for(self, random: Variable) -> Variable:
        return self.variables[self.level.randoms.index(random)]

    def random_for(self, variable: Variable) -> Variable:
        return self.level.randoms[self.variables.index(variable)]


class Place(NamedTuple):
    """The copy of a level that is made of the cells of `copy` at `indices`."""

    copy: Copy
    indices: tuple[Term, ...]

    def cell(self, random: Variable) -> Var:
        """The cell of the game that stands for the left side's `random` in this copy."""
        return make_var(self.copy.variable_for(random), self.indices)

    def above(self) -> Place | None:
        copy = self.copy
        if copy.parent is None:
            return None
        return Place(copy.parent, tuple([at_indices(term, copy.indices, self.indices) for term in copy.parent_indices]))


@frozen(eq=False)
class Mapping:
    """`terms` gives, by occurrence, the outermost simple terms that change, written with `OracleCall`s.

    `passed_over` has, by rank, the oracles that were given up just before that call. The names of their
    variables stay unused, as they do in the proof scripts that exist.
    """

    assumption: Assumption
    copies: tuple[Copy, ...]
    terms: dict[int, Term]
    passed_over: dict[int, list[OraclePair]] = attrs.Factory(dict)

    @property
    def equivalence(self) -> Equivalence:
        return self.assumption.equivalence


@frozen(eq=False)
class Use:
    """A call that has been checked. It is made at `point`, with `arguments` as the game computes them.

    `places` has the copy for each level and key that the oracle can name.
    """

    call: OracleCall
    point: Point
    arguments: tuple[Term, ...]
    places: dict[tuple[Level, Key], Place]

    @property
    def oracle(self) -> OraclePair:
        return self.call.oracle

    @property
    def occurrence(self) -> int:
        return self.call.occurrence or self.point.occurrence

    def place(self, level: Level) -> Place:
        """The copy of `level` that the call is under."""
        return self.places[level, level.key]

    @property
    def home(self) -> Place | None:
        """The innermost copy that the call is under."""
        level = self.call.oracle.level
        return None if level is None else self.place(level)

    @property
    def inputs(self) -> tuple[Term, ...]:
        """All that the call gives to the oracle: its arguments, then the indices of the cells that it reaches."""
        return call_inputs(self.arguments, self.call.randoms)

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The variables that stand for the randoms of the oracle."""
        return tuple([cell.variable for cell in self.call.randoms.values()])


def call_inputs(arguments: Sequence[Term], cells: dict[Var, Var]) -> tuple[Term, ...]:
    reached = [cell for random, cell in cells.items() if random is not random.variable.term]
    return (*arguments, *(index for cell in reached for index in cell.args))


def left_instance(call: OracleCall, arguments: tuple[Term, ...], term: Term) -> Term:
    """`term`, which is written over the variables of the left side, for this call."""
    values: dict[Term, Term] = dict(zip([one.term for one in call.oracle.arguments], arguments, strict=True))
    values.update(call.randoms.items())
    return substitute(term, values)


def erase(term: Term) -> Term:
    """`term`, with each call replaced by the result of the left side's oracle."""
    if term.simple:
        return term
    if isinstance(term, OracleCall):
        return left_instance(term, tuple([erase(argument) for argument in term.children]), term.oracle.left)
    return map_children(term, erase)


def over_definition(term: Term, place: Place) -> Term | None:
    """`term` as a function of the cell at `place`: over the indices of the copy's definition, if it reads no other."""
    if term in place.indices:
        return place.copy.indices[place.indices.index(term)]
    if isinstance(term, Index):
        return None
    children = []
    for child in term.children:
        found = over_definition(child, place)
        if found is None:
            return None
        children.append(found)
    return term.rebuild(tuple(children))
