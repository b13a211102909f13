"""Local dependency analysis: what is independent of a random, below its `new`.

The analysis is lazy. A `DependencyPath` records what happened on the path to a point, and works out
what that means for one random only when the prover asks.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import Final

from cvrepl.calculus.probability import is_uniform
from cvrepl.calculus.processes import Pattern, pattern_term, pattern_variables
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import App, Node, Term, Var, Variable, subnodes
from cvrepl.calculus.usage import cells, mentions
from cvrepl.calculus.work import pulse
from cvrepl.logic.prover.analysis import DependencyAnalysis
from cvrepl.logic.prover.independence import fixed_part
from cvrepl.logic.prover.reasoner import Reasoner
from cvrepl.logic.prover.state import State


class Watcher:
    """Is told of the large randoms that a test compares with a term that the local analysis cannot clear."""

    def __init__(self) -> None:
        self.met: list[tuple[Variable, bool]] = []
        """The randoms that it was asked about, each with True if it was `compared`, False if not wanted."""

    def meet_again(self, met: list[tuple[Variable, bool]]) -> bool:
        """Go through the part `met` of an earlier pass, unless this one would have looked at more randoms."""
        compared = {random for random, was_compared in met if was_compared}
        if any(random not in compared and self.wants(random) for random, _ in met):
            return False
        for random, was_compared in met:
            if was_compared and self.wants(random):
                self.compared(random)
        self.met += met
        return True

    def wants(self, random: Variable) -> bool:
        return False

    def compared(self, random: Variable) -> None:
        return None


class Influence:
    """What may depend on one random cell.

    The cells in `before` were defined when it was drawn, and those in `after` were computed
    without it. As long as neither the control flow nor the adversary has seen it, only the
    `dependent` variables may depend on it; from then on `dependent` is None.
    """

    __slots__ = ("after", "before", "dependent")

    def __init__(self, before: Container[Var], after: frozenset[Var], dependent: frozenset[Variable] | None) -> None:
        self.before: Final = before
        self.after: Final = after
        self.dependent: Final = dependent

    def spares(self, node: Node) -> bool:
        """Whether all that `node` reads is independent of the cell."""
        pulse(0)
        if isinstance(node, Var):
            if node in self.before or node in self.after:
                return True
            if self.dependent is None or node.variable in self.dependent:
                return False
        return all(self.spares(child) for child in node.children)


_DRAWN: Final = 0
_COMPUTED: Final = 1
_TESTED: Final = 2
_ENDED: Final = 3


class DependencyPath(DependencyAnalysis):
    """The path to a point, last step first. `is_open` says that the running block has drawn a random."""

    def __init__(self, watcher: Watcher, parent: DependencyPath | None = None, step: int = _ENDED) -> None:
        self.watcher: Final = watcher
        self.parent: Final = parent
        self.step: Final = step
        self.is_open: Final[bool] = step == _DRAWN or (step != _ENDED and parent is not None and parent.is_open)
        self.variables: tuple[Variable, ...] = ()
        self.sources: tuple[Node, ...] = ()
        self.before: Container[Var] = ()
        self._influences: Final[dict[Variable, Influence | None]] = {}

    def drawn(self, variable: Variable, defined: Container[Var]) -> DependencyPath:
        """After `new variable`, when the cells `defined` already have their values."""
        path = DependencyPath(self.watcher, self, _DRAWN)
        path.variables = (variable,)
        path.before = defined
        return path

    def computed(self, variables: tuple[Variable, ...], sources: tuple[Node, ...]) -> DependencyPath:
        """After `variables` got values that depend on `sources` only."""
        path = DependencyPath(self.watcher, self, _COMPUTED)
        path.variables = variables
        path.sources = sources
        return path

    def tested(self, conditions: tuple[Node, ...]) -> DependencyPath:
        """Under a test, or in a branch of a `find`, chosen by `conditions`."""
        path = DependencyPath(self.watcher, self, _TESTED)
        path.sources = conditions
        return path

    def ended(self) -> DependencyPath:
        """After an output."""
        return DependencyPath(self.watcher, self, _ENDED)

    def influence(self, random: Variable) -> Influence | None:
        """What depends on the current cell of `random`; None if it was not drawn on this path."""
        if random in self._influences:
            return self._influences[random]
        result: Influence | None
        if self.step == _DRAWN and self.variables[0] is random:
            result = Influence(self.before, frozenset(), frozenset(self.variables))
        else:
            result = None if self.parent is None else self.parent.influence(random)
            if result is not None and result.dependent is not None:
                result = self._after_step(result, result.dependent)
        self._influences[random] = result
        return result

    def _after_step(self, known: Influence, dependent: frozenset[Variable]) -> Influence:
        spared = self.step != _ENDED and all(known.spares(source) for source in self.sources)
        if self.step == _TESTED and spared:
            return known
        if self.step in (_TESTED, _ENDED):
            return Influence(known.before, known.after, None)
        if spared:
            return Influence(known.before, known.after.union([each.term for each in self.variables]), dependent)
        return Influence(known.before, known.after, dependent.union(self.variables))

    def independent(self, state: Reasoner, term: Var, cell: Var) -> bool:
        # As in CryptoVerif, a small random is not followed: a script may still want to transform its uses.
        followed = cell is cell.variable.term and state.context.is_large(cell)
        influence = self.influence(cell.variable) if followed else None
        return influence is not None and influence.spares(term)

    def collide(self, state: Reasoner, left: Term, right: Term) -> Term | None:
        for one, other in ((left, right), (right, left)):
            for cell in cells(one):
                random = cell.variable
                if random not in state.context.randoms:
                    continue
                if not self.watcher.wants(random):
                    self.watcher.met.append((random, False))
                elif _may_guess(state, one, cell, other):
                    self.watcher.met.append((random, True))
                    self.watcher.compared(random)
        return None

    def never_matches(self, state: State, pattern: Pattern, term: Term) -> bool:
        """Whether `term` fixes so much of a random that no value of the variables of `pattern` is likely to match."""
        return pattern.size > 0 and state.attempt(lambda: self._fixes_too_much(state, pattern, term))

    def _fixes_too_much(self, state: State, pattern: Pattern, term: Term) -> bool:
        value, shape = state.normal(term), pattern_shape(pattern, state.context.wildcard)
        for cell in cells(value):
            influence = self.influence(cell.variable) if cell is cell.variable.term else None
            if influence is not None and cell.variable in state.context.randoms and influence.spares(shape):
                part = fixed_part(state, value, cell, influence.spares)
                if part is not None and eliminate_match(state, cell, value, shape, part, pattern):
                    return True
        return False


def _may_guess(state: Reasoner, term: Term, cell: Var, other: Term) -> bool:
    """Whether `term = other` would be unlikely, if nothing else depended on the random `cell`."""
    random = cell.variable
    if mentions(other, random) or not (isinstance(term, App) or state.context.is_large(cell)):
        return False
    return fixed_part(state, term, cell, lambda part: not mentions(part, random)) is not None


def eliminate_match(state: State, cell: Var, term: Term, shape: Term, part: Type, pattern: Pattern | None) -> bool:
    """Charge for `term`, which fixes a `part` of `cell`, being one of the values `shape` that `pattern` matches."""
    ledger = state.context.ledger
    unknown = () if pattern is None else tuple([variable.type for variable in pattern_variables(pattern)])
    if all(of.bounded for of in unknown) and ledger.eliminate(cell, term, shape, part, unknown):
        return True
    if pattern is None or pattern.type is not part or not is_uniform(part, ledger.settings):
        return False
    # The functions of a pattern are injective, so a part of type T without variables leaves one value in |T| to match.
    tested = [node.type for node in subnodes(pattern) if isinstance(node, Pattern) and not pattern_variables(node)]
    return any(ledger.eliminate(cell, term, shape, of) for of in tested)


def pattern_shape(pattern: Pattern, wildcard: Callable[[Type], Term]) -> Term:
    """The values that `pattern` matches, with a wildcard for each variable."""
    holes: dict[Term, Term] = {variable.term: wildcard(variable.type) for variable in pattern_variables(pattern)}
    return substitute(pattern_term(pattern), holes)
