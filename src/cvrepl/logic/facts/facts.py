"""Facts as data (§3)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Final, TypeVar, cast

from cvrepl.calculus.points import Point
from cvrepl.calculus.terms import (
    App,
    Index,
    Term,
    Var,
    Variable,
    conjunction,
    conjuncts,
    disjunction,
    make_and,
    make_different,
    make_equal,
)
from cvrepl.calculus.work import pulse, spend
from cvrepl.logic.rewriting.theories import replace

_T = TypeVar("_T", bound=Term)

_SHORT: Final = 12
"""Up to this length, to compare all the pairs costs less than to make a dict."""


class EventFact:
    """The event `call` was raised at one of `points`. Its first argument is the tuple of the indices there."""

    __slots__ = ("call", "points")

    def __init__(self, call: App, points: tuple[Point, ...]) -> None:
        self.call: Final = call
        self.points: Final = points

    def __repr__(self) -> str:
        return f"event {self.call!r}"


class ElseFind:
    """For all values of `indices`: not (`defined(defined) && condition`).

    `cells` also has those in the indices of `defined`. The forms of one fact of a `find` share their `origin`.
    """

    __slots__ = ("_weakened", "cells", "condition", "defined", "indices", "origin", "variables")

    def __init__(
        self, indices: tuple[Index, ...], defined: tuple[Var, ...], condition: Term, origin: object = None
    ) -> None:
        self.indices: Final = indices
        self.defined: Final = defined
        self.condition: Final = condition
        self.origin: Final[object] = origin or object()  # not `self`: a cycle would wait for the garbage collector
        self.cells: Final[list[Var]] = with_subcells(defined)
        self.variables: Final[frozenset[Variable]] = frozenset([cell.variable for cell in self.cells])
        self._weakened: Final[dict[Variable, ElseFind]] = {}

    def after(self, variable: Variable) -> ElseFind:
        """What is left once `variable` is defined at the current indices: the fact for its other cells."""
        if variable not in self.variables:
            return self
        found = self._weakened.get(variable)
        if found is None:
            condition = self.condition
            for cell in self.cells:
                if cell.variable is variable:
                    other = indices_differ(cell.args, variable.term.args, len(cell.args))
                    condition = condition if other in conjuncts(condition) else make_and(other, condition)
            found = self._weakened[variable] = ElseFind(self.indices, self.defined, condition, self.origin)
        return found

    def __repr__(self) -> str:
        return f"elsefind({self.indices}, {self.defined}, {self.condition})"


Visit = tuple[Point, tuple[Term, ...]]
"""A point that was executed with these indices."""


class Facts:
    """`elsefinds` hold only where the facts were collected; all the others stay true later.

    `tested` are the cells of `defined` that a `defined` condition names.
    """

    __slots__ = ("_untested", "defined", "elsefinds", "events", "terms", "tested", "visits")

    def __init__(
        self,
        terms: tuple[Term, ...] = (),
        defined: tuple[Var, ...] = (),
        events: tuple[EventFact, ...] = (),
        elsefinds: tuple[ElseFind, ...] = (),
        tested: tuple[Var, ...] = (),
        visits: tuple[Visit, ...] = (),
    ) -> None:
        self.terms: Final = terms
        self.defined: Final = defined
        self.events: Final = events
        self.elsefinds: Final = elsefinds
        self.tested: Final = tested
        self.visits: Final = visits
        self._untested: tuple[Var, ...] | None = None if tested else defined

    def __add__(self, other: Facts) -> Facts:
        return union([self, other])

    def untested(self) -> tuple[Var, ...]:
        """The cells that are defined on the path itself."""
        if self._untested is None:
            tested = set(self.tested)
            self._untested = tuple([cell for cell in self.defined if cell not in tested])
        return self._untested

    def renamed(self, mapping: Mapping[Term, Term]) -> Facts:
        """The lasting facts, under a substitution."""
        return self.replaced(dict(mapping))

    def replaced(self, memo: dict[Term, Term]) -> Facts:
        return Facts(
            tuple([replace(term, memo) for term in self.terms]),
            tuple([cast(Var, replace(cell, memo)) for cell in self.defined]),
            tuple([EventFact(cast(App, replace(event.call, memo)), event.points) for event in self.events]),
            (),
            tuple([cast(Var, replace(cell, memo)) for cell in self.tested]),
            tuple([(point, tuple([replace(index, memo) for index in indices])) for point, indices in self.visits]),
        )


NO_FACTS: Final = Facts()


def union(parts: list[Facts]) -> Facts:
    parts = [part for part in parts if part is not NO_FACTS]
    if len(parts) < 2:
        return parts[0] if parts else NO_FACTS
    terms: list[Term] = []
    defined: list[Var] = []
    events: list[EventFact] = []
    elsefinds: list[ElseFind] = []
    tested: list[Var] = []
    visits: list[Visit] = []
    for part in parts:
        terms.extend(part.terms)
        defined.extend(part.defined)
        if part.events or part.elsefinds or part.tested or part.visits:
            events.extend(part.events)
            elsefinds.extend(part.elsefinds)
            tested.extend(part.tested)
            visits.extend(part.visits)
    spend(1 + (len(terms) + len(defined)) // 16)
    return Facts(
        distinct(terms),
        distinct(defined),
        distinct_events(events) if len(events) > 1 else tuple(events),
        tuple(elsefinds),
        distinct(tested),
        tuple(dict.fromkeys(visits)) if visits else (),
    )


def distinct(items: list[_T]) -> tuple[_T, ...]:
    """The interned `items` without repeats, in order."""
    if len(items) > _SHORT:
        return tuple(dict.fromkeys(items))
    found: list[_T] = []
    for item in items:
        for other in found:
            if other is item:
                break
        else:
            found.append(item)
    return tuple(found)


def distinct_events(events: Iterable[EventFact]) -> tuple[EventFact, ...]:
    found = {(event.call, tuple([point.occurrence for point in event.points])): event for event in events}
    return tuple(found.values())


def intersection(parts: list[Facts]) -> Facts:
    """The lasting facts that are in each of `parts`."""
    result = parts[0]
    for part in parts[1:]:
        if result is NO_FACTS or part is NO_FACTS:
            return NO_FACTS
        terms, cells = set(part.terms), set(part.defined)
        tested = set(result.tested + part.tested)
        calls = {event.call: event.points for event in part.events}
        defined = tuple([cell for cell in result.defined if cell in cells])
        events = [
            EventFact(event.call, tuple({p.occurrence: p for p in event.points + calls[event.call]}.values()))
            for event in result.events
            if event.call in calls
        ]
        result = Facts(
            tuple([term for term in result.terms if term in terms]),
            defined,
            tuple(events),
            (),
            tuple([cell for cell in defined if cell in tested]),
        )
    return result


def fresh_indices(indices: Iterable[Index]) -> dict[Term, Term]:
    """A renaming of `indices` to new ones."""
    return {index: Index(index.name, index.param) for index in indices}


def with_subcells(cells: Iterable[Term]) -> list[Var]:
    """The cells in `cells`, each after those in its indices."""
    found: dict[Var, None] = {}
    for cell in cells:
        _collect_cells(cell, found)
    return list(found)


def _collect_cells(term: Term, found: dict[Var, None]) -> None:
    pulse(0)
    for child in term.children:
        if not isinstance(child, Index):
            _collect_cells(child, found)
    if isinstance(term, Var):
        found[term] = None


def indices_differ(left: tuple[Term, ...], right: tuple[Term, ...], count: int) -> Term:
    """The outermost `count` indices are not all equal."""
    pairs = _unlike(left[len(left) - count :], right[len(right) - count :])
    return disjunction([make_different(one, other) for one, other in pairs])


def _unlike(left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[Term, Term]]:
    """The pairs that are not written the same. Compiled code would leave a strict `zip` to the interpreter."""
    if len(left) != len(right):
        raise ValueError(f"{len(left)} indices against {len(right)}")
    return [(one, right[position]) for position, one in enumerate(left) if one is not right[position]]


def shared_indices(left: tuple[Term, ...], right: tuple[Term, ...]) -> int:
    """How many of the outermost indices are written the same."""
    count = 0
    while count < len(left) and count < len(right) and left[-1 - count] is right[-1 - count]:
        count += 1
    return count


def indices_agree(left: tuple[Term, ...], right: tuple[Term, ...]) -> Term:
    return conjunction([make_equal(one, other) for one, other in _unlike(left, right)])
