"""A game: a process, what is to be proved of it, and its name supply."""

from __future__ import annotations

from functools import cached_property

import attrs

from cvrepl.calculus import usage
from cvrepl.calculus.assumptions import Declarations
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.points import Point, constructs
from cvrepl.calculus.processes import Process
from cvrepl.calculus.queries import Query, Secrecy
from cvrepl.calculus.terms import Variable


@attrs.frozen(eq=False, slots=False)
class Game:
    """`queries` are the active ones. `expanded` says that Property "expand" of §2.6 holds."""

    process: Process
    declarations: Declarations
    queries: tuple[Query, ...] = ()
    names: Names = attrs.Factory(Names)
    expanded: bool = False

    def with_process(self, process: Process, supply: Supply | None = None) -> Game:
        """This game with another process, and the names drawn to build it."""
        if process is self.process and supply is None:
            return self
        return attrs.evolve(self, process=process, names=self.names if supply is None else supply.freeze())

    @cached_property
    def constructs(self) -> list[Point]:
        return constructs(self.process)

    @cached_property
    def definitions(self) -> dict[Variable, list[Point]]:
        """The definitions of each variable, in the order of their occurrences."""
        return usage.definitions(self.constructs)

    @cached_property
    def reads(self) -> usage.Reads:
        return usage.Reads(self.process)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The variables that the process defines, by name."""
        return {variable.name: variable for variable in self.definitions}

    @cached_property
    def public_variables(self) -> tuple[Variable, ...]:
        """The variables that a query reads from outside: its secret and its `public_vars`."""
        result: dict[Variable, None] = {}
        for query in self.queries:
            if isinstance(query, Secrecy):
                result[query.variable] = None
            result.update(dict.fromkeys(query.public))
        return tuple(result)

    @cached_property
    def randoms(self) -> frozenset[Variable]:
        """The variables of which every definition is a `new`."""
        return usage.randoms(self.definitions)

    def free_analyses(self) -> None:
        """They take far more memory than a game, which shares its nodes. They are made again if they are needed."""
        for name in ("constructs", "definitions", "reads", "variables", "randoms"):
            self.__dict__.pop(name, None)

    def has_array_access(self, variable: Variable) -> bool:
        """Whether a `find` or a query reads `variable` outside the scope of its definition."""
        return self.reads.has_array_access(variable) or variable in self.public_variables
