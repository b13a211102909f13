"""Taking a `let` pattern apart against a term that has the same injective head."""

from __future__ import annotations

from collections.abc import Callable

from cvrepl.calculus.functions import always_matches, components
from cvrepl.calculus.processes import PatApp, PatEqual, Pattern, PatVar, make_pat_app, make_pat_var
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import App, Term, Variable, make_equal
from cvrepl.logic.prover.state import State


class Split:
    """`let pattern = term` as `tests`, then `matches` that may fail too, then `bindings`, all from left to right.

    Before them come the `wholes`: each is a `fresh` variable, with a value that a bijective function has to take apart.
    `steps` are the parts of the pattern that were taken apart, outermost first.
    """

    __slots__ = ("bindings", "fresh", "matches", "steps", "tests", "wholes")

    def __init__(self, state: State, pattern: Pattern, term: Term, fresh: Callable[[Type], Variable]) -> None:
        self.fresh = fresh
        self.wholes: list[tuple[Variable, Term]] = []
        self.tests: list[Term] = []
        self.matches: list[tuple[PatApp, Term]] = []
        self.bindings: list[tuple[Variable, Term]] = []
        self.steps: list[Pattern] = []
        self._add(state, pattern, term)

    def _add(self, state: State | None, pattern: Pattern, term: Term) -> None:
        """`state` is None under a whole, which it does not know yet."""
        if isinstance(pattern, PatVar):
            self.bindings.append((pattern.variable, term))
        elif isinstance(pattern, PatEqual):
            self.steps.append(pattern)
            self.tests.append(make_equal(pattern.term, term))
        elif isinstance(pattern, PatApp):
            value = None if state is None else with_head(state, pattern, term)
            if value is not None:
                args = value.args
            elif pattern.function.bijective:
                state, args = None, components(pattern.function, self._whole(term))
            else:
                self.matches.append((pattern, term))
                return
            self.steps.append(pattern)
            for part, arg in zip(pattern.args, args, strict=True):
                self._add(state, part, arg)

    def _whole(self, term: Term) -> Term:
        variable = self.fresh(term.type)
        self.wholes.insert(0, (variable, term))
        return variable.term


def postponed(pattern: Pattern, fresh: Callable[[Type], Variable], later: list[tuple[Pattern, Term]]) -> Pattern:
    """`pattern` with a `fresh` variable for each bijective part that always matches; `later` gets those matches."""
    if not isinstance(pattern, PatApp):
        return pattern
    if always_matches(pattern):
        variable = fresh(pattern.type)
        later.append((pattern, variable.term))
        return make_pat_var(variable)
    return make_pat_app(pattern.function, tuple([postponed(arg, fresh, later) for arg in pattern.args]))


def with_head(state: State, pattern: PatApp, term: Term) -> App | None:
    """`term` written as an application of the function of `pattern`, if the facts show that it is one."""
    value = state.unfold(term)
    return _headed(value, pattern) or state.attempt(lambda: _headed(state.unfold(state.rewrite(value)), pattern))


def _headed(term: Term, pattern: PatApp) -> App | None:
    return term if isinstance(term, App) and term.function is pattern.function else None
