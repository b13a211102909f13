"""The collisions that a step eliminates, and their total probability (§3.3)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Final, Generic, NamedTuple, TypeVar

from cvrepl.calculus.assumptions import Collision, Equation
from cvrepl.calculus.coincidences import Coincidence
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import (
    ONE,
    Atom,
    Cardinal,
    MaxLength,
    Poly,
    Time,
    atom,
    number,
    pcoll1rand,
    pcoll2rand,
    product,
    total,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import App, Index, Term, Var, Variable
from cvrepl.calculus.work import pulse
from cvrepl.logic.cost.cells import Cells
from cvrepl.logic.cost.estimates import is_allowed, smallness
from cvrepl.logic.rewriting.matching import Binding, instantiate

T = TypeVar("T")

_MAX_WAYS: Final = 16


class UnlikelyEvent:
    """An unlikely event, for each value of the indices in `terms`.

    Two entries with the same `kind` whose terms are equal up to the names of the indices are the same event.
    """

    __slots__ = ("assumption", "drawn", "indices", "kind", "terms", "twice")

    def __init__(self, kind: tuple[object, ...], terms: tuple[Term, ...], assumption: object = None) -> None:
        self.kind: Final = (*kind, assumption)
        self.assumption: Final = assumption
        self.terms: Final = terms
        self.drawn: list[Var] = []
        """The random cells over which its probability is taken."""
        self.twice: list[Variable] = []
        """The variables of which it takes two distinct cells."""
        self.indices: list[Index] = [term for term in _subterms(terms) if isinstance(term, Index)]


class RandomPair(UnlikelyEvent):
    """Two distinct cells of these random variables are equal. They agree on their `shared` outermost indices."""

    __slots__ = ("one", "other", "shared")

    def __init__(self, one: Variable, other: Variable, shared: int) -> None:
        super().__init__((frozenset((one, other)),), ())
        self.shared: Final = shared
        self.one: Final = one
        self.other: Final = other
        self.indices = [*one.indices, *other.indices]
        self.twice = [one] if one is other else []


class LuckyGuess(UnlikelyEvent):
    """A part of type `of` of a random cell is equal to a value that is independent of it.

    The value may also have parts of the types `unknown` that are not: each of their values counts.
    """

    __slots__ = ("of", "unknown")

    def __init__(
        self, cell: Var, left: Term, right: Term, of: Type, assumption: object = None, unknown: tuple[Type, ...] = ()
    ) -> None:
        super().__init__((of, unknown), (cell, left, right), assumption)
        self.drawn = [cell]
        self.unknown: Final = unknown
        self.of: Final = of


class StatementFailure(UnlikelyEvent):
    """A collision statement fails for the randoms and the independent values in `described`.

    Its other variables stay in the terms: the statement covers every value that the game computes.
    `again` has further descriptions of a value that is independent of several randoms.
    """

    __slots__ = ("bindings", "statement")

    def __init__(
        self, statement: Collision, described: Binding, again: list[Term], binding: Binding, assumption: object
    ) -> None:
        sides = [instantiate(term, described) for term in (statement.left, statement.right, statement.condition)]
        super().__init__((statement,), (*sides, *again), assumption)
        self.drawn = [cell for random in statement.randoms if isinstance(cell := described.get(random), Var)]
        self.statement: Final = statement
        self.bindings: Final = binding


class ReliedOn:
    """A shared list of what the facts of a state rely on, latest first.

    `account` is the number of a ledger's account that has the whole list, or 0.
    """

    __slots__ = ("account", "before", "item")

    def __init__(self, item: UnlikelyEvent, before: ReliedOn | None) -> None:
        self.item: Final = item
        self.before: Final = before
        self.account = 0


class Cost(NamedTuple):
    """The probability of some collisions, and the statements of the model that were used.

    The price of each of `coincidences` is a part of `loss`.
    """

    loss: Poly
    uses: tuple[Collision | Equation, ...]
    coincidences: tuple[Coincidence, ...]


class Receipt:
    """What some work was charged, to charge it again when that work is skipped. It justifies nothing."""

    __slots__ = ("entries", "equations")

    def __init__(self, entries: list[UnlikelyEvent], equations: dict[Equation, None]) -> None:
        self.entries: Final = entries
        self.equations: Final = equations


class Answer(Generic[T]):
    """What the prover said, with every collision that it relies on. There is no way to the first without the second.

    It may be kept and used again, whatever the ledger has taken back since.
    """

    __slots__ = ("_ledger", "_value", "entries")

    def __init__(self, ledger: Ledger, value: T, entries: list[UnlikelyEvent]) -> None:
        self._ledger: Final = ledger
        self._value: Final = value
        self.entries: Final = entries

    def use(self) -> T:
        """The answer, whose collisions are now charged."""
        for entry in self.entries:
            self._ledger.charge(ReliedOn(entry, None))
        return self._value

    def with_cost(self) -> tuple[T, Cost]:
        """The answer and what it costs, for a caller that pays apart from the ledger."""
        return self._value, self._ledger.cost_of(self.entries)

    def among(self, relied_on: ReliedOn | None) -> tuple[T, ReliedOn | None]:
        """The answer, and `relied_on` with its collisions, for a state that takes the answer among its facts."""
        known: set[UnlikelyEvent] = set()
        link = relied_on if self.entries else None
        while link is not None:
            known.add(link.item)
            link = link.before
        for entry in self.entries:
            if entry not in known:
                relied_on = ReliedOn(entry, relied_on)
        return self._value, relied_on

    def unpaid(self) -> int:
        """How many collisions `use` would add."""
        return len(set(self.entries).difference(self._ledger.entries())) if self.entries else 0

    def price(self) -> Poly:
        """The loss of the ledger after `use`."""
        return self._ledger.cost_of(self._ledger.entries() + self.entries).loss


def _subterms(terms: tuple[Term, ...]) -> dict[Term, None]:
    seen: dict[Term, None] = {}
    stack = list(reversed(terms))
    while stack:
        term = stack.pop()
        if term not in seen:
            seen[term] = None
            for position in range(len(term.children) - 1, -1, -1):
                stack.append(term.children[position])
    return seen


class Ledger:
    """The collisions of the answers that were used. It counts each distinct one once."""

    __slots__ = ("_account", "_accounts", "_cells", "_charged", "_game", "_smallness", "equations", "settings")

    def __init__(self, game: Game, settings: Settings) -> None:
        self._game: Final = game
        self.settings: Final = settings
        self._charged: list[ReliedOn] = []
        self._account = self._accounts = 1
        self.equations: dict[Equation, None] = {}
        """The equations that rewrote a term, whether or not that turned out to matter."""
        self._smallness: Final[dict[Collision, float]] = {}
        self._cells: Final = Cells(game)

    def allows(self, entry: UnlikelyEvent) -> bool:
        """Whether `allowed_collisions` lets `entry` be eliminated."""
        if isinstance(entry, StatementFailure):
            if entry.statement not in self._smallness:
                self._smallness[entry.statement] = smallness(entry.statement.loss)
            small = self._smallness[entry.statement]
        elif isinstance(entry, LuckyGuess):
            small = float(entry.of.pcoll - sum([of.max_size for of in entry.unknown]))
        else:
            small = float(entry.one.type.pcoll) if isinstance(entry, RandomPair) else 0.0
        return is_allowed(self.settings, [index.param.size for index in entry.indices], small)

    def charge(self, relied_on: ReliedOn | None) -> None:
        start = len(self._charged)
        while relied_on is not None and relied_on.account != self._account:
            relied_on.account = self._account
            self._charged.append(relied_on)
            relied_on = relied_on.before
        if len(self._charged) > start + 1:
            self._charged[start:] = self._charged[start:][::-1]

    def eliminate(self, cell: Var, left: Term, right: Term, of: Type, unknown: tuple[Type, ...] = ()) -> bool:
        """Charge `left = right` if that is allowed: `left` fixes a part of `cell`, and `right` is independent of it."""
        entry = LuckyGuess(cell, left, right, of, None, unknown)
        return self.eliminate_for(entry, entry.indices)

    def eliminate_for(self, entry: LuckyGuess, indices: list[Index]) -> bool:
        """Charge `entry` once for each value of `indices`, which determine its own, if that is allowed."""
        entry.indices = indices
        if not self.allows(entry):
            return False
        self.charge(ReliedOn(entry, None))
        return True

    def ask(self, question: Callable[[], T]) -> Answer[T]:
        """The answer to `question`, charged to an account of its own until it is used."""
        charged, account = self._charged, self._account
        self._accounts += 1
        self._charged, self._account = [], self._accounts
        try:
            value = question()
            return Answer(self, value, self.entries())
        finally:
            self._charged, self._account = charged, account

    def attempt(self, question: Callable[[], T]) -> T:
        """The answer to `question`. One that is false, None or empty claims nothing, so it costs nothing."""
        start = len(self._charged)
        found = question()
        if not found:
            self._take_back(start)
        return found

    def obstacle(self, search: Callable[[], T | None]) -> T | None:
        """What `search` finds in the way of a proof. Only the claim that there is none costs something."""
        start = len(self._charged)
        found = search()
        if found is not None:
            self._take_back(start)
        return found

    def alternatives(self, proofs: Iterable[T]) -> Iterator[T]:
        """Each of `proofs`, for a caller that stops at the one that it keeps. If it keeps none, none is charged."""
        start = len(self._charged)
        yield from proofs
        self._take_back(start)

    def itemised(self, work: Callable[[], T]) -> tuple[T, Receipt | None]:
        """The result of `work`, which is charged as usual; and its receipt, if that means the same in another game."""
        equations, self.equations = self.equations, {}
        try:
            answer = self.ask(work)
        finally:
            equations, self.equations = self.equations, equations
            self.equations.update(equations)
        local = any(entry.assumption is not None for entry in answer.entries)
        return answer.use(), None if local else Receipt(answer.entries, equations)

    def charge_again(self, receipt: Receipt) -> None:
        self.equations.update(receipt.equations)
        for entry in receipt.entries:
            self.charge(ReliedOn(entry, None))

    def _take_back(self, start: int) -> None:
        """A state that is used again is charged again."""
        while len(self._charged) > start:
            self._charged.pop().account = 0

    def entries(self) -> list[UnlikelyEvent]:
        return list(dict.fromkeys([relied_on.item for relied_on in self._charged]))

    def cost(self) -> Cost:
        return self.cost_of(self.entries())

    def cost_of(self, entries: list[UnlikelyEvent]) -> Cost:
        kinds: dict[tuple[object, ...], dict[tuple[int, ...], list[list[UnlikelyEvent]]]] = {}
        outlines: dict[Term, int] = {}
        for entry in entries:
            if any(self._cells.of(variable) == ONE for variable in entry.twice):
                continue
            outline = tuple([_outline(term, outlines) for term in entry.terms])
            _file(kinds.setdefault(entry.kind, {}).setdefault(outline, []), entry)
        events = [same for kind in kinds.values() for group in kind.values() for same in group]
        prices: list[Poly] = []
        found: dict[object, Coincidence] = {}
        for same in events:
            price = self._probability(same)
            coincidence = self._coincidence(same, price)
            if coincidence is not None:
                key = _whatever_the_statement(same[0], coincidence)
                if found.setdefault(key, coincidence) is not coincidence:
                    continue
            prices.append(price)
        statements = [entry.statement for entry in entries if isinstance(entry, StatementFailure)]
        uses: tuple[Collision | Equation, ...] = (*self.equations, *dict.fromkeys(statements))
        return Cost(total(prices), uses, tuple(found.values()))

    def _probability(self, same: list[UnlikelyEvent]) -> Poly:
        """The probability of `same[0]`, of which the others are special cases."""
        entry = same[0]
        if isinstance(entry, RandomPair):
            pairs = self._cells.pairs(entry.one, entry.other, _shared(same)) * pcoll2rand(entry.one.type, self.settings)
            return pairs * number(Fraction(1, 2)) if entry.one is entry.other else pairs
        times = self._cells.values(entry.indices, list(_subterms(entry.terms)), entry.drawn, self._settled(entry))
        if isinstance(entry, LuckyGuess):
            times = times * product([atom(Cardinal(of)) for of in entry.unknown])
            return times * pcoll1rand(entry.of, self.settings)
        return times * self._statement_loss([one for one in same if isinstance(one, StatementFailure)])

    def _settled(self, entry: UnlikelyEvent) -> list[Var]:
        """The cells of a guess that are defined, or not, whatever the random that is guessed."""
        if not isinstance(entry, LuckyGuess):
            return []
        if entry.drawn[0].variable not in self._game.definitions:  # the global analysis: no test depends on it
            return [part for part in _subterms(entry.terms) if isinstance(part, Var)]
        guess = _subterms(entry.terms[2:])  # a random is independent even if it is drawn in answer to the first
        return [part for part in guess if isinstance(part, Var) and part.variable not in self._game.randoms]

    def _statement_loss(self, instances: list[StatementFailure]) -> Poly:
        from cvrepl.logic.cost import runtime

        def value(unknown: Atom) -> Poly | None:
            if isinstance(unknown, Time):
                return runtime.named(runtime.game_time(self._game, self.settings))
            if isinstance(unknown, MaxLength) and unknown.process is None:
                return runtime.max_length([instantiate(unknown.term, one.bindings) for one in instances], self._game)
            return None

        return instances[0].statement.loss.substitute(value)

    def _coincidence(self, same: list[UnlikelyEvent], price: Poly) -> Coincidence | None:
        """`same[0]`, if it speaks only of randoms. None may be in a condition, which a step may evaluate more often."""
        entry = same[0]
        shape: int | tuple[object, ...]
        randoms: list[Variable] = []
        if isinstance(entry, RandomPair):
            shape, randoms = _shared(same), [entry.one, entry.other]
        else:
            cells = [term for term in _subterms(entry.terms) if isinstance(term, Var)]
            if entry.assumption is not None or any(cell.variable not in self._game.randoms for cell in cells):
                return None
            if any(isinstance(unknown, (Time, MaxLength)) for unknown in price.atoms()):
                return None  # that price is for what this game computes
            numbers: dict[Term, int] = {}
            shape = (entry.kind, *[_shape(term, numbers, randoms) for term in entry.terms])
        in_condition = self._game.reads.in_condition
        return Coincidence(shape, tuple(randoms), price) if randoms and in_condition.isdisjoint(randoms) else None


def _shared(pairs: list[UnlikelyEvent]) -> int:
    """How many outermost indices the two cells have in common in all of `pairs`."""
    return min([pair.shared for pair in pairs if isinstance(pair, RandomPair)])


def _whatever_the_statement(entry: UnlikelyEvent, coincidence: Coincidence) -> object:
    """Equal for one event that two statements bound, as `f(r) = g(s)` is by one about `f` and by one about `g`."""
    if isinstance(entry, StatementFailure) and isinstance(coincidence.shape, tuple):
        return (coincidence.shape[1:], coincidence.randoms, frozenset(entry.twice))
    return coincidence


def _operands(term: Term) -> list[Term]:
    """The children of `term`; if they commute, in an order that does not depend on their indices."""
    theory = term.function.theory if isinstance(term, App) else None
    if theory is not None and theory.commutative and isinstance(term, App) and term.function is theory.product:
        return sorted(term.children, key=_names)
    return list(term.children)


def _names(term: Term) -> list[str]:
    pulse(0)
    if isinstance(term, App):
        return [term.function.name, *[name for child in _operands(term) for name in _names(child)]]
    return [term.variable.name] if isinstance(term, Var) else []


def _shape(term: Term, numbers: dict[Term, int], randoms: list[Variable]) -> object:
    """`term` without the names of its indices, and without its variables, which are added to `randoms`."""
    pulse(0)
    if term in numbers:
        return numbers[term]
    numbers[term] = len(numbers)
    if isinstance(term, Var):
        randoms.append(term.variable)
    head = term.function if isinstance(term, App) else term.type
    return (isinstance(term, Var), head, *[_shape(child, numbers, randoms) for child in _operands(term)])


def _outline(term: Term, known: dict[Term, int]) -> int:
    """A hash of the functions of `term`, which it shares with its special cases: only those need comparing."""
    if not isinstance(term, App) or term.type.param is not None:
        return 0
    found = known.get(term)
    if found is None:
        found = known[term] = hash((term.function.digest, *sorted([_outline(arg, known) for arg in term.args])))
    return found


def _file(group: list[list[UnlikelyEvent]], entry: UnlikelyEvent) -> None:
    """Put `entry` with the entry of which it is a special case, or ahead of its own special cases."""
    for same in group:
        if _covers(same[0], entry):
            same.append(entry)
            return
    covered = [same for same in group if _covers(entry, same[0])]
    group[:] = [same for same in group if not any(same is other for other in covered)]
    group.append([entry, *(one for same in covered for one in same)])


def _covers(general: UnlikelyEvent, special: UnlikelyEvent) -> bool:
    """Whether `special` is `general` for some values of its indices."""
    if len(general.terms) != len(special.terms):
        return False
    holes = general.statement.variables if isinstance(general, StatementFailure) else ()
    return bool(_instances(general.terms, special.terms, holes, [{}]))


def _instances(
    general: tuple[Term, ...], special: tuple[Term, ...], holes: tuple[Variable, ...], ways: list[dict[Term, Term]]
) -> list[dict[Term, Term]]:
    """Extend `ways` to map each term of `general` to that of `special`, modulo commutativity."""
    for one, other in zip(general, special, strict=True):
        ways = [more for values in ways for more in _instance(one, other, holes, values)][:_MAX_WAYS]
    return ways


def _instance(
    general: Term, special: Term, holes: tuple[Variable, ...], values: dict[Term, Term]
) -> list[dict[Term, Term]]:
    """`values` is used up."""
    known = values.get(general)
    if known is not None:
        return [values] if known is special else []
    if general.type is not special.type:
        return []
    ways = [values]
    if isinstance(general, Var):
        if not isinstance(special, Var):
            return []
        if general.variable in holes:
            ways = ways if special.variable in holes else []
        else:
            ways = _instances(general.args, special.args, holes, ways) if special.variable is general.variable else []
    elif isinstance(general, App):
        if not isinstance(special, App) or special.function is not general.function:
            return []
        theory = general.function.theory
        swapped = []
        if theory is not None and theory.commutative and len(general.args) == 2:
            swapped = _instances(general.args, special.args[::-1], holes, [values.copy()])
        ways = _instances(general.args, special.args, holes, ways) + swapped
    for way in ways:
        way[general] = special
    return ways
