"""Indistinguishability: both sides have reached the same game, up to names and to equal terms (§2.7.5-6)."""

from __future__ import annotations

from cvrepl.calculus.alignment import Alignment, Scope
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    Branch,
    Event,
    EventAbort,
    Find,
)
from cvrepl.calculus.queries import Indistinguishability, Query, Unreachable
from cvrepl.calculus.substitution import rename, substitute
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import App, Node, Var, Variable, make_equal, subnodes
from cvrepl.calculus.values import frozen
from cvrepl.criteria.outcome import Failure, Proved
from cvrepl.criteria.survey import Survey
from cvrepl.transforms.choices import choice_bias, has_one_choice


@frozen(eq=False)
class OtherSide:
    """`introduced` are the events whose probability the proof bounds on this side, and `theirs` on the other."""

    game: Game
    introduced: frozenset[Function] = frozenset()
    theirs: frozenset[Function] = frozenset()
    is_right: bool = True


class _Differ(Exception):
    def __init__(self, here: Point, there: Point, reason: str) -> None:
        self.here, self.there, self.reason = here, there, reason


@frozen(eq=False, kw_only=True)
class Difference(Failure):
    """`there` is the occurrence, in the game of the other side, that faces `occurrence`."""

    there: int


def check_indistinguishability(survey: Survey, query: Indistinguishability, other: OtherSide) -> Proved | list[Failure]:
    """Node by node, or else with the parts rearranged."""
    for rearranged in (False, True):
        comparison = _Comparison(survey, query, other, rearranged=rearranged)
        difference = survey.prover.obstacle(comparison.difference)
        if difference is None:
            shared, allowed = comparison.settled_events()
            return Proved(query, shared=shared, allowed=allowed)
        failures = [difference]
    return failures


def _open_events(game: Game) -> list[Unreachable]:
    """An event of a `query_equiv` has one query for each command that inserted it."""
    return [query for query in game.queries if isinstance(query, Unreachable)]


class _Comparison:
    """Pairs the nodes of two games, then their variables, and last proves their terms equal."""

    def __init__(self, survey: Survey, query: Indistinguishability, other: OtherSide, *, rearranged: bool) -> None:
        self._survey = survey
        self._query = query
        self._other = other
        self._ours, self._theirs = _open_events(survey.game), _open_events(other.game)
        self._arrays: dict[Variable, Variable] = {}
        self._events: dict[tuple[Function | None, Function | None], None] = {}
        self._public = {variable.name for variable in query.public}
        self._alignment: Alignment
        if rearranged:
            from cvrepl.criteria.rearranged import Rearranged

            any_choice = not choice_bias((), survey.settings)
            self._alignment = Rearranged(survey.game, other.game, self._public, self._aborts_agree, any_choice)
        else:
            here, there = Point(survey.game.process), Point(other.game.process)
            self._alignment = Alignment(here, there, aborts_agree=self._aborts_agree)

    def _aborts_agree(self, ours: Node, theirs: Node) -> bool:
        """An event that is bounded may face any other: `settled_events` says which need no bound."""
        if isinstance(ours, EventAbort) and isinstance(theirs, EventAbort):
            self._events[ours.event, theirs.event] = None
            bounded = ours.event in self._other.introduced or theirs.event in self._other.theirs
            return bounded or ours.event is theirs.event
        if isinstance(ours, Find) and isinstance(theirs, Find):
            self._events[ours.event, theirs.event] = None
            return ours.unique == theirs.unique or has_one_choice(ours.branches)
        return False

    def difference(self) -> Failure | None:
        try:
            self.check_shapes()
            self.check_arrays()
            self.check_terms()
        except _Differ as fault:
            reason = f"{fault.reason} here and at {fault.there.occurrence} on the other side"
            return Difference(self._query, reason, fault.here.occurrence, there=fault.there.occurrence)
        return None

    def check_shapes(self) -> None:
        difference = self._alignment.difference
        if difference is not None:
            raise _Differ(difference.here, difference.there, "the games differ")

    def check_arrays(self) -> None:
        """A variable that is read out of scope has one counterpart at all its definitions; a public one, itself."""
        ours, theirs, public = self._survey.game, self._other.game, self._public
        forward: dict[Variable, Variable] = {}
        for a, b, _ in self._alignment.bound:
            if ours.has_array_access(a) or theirs.has_array_access(b) or not public.isdisjoint((a.name, b.name)):
                forward.setdefault(a, b)
                self._arrays.setdefault(b, a)
        for a, b, (here, there, _) in self._alignment.bound:
            if forward.get(a, b) is not b or self._arrays.get(b, a) is not a:
                raise _Differ(here, there, f"the definitions of {a} and {b} do not correspond")
            if a.name != b.name and not public.isdisjoint((a.name, b.name)):
                raise _Differ(here, there, "a public variable faces another variable")
        for a, (here, there, _) in self._alignment.unpaired:
            if a in forward or a.name in public:
                raise _Differ(here, there, f"a definition of {a} has no counterpart")

    def check_terms(self) -> None:
        prover = self._survey.prover
        for here, there, scope in self._alignment.leaves:
            ours, theirs = here.node, there.node
            if isinstance(ours, Branch) and isinstance(theirs, Branch):
                cells = [self._translate(cell, scope) for cell in theirs.defined]
                if not self._same_cells(here, ours.defined, [cell for cell in cells if isinstance(cell, Var)]):
                    raise _Differ(here, there, "the defined conditions differ")
                continue
            term = self._translate(theirs, scope)
            if term is ours:
                continue
            state = prover.at(scope.known_at or here)
            if isinstance(term, App) and isinstance(ours, App) and here.parent and isinstance(here.parent.node, Event):
                pairs = list(zip(ours.args, term.args, strict=True)) if here.position == 0 else [(ours, term)]
            else:
                pairs = [(ours, term)]
            if not all(state.equal(a, b) or state.proves(make_equal(a, b)) for a, b in pairs):
                raise _Differ(here, there, "the terms differ")

    def _translate(self, term: Node, scope: Scope) -> Node:
        term = substitute(term, scope.values) if scope.values else term
        used = [node.variable for node in subnodes(term) if isinstance(node, Var)]
        # A variable with no counterpart has only dead definitions: it becomes one that equals nothing here.
        ours = {x: self._arrays.get(x) or scope.variables.get(x) or Variable(x.name, x.type, x.indices) for x in used}
        return rename(term, ours, scope.indices)

    def _same_cells(self, branch: Point, ours: tuple[Var, ...], theirs: list[Var]) -> bool:
        """Whether each `defined` condition implies the other."""
        if set(ours) == set(theirs):
            return True
        prover, find = self._survey.prover, branch.parent or branch
        known = prover.at(find).defined
        return all(
            cell in known or cell in prover.implied_defined(given, find)
            for wanted, given in ((ours, tuple(theirs)), (tuple(theirs), ours))
            for cell in wanted
        )

    def settled_events(self) -> tuple[tuple[tuple[Query, Query], ...], tuple[Query, ...]]:
        """The open events that need no bound of their own: see `Proved`."""
        ours_to: dict[Function | None, list[Function | None]] = {}
        theirs_to: dict[Function | None, list[Function | None]] = {}
        for a, b in self._events:
            ours_to.setdefault(a, []).append(b)
            theirs_to.setdefault(b, []).append(a)
        left, facing = (self._ours, ours_to) if self._other.is_right else (self._theirs, theirs_to)
        bounded = self._other.theirs if self._other.is_right else self._other.introduced
        allowed = tuple(
            query
            for query in left
            if self._query.up_to_events
            and not query.non_unique
            and query.event in facing
            and bounded.isdisjoint(facing[query.event])
        )
        shared = []
        for query in self._theirs:
            twins = theirs_to.get(query.event, [])
            twin = next((ours for ours in self._ours if twins == [ours.event]), None)
            if twin is not None and twin not in allowed and query not in allowed:
                shared.append((query, twin))
        return tuple(shared), allowed
