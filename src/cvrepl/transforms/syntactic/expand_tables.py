"""`expand_tables`: turn `insert` into assignments and `get` into `find` (§5.1.2)."""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.processes import (
    YIELD,
    Branch,
    Get,
    Insert,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    Repl,
    make_assign,
    make_branch,
    make_find,
    make_if,
    make_let,
    make_pat_app,
    make_pat_var,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.substitution import naming_order, rename, substitute
from cvrepl.calculus.symbols import PROCESS, Function, Table, constant_symbol
from cvrepl.calculus.terms import FALSE, TRUE, Index, Node, Term, Variable, make_and, make_app, make_equal, make_var
from cvrepl.calculus.usage import defines
from cvrepl.transforms.choices import choice_bias, has_one_choice, may_raise_event, pending_events
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions
from cvrepl.transforms.syntactic.linear_tables import has_linear_table, without_linear_tables

TITLE = "expand get, insert and prove unique annotations"


def expand_tables(game: Game, settings: Settings) -> Step:
    tables = _Tables(game, settings)
    process = without_linear_tables(game.process, tables.supply) if has_linear_table(game) else game.process
    process = tables.rewrite(tables.rewrite(process, (), Insert), (), Get)
    if process is game.process:
        return Step(game, TITLE)
    process = rename_conditions(process, tables.supply)
    names = dict.fromkeys(table.name for table, _, _ in tables.rows)
    details = tuple(Detail(Did.TABLE_EXPANDED, about=(name,)) for name in names)
    return Step(game.with_process(process, tables.supply), TITLE, tables.loss, details)


class _Tables:
    def __init__(self, game: Game, settings: Settings) -> None:
        self.supply = Supply(game.names)
        self.pending = pending_events(game)
        self.settings = settings
        self.loss = ZERO
        self.rows: list[tuple[Table, tuple[Variable, ...], tuple[Index, ...]]] = []
        """For each `insert`: its table, the arrays that hold its columns, and their indices."""

    def rewrite(self, node: Node, current: tuple[Index, ...], kind: type[Node]) -> Node:
        """Replace every node of the class `kind`, from the leaves up."""
        if node.simple:
            return node
        children = list(node.children)
        for position in range(len(children)) if isinstance(node, Get) else naming_order(node):
            indices = current
            if isinstance(node, Repl):
                indices = (node.index, *current)
            elif isinstance(node, Branch) and position < len(children) - 1:
                indices = node.indices + current
            children[position] = self.rewrite(children[position], indices, kind)
        node = node.rebuild(tuple(children))
        if isinstance(node, Insert) and kind is Insert:
            return self.insert(node, current)
        if isinstance(node, Get) and kind is Get:
            return self.get(node, current)
        return node

    def insert(self, node: Insert, current: tuple[Index, ...]) -> Node:
        columns = tuple([self.supply.variable(node.table.name, of, current) for of in node.table.columns])
        values = node.args
        if not columns:  # a row with no column still has to leave a trace
            columns, values = (self.supply.variable(node.table.name, TRUE.type, current),), (TRUE,)
        self.rows.insert(0, (node.table, columns, current))
        body = node.body
        for column, value in reversed(list(zip(columns, values, strict=True))):
            body = make_assign(column, value, body)
        return body

    def get(self, node: Get, current: tuple[Index, ...]) -> Node:
        branches = tuple(
            [
                self.branch(node, columns, indices, current)
                for table, columns, indices in self.rows
                if table is node.table
            ]
        )
        if not branches:
            return node.otherwise
        if not node.unique and not has_one_choice(branches):
            self.loss += choice_bias(current, self.settings)
        return make_find(branches, node.otherwise, node.unique, node.event)

    def branch(
        self, node: Get, columns: tuple[Variable, ...], indices: tuple[Index, ...], current: tuple[Index, ...]
    ) -> Branch:
        found = tuple([self.supply.variable("u", index.type, current) for index in indices])
        tried = tuple([self.supply.index("u", index.param) for index in indices])
        row = tuple([make_var(column, tried) for column in columns])
        condition = self.under_indices(_matches(node, row, self.pending), tried, current)
        chosen = tuple([variable.term for variable in found])
        body = node.body
        for pattern, column in reversed(list(zip(node.patterns, columns, strict=False))):
            cell = make_var(column, chosen)
            if isinstance(pattern, PatVar):
                body = substitute(body, {pattern.variable.term: cell})
            elif isinstance(pattern, PatApp):
                never = YIELD if body.type is PROCESS else make_app(constant_symbol(node.type))
                body = make_let(self.matched(pattern, current), cell, body, never)
        return make_branch(found, tried, row, condition, body)

    def matched(self, pattern: Pattern, current: tuple[Index, ...]) -> Pattern:
        """`pattern`, known to match: a term that could give another value is not evaluated again."""
        if isinstance(pattern, PatApp):
            return make_pat_app(pattern.function, tuple([self.matched(arg, current) for arg in pattern.args]))
        if isinstance(pattern, PatEqual) and not pattern.term.simple:
            return make_pat_var(self.supply.variable("ignored", pattern.type, current))
        return pattern

    def under_indices(self, condition: Term, tried: tuple[Index, ...], current: tuple[Index, ...]) -> Term:
        """A copy of `condition` whose own variables are also indexed by `tried`."""
        copies: dict[Variable, Variable] = {}
        for variable in dict.fromkeys(defines(condition)):
            own = variable.indices[: len(variable.indices) - len(current)]
            copies[variable] = self.supply.variable(variable.name, variable.type, own + tried + current)
        return rename(substitute(condition, {old.term: new.term for old, new in copies.items()}), copies)


def _matches(node: Get, row: tuple[Term, ...], pending: frozenset[Function]) -> Term:
    """The condition under which `node` accepts `row`."""
    condition = TRUE if node.condition is None else node.condition
    for pattern, cell in reversed(list(zip(node.patterns, row, strict=False))):
        if isinstance(pattern, PatVar):
            condition = substitute(condition, {pattern.variable.term: cell})
        elif isinstance(pattern, PatEqual):
            test = make_equal(cell, pattern.term)
            # `&&` evaluates both operands, while `get` stops at the first pattern that fails.
            condition = (
                make_if(test, condition, FALSE) if may_raise_event(condition, pending) else make_and(test, condition)
            )
        else:
            condition = make_let(pattern, cell, condition, FALSE)
    return condition
