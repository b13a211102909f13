"""Trace points: the definition of a cell, or an execution of a point, with what was true just then."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.processes import Branch, Let, New, bound_variables
from cvrepl.calculus.substitution import paired
from cvrepl.calculus.terms import Term, Var, Variable, make_var
from cvrepl.logic.facts.collection import Collector, Definition
from cvrepl.logic.facts.facts import ElseFind, Facts, union
from cvrepl.logic.facts.sites import Site, has_simple_tests
from cvrepl.logic.rewriting.theories import replace


class TracePoint:
    """It happens in one of `blocks`, with `args` for the replication `indices`. `elsefinds` hold just before it."""

    __slots__ = (
        "_before",
        "_collector",
        "_defined",
        "_ended",
        "args",
        "blocks",
        "cell",
        "elsefinds",
        "indices",
        "subject",
    )

    def __init__(
        self,
        collector: Collector,
        subject: Variable | Site,
        indices: tuple[Term, ...],
        args: tuple[Term, ...],
        blocks: frozenset[Site | None],
        elsefinds: tuple[ElseFind, ...],
    ) -> None:
        self._collector: Final = collector
        self.subject: Final = subject
        self.indices: Final = indices
        self.args: Final = args
        self.blocks: Final = blocks
        self.elsefinds: Final = elsefinds
        self._before: frozenset[Term] | None = None
        self._ended: Facts | None = None
        self._defined: dict[Var, None] | None = None
        self.cell: Final[Var | None] = make_var(subject, args) if isinstance(subject, Variable) else None

    def renaming(self) -> dict[Term, Term]:
        return paired(self.indices, self.args)

    def _facts(self, ended: bool) -> Facts:
        """For any indices: the cells in `args` may well be defined later."""
        collector, subject = self._collector, self.subject
        if isinstance(subject, Variable):
            return collector.closure((subject.term,), None, ended)
        facts = union([collector.above(subject), collector.future(subject)]) if ended else collector.above(subject)
        return union([facts, collector.closure(facts.tested, None, ended)])

    def before(self) -> frozenset[Term]:
        """Cells that were already defined."""
        if self._before is None:
            cells = self._facts(False).defined
            own: set[Var] = set()
            if isinstance(self.subject, Variable):
                for definition in self._collector.definitions(self.subject):
                    for variable in bound_variables(definition.site.point.node):
                        own.add(variable.term)
            memo = self._collector.substitution(self.indices, self.args)
            self._before = frozenset([replace(cell, memo) for cell in cells if cell not in own])
        return self._before

    def ended(self) -> Facts:
        """What holds when its block ends."""
        if self._ended is None:
            self._ended = self._facts(True).replaced(self._collector.substitution(self.indices, self.args))
        return self._ended

    def defined_by_end(self) -> dict[Var, None]:
        if self._defined is None:
            self._defined = dict.fromkeys(self.ended().defined)
        return self._defined

    def follows(self, other: TracePoint) -> bool:
        """Whether its block is that of `other`, or runs afterwards."""
        if other is self or (self.args == other.args and len(self.blocks) == 1 and self.blocks == other.blocks):
            return True
        if other.cell is None:
            return False
        # A cell that is defined comes from the running block or an earlier one, so `ended` may be used for any block.
        return other.cell in (self.before() if self.cell is not None else self.defined_by_end())


class TracePoints:
    """The moments of one game, built on demand."""

    __slots__ = ("_collector", "_elsefinds", "_of_cells", "_of_visits")

    def __init__(self, collector: Collector) -> None:
        self._collector: Final = collector
        self._elsefinds: Final[dict[Variable, tuple[ElseFind, ...]]] = {}
        self._of_cells: Final[dict[Var, TracePoint]] = {}
        self._of_visits: Final[dict[tuple[Site, tuple[Term, ...]], TracePoint]] = {}

    def of_cell(self, cell: Var) -> TracePoint:
        found = self._of_cells.get(cell)
        if found is None:
            variable, collector = cell.variable, self._collector
            blocks = frozenset([definition.site.block for definition in collector.definitions(variable)])
            found = TracePoint(collector, variable, variable.term.args, cell.args, blocks, self.elsefinds(variable))
            self._of_cells[cell] = found
        return found

    def of_visit(self, site: Site, args: tuple[Term, ...]) -> TracePoint:
        found = self._of_visits.get((site, args))
        if found is None:
            found = TracePoint(self._collector, site, site.point.indices, args, frozenset([site.block]), site.elsefinds)
            self._of_visits[site, args] = found
        return found

    def elsefinds(self, variable: Variable) -> tuple[ElseFind, ...]:
        """The elsefind facts that hold just before each definition of `variable`."""
        found = self._elsefinds.get(variable)
        if found is None:
            common: list[ElseFind] = []
            for position, definition in enumerate(self._collector.definitions(variable)):
                here = _elsefinds_before(definition)
                if position == 0:
                    common = list(here)
                else:
                    weakest = [_weaker(fact, here) for fact in common]
                    common = [fact for fact in weakest if fact is not None]
                if not common:
                    break
            found = self._elsefinds[variable] = tuple(common)
        return found


def _elsefinds_before(definition: Definition) -> tuple[ElseFind, ...]:
    site = definition.site
    node = site.point.node
    if isinstance(node, (New, Branch)) or (
        isinstance(node, Let) and node.term.simple and has_simple_tests(node.pattern)
    ):
        return site.elsefinds
    return definition.body.elsefinds  # its operands may define cells: what is still true afterwards was true then


def _weaker(fact: ElseFind, others: tuple[ElseFind, ...]) -> ElseFind | None:
    """A fact that both `fact` and one of `others` imply. Copies of a `find` differ in the names of their indices."""
    if fact in others:
        return fact
    for other in others:
        if [index.param for index in other.indices] == [index.param for index in fact.indices]:
            memo = paired(other.indices, fact.indices)
            if replace(other.condition, memo) is fact.condition:
                cells = [replace(cell, memo) for cell in other.cells]
                more = [cell for cell in cells if isinstance(cell, Var) and cell not in fact.cells]
                return ElseFind(fact.indices, (*fact.defined, *more), fact.condition, fact.origin) if more else fact
    return None
