"""What all the states of one proof about one game share."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Let, PatVar
from cvrepl.calculus.settings import CollElim, Settings
from cvrepl.calculus.symbols import Function, Type
from cvrepl.calculus.terms import Term, Var, Variable, make_app
from cvrepl.logic.collection import Collector
from cvrepl.logic.ledger import Ledger
from cvrepl.logic.rules import rules_of

RANDOM: Final = 0
RECEIVED: Final = 1
ASSIGNED: Final = 2
FREE: Final = 3
"""How a variable gets its value. An equality rewrites the higher into the lower."""


class Context:
    __slots__ = (
        "_coll_elim", "_origins", "_wildcards", "collector", "game", "ledger", "randoms", "rules", "settings", "twins",
    )  # fmt: skip

    def __init__(self, game: Game, settings: Settings, coll_elim: CollElim) -> None:
        self.game: Final = game
        self.settings: Final = settings
        self.randoms: Final[frozenset[Variable]] = game.randoms
        self.rules: Final = rules_of(game.declarations)
        self.collector: Final = Collector(game, self.rules, settings.max_elsefind)
        self.ledger: Final = Ledger(game, settings)
        self.twins: Final[dict[Term, Term]] = {}
        """For a term, a free variable that stands for another value of it."""
        self._coll_elim: Final = coll_elim
        self._origins: Final[dict[Variable, tuple[int, int]]] = {}
        self._wildcards: Final[dict[Type, Term]] = {}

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

    def is_random(self, term: Term) -> bool:
        return isinstance(term, Var) and term.variable in self.randoms

    def is_large(self, term: Term) -> bool:
        """Whether collisions on `term` may be eliminated: by its type, or because `coll_elim` names it."""
        asked = self._coll_elim
        return (
            term.type.pcoll >= self.settings.min_auto_coll_elim
            or term.type in asked.types
            or term in asked.terms
            or (isinstance(term, Var) and term.variable in asked.variables)
        )

    def wildcard(self, of: Type) -> Term:
        """A constant that stands for any value, in the description of a collision."""
        found = self._wildcards.get(of)
        if found is None:
            found = self._wildcards[of] = make_app(Function("?", (), of))
        return found
