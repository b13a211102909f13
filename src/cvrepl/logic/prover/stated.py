"""The facts as the game writes them, beside their normal forms."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.symbols import AND, Function, Kind
from cvrepl.calculus.terms import App, Term, Var
from cvrepl.calculus.work import pulse
from cvrepl.logic.prover.completion import Completion
from cvrepl.logic.prover.context import Context
from cvrepl.logic.prover.layered import Layered

MAX_VALUES: Final = 40
"""The most values of one variable that are tried, so that a long chain of tests on it stays linear."""


class Stated(Completion):
    """`stated` has the facts, which need no adding again, and `defined` the cells that are known to be.

    `written` has the values of variables, and `equalities` those between two applications if a setting or an
    equation needs them.
    """

    __slots__ = ("defined", "equalities", "stated", "written")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.written: Layered[Term, tuple[Term, ...]] = context.no_entries
        self.equalities: tuple[tuple[App, App], ...] = ()
        self.stated: Layered[Term, None] = context.no_entries
        self.defined: Layered[Var, None] = context.no_entries

    def _record(self, fact: Term, parent: Stated, may_define: bool) -> None:
        pulse(0)
        self.stated.put(fact, None)
        if isinstance(fact, App):
            if fact.function is AND:
                self._record(fact.args[0], parent, False)
                self._record(fact.args[1], parent, False)
            elif fact.function.kind is Kind.EQUAL:
                left, right = fact.args
                if not (may_define and self._is_assigned(left)) and self.context.rules.rewrites_equality(fact):
                    return  # the test `mac(m, k) = x` says `verify(m, k, x)`, and gives `x` no value
                self._write(left, right, parent)
                self._write(right, left, parent)
                context = self.context
                wanted = context.settings.use_known_equalities_with_functions_in_matching or context.rules.conjunctive
                if wanted and isinstance(left, App) and isinstance(right, App):
                    self.equalities += ((left, right), (right, left))

    def stated_equal(self, term: App, function: Function) -> list[App]:
        """The other applications of `function` that a fact, as it is written, says are equal to `term`."""
        if not self.context.settings.use_known_equalities_with_functions_in_matching:
            return []
        found = [pair for pair in self.equalities if pair[0].function is term.function and pair[1].function is function]
        return [value for side, value in found if value is not term and self.norm(side) is self.norm(term)]

    def _write(self, term: Term, value: Term, parent: Stated) -> None:
        values = self.written.get(term) or ()
        if not isinstance(term, App) and len(values) < MAX_VALUES and value not in values:
            if self.written is parent.written:
                self.written = self.written.copy()
            self.written.put(term, (*values, value))
