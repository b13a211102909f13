"""The independence that a test of a special equivalence may assume. It is compiled, like its base class."""

from __future__ import annotations

from cvrepl.calculus.terms import Var, Variable
from cvrepl.logic.prover.analysis import DependencyAnalysis
from cvrepl.logic.prover.reasoner import Reasoner


class ChosenBefore(DependencyAnalysis):
    """These variables are independent of every random."""

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self._variables = variables

    def independent(self, state: Reasoner, term: Var, cell: Var) -> bool:
        return term.variable in self._variables
