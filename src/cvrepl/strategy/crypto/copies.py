"""The variables that the search has mapped so far, and how a new match fits in with them."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable
from typing import Final

from cvrepl.calculus.terms import Term, Var, Variable
from cvrepl.transforms.crypto.assumption import Assumption, Key, Level, OraclePair
from cvrepl.transforms.crypto.mapping import Copy, Place, over_definition


class MisfitError(Exception):
    """A match contradicts the variables that are already mapped. The message says how."""


class IncompleteError(MisfitError):
    """A match does not show all the randoms above its oracle; another term may."""


class Copies:
    def __init__(self, assumption: Assumption) -> None:
        self._assumption: Final = assumption
        self.roles: Final[dict[Variable, Variable]] = {}
        """The random of the left side that each variable stands for."""
        self.copy_of: Final[dict[Variable, Copy]] = {}

    def check_roles(self, cells: dict[Var, Var]) -> None:
        roles: dict[Variable, Variable] = {}
        for random, cell in cells.items():
            role = self.roles.get(cell.variable) or roles.setdefault(cell.variable, random.variable)
            if role is not random.variable:
                raise MisfitError(f"{cell.variable} already stands for {role}")

    def fit(
        self, oracle: OraclePair, cells: dict[Var, Var], equal: Callable[[Term, Term], bool]
    ) -> dict[tuple[Level, Key], Place]:
        """The copies of a match. One that an index argument reaches must wait for a call of its own."""
        shown: dict[tuple[Level, Key], dict[Variable, Var]] = {}
        for random, cell in cells.items():
            level = self._assumption.level_of[random.variable]
            shown.setdefault((level, random.args), {})[random.variable] = cell
        fitting = _Fitting(self, shown, equal)
        if oracle.level is not None:
            fitting.place(oracle.level, oracle.level.key)
        for (level, key), randoms in shown.items():
            if any(cell.variable in self.copy_of for cell in randoms.values()):
                fitting.place(level, key)
        return fitting.places

    def add(self, cells: dict[Var, Var], places: dict[tuple[Level, Key], Place]) -> None:
        self.roles.update({cell.variable: random.variable for random, cell in cells.items()})
        for place in places.values():
            self.copy_of.update(dict.fromkeys(place.copy.variables, place.copy))


class _Fitting:
    def __init__(
        self, copies: Copies, shown: dict[tuple[Level, Key], dict[Variable, Var]], equal: Callable[[Term, Term], bool]
    ) -> None:
        self._copy_of = ChainMap({}, copies.copy_of)
        self._shown = shown
        self._equal = equal
        self.places: dict[tuple[Level, Key], Place] = {}

    def place(self, level: Level, key: Key, implied: Place | None = None) -> Place:
        """`implied` is what an inner copy that is already known says of this one."""
        shown = self._shown.get((level, key), {})
        known = self.places.get((level, key))
        if known is not None:
            self._agree(known, implied or known)
            return known
        first = next(iter(shown.values()), None)
        if first is not None and not all(self._same(first.args, cell.args) for cell in shown.values()):
            raise MisfitError(f"the randoms drawn with {first.variable} are not read at the same indices")
        copy = next((self._copy_of[cell.variable] for cell in shown.values() if cell.variable in self._copy_of), None)
        above_key = () if level.parent is None else key[len(key) - len(level.parent.key) :]
        if first is not None and copy is not None:
            place = Place(copy, first.args)
        elif implied is not None:
            place = implied
        elif first is None or len(shown) < len(level.randoms):
            raise IncompleteError("the term does not show every random above the oracle")
        else:
            place = self._create(level, tuple([shown[random] for random in level.randoms]), above_key)
        if any(place.copy.variable_for(random) is not cell.variable for random, cell in shown.items()):
            raise MisfitError(f"{place.copy.variables[0]} is used with other randoms elsewhere")
        self._agree(place, implied or place)
        if level.parent is not None:
            self.place(level.parent, above_key, place.above())
        self.places[level, key] = place
        return place

    def _create(self, level: Level, cells: tuple[Var, ...], above_key: Key) -> Place:
        variables, indices = tuple([cell.variable for cell in cells]), cells[0].args
        copy = Copy(level, variables)
        if level.parent is not None:
            above = self.place(level.parent, above_key)
            relation = [over_definition(index, Place(copy, indices)) for index in above.indices]
            if None in relation:
                raise MisfitError(f"one cell of {variables[0]} may go with several of {above.copy.variables[0]}")
            copy = Copy(level, variables, above.copy, tuple([index for index in relation if index is not None]))
        self._copy_of.update(dict.fromkeys(variables, copy))
        return Place(copy, indices)

    def _agree(self, one: Place, other: Place) -> None:
        if one.copy is not other.copy or not self._same(one.indices, other.indices):
            raise MisfitError(f"{one.copy.variables[0]} is used with other randoms, or at other indices, elsewhere")

    def _same(self, left: tuple[Term, ...], right: tuple[Term, ...]) -> bool:
        if left == right:
            return True
        pairs = list(zip(left, right, strict=False))
        return len(left) == len(right) and all(a.type is b.type and self._equal(a, b) for a, b in pairs)
