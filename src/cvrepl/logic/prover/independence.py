"""Collision elimination: independence from a random cell, and terms that fix a part of one (§3.3, §5.1.20)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, TypeAlias

from cvrepl.calculus.assumptions import AllIndependent, AnyIndependent, Collision, Independence
from cvrepl.calculus.probability import is_uniform
from cvrepl.calculus.symbols import Kind, Type
from cvrepl.calculus.terms import App, Index, Term, Var, Variable, conjuncts, make_app, make_equal, make_var
from cvrepl.calculus.work import pulse
from cvrepl.logic.cost.ledger import LuckyGuess, RandomPair, StatementFailure
from cvrepl.logic.facts.facts import distinct, shared_indices
from cvrepl.logic.prover.context import Context
from cvrepl.logic.prover.reasoner import Reasoner
from cvrepl.logic.rewriting.matching import Binding
from cvrepl.logic.rewriting.theories import contains, flatten, has_cancellation, is_injective, multiply, replace

Exceptions: TypeAlias = list[tuple[Var, Var]]
"""Pairs of cells of one random variable. A collision is eliminated only where each pair is two cells."""


class IndependenceCheck:
    """Shows that terms are independent of the random `cell`, and describes them for the ledger.

    An index that may depend on the cell is replaced with a fresh one, which counts for every value.
    `others` are the cells of the same variable that were met: they must be other cells.
    """

    __slots__ = ("_fresh", "_memo", "cell", "others", "solver")

    def __init__(self, solver: Reasoner, cell: Var, fresh: dict[Term, Term]) -> None:
        self.solver: Final = solver
        self.cell: Final = cell
        self.others: Final[list[Var]] = []
        self._fresh: Final = fresh
        self._memo: Final[dict[Term, Term | None]] = {}

    def term(self, term: Term) -> Term | None:
        """`term` as the ledger counts it, or None if it may depend on the cell."""
        if isinstance(term, Index):
            return term
        if term in self._memo:
            return self._memo[term]
        result: Term | None = None
        if isinstance(term, Var):
            result = self._variable(term)
        elif isinstance(term, App):
            result = self._application(term)
        self._memo[term] = result
        return result

    def _application(self, term: App) -> Term | None:
        args: list[Term] = []
        for arg in term.args:
            described = self.term(arg)
            if described is None:
                return None
            args.append(described)
        return make_app(term.function, tuple(args))

    def _variable(self, term: Var) -> Term | None:
        if term is self.cell:
            return None
        if self.solver.known_independent(term, self.cell):
            return term if self.solver.assumption is None else any_cell(term, self._fresh)
        if term.variable not in self.solver.context.randoms:
            return None
        if term.variable is self.cell.variable:
            self.others.append(term)
        return any_cell(term, self._fresh)


def any_cell(cell: Var, fresh: dict[Term, Term]) -> Var:
    """`cell` with a fresh index for each index that is computed."""
    args: list[Term] = []
    for position, index in enumerate(cell.variable.indices):
        arg = cell.args[position]
        if not isinstance(arg, Index) and not (isinstance(arg, App) and not arg.args):
            if arg not in fresh:
                fresh[arg] = Index(index.name, index.param)
            arg = fresh[arg]
        args.append(arg)
    return make_var(cell.variable, tuple(args))


class FixedPart:
    """A term fixes the value of `source`, a uniform function of a cell. `shape` is what the term needs for that."""

    __slots__ = ("shape", "source")

    def __init__(self, shape: Term, source: Term) -> None:
        self.shape: Final = shape
        self.source: Final = source


class PartFinder:
    """Finds which part of `cell` a term fixes. `describe` gives None for a term that may depend on the cell."""

    __slots__ = ("cell", "describe", "described", "solver")

    def __init__(self, solver: Reasoner, cell: Var, described: Var, describe: Callable[[Term], Term | None]) -> None:
        self.solver: Final = solver
        self.cell: Final = cell
        self.described: Final = described
        self.describe: Final = describe

    def find(self, term: Term, injective: bool = True) -> FixedPart | None:
        """Injective functions may be peeled only outside the uniform ones: they do not keep uniformity."""
        pulse(0)
        if term is self.cell:
            return FixedPart(self.described, term) if not injective or self.solver.context.is_large(term) else None
        if not isinstance(term, App) or not contains(term, self.cell):
            return None
        function, theory = term.function, term.function.theory
        if theory is not None and has_cancellation(theory):
            return self._translated(term, injective)
        if injective and is_injective(function):
            for position, arg in enumerate(term.args):
                part = self.find(arg)
                if part is not None:
                    wildcard = self.solver.context.wildcard
                    args = [part.shape if k == position else wildcard(of) for k, of in enumerate(function.arguments)]
                    return FixedPart(make_app(function, tuple(args)), part.source)
        if function.uniform and self._keeps_uniformity(term) and (not injective or self._is_large(term)):
            part = self.find(term.args[0], False)
            if part is not None:
                return FixedPart(make_app(function, (part.shape,)), term)
        if injective and function in self.solver.context.rules.separating:
            return self._by_equations(term)
        return None

    def _keeps_uniformity(self, term: App) -> bool:
        return len(term.args) == 1 and not self.cell.type.nonuniform and term.type.bounded

    def _is_large(self, term: Term) -> bool:
        context = self.solver.context
        return context.is_large(term) or (
            context.is_large(self.cell) and not context.is_large(context.wildcard(self.cell.type))
        )

    def _translated(self, term: App, injective: bool) -> FixedPart | None:
        """In a group, multiplying by independent factors is a bijection, which keeps only a uniform distribution."""
        theory = term.function.theory
        if theory is None or not (injective or is_uniform(term.type, self.solver.context.settings)):
            return None
        part: FixedPart | None = None
        shapes: list[Term] = []
        for factor in flatten(term, theory):
            if contains(factor, self.cell):
                inverted = isinstance(factor, App) and factor.function is theory.inverse
                if part is not None:
                    return None
                part = self.find(factor.children[0] if inverted else factor, injective)
                if part is None:
                    return None
                shapes.append(factor.rebuild((part.shape,)) if inverted else part.shape)
            else:
                described = self.describe(factor)
                if described is None:
                    return None
                shapes.append(described)
        return None if part is None else FixedPart(multiply(theory, shapes), part.source)

    def _by_equations(self, term: App) -> FixedPart | None:
        """The equations show that two values of `term` are equal only if some smaller terms are."""
        twins: dict[Term, Term] = {}
        shapes: dict[Term, Term] = {self.cell: self.described}
        self._separate(term, twins, shapes)
        leaves = dict(twins)
        for fact in conjuncts(self.solver.without_facts(make_equal(term, replace(term, twins)))):
            if isinstance(fact, App) and fact.function.kind is Kind.EQUAL:
                for inner, twin in (fact.args, fact.args[::-1]):
                    if inner.size < term.size and twin is self.solver.without_facts(replace(inner, leaves)):
                        part = self.find(inner) if contains(inner, self.cell) else None
                        if part is not None:
                            return FixedPart(replace(term, shapes), part.source)
        return None

    def _separate(self, term: Term, twins: dict[Term, Term], shapes: dict[Term, Term]) -> None:
        """Give a twin to each variable of `term` that may depend on the cell."""
        pulse(0)
        if term in twins or (term in shapes and term is not self.cell):
            return
        described = None if contains(term, self.cell) else self.describe(term)
        if described is not None:
            shapes[term] = described
        elif isinstance(term, App):
            for arg in term.args:
                self._separate(arg, twins, shapes)
        else:
            context = self.solver.context
            if term not in context.twins:
                context.twins[term] = Variable(f"{term!r}'", term.type).term
            twins[term] = context.twins[term]
            shapes.setdefault(term, context.wildcard(term.type))


def fixed_part(solver: Reasoner, term: Term, cell: Var, independent: Callable[[Term], bool]) -> Type | None:
    """The type of the part of `cell` that the value of `term` determines, given the `independent` terms."""
    part = PartFinder(solver, cell, cell, lambda other: other if independent(other) else None).find(term)
    return None if part is None else part.source.type


def distinct_randoms(solver: Reasoner, left: Term, right: Term) -> Exceptions | None:
    """Eliminate `left = right` for two large random cells."""
    context = solver.context
    if not (isinstance(left, Var) and isinstance(right, Var) and context.is_random(left) and context.is_random(right)):
        return None
    if not (context.is_large(left) or context.is_large(right)):
        return None
    if not solver.rely_on(RandomPair(left.variable, right.variable, shared_indices(left.args, right.args))):
        return None
    return [(left, right)] if left.variable is right.variable else []


def unguessable(solver: Reasoner, left: Term, right: Term) -> Exceptions | None:
    """Eliminate `left = right` where one side fixes a part of a random cell of which the other is independent."""
    found = _unguessable(solver, left, right)
    return _unguessable(solver, right, left) if found is None else found


def _unguessable(solver: Reasoner, left: Term, right: Term) -> Exceptions | None:
    for cell in exposed_randoms(solver.context, left):
        fresh: dict[Term, Term] = {}
        independent = IndependenceCheck(solver, cell, fresh)
        value = independent.term(right)
        if value is None:
            continue
        described = any_cell(cell, fresh)
        part = PartFinder(solver, cell, described, independent.term).find(left)
        if part is not None and solver.rely_on(
            LuckyGuess(described, part.shape, value, part.source.type, solver.assumption)
        ):
            return [(cell, other) for other in independent.others]
    return None


def exposed_randoms(context: Context, term: Term) -> tuple[Var, ...]:
    """The random cells that are under functions through which a part may be fixed."""
    if isinstance(term, Var):
        return (term,) if term.variable in context.randoms else ()
    found = context.exposed.get(term)
    if found is None:
        cells: list[Var] = []
        if isinstance(term, App):
            function, theory = term.function, term.function.theory
            group = theory is not None and has_cancellation(theory)
            if function.data or function.uniform or group or function in context.rules.separating:
                for arg in term.args:
                    cells.extend(exposed_randoms(context, arg))
        found = context.exposed[term] = distinct(cells)
    return found


def statement_instance(
    solver: Reasoner, statement: Collision, binding: Binding
) -> tuple[StatementFailure, Exceptions] | None:
    """Check the randoms and the independence conditions of a statement, for values in normal form."""
    if not all(solver.context.is_computable(value) for value in binding.values()):
        return None
    cells: dict[Variable, Var] = {}
    exceptions: Exceptions = []
    for random in statement.randoms:
        cell = binding.get(random)
        if cell is None:
            continue
        if not isinstance(cell, Var) or cell.variable not in solver.context.randoms:
            return None
        for other in () if statement.randoms_may_be_equal else cells.values():
            if other is cell:
                return None
            if other.variable is cell.variable:
                exceptions.append((other, cell))
        cells[random] = cell
    fresh: dict[Term, Term] = {}
    described: Binding = {random: any_cell(cell, fresh) for random, cell in cells.items()}
    outcome = _holds(solver, statement.independence, binding, cells, fresh)
    if outcome is None:
        return None
    again: list[Term] = []
    for hole, value, more in outcome:
        if described.setdefault(hole, value) is not value:
            again.append(value)
        exceptions += more
    failure = StatementFailure(statement, described, again, binding, solver.assumption if outcome else None)
    failure.twice = [cell.variable for cell, _ in exceptions]
    return failure, exceptions


def _holds(
    solver: Reasoner, condition: Independence, binding: Binding, cells: dict[Variable, Var], fresh: dict[Term, Term]
) -> list[tuple[Variable, Term, Exceptions]] | None:
    """The values that are shown to be independent, as the ledger counts them; None if `condition` may not hold."""
    pulse(0)
    if isinstance(condition, AllIndependent):
        found: list[tuple[Variable, Term, Exceptions]] = []
        for part in condition.parts:
            more = _holds(solver, part, binding, cells, fresh)
            if more is None:
                return None
            found += more
        return found
    if isinstance(condition, AnyIndependent):
        ways = [_holds(solver, part, binding, cells, fresh) for part in condition.parts]
        return min((way for way in ways if way is not None), key=_exception_count, default=None)
    cell, value = cells.get(condition.random), binding.get(condition.variable)
    if cell is None or value is None:
        return []
    independent = IndependenceCheck(solver, cell, fresh)
    described = independent.term(value)
    if described is None:
        return None
    return [(condition.variable, described, [(cell, other) for other in independent.others])]


def _exception_count(way: list[tuple[Variable, Term, Exceptions]]) -> int:
    return sum([len(exceptions) for _, _, exceptions in way])
