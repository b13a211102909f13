"""Deductions from the facts that no branch of a `find` succeeded."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import FALSE, TRUE, Index, Term, Var, Variable, disjunction, make_not, subnodes
from cvrepl.logic.facts.facts import ElseFind, indices_agree
from cvrepl.logic.facts.sites import Site
from cvrepl.logic.facts.trace_points import TracePoint
from cvrepl.logic.prover.analysis import DependencyAnalysis
from cvrepl.logic.prover.reasoner import Reasoner
from cvrepl.logic.prover.state import State
from cvrepl.logic.rewriting.theories import contains, replace

_MAX_INSTANCES: Final = 200
_MAX_WORK: Final = 20_000
"""The order argument gives up after adding this many equalities, which only loses facts."""

Cells = dict[Variable, list[Var]]


def by_variable(cells: Iterable[Var]) -> Cells:
    found: Cells = {}
    for cell in cells:
        found.setdefault(cell.variable, []).append(cell)
    return found


def instances(state: State, fact: ElseFind, outer: dict[Term, Term], known: Cells) -> list[tuple[Term, list[Var]]]:
    """The condition of `fact` for the values of its indices that make all its cells `known`, with those cells.

    `outer` gives the replication indices of the `find`.
    """
    for pattern in fact.cells:
        if pattern.variable not in known:
            return []
    partial: list[tuple[dict[Term, Term], list[Var]]] = [({}, [])]
    for pattern in fact.cells:
        extended: list[tuple[dict[Term, Term], list[Var]]] = []
        for values, cells in partial:
            for cell in known[pattern.variable]:
                more = _match_cell(state, fact, pattern, cell, outer, values)
                if more is not None:
                    extended.append((more, [*cells, cell]))
                    if more is values:
                        break
        partial = extended[:_MAX_INSTANCES]
    result: list[tuple[Term, list[Var]]] = []
    for values, cells in partial:
        if len(values) < len(fact.indices):
            free = [index for index in fact.indices if index not in values]
            if any(node in free for node in subnodes(fact.condition)):
                continue
        both = {**outer, **values}
        memo = state.context.collector.substitution(tuple(both), tuple(both.values()))
        result.append((replace(fact.condition, memo), cells))
    return result


def _match_cell(
    state: State, fact: ElseFind, pattern: Var, cell: Var, outer: dict[Term, Term], values: dict[Term, Term]
) -> dict[Term, Term] | None:
    for position, wanted in enumerate(pattern.args):
        actual = cell.args[position]
        if isinstance(wanted, Index):
            if wanted in fact.indices and wanted not in values:
                values = {**values, wanted: actual}
                continue
            wanted = values.get(wanted) or outer.get(wanted, wanted)
        else:
            wanted = replace(wanted, {**outer, **values})
        if wanted is not actual and not state.equal(wanted, actual):
            return None
    return values


def with_elsefinds(state: State) -> State:
    """`state`, with what the elsefind facts that hold now say of the cells known to be defined."""
    if state.false or not state.elsefinds:
        return state
    answer = state.context.ledger.ask(lambda: _current_facts(state))
    answer.use()
    return state.with_answer(answer)


def with_order(state: State) -> State:
    """`state`, with what follows from the elsefind facts that held when the known cells were defined."""
    return state if state.false else state.with_answer(state.context.ledger.ask(Order(state).facts))


def _current_facts(state: State) -> list[Term]:
    known = by_variable(state.defined)
    return [make_not(condition) for fact in state.elsefinds for condition, _ in instances(state, fact, {}, known)]


class DefinedLater(DependencyAnalysis):
    """The random cells `later` are drawn after all the cells `earlier` are defined."""

    def __init__(self, later: set[Var], earlier: set[Var]) -> None:
        self.later: Final = later
        self.earlier: Final = earlier

    def independent(self, state: Reasoner, term: Var, cell: Var) -> bool:
        return cell in self.later and term in self.earlier


class Order:
    """An elsefind fact that held at some moment speaks of the cells defined before it.

    Any other cell comes from the same execution of the same block, or its block ran entirely
    afterwards. The negated condition follows if the second case contradicts the condition.
    """

    __slots__ = ("anchors", "deadline", "state")

    def __init__(self, state: State) -> None:
        self.state: Final = state
        self.deadline: Final[int] = state.context.work + _MAX_WORK
        collector, moments = state.context.collector, state.context.trace_points
        anchors: list[TracePoint] = []
        for point, indices in state.visits:
            site = collector.sites.of(point)
            if site.elsefinds and site.block is not None and len(indices) == len(site.block.point.indices):
                anchors.append(moments.of_visit(site, indices))
        cells = [cell for cell in state.defined if moments.elsefinds(cell.variable)]
        anchors += [moments.of_cell(cell) for cell in collector.deepest_first(cells)]
        # A variable with several definitions has only the facts that they share, but the path tells which one ran.
        self.anchors: Final = anchors + [moments.of_visit(site, site.point.indices) for site in state.passed]

    def facts(self) -> list[Term]:
        if any(self._guesses(moment, block) for moment, block in self.state.precedents):
            return [FALSE]
        found: dict[Term, None] = {}
        known = by_variable(self.state.defined) if self.anchors else {}
        for anchor, fact in _held_at(self.anchors):
            for condition, cells in instances(self.state, fact, anchor.renaming(), known):
                if self._may_go_on() and make_not(condition) not in found:
                    conclusion = self._conclusion(anchor, condition, cells)
                    if conclusion is not None:
                        found[conclusion] = None
        return list(found)

    def _may_go_on(self) -> bool:
        return self.state.context.work < self.deadline

    def _guesses(self, moment: TracePoint, block: Site) -> bool:
        """Whether the facts say that a random of the current execution of `block` was known by the end of `moment`."""
        context = self.state.context
        randoms = [
            cell
            for cell in self.state.defined
            if cell is cell.variable.term
            and cell.variable in context.randoms
            and context.trace_points.of_cell(cell).blocks == {block}
        ]
        return bool(randoms) and _guessed(self.state, randoms, list(moment.defined_by_end()), (moment.subject, block))

    def _conclusion(self, anchor: TracePoint, condition: Term, cells: list[Var]) -> Term | None:
        state = self.state
        before = anchor.before()
        doubtful = [state.context.trace_points.of_cell(cell) for cell in dict.fromkeys(cells) if cell not in before]
        exceptions: dict[Term, None] = {}
        for moment in doubtful:
            if not anchor.blocks.isdisjoint(moment.blocks):
                if len(moment.args) != len(anchor.args):
                    return None  # one is in a `find` condition, which runs many times in one execution of the block
                same = indices_agree(moment.args, anchor.args)
                if same is TRUE:
                    return None
                if same not in exceptions and not state.is_false(same):
                    if not state.context.settings.elsefind_additional_disjunct or state.equal(same, TRUE):
                        return None
                    exceptions[same] = None
        if state.is_false(condition):
            return None
        conclusion = disjunction([*exceptions, make_not(condition)])
        return conclusion if not doubtful or state.attempt(lambda: self._holds(conclusion, anchor, doubtful)) else None

    def _holds(self, conclusion: Term, anchor: TracePoint, doubtful: list[TracePoint]) -> bool:
        """Whether `conclusion` holds even if one of the moments `doubtful` came after `anchor`."""
        supposed = self.state.add(make_not(conclusion))
        return supposed.contradictory or all(self._refutes_later(supposed, anchor, one) for one in _latest(doubtful))

    def _refutes_later(self, supposed: State, anchor: TracePoint, moment: TracePoint) -> bool:
        """Whether the block of `moment` cannot start after the end of the block of `anchor`."""
        earlier = anchor.defined_by_end()
        later = [moment, *(other for other in self.anchors if other is not moment and other.follows(moment))]
        if any(other.cell in earlier for other in later):
            return True
        state = supposed.assume(anchor.ended())
        known = by_variable(earlier)
        for other, fact in _held_at(later):
            if self._may_go_on():
                state = state.add_all([make_not(term) for term, _ in instances(state, fact, other.renaming(), known)])
        if state.contradictory:
            return True
        context = state.context
        randoms = [
            cell
            for cell in self.state.defined
            if cell.variable in context.randoms
            and cell.args == moment.args
            and context.trace_points.of_cell(cell).follows(moment)
        ]
        return bool(randoms) and _guessed(state, randoms, list(earlier), (anchor.subject, moment.subject))


def _held_at(moments: list[TracePoint]) -> list[tuple[TracePoint, ElseFind]]:
    """Each execution of a `find` that had failed at one of `moments`, with the first such moment."""
    found: dict[tuple[object, tuple[Term, ...]], tuple[TracePoint, ElseFind]] = {}
    for moment in moments:
        for fact in moment.elsefinds:
            found.setdefault((fact.origin, moment.args), (moment, fact))
    return list(found.values())


def _latest(moments: list[TracePoint]) -> list[TracePoint]:
    """If one of `moments` is in a later block, so is one of these."""
    result = list(moments)
    for moment in moments:
        if any(other is not moment and other.follows(moment) for other in result):
            result.remove(moment)
    return result


def _guessed(state: State, randoms: list[Var], earlier: list[Var], assumption: object) -> bool:
    """Whether the facts say that a value made of `earlier` cells fixes a part of one of the later `randoms`."""
    probe = state.fork()
    later = {probe.reindexed(random) for random in randoms}
    probe.analysis, probe.assumption = DefinedLater(later, {probe.reindexed(cell) for cell in earlier}), assumption
    probe.cache = {}
    for left, right in list(probe.rules.flat().items()):
        if any(contains(right, random) or contains(left, random) for random in later):
            before = probe.relied_on
            if left.type is not BOOL and probe.redecide(left, right) is FALSE:
                probe.charge()
                return True
            probe.forget_since(before)
    return False
