"""Grows a mapping from some variables: every use of a mapped variable must become part of a call."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from itertools import chain
from typing import Final, NamedTuple, TypeAlias, cast

from cvrepl.calculus.points import Point, child_occurrences
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.symbols import Theory
from cvrepl.calculus.terms import App, Term, Var, Variable, subnodes
from cvrepl.calculus.work import spend
from cvrepl.logic.rewriting.theories import multiply
from cvrepl.strategy.crypto.choices import Choices, oracle_names
from cvrepl.strategy.crypto.copies import Copies, IncompleteError, MisfitError
from cvrepl.strategy.crypto.matching import CallMatcher, Match, explicit_value, group_compared
from cvrepl.strategy.crypto.plans import NOTHING_TO_DO, Plan, Plans, both, either, needs_no_advice
from cvrepl.strategy.crypto.survey import Symbol, TermSites, assigned_variable
from cvrepl.syntax.print.printer import show_term
from cvrepl.transforms.crypto.assumption import Assumption, Key, Level, OraclePair, RefusedError
from cvrepl.transforms.crypto.call import OracleCall
from cvrepl.transforms.crypto.check import check_useful, head_symbol, is_event, may_be_called_at, randoms_named
from cvrepl.transforms.crypto.executions import same_call
from cvrepl.transforms.crypto.mapping import Copy, Mapping, Place, call_inputs

Spot: TypeAlias = "int | tuple[Spot, int]"
"""Where a term is: its occurrence or, if only a known equality shows it, a position under another spot."""


class _Mapped(NamedTuple):
    """A term that is a call. `parts` are the arguments, then the factors around the call if it is in a product."""

    oracle: OraclePair
    cells: dict[Var, Var]
    parts: list[tuple[Term, Spot]]
    before: int
    product: Theory | None
    rank: int


class MappingSearch:
    """One attempt. While `_building`, a term whose randoms are not all known yet is left for a later pass."""

    def __init__(
        self,
        survey: TermSites,
        assumption: Assumption,
        choices: Choices,
        hopeless: dict[Variable, RefusedError],
        *,
        advise: bool,
        mirrored: bool = False,
    ) -> None:
        """`hopeless` has the variables that an attempt found in a term of no oracle's shape. It gets this one's.

        A term goes to the first oracle of its priority that fits; if `mirrored`, those of the first group come last.
        """
        self._survey: Final = survey
        self._settings: Final = survey.settings
        self._assumption: Final = assumption
        self._choices: Final = choices
        self._advise: Final = advise
        self._hopeless: Final = hopeless
        first_group = oracle_names(assumption.equivalence.left[:1]) if mirrored else []
        self._oracles: Final = sorted(
            assumption.oracles, key=lambda oracle: (oracle.priority, mirrored and oracle.name in first_group)
        )
        self._copies: Final = Copies(assumption)
        by_name = {random.name: random for level in assumption.levels for random in level.randoms}
        self._copies.roles.update({one: by_name[name] for one, name in choices.variables if name is not None})
        self._imposed: Final = dict(choices.terms)
        self.variables: Final[dict[Variable, None]] = {}
        """The variables to map, in the order in which they came."""
        everywhere = [oracle for oracle in assumption.oracles if oracle.everywhere]
        heads = [head_symbol(oracle) for oracle in everywhere if not (oracle.once and choices.only_variables)]
        self._targets: Final[set[Symbol]] = {cast(Symbol, head) for head in heads if head is not None}
        self._mapped: Final[dict[Spot, _Mapped]] = {}
        self._better: Final[dict[Spot, Plans]] = {}
        """For a term that is a call, the advice that could make it one to a better oracle."""
        self._passed_over: Final[dict[int, list[OraclePair]]] = {}
        self._once: Final[dict[tuple[OraclePair, Copy], list[tuple[Point, Place, Sequence[Term]]]]] = {}
        self._building = True
        self._postponed = False
        self._in_call = False
        """The term being visited is given to an oracle, so the context must compute it, even in an event."""
        self._pending: list[int] = []
        self._position = -1
        self._obstacle: tuple[Term, Spot, str] | None = None
        self._misfit = ""

    def run(self, start: Sequence[Variable]) -> Plans:
        """Raises `RefusedError` when a term can be no call, whatever the advice."""
        # A variable that could stand for several randoms waits its turn: the terms of the others may tell which.
        evident = [one for one in start if one in self._copies.roles or self._has_evident_role(one)]
        for variable in evident[::-1] or start[:1]:
            self._add(variable)
        while True:
            variables, copies, self._postponed = len(self.variables), len(self._copies.copy_of), False
            plans = self._pass()
            if variables < len(self.variables) or (self._postponed and copies < len(self._copies.copy_of)):
                continue
            waiting = [variable for variable in start if variable not in self.variables]
            if waiting:
                self._add(waiting[0])
            elif self._building and self._postponed and needs_no_advice(plans):
                self._building = False
            else:
                return plans

    def maps(self, occurrence: int) -> bool:
        return occurrence in self._mapped

    def repeated_results(self) -> tuple[Variable, ...]:
        """The variables that hold the result of a call which answers once, and which several terms make."""
        searching = [calls for (oracle, _), calls in self._once.items() if not oracle.right.simple]
        sites = [{site.occurrence: site for site, _, _ in calls} for calls in searching]
        held = [assigned_variable(site) for some in sites if len(some) > 1 for site in some.values()]
        return tuple(dict.fromkeys([variable for variable in held if variable is not None]))

    def latest_priority(self) -> int:
        return max([mapped.oracle.priority for mapped in self._mapped.values()], default=0)

    def equivalent_starts(self) -> list[Variable]:
        """After `run`, the variables from which another attempt would end with the same calls."""
        if any(oracle.everywhere for oracle in self._assumption.oracles):
            return []
        return [variable for variable in self.variables if self._has_evident_role(variable)]

    def _has_evident_role(self, variable: Variable) -> bool:
        return sum(random.type is variable.type for level in self._assumption.levels for random in level.randoms) == 1

    def mapping(self) -> Mapping:
        check_useful(self._assumption, [mapped.oracle for mapped in self._mapped.values()])
        sites = [self._survey.sites[position] for position in self._positions()]
        contexts = {site.occurrence: self._context(site.node, site.occurrence) for site in sites}
        terms = {occurrence: context for occurrence, context in contexts.items() if not context.simple}
        calls = [node for context in terms.values() for node in subnodes(context) if isinstance(node, OracleCall)]
        copies: dict[Copy, None] = {}
        for call in sorted(calls, key=lambda call: call.rank):
            for cell in call.randoms.values():
                copy = self._copies.copy_of.get(cell.variable)
                if copy is None:
                    raise RefusedError(f"{cell.variable} is only reached by an index argument", call.occurrence)
                while copy is not None:
                    copies[copy] = None
                    copy = copy.parent
        return Mapping(self._assumption, tuple(copies), terms, self._passed_over)

    def _add(self, variable: Variable) -> None:
        if variable in self._hopeless:
            known = self._hopeless[variable]
            raise RefusedError(known.reason, known.occurrence)
        if variable not in self.variables:
            self.variables[variable] = None
            self._targets.add(variable)
            if self._position >= 0:
                for position in self._survey.sites_of.get(variable, ()):
                    if position > self._position:
                        heappush(self._pending, position)

    def _positions(self) -> list[int]:
        return sorted({position for symbol in self._targets for position in self._survey.sites_of.get(symbol, ())})

    def _pass(self) -> Plans:
        self._pending = self._positions()
        needed: dict[int, Plans] = {}
        heapify(self._pending)
        while self._pending:
            position = heappop(self._pending)
            if position > self._position:
                self._position, self._obstacle = position, None
                site = self._survey.sites[position]
                found = self._visit(site, site.node, site.occurrence) or self._splitting(site.node)
                if not found:
                    raise self._refusal(site)
                needed[site.occurrence] = found
        self._position, plans = -1, NOTHING_TO_DO
        for occurrence in sorted(needed):
            plans = both(plans, needed[occurrence], self._settings)
        return plans

    def _splitting(self, term: Term) -> Plans:
        """A term that can be no call may read other definitions of a mapped variable than the calls do."""
        definitions = self._survey.game.definitions
        shared = [one for one in self.variables if one in self._survey.symbols(term) and len(definitions[one]) > 1]
        return [Plan((Advice("SArename", (one,)),)) for one in shared if self._advise]

    def _refusal(self, site: Point) -> RefusedError:
        term, spot, misfit = self._obstacle or (site.node, site.occurrence, "")
        while not isinstance(spot, int):
            spot = spot[0]
        where = "" if term is site.node else f" in {show_term(site.node)}"
        reason = f"{show_term(term)}{where} is not part of a call to an oracle of the equivalence"
        refusal = RefusedError(f"{reason}: {misfit}" if misfit else reason, spot)
        if isinstance(term, Var) and not self._misfit and not is_event(site):
            # A copy that is never raised: a traceback would keep this search, and its prover, alive in a cycle.
            self._hopeless[term.variable] = RefusedError(refusal.reason, spot)
        return refusal

    def _visit(self, site: Point, term: Term, spot: Spot) -> Plans:
        spend(1)
        if self._survey.symbols(term).isdisjoint(self._targets):
            return NOTHING_TO_DO
        plans = self._alternatives(site, term, spot)
        if plans:
            self._obstacle = None
        return plans

    def _alternatives(self, site: Point, term: Term, spot: Spot) -> Plans:
        mapped = self._mapped.get(spot)
        if mapped is not None:
            found = both([Plan(priority=mapped.oracle.priority)], self._visit_given(site, mapped.parts), self._settings)
            return either(self._better.get(spot, []), found, self._settings)
        if term is site.node:
            self._misfit = ""
        plans: Plans = []
        computed = self._in_call or spot in self._imposed or not is_event(site)
        unchanged = self._assumption.equivalence.computational and not computed
        oracles = self._candidates(spot)
        if unchanged and self._may_stay(term):
            oracles = [one for one in oracles if one.priority < self._settings.priority_event_unchanged_rand]
        # An oracle whose arguments need advice is taken only once the others have been tried.
        deferred: list[OraclePair] = []
        for number, oracle in enumerate(chain(oracles, deferred)):
            found, settled = self._try_oracle(site, term, spot, oracle, deferred if number < len(oracles) else None)
            if settled:
                self._better[spot] = plans
            plans = either(plans, found, self._settings)
            if settled:
                return plans
        if unchanged and isinstance(term, Var) and self._may_stay(term):
            return either(plans, NOTHING_TO_DO, self._settings)
        if (
            spot in self._imposed
            or (term.function if isinstance(term, App) else cast(Var, term).variable) in self._targets
        ):
            if not plans:
                self._obstacle = self._obstacle or (term, spot, self._misfit)
            elif isinstance(term, Var):
                plans = either(plans, self._splitting(term), self._settings)
            return plans
        return either(plans, self._visit_all(site, _children(term, spot)[::-1]), self._settings)

    def _visit_all(self, site: Point, parts: list[tuple[Term, Spot]]) -> Plans:
        plans = NOTHING_TO_DO
        for term, spot in parts:
            plans = both(plans, self._visit(site, term, spot), self._settings)
            if not plans:
                break
        return plans

    def _visit_given(self, site: Point, parts: list[tuple[Term, Spot]]) -> Plans:
        outer, self._in_call = self._in_call, True
        plans = self._visit_all(site, parts)
        self._in_call = outer
        return plans

    def _candidates(self, spot: Spot) -> list[OraclePair]:
        name = self._imposed.get(spot) if isinstance(spot, int) else None
        if name is not None:
            return [oracle for oracle in self._oracles if oracle.name.name == name]
        return [] if self._choices.only_terms else self._oracles

    def _may_stay(self, term: Term) -> bool:
        """Whether all that is to be mapped in this part of an event is `[unchanged]`."""
        for symbol in self._survey.symbols(term) & self._targets:
            role = self._copies.roles.get(symbol) if isinstance(symbol, Variable) else None
            if role is None and isinstance(symbol, Variable) and self._building:
                self._postponed = True
            elif role is None or not self._assumption.level_of[role].keeps(role):
                return False
        return True

    def _try_oracle(
        self, site: Point, term: Term, spot: Spot, oracle: OraclePair, deferred: list[OraclePair] | None
    ) -> tuple[Plans, bool]:
        """The ways to make `term` a call to `oracle`, and whether the search need look no further.

        Given `deferred`, an oracle whose arguments need advice is added to it, and `term` is left unmapped.
        """
        matcher = CallMatcher(self._survey, site, self._assumption.level_of, advise=self._advise)
        plans: Plans = []
        for match in matcher.matches(oracle.left, term):
            cells = self._random_cells(match)
            if not self._concerns(oracle, cells):
                continue
            try:
                self._check_variables(cells)
                if not may_be_called_at(oracle, site):
                    raise MisfitError(f"a call to {oracle.name} must be recorded, which cannot be done in a condition")
                if match.advice:
                    plans = either(plans, self._advised(site, term, spot, oracle, match), self._settings)
                    continue
                self._fit(site, oracle, match, matcher)
                inner = self._visit_given(site, _parts(term, spot, oracle, match))
                if inner and deferred is not None and all(plan.advice for plan in inner):
                    deferred.append(oracle)
                    plans = either(plans, self._advised(site, term, spot, oracle, match), self._settings)
                elif inner:
                    self._map(site, term, spot, oracle, match, matcher)
                    found = both([Plan(priority=oracle.priority)], inner, self._settings)
                    return either(plans, found, self._settings), True
            except IncompleteError as incomplete:
                if self._building:
                    self._postponed = True
                    return either(plans, NOTHING_TO_DO, self._settings), True
                self._misfit = self._misfit or str(incomplete)
            except MisfitError as misfit:
                self._misfit = self._misfit or str(misfit)
                if not (match.advice or match.before or match.after):
                    self._passed_over.setdefault(len(self._mapped), []).append(oracle)
        if term is site.node and self._advise:
            plans = either(plans, self._as_part(site, oracle, matcher), self._settings)
        return plans, False

    def _random_cells(self, match: Match) -> dict[Var, Var]:
        return {
            hole: value
            for hole, value in match.values.items()
            if isinstance(hole, Var) and isinstance(value, Var) and hole.variable in self._assumption.level_of
        }

    def _concerns(self, oracle: OraclePair, cells: dict[Var, Var]) -> bool:
        """Whether the match is about the variables being mapped, and not about another key."""
        return oracle.everywhere or any(c.variable in self.variables for c in cells.values())

    def _check_variables(self, cells: dict[Var, Var]) -> None:
        self._copies.check_roles(cells)
        for cell in cells.values():
            variable = cell.variable
            if variable in self._survey.game.public_variables:
                raise MisfitError(f"{variable} is read by a query")
            if self._choices.only_variables and all(variable is not one for one, _ in self._choices.variables):
                raise MisfitError(f"{variable} is not among the given variables")

    def _advised(self, site: Point, term: Term, spot: Spot, oracle: OraclePair, match: Match) -> Plans:
        variables = tuple([cell.variable for cell in self._random_cells(match).values()])
        inner = self._visit_given(site, _parts(term, spot, oracle, match))
        return both([Plan(match.advice, oracle.priority, variables)], inner, self._settings)

    def _as_part(self, site: Point, oracle: OraclePair, matcher: CallMatcher) -> Plans:
        """If `let x = M` holds a part of the oracle's result, the rest may be where `x` is read."""
        variable = assigned_variable(site)
        if variable is None:
            return []
        for pattern in subnodes(oracle.left):
            is_random = isinstance(pattern, Var) and pattern.variable in self._assumption.level_of
            if pattern is oracle.left or not (is_random or isinstance(pattern, App)):
                continue
            for match in matcher.matches(pattern, site.node):
                cells = self._random_cells(match)
                if not self._concerns(oracle, cells):
                    continue
                try:
                    self._check_variables(cells)
                except MisfitError:
                    continue
                match = match._replace(advice=(*match.advice, explicit_value(self._survey, variable)))
                return self._advised(site, site.node, site.occurrence, oracle, match)
        return []

    def _map(self, site: Point, term: Term, spot: Spot, oracle: OraclePair, match: Match, matcher: CallMatcher) -> None:
        """Make `term` a call, once its arguments have been visited."""
        self._copies.check_roles(self._random_cells(match))
        places, cells, inputs = self._fit(site, oracle, match, matcher)  # again, as the arguments may have added copies
        self._copies.add(cells, places)
        if oracle.once and oracle.level is not None:
            home = places[oracle.level, oracle.level.key]
            self._once.setdefault((oracle, home.copy), []).append((site, home, inputs))
        for cell in cells.values():
            self._add(cell.variable)
        parts = _parts(term, spot, oracle, match)
        self._mapped[spot] = _Mapped(oracle, cells, parts, len(match.before), match.product, len(self._mapped))

    def _fit(
        self, site: Point, oracle: OraclePair, match: Match, matcher: CallMatcher
    ) -> tuple[dict[tuple[Level, Key], Place], dict[Var, Var], tuple[Term, ...]]:
        shown = self._random_cells(match)
        places = self._copies.fit(oracle, shown, matcher.equal)
        cells: dict[Var, Var] = {}
        for random in randoms_named(oracle, self._assumption.level_of):
            level = self._assumption.level_of[random.variable]
            cells[random] = shown.get(random) or places[level, random.args].cell(random.variable)
        if any(argument.term not in match.values for argument in oracle.arguments):
            raise MisfitError(f"an argument of {oracle.name} does not occur in its result")
        inputs = call_inputs([match.values[argument.term] for argument in oracle.arguments], cells)
        if oracle.once and oracle.level is not None and inputs:
            call = (site, places[oracle.level, oracle.level.key], inputs)
            for other in [call, *self._once.get((oracle, call[1].copy), [])]:
                if not same_call(self._survey.prover, other, call):
                    raise MisfitError(f"{oracle.name} answers once, and could be given several arguments")
        return places, cells, inputs

    def _context(self, term: Term, spot: Spot) -> Term:
        mapped = self._mapped.get(spot)
        if mapped is None:
            if self._survey.symbols(term).isdisjoint(self._targets):
                return term
            return term.rebuild(tuple([self._context(child, below) for child, below in _children(term, spot)]))
        parts = [self._context(part, below) for part, below in mapped.parts]
        arity = len(mapped.oracle.arguments)
        call = OracleCall(
            mapped.oracle, mapped.cells, tuple(parts[:arity]), mapped.rank, spot if isinstance(spot, int) else None
        )
        theory = mapped.product
        if theory is None:
            return call
        whole = multiply(theory, [*parts[arity : arity + mapped.before], call, *parts[arity + mapped.before :]])
        return term.rebuild((whole, multiply(theory, []))) if group_compared(term) is theory else whole


def _children(term: Term, spot: Spot) -> list[tuple[Term, Spot]]:
    if isinstance(spot, int):
        return list(zip(term.children, child_occurrences(term, spot), strict=True))
    return [(child, (spot, position)) for position, child in enumerate(term.children)]


def _locate(part: Term, term: Term, spot: Spot, taken: set[Spot]) -> Spot | None:
    """The spot of `part` under `term`, as high as possible, outside the spots `taken`."""
    layer = [(term, spot)]
    while layer:
        layer = [below for above in layer for below in _children(*above) if below[1] not in taken]
        for child, at in layer:
            if child is part:
                return at
        layer = [below for below in layer if below[0].size > part.size]
    return None


def _parts(term: Term, spot: Spot, oracle: OraclePair, match: Match) -> list[tuple[Term, Spot]]:
    """The arguments and the other factors of a match, each at a spot of its own in `term` if it has one."""
    values = [match.values[argument.term] for argument in oracle.arguments if argument.term in match.values]
    parts: list[tuple[Term, Spot]] = []
    taken: set[Spot] = set()
    for position, value in enumerate([*values, *match.before, *match.after]):
        found = _locate(value, term, spot, taken) or (spot, -1 - position)
        taken.add(found)
        parts.append((value, found))
    return parts
