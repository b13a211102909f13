"""The independence that a test of a special equivalence may assume. A subclass of `Hook` is compiled with it."""

from __future__ import annotations

from cvrepl.calculus.terms import Var, Variable
from cvrepl.logic.hook import Hook
from cvrepl.logic.state import State


class ChosenBefore(Hook):
    """These variables are independent of every random."""

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self._variables = variables

    def independent(self, state: State, term: Var, cell: Var) -> bool:
        return term.variable in self._variables
