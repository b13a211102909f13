"""`remove_assign`: replace assigned variables with their values (§5.1.5).

One pass has two walks. The first goes down the scopes: it substitutes the reads in scope and
decides what is left of each definition. The second rewrites the array accesses to the variables
that have the same value at all their definitions, and the `defined` lists that guard them.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Literal, TypeAlias, cast

import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import (
    Branch,
    Event,
    If,
    Let,
    New,
    PatVar,
    bound_variables,
    make_assign,
    make_branch,
    make_event,
    make_new,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Step
from cvrepl.calculus.substitution import at_indices, head_bit, map_children, map_in_naming_order, substitute_masked
from cvrepl.calculus.symbols import constant_symbol
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, make_app, make_var
from cvrepl.calculus.usage import cells
from cvrepl.calculus.work import pulse
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions
from cvrepl.transforms.syntactic.open_patterns import can_open, opened

Mode: TypeAlias = Literal["useless", "findcond", "all"] | tuple[Variable, ...]


def remove_assign(
    game: Game, settings: Settings, mode: Mode, *, rename_randoms: bool = False, spared: Collection[Variable] = ()
) -> Step:
    """Remove the assignments that `mode` designates, and those whose value is never read.

    With `rename_randoms`, also give its own name to each `new` of a variable that has several
    definitions and no array access. The assignments to the `spared` variables stay.
    """
    if isinstance(mode, tuple):
        title = "remove assignments of binder " + " ".join(variable.name for variable in mode)
    else:
        title = f"remove assignments of {'all binders' if mode == 'all' else mode}"
    if rename_randoms:
        title = f"SA rename new without array accesses and {title}"
    limit = settings.max_iter_remove_useless_assign if mode in ("useless", "findcond") else 1
    details: list[Detail] = []
    advice: dict[Advice, None] = {}
    copies: dict[Variable, list[Variable]] = {}
    passes = 0
    while limit <= 0 or passes < limit:
        passes += 1
        removal = _Removal(game, settings, mode, rename_randoms, spared)
        result = removal.run()
        advice.update(dict.fromkeys(Advice("SArename", (variable,)) for variable in removal.ambiguous))
        if not removal.replaced:
            if details:  # this last pass may still have reordered `defined` lists
                game = result
            break
        details += removal.details()
        for variable, parts in removal.copies.items():
            copies.setdefault(variable, []).extend(parts)
        game = result
        if removal.opened and passes == limit:  # the assignments that came out of patterns still get their turn
            removal = _Removal(game, settings, mode, rename_randoms, spared, only=removal.opened)
            game = removal.run()
            details += removal.details()
    return with_copies(Step(game, title, details=tuple(details), advice=tuple(advice)), copies)


def with_copies(step: Step, copies: dict[Variable, list[Variable]]) -> Step:
    """`step`, saying which variables it split; their parts are in the order in which they were drawn."""
    split = tuple((variable, tuple(reversed(parts))) for variable, parts in copies.items())
    notes = [Detail(Did.VARIABLE_SPLIT, about=pair) for pair in split]
    return attrs.evolve(step, details=(*step.details, *notes), copies=split) if split else step


def is_local_random(game: Game, variable: Variable) -> bool:
    """Whether some definition of `variable` is a `new`, and it is only read in the scope of its definitions."""
    return not game.has_array_access(variable) and any(isinstance(site, New) for site in game.reads.sites[variable])


def assigned_term(site: Node) -> Term | None:
    """The term that the definition `site` assigns, if it is a plain assignment."""
    return site.term if isinstance(site, Let) and isinstance(site.pattern, PatVar) else None


def can_be_copied(term: Term) -> bool:
    """Whether `term` has only variables, functions and tests: it defines nothing and has no effect."""
    pulse(0)
    if term.simple:
        return True
    # An index must stay simple, since it may end up in a `defined` condition.
    plain = isinstance(term, App) or (isinstance(term, If) and term.type.param is None)
    return plain and all(can_be_copied(child) for child in term.children)


class _Removal:
    def __init__(
        self,
        game: Game,
        settings: Settings,
        mode: Mode,
        rename_randoms: bool,
        spared: Collection[Variable],
        only: set[Variable] | None = None,
    ) -> None:
        self.spared = spared
        self.only = only
        self.opened: set[Variable] = set()
        """The variables of the patterns that were taken apart."""
        self.game = game
        self.reads = game.reads
        self.public = frozenset(game.public_variables)
        self.mode = mode
        self.aliases = settings.expand_assign_x_y
        self.rename_randoms = rename_randoms
        self.supply = Supply(game.names)
        self.split: set[Variable] = set()
        self.removed: set[Node] = set()
        self.scope: dict[Term, Term] = {}
        """What replaces each variable in scope."""
        self.mask = 0
        """The `head_bit` of the variables that the current walk replaces."""
        self.values: dict[Variable, Term] = {}
        """The value of each variable whose array accesses are replaced too."""
        self.witnesses: dict[Variable, Variable] = {}
        """For a removed variable, one that is defined exactly when it was."""
        self.copies: dict[Variable, list[Variable]] = {}
        self.outcomes: dict[Variable, Did] = {}
        self.patterns: list[Detail] = []
        self.ambiguous: dict[Variable, None] = {}
        self.rewritten: dict[Node, Node] = {}
        self.replaced = False

    def run(self) -> Game:
        patterns = False
        for variable, sites in self.reads.sites.items():
            if self.only is not None and variable not in self.only:
                continue
            if self.splits(variable, sites):
                self.split.add(variable)
            for site in sites:
                if isinstance(site, Let):
                    if self.removes(site, variable):
                        self.removed.add(site)
                    patterns = patterns or can_open(site.pattern, site.term)
        if not self.split and not self.removed and not patterns:
            return self.game
        process = self.walk(self.game.process)
        self.replaced = process is not self.game.process
        for variable in (*self.values, *self.witnesses):
            self.mask |= head_bit(variable.term)
        process = self.rewrite(process)
        if not self.replaced:
            return self.game.with_process(process)
        return self.game.with_process(rename_conditions(process, self.supply), self.supply)

    def details(self) -> list[Detail]:
        notes = [Detail(outcome, about=(variable,)) for variable, outcome in self.outcomes.items()]
        return notes + self.patterns

    # Which definitions are concerned.

    def splits(self, variable: Variable, sites: list[Node]) -> bool:
        return self.rename_randoms and len(sites) > 1 and is_local_random(self.game, variable)

    def is_named(self, variable: Variable) -> bool:
        return variable in self.mode if isinstance(self.mode, tuple) else self.mode == "all"

    def is_unused(self, node: Let, variable: Variable) -> bool:
        return node in self.reads.unread and variable not in self.reads.array_value and variable not in self.public

    def removes(self, node: Let, variable: Variable) -> bool:
        if not isinstance(node.pattern, PatVar) or variable in self.spared:
            return False
        wanted = (
            (self.aliases and isinstance(node.term, (Var, Index)))
            or self.is_unused(node, variable)
            or self.is_named(variable)
            or (self.mode == "findcond" and variable in self.reads.in_condition)
        )
        return wanted and can_be_copied(node.term)

    def has_one_value(self, variable: Variable, term: Term) -> bool:
        """Whether every definition of `variable` assigns `term`, and this pass rewrites all those terms alike."""
        sites = self.reads.sites
        if len(sites[variable]) == 1:
            return True
        return (
            self.is_named(variable)
            and all(assigned_term(site) is term for site in sites[variable])
            and not any(self.varies(cell.variable) for cell in cells(term))
        )

    def varies(self, variable: Variable) -> bool:
        sites = self.reads.sites.get(variable, [])
        return len(sites) > 1 and (variable in self.split or not self.removed.isdisjoint(sites))

    def is_cyclic(self, variable: Variable, term: Term) -> bool:
        for cell in cells(term):
            value = self.values.get(cell.variable)
            if cell.variable is variable or (value is not None and self.is_cyclic(variable, value)):
                return True
        return False

    # The first walk.

    def walk(self, node: Node, above: Variable | None = None) -> Node:
        """`above` has a single definition, and only simple instructions lead from it to `node`."""
        if node.simple:
            return substitute_masked(node, self.scope, self.mask) if node.mask & self.mask else node
        if not node.children:
            return node
        if isinstance(node, Let) and isinstance(node.pattern, PatVar):
            return self.assignment(node, node.pattern.variable, above)
        if isinstance(node, New):
            variable = node.variable
            if variable not in self.split:
                return make_new(variable, self.walk(node.body, self.nearest(variable, above)))
            copy = self.supply.copy(variable)
            self.copies.setdefault(variable, []).append(copy)
            return make_new(copy, self.within(variable, copy.term, node.body, above))
        if isinstance(node, Event) and node.call.simple:
            body = self.walk(node.body, above)
            return make_event(cast(App, self.walk(node.call)), body)
        if isinstance(node, Branch):
            body = self.walk(node.body)
            defined = tuple([kept for cell in node.defined for kept in self.tested(cell)])
            return make_branch(node.variables, node.indices, defined, self.walk(node.condition), body)
        node = map_in_naming_order(node, self.walk)
        if not isinstance(node, Let):
            return node
        result = opened(self.game, node)
        if result is not node:
            self.opened.update(bound_variables(node))
            self.patterns.append(Detail(Did.PATTERN_OPENED, about=(node.pattern,)))
        return result

    def nearest(self, variable: Variable, above: Variable | None) -> Variable | None:
        return variable if len(self.reads.sites[variable]) == 1 else above

    def within(self, variable: Variable, value: Term, body: Node, above: Variable | None) -> Node:
        mask = self.mask
        self.scope[variable.term] = value
        self.mask = mask | head_bit(variable.term)
        body = self.walk(body, above)
        self.mask = mask
        self.scope.pop(variable.term, None)
        return body

    def tested(self, cell: Var) -> list[Var]:
        """What is left of a cell of a `defined` list. A replaced variable in scope is defined for sure."""
        value = self.scope.get(cell)
        if value is None:
            return [cast(Var, self.walk(cell))]
        return [value] if isinstance(value, Var) and value.variable in self.copies.get(cell.variable, []) else []

    def assignment(self, node: Let, variable: Variable, above: Variable | None) -> Node:
        term = self.walk(node.term)
        if not can_be_copied(term):
            above = None
        unused = node in self.removed and self.is_unused(node, variable)
        if node not in self.removed or (not unused and self.is_cyclic(variable, term)):
            return make_assign(variable, term, self.walk(node.body, self.nearest(variable, above)))
        reads = self.reads
        tested = reads.has_array_access(variable)
        everywhere = not unused and self.has_one_value(variable, node.term)
        if everywhere and tested:
            self.values.setdefault(variable, term)
        if variable in reads.array_value and not everywhere:
            if self.is_named(variable):
                self.ambiguous[variable] = None
            return self.keep(node, variable, term, term, above, Did.ASSIGNMENTS_KEPT_FOR_FIND)
        if variable in self.public:
            return self.keep(node, variable, term, term, above, Did.ASSIGNMENTS_KEPT_FOR_QUERY)
        if tested:
            witness = (above or self.below(node.body)) if len(reads.sites[variable]) == 1 else None
            if witness is None:
                constant = make_app(constant_symbol(variable.type))
                return self.keep(node, variable, term, constant, above, Did.ASSIGNMENTS_EMPTIED)
            self.witnesses[variable] = witness
        self.outcomes[variable] = Did.ASSIGNMENTS_REMOVED
        return self.within(variable, term, node.body, above)

    def keep(self, node: Let, variable: Variable, value: Term, kept: Term, above: Variable | None, how: Did) -> Node:
        if kept is not value or node not in self.reads.unread:
            self.outcomes[variable] = how
        return make_assign(variable, kept, self.within(variable, value, node.body, self.nearest(variable, above)))

    def below(self, node: Node) -> Variable | None:
        """A variable that stays, has a single definition, and is reached from `node` by simple instructions."""
        while True:
            if isinstance(node, New):
                if len(self.reads.sites[node.variable]) == 1:
                    return node.variable
            elif isinstance(node, Let) and isinstance(node.pattern, PatVar) and can_be_copied(node.term):
                if len(self.reads.sites[node.pattern.variable]) == 1 and node not in self.removed:
                    return node.pattern.variable
            elif not (isinstance(node, Event) and node.call.simple):
                return None
            node = node.body

    # The second walk.

    def rewrite(self, node: Node) -> Node:
        if not node.mask & self.mask:
            return node
        result = self.rewritten.get(node)
        if result is not None:
            return result
        if isinstance(node, Branch):
            defined = self.guards(node.defined)
            result = make_branch(
                node.variables, node.indices, defined, self.rewrite(node.condition), self.rewrite(node.body)
            )
        elif isinstance(node, Var) and node.variable in self.values:
            self.replaced = True
            result = self.value(node)
        else:
            result = map_children(node, self.rewrite)
        self.rewritten[node] = result
        return result

    def value(self, cell: Var) -> Term:
        variable = cell.variable
        return self.rewrite(at_indices(self.values[variable], variable.indices, cell.args))

    def guards(self, defined: tuple[Var, ...]) -> tuple[Var, ...]:
        """A list that holds exactly when `defined` did, and names the cells that the values read."""
        tested = [inner for cell in reversed(defined) if cell.mask & self.mask for inner in cells(cell)]
        if not any(cell.variable in self.values or cell.variable in self.witnesses for cell in tested):
            return defined
        added = [self.guard(cell) for cell in reversed(defined) if cell.variable not in self.values]
        added += [self.guard(cell) for cell in reversed(defined) if cell.variable in self.values]
        for cell in tested:
            if cell.variable in self.values:
                added += [self.guard(cell), *_outer_cells(self.value(cell))]
        return tuple(reversed(dict.fromkeys(added)))

    def guard(self, cell: Var) -> Var:
        variable = self.witnesses.get(cell.variable, cell.variable)
        return make_var(variable, tuple([self.rewrite(index) for index in cell.args]))


def _outer_cells(term: Term) -> list[Var]:
    pulse(0)
    return [term] if isinstance(term, Var) else [cell for child in term.children for cell in _outer_cells(child)]
