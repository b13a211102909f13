"""What all the states of one proof about one game share."""

from __future__ import annotations

from typing import Any, Final

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Let, PatVar
from cvrepl.calculus.queries import Correspondence, hidden_variables
from cvrepl.calculus.settings import CollElim, Settings
from cvrepl.calculus.symbols import Function, Type
from cvrepl.calculus.terms import App, Term, Var, Variable, make_app
from cvrepl.logic.cost.ledger import Ledger
from cvrepl.logic.facts.collection import Collector
from cvrepl.logic.facts.facts import with_subcells
from cvrepl.logic.facts.trace_points import TracePoints
from cvrepl.logic.prover.layered import Layered
from cvrepl.logic.prover.policy import Policy
from cvrepl.logic.rewriting.rules import rules_of
from cvrepl.logic.rewriting.theories import replace

RANDOM: Final = 0
RECEIVED: Final = 1
ASSIGNED: Final = 2
FREE: Final = 3
"""How a variable gets its value. An equality rewrites the higher into the lower."""
_MANY: Final = 12


class Context:
    """`mentioned` has the terms that have been in a rule of any state, each with those just above it."""

    def __init__(self, game: Game, settings: Settings, coll_elim: CollElim, policy: Policy) -> None:
        self.policy: Final = policy
        self.through_applications: Final = (
            policy.through_applications or settings.use_known_equalities_with_functions_in_matching
        )
        self.game: Final = game
        self.settings: Final = settings
        self.randoms: Final[frozenset[Variable]] = game.randoms
        self._hidden: Final = {
            variable.name
            for query in game.queries
            if isinstance(query, Correspondence)
            for variable in hidden_variables(query)
        }
        """By name, since the criteria also make copies of them."""
        self.rules: Final = rules_of(game.declarations)
        self.collector: Final = Collector(game, self.rules, settings.max_elsefind, policy.exclusions)
        self.trace_points: Final = TracePoints(self.collector)
        self.ledger: Final = Ledger(game, settings)
        self.twins: Final[dict[Term, Term]] = {}
        """For a term, a free variable that stands for another value of it."""
        self.inverses: Final[dict[tuple[Function, ...], Function | None]] = {}
        """For a composition of unary functions, innermost first, its inverse if the equations make it injective."""
        self.bare_forms: Final[dict[Term, Term]] = {}
        """Normal forms under the equations alone."""
        self.exposed: Final[dict[Term, tuple[Var, ...]]] = {}
        """For a term, the random cells of which it may fix a part."""
        self.parts: Final[dict[App, list[tuple[App, tuple[Function, ...]]]]] = {}
        self.no_entries: Final[Layered[Any, Any]] = Layered({})
        """The tables of a new state, which copies them before it writes."""
        self.work = 0
        """How many equalities all the states have processed."""
        self.mentioned: Final[dict[Term, list[Term]]] = {}
        self._values: Final[dict[Variable, Term | None]] = {}
        self._results: Final[dict[Term, list[Term]]] = {}
        self._open: Final[set[Variable]] = set()
        self._unfoldings: Final[dict[Var, Term]] = {}
        self.coll_elim: Final = coll_elim
        self._origins: Final[dict[Variable, tuple[int, int]]] = {}

    def is_computable(self, term: Term) -> bool:
        """Whether a reduction that runs the game can compute `term`. It cannot invert a function for a query."""
        return not self._hidden or not any(
            cell.variable.name in self._hidden and cell.variable not in self.game.definitions
            for cell in with_subcells((term,))
        )

    def origin(self, variable: Variable) -> tuple[int, int]:
        """How `variable` gets its value, and the occurrence of its first definition."""
        found = self._origins.get(variable)
        if found is None:
            points = self.game.definitions.get(variable)
            if not points:
                found = (FREE, 0)
            elif variable in self.randoms:
                found = (RANDOM, points[0].occurrence)
            elif all(isinstance(point.node, Let) and isinstance(point.node.pattern, PatVar) for point in points):
                found = (ASSIGNED, points[0].occurrence)
            else:
                found = (RECEIVED, points[0].occurrence)
            self._origins[variable] = found
        return found

    def value(self, variable: Variable) -> Term | None:
        """The simple term that every definition assigns to `variable`, unless unfolding it leads back to it."""
        known = self._values.get(variable)
        if known is not None or variable in self._values:
            return known
        self._values[variable] = None
        if self.origin(variable)[0] != ASSIGNED:
            return None
        terms = [point.node.children[1] for point in self.game.definitions[variable]]
        value = terms[0]
        if not value.simple or any(term is not value for term in terms):
            return None
        for cell in with_subcells((value,)):
            if cell.variable in self._open or cell.variable is variable:
                return None
        self._open.add(variable)
        for cell in with_subcells((value,)):
            self.value(cell.variable)
        self._open.remove(variable)
        self._values[variable] = value
        return value

    def unfolding(self, cell: Var) -> Term | None:
        """What `cell` equals as soon as it is defined, without any fact."""
        value = self.value(cell.variable)
        if value is None or cell is cell.variable.term:
            return value
        found = self._unfoldings.get(cell)
        if found is None:
            found = self._unfoldings[cell] = replace(value, self.collector.renaming(cell.variable, cell.args))
        return found

    def mention(self, term: Term) -> list[Term]:
        """Gives the terms just above `term`."""
        mentioned = self.mentioned
        above = mentioned.get(term)
        if above is None:
            above = mentioned[term] = []
            for child in term.children:
                self.mention(child).append(term)
        return above

    def mention_result(self, left: Term, term: Term) -> None:
        """Some state rewrites `left` to `term`."""
        lefts = self._results.get(term)
        if lefts is None:
            self._results[term] = [left]
            self.mention(term)
        elif len(lefts) < _MANY and left not in lefts:
            lefts.append(left)

    def rewritten_to(self, terms: set[Term]) -> set[Term] | None:
        """All that some state rewrites to one of `terms`, unless that is too much to have been listed."""
        found: set[Term] = set()
        for term in terms:
            lefts = self._results.get(term)
            if lefts is not None:
                if len(lefts) >= _MANY:
                    return None
                for left in lefts:
                    found.add(left)
        return found

    def may_be_in_a_rule(self, term: Term) -> bool:
        """Whether `term` has been the right side of a rule, or strictly inside a side."""
        return term in self._results or bool(self.mentioned.get(term))

    def holders(self, part: Term, limit: int) -> set[Term] | None:
        """The mentioned terms in which `part` occurs, unless there are more than `limit`."""
        mentioned = self.mentioned
        found = {part}
        stack = [part]
        while stack:
            above = mentioned[stack.pop()]
            if len(found) + len(above) > limit:
                return None
            for term in above:
                if term not in found:
                    found.add(term)
                    stack.append(term)
        return found

    def is_random(self, term: Term) -> bool:
        return isinstance(term, Var) and term.variable in self.randoms

    def is_large(self, term: Term) -> bool:
        """Whether collisions on `term` may be eliminated: by its type, or because `coll_elim` names it."""
        asked = self.coll_elim
        return (
            term.type.pcoll >= self.settings.min_auto_coll_elim
            or term.type in asked.types
            or term in asked.terms
            or (isinstance(term, Var) and term.variable in asked.variables)
        )

    def wildcard(self, of: Type) -> Term:
        """A constant that stands for any value, in the description of a collision."""
        found = self.rules.wildcards.get(of)
        if found is None:
            found = self.rules.wildcards[of] = make_app(Function("?", (), of))
        return found
