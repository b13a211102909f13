"""An index of the terms of a game, shared by all the attempts on it."""

from __future__ import annotations

from typing import Final, TypeAlias

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Find, Let, PatVar
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.stopping import block_memo
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import App, Index, Term, Var, Variable
from cvrepl.calculus.work import spend
from cvrepl.logic.prover.prover import Prover

Symbol: TypeAlias = Variable | Function


class TermSites:
    """`sites` are the outermost simple terms, in the order in which the search meets them."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game: Final = game
        self.settings: Final = settings
        self.sites: Final[list[Point]] = []
        self.sites_of: Final[dict[Symbol, list[int]]] = {}
        """For each random variable and each function, the positions in `sites` of the terms that have it."""
        self._randoms: Final = game.randoms
        self._symbols: Final[dict[Term, frozenset[Symbol]]] = {}
        self._prover: Prover | None = None
        self._collect(Point(game.process))

    @property
    def prover(self) -> Prover:
        if self._prover is None:
            self._prover = Prover(self.game, self.settings)
        return self._prover

    def symbols(self, term: Term) -> frozenset[Symbol]:
        """The random variables and the functions in a simple term."""
        found = self._symbols.get(term)
        if found is None:
            own: list[Symbol] = []
            if isinstance(term, App):
                own.append(term.function)
            elif isinstance(term, Var) and term.variable in self._randoms:
                own.append(term.variable)
            for child in term.children:
                if not isinstance(child, Index):
                    own.extend(self.symbols(child))
            found = self._symbols[term] = frozenset(own)
        return found

    def is_assigned(self, variable: Variable) -> bool:
        """Whether a `let` defines `variable`, so that removing it may show a term."""
        return any(isinstance(point.node, Let) for point in self.game.definitions.get(variable, ()))

    def _collect(self, point: Point) -> None:
        spend(1)
        node = point.node
        if node.simple:
            for symbol in self.symbols(node):
                self.sites_of.setdefault(symbol, []).append(len(self.sites))
            self.sites.append(point)
            return
        below = point.children()
        if isinstance(node, Find):
            below.insert(0, below.pop())
        elif isinstance(node, Branch):
            below = below[-2:]
        elif isinstance(node, App):
            below.reverse()
        for child in below:
            if not isinstance(child.node, (Index, PatVar)):
                self._collect(child)


def survey_of(game: Game, settings: Settings) -> TermSites:
    """The last one is kept, but not past a stop, which may come while its prover is filling a table."""
    memo = block_memo()
    last: TermSites | None = memo.get(TermSites)
    if last is None or last.game is not game or last.settings != settings:
        last = memo[TermSites] = TermSites(game, settings)
    return last


def assigned_variable(site: Point) -> Variable | None:
    """The variable that takes the value of the term at `site`."""
    above = None if site.parent is None else site.parent.node
    if isinstance(above, Let) and isinstance(above.pattern, PatVar) and site.position == 1:
        return above.pattern.variable
    return None
