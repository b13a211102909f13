"""The entry point of the logic: facts and states at the points of one game."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Final, TypeVar

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Output
from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import Index, Term, Var, disjunction, make_different
from cvrepl.logic.cost.ledger import Answer, Cost, LuckyGuess, Receipt
from cvrepl.logic.facts.collection import find_of
from cvrepl.logic.facts.facts import NO_FACTS, Facts, fresh_indices, union
from cvrepl.logic.facts.sites import Site
from cvrepl.logic.prover.context import Context
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.layered import Layered
from cvrepl.logic.prover.policy import THOROUGH, Policy
from cvrepl.logic.prover.state import State, compatible

T = TypeVar("T")


class Prover:
    """Use one for each step, and end with `charged`.

    A state charges an answer's collisions as it gives the answer. A caller that may not keep what it
    learns puts its questions inside `attempt`, `obstacle`, `alternatives` or `ask`: see `Ledger`.
    """

    __slots__ = ("_facts", "_ledger", "_states", "context", "empty", "game", "settings")

    def __init__(
        self, game: Game, settings: Settings, coll_elim: CollElim = NO_COLL_ELIM, policy: Policy = THOROUGH
    ) -> None:
        self.game: Final = game
        self.settings: Final = settings
        self.context: Final = Context(game, settings, coll_elim, policy)
        self._ledger: Final = self.context.ledger
        self.empty: Final = State(self.context)
        self.empty.unfolded = Layered({})
        self._states: Final[dict[Site, State]] = {}
        self._facts: Final[dict[Site, Facts]] = {}

    def ask(self, question: Callable[[], T]) -> Answer[T]:
        return self._ledger.ask(question)

    def attempt(self, question: Callable[[], T]) -> T:
        return self._ledger.attempt(question)

    def obstacle(self, search: Callable[[], T | None]) -> T | None:
        return self._ledger.obstacle(search)

    def alternatives(self, proofs: Iterable[T]) -> Iterator[T]:
        return self._ledger.alternatives(proofs)

    def itemised(self, work: Callable[[], T]) -> tuple[T, Receipt | None]:
        return self._ledger.itemised(work)

    def charge_again(self, receipt: Receipt) -> None:
        self._ledger.charge_again(receipt)

    def cost(self) -> Cost:
        """Of all the answers that were used."""
        return self._ledger.cost()

    def charged(self, step: Step) -> Step:
        """`step`, which rests on the answers that were used, with their cost added."""
        cost = self.cost()
        uses, coincidences = (*step.uses, *cost.uses), (*step.coincidences, *cost.coincidences)
        return attrs.evolve(step, loss=step.loss + cost.loss, uses=uses, coincidences=coincidences)

    def is_large(self, term: Term) -> bool:
        return self.context.is_large(term)

    def at(self, point: Point) -> State:
        """All that holds at `point`. Points share the work for the path above them."""
        path: list[Site] = []
        site: Site | None = self.context.collector.sites.of(point)
        while site is not None and site not in self._states:
            path.append(site)
            site = site.parent
        state = self.empty if site is None else self._states[site]
        for site in reversed(path):
            state = self._states[site] = self._enter(state, site)
        return state

    def _enter(self, state: State, site: Site) -> State:
        state = state.under(site.point.indices)
        above = site.point.parent
        if above is not None and isinstance(above.node, Output) and site.point.position == len(above.node.children) - 1:
            state = state.past(above)
        own = site.own
        if own is not NO_FACTS:
            find = find_of(site)
            if own.tested and find is not None:
                state = state.seen_by(own.tested, find)
            state = state.assume(own)
        state = state.with_only(site.elsefinds)
        news = own.elsefinds or own.tested
        return with_elsefinds(state) if news and self.settings.improved_fact_collection else state

    def facts_at(self, point: Point) -> Facts:
        """All that holds at `point`, as data."""
        site = self.context.collector.sites.of(point)
        found = self._facts.get(site)
        if found is None:
            found = self._facts[site] = self.context.collector.at(site)
        return found

    def future_facts(self, point: Point) -> Facts:
        """What holds when the block of `point` ends, unless a `find[unique]` aborts."""
        collector = self.context.collector
        future = collector.future(collector.sites.of(point))
        return union([future, collector.closure(future.tested, None)])

    def cases(self, facts: Facts, point: Point | None) -> list[list[Facts]]:
        """For each cell of `facts` that has several definitions, the facts of each. One of them holds."""
        collector = self.context.collector
        now = None if point is None else collector.sites.of(point)
        return [collector.cases(cell, now) for cell in facts.tested if len(collector.definitions(cell.variable)) > 1]

    def implied_defined(self, cells: Iterable[Var], point: Point | None = None) -> dict[Var, None]:
        """The cells that are defined when the `find` at `point` sees that `cells` are."""
        collector = self.context.collector
        now = None if point is None else collector.site_of_find(point)
        return dict.fromkeys(collector.closure(cells, now, point is not None).defined)

    def eliminate_at(self, point: Point, known: tuple[Term, ...], cell: Var, left: Term, right: Term, of: Type) -> bool:
        """As `Ledger.eliminate`, for a test at `point` that matters only if `known` hold; it may count fewer indices.

        Neither `known` nor the control flow may depend on the random.
        """
        if self._ledger.eliminate(cell, left, right, of):
            return True
        entry = LuckyGuess(cell, left, right, of, (point.occurrence, known))
        return self.attempt(lambda: self._eliminate_fewer(point, known, entry))

    def _eliminate_fewer(self, point: Point, known: tuple[Term, ...], entry: LuckyGuess) -> bool:
        used = [index for index in entry.indices if index in point.indices]
        kept = list(point.indices)
        for index in sorted(point.indices, key=lambda index: (-index.param.size, index in used)):
            fewer = [other for other in kept if other is not index]
            if self._determine(point, known, fewer, used):
                kept = fewer
        return self._ledger.eliminate_for(entry, kept + [index for index in entry.indices if index not in used])

    def _determine(self, point: Point, known: tuple[Term, ...], given: list[Index], wanted: list[Index]) -> bool:
        """Whether two executions of `point` in which `known` hold agree on `wanted` if they agree on `given`."""
        first = fresh_indices(point.indices)
        second = first | fresh_indices([index for index in point.indices if index not in given])
        differ = disjunction([make_different(first[index], second[index]) for index in wanted if index not in given])
        facts = self.facts_at(point) + Facts(known)

        def is_absurd() -> bool:
            state = self.empty.add(differ).assume(facts.renamed(first)).assume(facts.renamed(second))
            return state.contradictory or with_order(state).contradictory

        return self.attempt(is_absurd)

    def compatible(
        self, one: Point, one_indices: tuple[Term, ...], other: Point, other_indices: tuple[Term, ...]
    ) -> Term:
        """What holds of the indices with which two points were both executed."""
        sites = self.context.collector.sites
        return compatible(sites.of(one), one_indices, sites.of(other), other_indices)

    def compatible_cells(self, one: Var, other: Var) -> Term:
        return self.context.collector.compatible_cells(one, other)
