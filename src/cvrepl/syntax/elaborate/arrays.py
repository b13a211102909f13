"""The first pass over a process: which names denote an array that may be read outside its scope.

It also makes those variables and all the indices. Scripts rely on the names that come out,
so the order of the visits here is that of CryptoVerif, even where it is not that of the text.
"""

from __future__ import annotations

from typing import TypeAlias

from cvrepl.calculus.names import Supply, spelled
from cvrepl.calculus.symbols import Param, Type
from cvrepl.calculus.terms import Index, Variable
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.environment import Environment, Inlined
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

Entry: TypeAlias = Variable | str | Span
"""An array, or why the name is not one, or the place of an input."""
Arrays: TypeAlias = dict[str, Entry]

SEVERAL = "is defined several times in incompatible ways"
UNTYPED = "is defined without a type"
IN_CONDITION = "is defined in a condition of find or get"
PARAMETER = "is a parameter of an input process"


class ExactNames:
    """For the text of a game that exists: a name always denotes the same variable.

    In a `printed` game the names are final, those of the indices too. Otherwise a new one is drawn.
    """

    def __init__(self, supply: Supply, variables: dict[str, Variable], *, printed: bool) -> None:
        self.supply = supply
        self.variables = dict(variables)
        self.indices: dict[tuple[str, Param], Index] = {}
        self.printed = printed
        self.defined: dict[Variable, None] = {}

    def variable(self, name: str, of: Type, indices: tuple[Index, ...], span: Span) -> Variable:
        variable = self.variables.get(name)
        if variable is None:
            given = self.supply.claim(name) if self.printed else self.supply.draw(spelled(name))
            variable = self.variables[name] = Variable(given, of, indices)
        if variable.type is not of:
            raise span.error(f"{name} is already a variable of type {variable.type}, not {of}.")
        if variable.indices != indices:
            raise span.error(f"{name} is already a variable, defined under other replications.")
        self.defined[variable] = None
        return variable

    def index(self, name: str, param: Param) -> Index:
        if (name, param) not in self.indices:
            self.indices[name, param] = Index(self.supply.claim(name), param)
        return self.indices[name, param]


def binder_name(binder: tree.Binder) -> str:
    return "ignored" if binder.name is None else binder.name.name


def pattern_binders(pattern: tree.Pattern) -> list[tree.Binder]:
    if isinstance(pattern, tree.Destructure):
        return [binder for arg in pattern.args for binder in pattern_binders(arg)]
    return [pattern] if isinstance(pattern, tree.Binder) else []


def _either(first: Arrays, second: Arrays) -> Arrays:
    """The definitions of two exclusive parts; a variable that both define alike is that of `first`."""
    larger, smaller = (first, second) if len(first) >= len(second) else (second, first)
    for name, entry in smaller.items():
        if name in larger:
            kept, other = first[name], second[name]
            if isinstance(kept, Variable) and isinstance(other, Variable):
                entry = kept if kept.type is other.type and kept.indices == other.indices else SEVERAL
            else:
                entry = kept if isinstance(kept, Span) or kept == other else SEVERAL
        larger[name] = entry
    return larger


class ArrayCollector:
    """Collects the `Arrays` of a process. An *instance* numbers one expansion of a definition; 0 is the text itself."""

    def __init__(self, environment: Environment, supply: Supply, exact: ExactNames | None = None) -> None:
        self.environment = environment
        self.supply = supply
        self.exact = exact
        self.indices: dict[tuple[int, int], Index] = {}
        """The index of each replication and each bound of a `find`, by instance and identity in the tree."""
        self.index_names: dict[int, str] = {}
        """The last name drawn at each of these places."""
        self.final_names: dict[int, str] = {}
        self.finds_copies = False
        """Whether each replication gets an entry too, which is `SEVERAL` if two of its copies may both run."""
        self.shared: dict[int, Index | None] = {}
        """The one index of each other replication."""
        self.instances: dict[tuple[int, int], int] = {}
        self.condition_parameters: set[str] = set()
        """The parameters of the calls in conditions: they are named like arrays, but may not be read as such."""
        self.repeated_inputs: dict[str, Span] = {}
        """The channels and oracles that have two inputs, not in different branches of a test."""
        self.borrowed: dict[str, dict[str, None]] = {}
        """For each name, the letfuns that have a parameter or a variable of that name."""
        self._callee = ""
        self.has_diff = False
        self.current: tuple[Index, ...] = ()
        self.in_condition = False
        self._instance = self._nodes = self._depth = 0

    def define(self, arrays: Arrays, binder: tree.Binder) -> None:
        if binder.name is None:
            return
        name = binder.name.name
        if self._callee:
            self.borrowed.setdefault(name, {})[self._callee] = None
        if name in arrays:
            arrays[name] = SEVERAL
        elif self.in_condition or binder.type is None:
            arrays[name] = IN_CONDITION if self.in_condition else UNTYPED
        elif self.exact and not self._instance:
            arrays[name] = self.exact.variable(name, self.environment.binder_type(binder), self.current, binder.span)
        else:
            arrays[name] = self.supply.variable(spelled(name), self.environment.binder_type(binder), self.current)

    def index(self, site: tree.Repl | tree.Bound | tree.Group, param: tree.Ident) -> Index:
        if len(self.current) >= limits.REPLICATIONS:
            raise param.span.error(f"More than {limits.REPLICATIONS} indices are nested here, which is the limit.")
        name = "i" if site.loop is None else site.loop.name
        bound = self.environment.lookup(param, Param)
        if self.exact and not self.exact.printed and isinstance(site, tree.Bound) and not self._instance:
            self.exact.variable(site.variable.name, bound.type, self.current, site.span)  # it is named first
        index = (
            self.exact.index(name, bound)
            if self.exact and self.exact.printed
            else self.supply.index(spelled(name), bound)
        )
        self.index_names[id(site)] = index.name
        if id(site) in self.final_names:
            index = Index(self.final_names[id(site)], bound)
        self.indices[self._instance, id(site)] = index
        if id(site) in self.shared:
            # The game has one index, so that `insert` may define a variable in both copies. This pass still
            # tells them apart, since the variables that they define in the source are distinct.
            self.indices[self._instance, id(site)] = self.shared[id(site)] = self.shared[id(site)] or index
        return index

    def visit_all(self, nodes: tuple[tree.Tree | None, ...], arrays: Arrays) -> Arrays:
        for node in nodes:
            arrays = self.visit(node, arrays)
        return arrays

    def visit(self, node: tree.Tree | None, arrays: Arrays) -> Arrays:
        """Add the definitions in `node` to `arrays`, which this may change and give back."""
        if node is None:
            return arrays
        self._nodes += 1
        self._depth += 1
        if self._nodes > limits.GAME_NODES:
            raise node.span.error(f"The game has more than {limits.GAME_NODES:,} nodes, which is the limit.")
        if self._depth > limits.NESTING:
            raise node.span.error(f"The nesting is deeper than the limit of {limits.NESTING:,}.")
        arrays = self._visit(node, arrays)
        self._depth -= 1
        return arrays

    def _visit(self, node: tree.Tree, arrays: Arrays) -> Arrays:
        if isinstance(node, tree.Ident):
            letfun = self.environment.letfun(node.name)
            return self._call(node, letfun, arrays) if letfun else arrays
        if isinstance(node, tree.Apply):
            arrays = self.visit_all(node.args, arrays)
            letfun = self.environment.letfun(node.function.name)
            return self._call(node, letfun, arrays) if letfun else arrays
        if isinstance(node, (tree.Tuple, tree.Cell)):
            return self.visit_all(node.args, arrays)
        if isinstance(node, tree.Binary):
            return self.visit_all((node.left, node.right), arrays)
        if isinstance(node, tree.New):
            self.define(arrays, node.binder)
            return self.visit(node.body, arrays)
        if isinstance(node, tree.Let):
            arrays = self._tests(node.pattern, self.visit(node.term, arrays))
            body, otherwise = self.visit(node.body, {}), self.visit(node.otherwise, {})
            for binder in pattern_binders(node.pattern):
                self.define(body, binder)
            return self._both(arrays, _either(body, otherwise))
        if isinstance(node, (tree.If, tree.Diff)):
            otherwise = self.visit(node.otherwise, {})
            branches = _either(self.visit(node.body, {}), otherwise)
            self.has_diff = self.has_diff or isinstance(node, tree.Diff)
            return self._both(self.visit(node.condition, arrays) if isinstance(node, tree.If) else arrays, branches)
        if isinstance(node, tree.Find):
            return self._find(node, arrays)
        if isinstance(node, tree.Get):
            return self._get(node, arrays)
        if isinstance(node, (tree.Insert, tree.Event)):
            return self.visit(node.body, self.visit_all(node.args, arrays))
        if isinstance(node, tree.Return):
            return self.visit(node.rest, self.visit_all(node.args, arrays))
        if isinstance(node, tree.Output):
            return self.visit_all((node.message, node.rest), arrays)
        if isinstance(node, tree.Input):
            arrays = self.visit(node.body, self._tests(node.pattern, arrays))
            for binder in pattern_binders(node.pattern):
                self.define(arrays, binder)
            channel = node.channel if isinstance(node.channel, tree.Ident) else node.channel.variable
            return self._both(arrays, {f"{channel.name}()": channel.span})
        if isinstance(node, tree.Repl):
            outer = self.current
            self.current = (self.index(node, node.param), *outer)
            arrays = self.visit(node.body, arrays)
            self.current = outer
            return self._both(arrays, {f"!{id(node)}": PARAMETER}) if self.finds_copies else arrays
        if isinstance(node, tree.Run):
            return self._call(node, self.environment.process(node.process), self.visit_all(node.args, arrays))
        return arrays

    def _both(self, first: Arrays, second: Arrays) -> Arrays:
        """The definitions of two parts that may both run. The smaller is merged into the larger."""
        if len(first) < len(second):
            first, second = second, first
        for name, entry in second.items():
            other = first.get(name)
            if isinstance(entry, Span) and isinstance(other, Span):
                self.repeated_inputs.setdefault(name.removesuffix("()"), max(entry, other, key=lambda at: at.start))
            first[name] = entry if other is None or isinstance(entry, Span) else SEVERAL
        return first

    def _tests(self, pattern: tree.Pattern, arrays: Arrays) -> Arrays:
        if isinstance(pattern, tree.Equals):
            return self.visit(pattern.term, arrays)
        if isinstance(pattern, tree.Destructure):
            for arg in pattern.args:
                arrays = self._tests(arg, arrays)
        return arrays

    def _call(self, site: tree.Tree, definition: Inlined, arrays: Arrays) -> Arrays:
        outer = self.environment, self._instance, self._callee
        self.environment = definition.environment
        self._callee = "" if definition.written.process else definition.name
        self._instance = self.instances.setdefault((self._instance, id(site)), len(self.instances) + 1)
        for binder in definition.written.binders:
            if definition.is_input:
                arrays[binder_name(binder)] = SEVERAL if binder_name(binder) in arrays else PARAMETER
            else:
                in_condition, self.in_condition = self.in_condition, False
                self.define(arrays, binder)
                self.in_condition = in_condition
                if in_condition:
                    self.condition_parameters.add(binder_name(binder))
        arrays = self.visit(definition.written.body, arrays)
        self.environment, self._instance, self._callee = outer
        return arrays

    def _find(self, node: tree.Find, arrays: Arrays) -> Arrays:
        branches = self.visit(node.otherwise, {})
        for branch in node.branches:
            indices = tuple([self.index(bound, bound.param) for bound in branch.bounds])
            outer = self.current, self.in_condition
            self.current, self.in_condition = indices + self.current, True
            arrays = self.visit(branch.condition, arrays)
            self.current, self.in_condition = outer
            body = self.visit(branch.body, {})
            for bound in branch.bounds:
                self.define(body, tree.Binder(bound.variable.span, bound.variable, bound.param, True))
            branches = _either(branches, body)
        return self._both(arrays, branches)

    def _get(self, node: tree.Get, arrays: Arrays) -> Arrays:
        body = self.visit(node.body, {})
        otherwise = self.visit(node.otherwise, {})
        outer, self.in_condition = self.in_condition, True
        for pattern in node.patterns:
            arrays = self._tests(pattern, arrays)
            for binder in pattern_binders(pattern):
                self.define(body, binder)
        arrays = self.visit(node.condition, arrays)
        self.in_condition = outer
        return self._both(arrays, _either(body, otherwise))


def survey_process(node: tree.Tree, environment: Environment, supply: Supply) -> tuple[ArrayCollector, Arrays]:
    """The first pass. An index of a definition that is used several times has its last name in every copy."""
    trial = ArrayCollector(environment, supply.fork())
    trial.finds_copies = True
    entries = trial.visit(node, {})
    survey = ArrayCollector(environment, supply)
    survey.final_names = trial.index_names
    survey.shared = {site: None for site in trial.index_names if entries.get(f"!{site}") == PARAMETER}
    arrays = survey.visit(node, {})
    for name, letfuns in survey.borrowed.items():
        if arrays.get(name) == SEVERAL:
            owners = " and of ".join([f"the letfun {letfun}" for letfun in letfuns])
            arrays[name] = f"{SEVERAL}: {name} is also a variable of {owners}, which each call defines again"
    return survey, arrays
