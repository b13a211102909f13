"""Where each assumption could be applied in a game, found without applying it."""

from __future__ import annotations

from collections import Counter
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from cvrepl.calculus.assumptions import Equivalence, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Find
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import BOOL, Function, Kind, Type
from cvrepl.calculus.terms import App, Var, Variable, subnodes
from cvrepl.strategy.auto import Request, Statement, written_out
from cvrepl.strategy.crypto.attempts import may_apply
from cvrepl.strategy.crypto.choices import Choices
from cvrepl.strategy.crypto.plans import needs_no_advice
from cvrepl.strategy.crypto.search import MappingSearch
from cvrepl.strategy.crypto.survey import survey_of
from cvrepl.strategy.runner import Runner
from cvrepl.strategy.search.reading import Reading
from cvrepl.strategy.search.script import Stage
from cvrepl.transforms.crypto.assumption import Assumption, OraclePair, RefusedError, assumption_of


class Role(IntEnum):
    """What an assumption does to a game, as its shape tells. Proofs tend to use them in this order."""

    REWRITING = 0
    """It draws a value in another way."""
    INTEGRITY = 1
    """It only changes the answers to forgeries."""
    HIDING = 2
    IDEAL = 3
    """A random oracle or an ideal cipher."""
    HARDNESS = 4
    """It only changes tests that the adversary cannot pass: one-wayness, Diffie-Hellman."""


class Tool:
    """An `equiv` statement. `name` is what a command calls it."""

    def __init__(self, statement: Statement, name: str, runner: Runner) -> None:
        self.statement = statement
        self.name = name
        self._runner = runner

    @property
    def kind(self) -> str:
        """That of a special equivalence; else empty."""
        return self.statement.kind if isinstance(self.statement, SpecialEquivalence) else ""

    @cached_property
    def assumption(self) -> Assumption | None:
        equivalence = written_out(self._runner, Request(self.statement))
        try:
            return None if isinstance(equivalence, Refusal) else assumption_of(equivalence)
        except RefusedError:
            return None

    @cached_property
    def heads(self) -> list[Function]:
        """The outermost function of each oracle."""
        oracles = self.assumption.oracles if self.assumption else []
        return list(dict.fromkeys(oracle.left.function for oracle in oracles if isinstance(oracle.left, App)))

    @cached_property
    def product(self) -> App | None:
        """A term of the left side that combines two keys, of different groups if there is one."""
        assumption = self.assumption
        if assumption is None:
            return None
        found = [
            node
            for oracle in assumption.oracles
            for node in subnodes(oracle.left)
            if isinstance(node, App) and len(node.args) == 2 and node.args[0].type is node.args[1].type
            if all(isinstance(one, Var) and one.variable in assumption.level_of for one in node.args)
        ]
        return max(found, key=lambda node: len({one.digest for one in node.args}), default=None)

    @cached_property
    def sides(self) -> list[Variable]:
        """The keys of `product`, in the order in which the statement draws them."""
        keys = [one.variable for one in self.product.args if isinstance(one, Var)] if self.product else []
        return [one for one in self.assumption.level_of if one in keys] if self.assumption else []

    @cached_property
    def role(self) -> Role:
        assumption = self.assumption
        if self.kind or assumption is None:
            return Role.IDEAL if self.kind.startswith(("rom", "icm")) else Role.HIDING
        searches = any(isinstance(node, Find) for oracle in assumption.oracles for node in subnodes(oracle.right))
        draws = any(len(level.drawn) > len(level.randoms) for level in assumption.levels)
        draws = draws or any(oracle.drawn for oracle in assumption.oracles)
        if not searches:
            return (
                Role.REWRITING if len(assumption.oracles) == 1 and not assumption.oracles[0].arguments else Role.HIDING
            )
        if self.product is not None:
            return Role.HIDING if draws else Role.HARDNESS
        if draws or not (assumption.equivalence.computational or any(one.useful_change for one in assumption.oracles)):
            return Role.HIDING
        logged = any(oracle.recorded and oracle.arguments for oracle in assumption.oracles)
        return Role.INTEGRITY if logged else Role.HARDNESS

    @cached_property
    def key_types(self) -> set[Type]:
        oracles = self.assumption.oracles if self.assumption else []
        return {one.type for oracle in oracles if not oracle.everywhere for one in _keys(oracle)}

    @cached_property
    def gives_keys(self) -> bool:
        """Whether an oracle returns a key as it is."""
        return self.assumption is not None and any(isinstance(one.left, Var) for one in self.assumption.oracles)

    @cached_property
    def decides(self) -> bool:
        """Whether an oracle answers a test on two values of the adversary, as a gap assumption does."""
        oracles = self.assumption.oracles if self.assumption else []
        return any(len(oracle.arguments) > 1 and oracle.left.type is BOOL for oracle in oracles)

    @cached_property
    def ends(self) -> bool:
        """Whether it cannot apply to its own result: an oracle's function is not on the right side."""
        oracles = self.assumption.oracles if self.assumption else []
        kept = {node.function for oracle in oracles for node in subnodes(oracle.right) if isinstance(node, App)}
        return not kept.issuperset(self.heads)


class Catalogue:
    """The assumptions of a model, by priority and the last declared first, as `auto` takes them."""

    def __init__(self, stage: Stage) -> None:
        statements = stage.proof.game.declarations.equivalences[::-1]
        names, runner = Counter(one.name for one in statements), Runner(stage.proof, stage.settings)
        tools = [
            Tool(one, one.name if one.name and names[one.name] == 1 else str(number), runner)
            for number, one in enumerate(statements, 1)
        ]
        self.tools = sorted(tools, key=lambda tool: tool.statement.priority)


class Opening(NamedTuple):
    """`tool` applies from `start`, at least after some advice, and then maps `variables`."""

    tool: Tool
    start: tuple[Variable, ...]
    variables: tuple[Variable, ...]
    advised: bool
    alone: bool = False
    """Whether the tool has no other opening."""

    @property
    def key(self) -> Variable | None:
        return self.start[0] if self.start else None

    @property
    def command(self) -> str:
        return f"crypto {self.tool.name}" + (
            "" if self.key is None or (self.alone and not self.advised) else f" {self.key.name}"
        )


class Openings:
    """`blocked` has, for each tool that was asked about, the variables from which it does not apply, and why."""

    def __init__(self, catalogue: Catalogue, reading: Reading, settings: Settings) -> None:
        self._catalogue = catalogue
        self._reading = reading
        self._game: Game = reading.game
        self._settings = settings
        self._found: dict[Tool, list[Opening]] = {}
        self.blocked: dict[Tool, dict[Variable, RefusedError]] = {}

    @cached_property
    def tools(self) -> list[Tool]:
        """Those whose functions the game still has."""
        present = {node.function for node in self._reading.applications}

        def may_serve(tool: Tool) -> bool:
            statement = tool.statement
            if isinstance(statement, Equivalence):
                # The tests that a hard problem is about may appear only with the table of a random oracle.
                powers = [head for head in tool.heads if tool.product and head.kind is Kind.DECLARED]
                return not present.isdisjoint(powers) or may_apply(self._game, self._settings, statement)
            return any(getattr(argument, "symbol", None) in present for argument in statement.arguments[:3])

        return [tool for tool in self._catalogue.tools if may_serve(tool)]

    def of(self, tool: Tool) -> list[Opening]:
        """One for each set of variables that go together, the last defined first."""
        if tool not in self._found:
            self.blocked[tool] = {}
            self._found[tool] = [] if tool.assumption is None else self._probe(tool, tool.assumption)
        return self._found[tool]

    def known(self, tool: Tool) -> list[Opening]:
        """Those of `of`, if it has been asked; this costs nothing."""
        return self._found.get(tool, [])

    def _probe(self, tool: Tool, assumption: Assumption) -> list[Opening]:
        survey, found = survey_of(self._game, self._settings), []
        hopeless: dict[Variable, RefusedError] = {}
        covered: set[Variable] = set()
        types = tool.key_types
        keys = [one for one in reversed(self._game.definitions) if one.type in types and one in survey.sites_of]
        keys = [key for key in keys if key not in self._game.public_variables]
        if tool.heads and tool.gives_keys:
            used = self._reading.arguments_of(tool.heads)  # else a key that is only given away would do
            keys = [key for key in keys if key in used]
        for start in [[key] for key in keys] if types else [[]]:
            if covered.intersection(start):
                continue
            search = MappingSearch(survey, assumption, Choices(), hopeless, advise=True)
            try:
                plans = search.run(start)
                covered.update(search.equivalent_starts())
                if needs_no_advice(plans):
                    search.mapping()
            except RefusedError as refusal:
                self.blocked[tool].update(dict.fromkeys(start if refusal.occurrence is not None else (), refusal))
            else:
                found.append(Opening(tool, tuple(start), tuple(search.variables), not needs_no_advice(plans)))
        return [opening._replace(alone=len(found) == 1) for opening in found]


def _keys(oracle: OraclePair) -> list[Variable]:
    """The outermost randoms that `oracle` depends on."""
    return next((list(level.randoms) for level in oracle.path if level.randoms), [])
