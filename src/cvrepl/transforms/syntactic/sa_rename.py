"""`SArename`: give each definition of a variable its own name (§5.1.7)."""

from __future__ import annotations

from typing import cast

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.processes import (
    Branch,
    Find,
    Input,
    Let,
    New,
    PatApp,
    PatEqual,
    Pattern,
    Repl,
    bound_variables,
    make_branch,
    make_find,
    make_input,
    make_let,
    make_new,
    make_pat_app,
    make_pat_equal,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.substitution import at_indices, map_in_naming_order, rename, substitute
from cvrepl.calculus.terms import FALSE, Index, Node, Var, Variable, make_var
from cvrepl.calculus.usage import cells, mentions
from cvrepl.calculus.work import pulse
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.choices import choice_bias, has_one_choice
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions
from cvrepl.transforms.syntactic.remove_assign import is_local_random, with_copies


def sa_rename(game: Game, settings: Settings, variable: Variable) -> Step | Refusal:
    """A `find` that reads `variable` gets one branch for each definition."""
    title = f"SA rename {variable.name}"
    if variable in game.public_variables:
        return Refusal(f"{variable.name} is public: a query reads it under this name")
    if len(game.reads.sites.get(variable, [])) < 2:
        return Step(game, title)
    supply = Supply(game.names)
    definitions = _Definitions({variable}, supply)
    process = definitions.walk(game.process)
    loss = ZERO
    if game.reads.has_array_access(variable):
        finds = _Finds(variable, definitions.copies[variable], Prover(game.with_process(process), settings), settings)
        process = finds.walk(process, ())
        loss = finds.loss
    result = game.with_process(rename_conditions(process, supply), supply)
    return with_copies(Step(result, title, loss), definitions.copies)


def sa_rename_random(game: Game, settings: Settings) -> Step:
    """Rename each `new` of the variables that have several definitions and no array access."""
    title = "SA rename new without array accesses"
    variables = {each for each, sites in game.reads.sites.items() if len(sites) > 1 and is_local_random(game, each)}
    if not variables:
        return Step(game, title)
    supply = Supply(game.names)
    definitions = _Definitions(variables, supply, only_randoms=True)
    return with_copies(Step(game.with_process(definitions.walk(game.process), supply), title), definitions.copies)


class _Definitions:
    """Renames each definition of `variables`, and the reads in its scope."""

    def __init__(self, variables: set[Variable], supply: Supply, only_randoms: bool = False) -> None:
        self.variables = variables
        self.supply = supply
        self.only_randoms = only_randoms
        self.copies: dict[Variable, list[Variable]] = {}

    def walk(self, node: Node) -> Node:
        if node.simple:
            return node
        if isinstance(node, New) or not self.only_randoms:
            for variable in bound_variables(node):
                if variable in self.variables:
                    node = self.renamed(node, variable)
        if isinstance(node, Find):
            branches = tuple([cast(Branch, self.walk(branch)) for branch in node.branches])
            return make_find(branches, self.walk(node.otherwise), node.unique, node.event)
        return map_in_naming_order(node, self.walk)

    def renamed(self, site: Node, variable: Variable) -> Node:
        copy = self.supply.copy(variable)
        self.copies.setdefault(variable, []).append(copy)
        scope: dict[Node, Node] = {variable.term: copy.term}
        if isinstance(site, New):
            return make_new(copy, substitute(site.body, scope))
        if isinstance(site, Branch):
            found = tuple([copy if each is variable else each for each in site.variables])
            return make_branch(found, site.indices, site.defined, site.condition, substitute(site.body, scope))
        if isinstance(site, Let):
            pattern = _rebound(site.pattern, variable, copy)
            return make_let(pattern, site.term, substitute(site.body, scope), site.otherwise)
        site = cast(Input, site)
        return make_input(
            site.channel, site.indices, _rebound(site.pattern, variable, copy), substitute(site.body, scope)
        )


def _rebound(pattern: Pattern, variable: Variable, copy: Variable) -> Pattern:
    """`pattern` binding `copy`, and reading it at the current indices; other cells of `variable` stay."""
    if isinstance(pattern, PatEqual):
        return make_pat_equal(substitute(pattern.term, {variable.term: copy.term}))
    if isinstance(pattern, PatApp):
        return make_pat_app(pattern.function, tuple([_rebound(arg, variable, copy) for arg in pattern.args]))
    return cast(Pattern, rename(pattern, {variable: copy}))


class _Finds:
    """Splits the `find` branches that read `variable`, which is now one of `copies`."""

    def __init__(self, variable: Variable, copies: list[Variable], prover: Prover, settings: Settings) -> None:
        self.variable = variable
        self.copies = copies
        self.prover = prover
        self.settings = settings
        self.loss = ZERO
        self._made = 0

    def walk(self, node: Node, current: tuple[Index, ...]) -> Node:
        if node.simple or not node.children:
            return node
        if isinstance(node, Find):
            return self.find(node, current)
        inner = (node.index, *current) if isinstance(node, Repl) else current
        return node.rebuild(tuple([self.walk(child, inner) for child in node.children]))

    def find(self, node: Find, current: tuple[Index, ...]) -> Node:
        cases = tuple([case for branch in node.branches for case in self.split(branch)])
        otherwise = self.walk(node.otherwise, current)
        if not cases:
            return otherwise
        branches = tuple([self.inside(case, current) for case in cases])
        if cases != node.branches and has_one_choice(node.branches):
            return make_find(branches, otherwise, unique=True)  # the copies exclude each other
        if cases != node.branches and not node.unique:
            self.loss += choice_bias(current, self.settings)
        return make_find(branches, otherwise, node.unique, node.event)

    def inside(self, branch: Branch, current: tuple[Index, ...]) -> Branch:
        condition = self.walk(branch.condition, branch.indices + current)
        return make_branch(branch.variables, branch.indices, branch.defined, condition, self.walk(branch.body, current))

    def split(self, branch: Branch) -> list[Branch]:
        required = [inner for cell in branch.defined for inner in reversed(cells(cell))]
        cell = next((cell for cell in required if self.is_innermost(cell)), None)
        if cell is None:
            return [branch]
        self._made += 1  # the branches multiply with each cell that is tested, and with each nested `find`
        pulse(2 * self._made)
        others = [other for other in branch.defined if other.variable is not self.variable]
        result: list[Branch] = []
        for copy in self.copies:
            case = make_var(copy, cell.args)
            if all(self.prover.compatible_cells(case, other) is not FALSE for other in others):
                result += self.split(_with_cell(branch, cell, case))
        return result

    def is_innermost(self, cell: Var) -> bool:
        return cell.variable is self.variable and not any(mentions(index, self.variable) for index in cell.args)


def _with_cell(branch: Branch, cell: Var, case: Var) -> Branch:
    """`branch` reading `case` where it read `cell`, one of the cells that it requires."""
    tried: dict[Node, Node] = {cell: case}
    found = tuple([variable.term for variable in branch.variables])
    chosen = {at_indices(cell, branch.indices, found): at_indices(case, branch.indices, found)}
    defined = tuple([cast(Var, substitute(required, tried)) for required in branch.defined])
    if case not in defined:
        defined = (case, *defined)
    condition = substitute(branch.condition, tried)
    return make_branch(branch.variables, branch.indices, defined, condition, substitute(branch.body, chosen))
