"""Taking a `let` pattern apart against a term that has the same injective head."""

from __future__ import annotations

from cvrepl.calculus.processes import PatApp, PatEqual, Pattern, PatVar
from cvrepl.calculus.terms import App, Term, Variable, make_equal
from cvrepl.logic.prover.state import State


class Split:
    """`let pattern = term` as `tests`, then `matches` that may fail too, then `bindings`, all from left to right.

    `steps` are the parts of the pattern that were taken apart, outermost first.
    """

    __slots__ = ("bindings", "matches", "steps", "tests")

    def __init__(self, state: State, pattern: Pattern, term: Term) -> None:
        self.tests: list[Term] = []
        self.matches: list[tuple[PatApp, Term]] = []
        self.bindings: list[tuple[Variable, Term]] = []
        self.steps: list[Pattern] = []
        self._add(state, pattern, term)

    def _add(self, state: State, pattern: Pattern, term: Term) -> None:
        if isinstance(pattern, PatVar):
            self.bindings.append((pattern.variable, term))
        elif isinstance(pattern, PatEqual):
            self.steps.append(pattern)
            self.tests.append(make_equal(pattern.term, term))
        elif isinstance(pattern, PatApp):
            value = with_head(state, pattern, term)
            if value is None:
                self.matches.append((pattern, term))
                return
            self.steps.append(pattern)
            for part, arg in zip(pattern.args, value.args, strict=True):
                self._add(state, part, arg)


def with_head(state: State, pattern: PatApp, term: Term) -> App | None:
    """`term` written as an application of the function of `pattern`, if the facts show that it is one."""
    value = state.unfold(term)
    if isinstance(value, App) and value.function is pattern.function:
        return value
    mark = state.context.ledger.mark()
    value = state.unfold(state.rewrite(value))
    if isinstance(value, App) and value.function is pattern.function:
        return value
    state.context.ledger.rollback(mark)
    return None
