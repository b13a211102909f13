"""Which definitions came before the running block, as a `find` that failed there shows."""

from __future__ import annotations

from cvrepl.calculus.terms import Term, Var
from cvrepl.logic.facts.facts import ElseFind
from cvrepl.logic.facts.sites import Site, process_of
from cvrepl.logic.facts.trace_points import TracePoint
from cvrepl.logic.prover.stated import Stated


def precedents(state: Stated, cells: tuple[Var, ...], find: Site) -> tuple[tuple[TracePoint, Site], ...]:
    """The definitions of `cells` that came before the block of `find`, after looking for what it is sure to define.

    The order holds without the last condition, but CryptoVerif then leaves it to the dependency analysis.
    """
    block, collector, moments = find.block, state.context.collector, state.context.trace_points
    found: dict[tuple[Term, ...], tuple[TracePoint, Site]] = {}
    for cell in collector.deepest_first(list(cells)):
        facts = moments.elsefinds(cell.variable)
        if not facts or block is None or cell.args in found or not collector.has_ended(cell.variable, find):
            continue
        for fact in facts:
            own = [one for one in fact.cells if block in moments.of_cell(one.variable.term).blocks]
            missing = [one.variable.term for one in own if one.variable.term not in state.defined]
            if missing and all(one in collector.future(process_of(find)).defined for one in missing):
                moment = moments.of_cell(cell)
                if all(_may_be_current(one, fact, moment.renaming()) for one in own):
                    found[cell.args] = (moment, block)
    return tuple(found.values())


def _may_be_current(pattern: Var, fact: ElseFind, outer: dict[Term, Term]) -> bool:
    """Whether a cell that `fact` names is, for some values of its indices, the one at the current indices."""
    pairs = zip(pattern.args, pattern.variable.indices, strict=True)
    return all(arg in fact.indices or outer.get(arg) is index for arg, index in pairs)
