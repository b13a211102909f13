"""The second pass: resolves names, checks types and scopes, and builds terms and control constructs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, TypeAlias

from cvrepl.calculus import processes as make
from cvrepl.calculus.functions import always_matches, projected
from cvrepl.calculus.names import spelled
from cvrepl.calculus.processes import Branch, EventAbort, Pattern, PatVar
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import (
    BITSTRING,
    BOOL,
    PROCESS,
    Function,
    Kind,
    Table,
    Type,
    event_symbol,
    if_fun_symbol,
    tuple_symbol,
)
from cvrepl.calculus.terms import (
    TRUE,
    Index,
    Node,
    Term,
    Var,
    Variable,
    make_and,
    make_app,
    make_different,
    make_equal,
    make_or,
    make_tuple,
    make_var,
    subnodes,
)
from cvrepl.syntax.elaborate.arrays import IN_CONDITION, ArrayCollector, Arrays, binder_name
from cvrepl.syntax.elaborate.environment import Inlined, check_not_a_projection
from cvrepl.syntax.errors import counted
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

ANY: Final = Type("any")
"""The type of a term that always aborts, until its context gives it one."""

Bindings: TypeAlias = list[tuple[str, Term]]


class _UndefinedError(Exception):
    """A `defined` condition names a variable that does not exist, under `allowUndefinedVar`."""


def retyped(node: Node, of: Type) -> Node:
    """`node` with the type `of`, if it has none yet."""
    if node.type is not ANY or of is ANY:
        return node
    if isinstance(node, EventAbort):
        return make.make_event_abort(node.event, of)
    return node.rebuild(tuple([retyped(child, of) for child in node.children]))


def _is_name(term: Term) -> bool:
    return isinstance(term, Index) or (isinstance(term, Var) and term is term.variable.term)


def show_type(of: Type) -> str:
    return of.name if of.param is None else f"[1,{of.name}]"


def check_arity(name: tree.Ident, expected: int, given: int) -> None:
    if given != expected:
        raise name.span.error(f"{name.name} takes {counted(expected, 'argument')} but is given {given}.")


class TermElaborator:
    """Holds the scope of the point being elaborated. The order of the draws of names is CryptoVerif's."""

    def __init__(self, survey: ArrayCollector, arrays: Arrays) -> None:
        self.survey: Final = survey
        self.arrays: Final = arrays
        self.environment = survey.environment
        self.supply: Final = survey.supply
        self.current: tuple[Index, ...] = ()
        self.locals: dict[str, Term] = {}
        self.readable: Final[dict[Node, int]] = {}
        """The cells that are in scope or under a `defined` condition, if their count is not 0."""
        self.in_condition = False
        self.instance = 0
        self.allow_undefined = False
        self.diff_bit: Variable | None = None
        self.new_events: dict[str, Function] | None = None
        """The events that are used without a declaration, if that is allowed."""
        self.non_unique: Final[list[Function]] = []

    # Scopes

    def variable(self, binder: tree.Binder, of: Type) -> Variable:
        name = binder_name(binder)
        if binder.name is not None:
            check_not_a_projection(binder.name)
        if binder.type is not None:
            self.check_not_hidden(binder.type)
        if self.survey.exact and not self.instance and binder.name is not None:
            return self.survey.exact.variable(name, of, self.current, binder.span)
        array = None if binder.name is None else self.arrays.get(name)
        return array if isinstance(array, Variable) else self.supply.variable(spelled(name), of, self.current)

    def check_not_hidden(self, name: tree.Ident) -> None:
        """`name` is about to be used as a global symbol."""
        if name.name in self.locals and self.survey.exact is None and self.environment.get(name.name) is not None:
            raise name.span.error(f"{name.name} is a variable here, which hides the declaration of that name.")

    def enter(self, bindings: Bindings, cells: Sequence[Node] = ()) -> list[Term | None]:
        """Bring names and cells into scope. The result is for `leave`."""
        hidden = []
        for name, term in bindings:
            hidden.append(self.locals.get(name))
            self.locals[name] = term
            self.readable[term] = self.readable.get(term, 0) + 1
        for cell in cells:
            self.readable[cell] = self.readable.get(cell, 0) + 1
        return hidden

    def leave(self, hidden: list[Term | None], bindings: Bindings, cells: Sequence[Node] = ()) -> None:
        for name, term in reversed(bindings):
            self.readable[term] -= 1
            earlier = hidden.pop()
            if earlier is None:
                del self.locals[name]
            else:
                self.locals[name] = earlier
        for cell in cells:
            self.readable[cell] -= 1

    def under(self, bindings: Bindings, node: tree.Tree | None, process: bool, cells: Sequence[Node] = ()) -> Node:
        hidden = self.enter(bindings, cells)
        result = self.continuation(node, process)
        self.leave(hidden, bindings, cells)
        return result

    def continuation(self, node: tree.Tree | None, process: bool) -> Node:
        """What follows a control construct: an output process, or a term."""
        return make.YIELD if node is None else self.term(node)

    # Variables

    def cell(self, name: tree.Ident, args: tuple[Term, ...], span: Span) -> Var:
        """`name[args]`, completed with the outermost current indices."""
        variable = IN_CONDITION if name.name in self.survey.condition_parameters else self.arrays.get(name.name)
        if isinstance(variable, str):
            raise name.span.error(f"{name.name} is read outside its scope, but it {variable}.")
        if not isinstance(variable, Variable):
            raise self.environment.mismatch(name, "a variable")
        missing = len(variable.indices) - len(args)
        if missing < 0 or missing > len(self.current):
            expected = counted(len(variable.indices), "index", "indices")
            raise span.error(f"The variable {name.name} has {expected}, but is here given {len(args)}.")
        implicit = self.current[len(self.current) - missing :]
        if implicit != variable.indices[len(args) :]:
            raise span.error(
                f"The indices of {name.name} that are left out must be those of replications above both "
                "its definition and this point."
            )
        for arg, index in zip(args, variable.indices, strict=False):
            if arg.type is not index.type:
                raise span.error(
                    f"The variable {name.name} expects an index of type {show_type(index.type)}, "
                    f"but is here given one of type {show_type(arg.type)}."
                )
        return make_var(variable, args + implicit)

    def read(self, cell: Var, span: Span) -> Term:
        if not self.readable.get(cell):
            raise span.error(f"{cell.variable} may be undefined here: a defined condition must guard this reference.")
        return cell

    def indexed(self, node: tree.Cell, cell: Var) -> Term:
        """A cell whose indices are written."""
        return self.read(cell, node.span)

    def tested(self, node: tree.Tree) -> Term:
        """A cell of a `defined` condition, or one of its indices."""
        if isinstance(node, tree.Ident) and node.name in self.locals:
            return self.locals[node.name]
        if not isinstance(node, (tree.Ident, tree.Cell)):
            term = self.term(node)
            if not term.simple:
                raise node.span.error("A defined condition may contain only variables and indices.")
            return term
        name, args = (node, ()) if isinstance(node, tree.Ident) else (node.variable, node.args)
        if name.name not in self.arrays:
            if isinstance(node, tree.Ident) and self.environment.get(name.name):
                return self.term(node)
            if self.allow_undefined:
                raise _UndefinedError
        return self.cell(name, tuple([self.tested(arg) for arg in args]), node.span)

    # Terms

    def typed(self, node: tree.Tree, of: Type) -> Term:
        return self.expect(self.term(node), of, node.span)

    def expect(self, term: Term, of: Type, span: Span) -> Term:
        term = retyped(term, of)
        if term.type is not of:
            raise span.error(f"This expression has type {show_type(term.type)}, but {show_type(of)} is expected.")
        return term

    def arguments(self, args: tuple[tree.Tree, ...], types: tuple[Type, ...], name: tree.Ident) -> tuple[Term, ...]:
        check_arity(name, len(types), len(args))
        return tuple([self.typed(arg, types[position]) for position, arg in enumerate(args)])

    def tuple_of(self, args: tuple[tree.Tree, ...]) -> Term:
        return make_tuple(tuple([retyped(self.term(arg), BITSTRING) for arg in args]))

    def term(self, node: tree.Tree) -> Term:
        if isinstance(node, tree.Ident):
            local = self.locals.get(node.name)
            if local is not None:
                return local
            symbol = self.environment.get(node.name)
            if node.name in self.arrays and not isinstance(symbol, (Function, Inlined)):
                return self.read(self.cell(node, (), node.span), node.span)
            if symbol is None:
                raise self.environment.mismatch(node, "a variable or a function")
            return self.application(node, node, ())
        if isinstance(node, tree.Apply):
            return self.application(node, node.function, node.args)
        if isinstance(node, tree.Cell):
            args = tuple([self.term(arg) for arg in node.args])
            return self.indexed(node, self.cell(node.variable, args, node.span))
        if isinstance(node, tree.Tuple):
            return self.tuple_of(node.args)
        if isinstance(node, tree.Binary):
            return self.binary(node)
        return self.construct(node, False)

    def binary(self, node: tree.Binary) -> Term:
        if node.operator in ("&&", "||"):
            left, right = self.typed(node.left, BOOL), self.typed(node.right, BOOL)
            return make_and(left, right) if node.operator == "&&" else make_or(left, right)
        if node.operator not in ("=", "<>"):
            raise node.span.error(f"{node.operator} is not allowed here.")
        left, right = self.alike([self.term(node.left), self.term(node.right)], [node.left, node.right])
        left, right = retyped(left, BITSTRING), retyped(right, BITSTRING)
        return make_equal(left, right) if node.operator == "=" else make_different(left, right)

    def alike(self, nodes: list[Node], written: Sequence[tree.Tree | None]) -> list[Node]:
        """Terms that must have one type, which is that of the first to have any."""
        of = next((node.type for node in nodes if node.type is not ANY), ANY)
        return [
            node if text is None else self.expect(node, of, text.span)
            for node, text in zip(nodes, written, strict=True)
        ]

    def application(self, site: tree.Tree, name: tree.Ident, args: tuple[tree.Tree, ...]) -> Term:
        self.check_not_hidden(name)
        letfun = self.environment.letfun(name.name)
        if letfun is not None:
            return self.call(site, letfun, self.arguments(args, letfun.types, name), False)
        function = self.environment.function(name)
        if function.kind is Kind.IF_FUN and len(args) == 3:
            condition = self.typed(args[0], BOOL)
            values = [retyped(v, BITSTRING) for v in self.alike([self.term(args[1]), self.term(args[2])], args[1:])]
            return make_app(if_fun_symbol(values[0].type), (condition, *values))
        return make_app(function, self.arguments(args, function.arguments, name))

    def call(self, site: tree.Tree, definition: Inlined, args: tuple[Term, ...], process: bool) -> Node:
        """The body of `definition`, with a `let` for each argument that cannot just be substituted."""
        outer = self.environment, self.locals, self.instance
        self.environment, self.locals = definition.environment, {}
        self.instance = self.survey.instances[self.instance, id(site)]
        bindings: Bindings = []
        assignments = []
        written = site.args if isinstance(site, (tree.Apply, tree.Run)) else ()
        for binder, arg, text in zip(definition.written.binders, args, written, strict=True):
            is_name = _is_name(arg) or (isinstance(text, tree.Ident) and text.name in outer[1])
            is_array = isinstance(self.arrays.get(binder_name(binder)), Variable)
            if not definition.is_input and (is_array or not is_name):
                variable = self.variable(binder, arg.type)
                assignments.append((variable, arg))
                arg = variable.term
            bindings.append((binder_name(binder), arg))
        hidden = self.enter(bindings)
        body = self.definition_body(definition, process)
        self.leave(hidden, bindings)
        self.environment, self.locals, self.instance = outer
        for variable, arg in reversed(assignments):
            body = make.make_assign(variable, arg, body)
        return body

    def definition_body(self, definition: Inlined, process: bool) -> Node:
        return self.term(definition.written.body)

    # Patterns

    def pattern(self, node: tree.Pattern, of: Type | None, bindings: Bindings) -> Pattern:
        """A pattern for values of the type `of`, if known. Its `=M` parts do not see what it binds."""
        result: Pattern
        if isinstance(node, tree.Binder):
            if node.type is not None or of is None:
                declared = self.environment.binder_type(node)
            else:
                declared = BITSTRING if of is ANY else of
            result = make.make_pat_var(self.variable(node, declared))
            if node.name is not None:
                bindings.insert(0, (node.name.name, result.variable.term))
        elif isinstance(node, tree.Equals):
            result = make.make_pat_equal(retyped(self.term(node.term), BITSTRING if of in (None, ANY) else of or ANY))
        elif node.function is None:
            args = self.patterns(node.args, [None] * len(node.args), bindings)
            self.check_components(args, node)
            result = make.make_pat_app(tuple_symbol(tuple([arg.type for arg in args])), args)
        else:
            self.check_not_hidden(node.function)
            function = self.environment.function(node.function).original
            if not function.data:
                raise node.function.span.error(f"{function} is not declared [data], so it cannot be in a pattern.")
            result = make.make_pat_app(function, self.columns(node.args, function.arguments, node.function, bindings))
        if of is not None and of is not ANY and result.type is not of:
            raise node.span.error(
                f"This pattern has type {show_type(result.type)}, but the value has type {show_type(of)}."
            )
        return result

    def check_components(self, args: tuple[Pattern, ...], node: tree.Destructure) -> None:
        for arg, written in zip(args, node.args, strict=True):
            if isinstance(arg, PatVar) and arg.type.param is not None and self.survey.exact is None:
                raise written.span.error("An index cannot be received, or taken out of a tuple.")

    def patterns(
        self, nodes: tuple[tree.Pattern, ...], types: Sequence[Type | None], bindings: Bindings
    ) -> tuple[Pattern, ...]:
        return tuple([self.pattern(nodes[n], types[n], bindings) for n in range(len(nodes) - 1, -1, -1)][::-1])

    def columns(
        self, nodes: tuple[tree.Pattern, ...], types: tuple[Type, ...], name: tree.Ident, bindings: Bindings
    ) -> tuple[Pattern, ...]:
        check_arity(name, len(types), len(nodes))
        return self.patterns(nodes, types, bindings)

    # Control constructs

    def construct(self, node: tree.Tree, process: bool) -> Node:
        if isinstance(node, tree.New):
            variable = self.variable(node.binder, self.environment.random_type(node.binder))
            return make.make_new(variable, self.under([(binder_name(node.binder), variable.term)], node.body, process))
        if isinstance(node, tree.Let):
            return self.let(node, process)
        if isinstance(node, (tree.If, tree.Diff)):
            if isinstance(node, tree.If):
                condition = self.typed(node.condition, BOOL)
            elif self.diff_bit is None:
                raise node.span.error("diff[...] is allowed only in the main process.")
            else:
                condition = self.diff_bit.term
            branches = [self.continuation(node.body, process), self.continuation(node.otherwise, process)]
            body, otherwise = self.alike(branches, [node.body, node.otherwise])
            if isinstance(node, tree.Diff) and body.simple and otherwise.simple:
                return make_app(if_fun_symbol(body.type), (condition, body, otherwise))
            return make.make_if(condition, body, otherwise)
        if isinstance(node, tree.Find):
            return self.find(node, process)
        if isinstance(node, tree.Get):
            return self.get(node, process)
        if isinstance(node, (tree.Insert, tree.Event)):
            return self.effect(node, process)
        if isinstance(node, tree.Abort):
            event = self.event(node.event)
            if len(event.arguments) > 1:
                raise node.event.span.error(f"event_abort needs an event without arguments, and {event} has some.")
            return make.make_event_abort(event, PROCESS if process else ANY)
        raise node.span.error("An output process is expected here." if process else "A term is expected here.")

    def let(self, node: tree.Let, process: bool) -> Node:
        term = self.term(node.term)
        bindings: Bindings = []
        pattern = self.pattern(node.pattern, term.type, bindings)
        term = retyped(term, pattern.type)
        body = self.under(bindings, node.body, process)
        if node.otherwise is None and isinstance(pattern, PatVar):
            return make.make_assign(pattern.variable, term, body)
        if node.otherwise is None and not process:
            if not always_matches(pattern):
                raise node.span.error("This pattern may fail to match, so the let needs an else branch.")
            whole = self.supply.variable("v", term.type, self.current)
            for variable, component in projected(pattern, whole.term):
                body = make.make_assign(variable, component, body)
            return make.make_assign(whole, term, body)
        body, otherwise = self.alike([body, self.continuation(node.otherwise, process)], [node.body, node.otherwise])
        return make.make_let(pattern, term, body, otherwise)

    def event(self, name: tree.Ident) -> Function:
        if self.new_events is None or self.environment.get(name.name) is not None:
            return self.environment.event(name)
        if name.name not in self.new_events:
            self.new_events[name.name] = event_symbol(self.supply.claim(name.name))
        return self.new_events[name.name]

    def effect(self, node: tree.Insert | tree.Event, process: bool) -> Node:
        if self.in_condition:
            raise node.span.error("event and insert are not allowed in a condition of find or get.")
        self.check_not_hidden(node.table if isinstance(node, tree.Insert) else node.event)
        if isinstance(node, tree.Insert):
            table = self.environment.lookup(node.table, Table)
            args = self.arguments(node.args, table.columns, node.table)
            return make.make_insert(table, args, self.continuation(node.body, process))
        event = self.environment.event(node.event)
        call = make.event_call(event, self.current, self.arguments(node.args, event.arguments[1:], node.event))
        return make.make_event(call, self.continuation(node.body, process))

    def non_unique_event(self, unique: tree.Unique | None) -> Function | None:
        """The event that a `[unique]` raises until it is proved."""
        if unique is None:
            return None
        self.non_unique.append(event_symbol(self.supply.draw("non_unique")))
        return self.non_unique[-1]

    def condition(self, node: tree.Tree, bindings: Bindings, cells: Sequence[Node] = ()) -> Term:
        outer, self.in_condition = self.in_condition, True
        result = self.expect(self.under(bindings, node, False, cells), BOOL, node.span)
        self.in_condition = outer
        return result

    def find(self, node: tree.Find, process: bool) -> Node:
        event = self.non_unique_event(node.unique)
        otherwise = self.continuation(node.otherwise, process)
        kept = [(branch, text) for text in node.branches if (branch := self.branch(text, process)) is not None]
        *bodies, otherwise = self.alike(
            [*[branch.body for branch, _ in kept], otherwise], [*[text.body for _, text in kept], node.otherwise]
        )
        branches = [
            make.make_branch(branch.variables, branch.indices, branch.defined, branch.condition, body)
            for (branch, _), body in zip(kept, bodies, strict=True)
        ]
        if node.branches and not kept:
            return otherwise
        return make.make_find(tuple(branches), otherwise, node.unique is not None, event)

    def branch(self, node: tree.Branch, process: bool) -> Branch | None:
        indices = tuple([self.survey.indices[self.instance, id(bound)] for bound in node.bounds])
        variables = tuple(
            [
                self.variable(tree.Binder(bound.span, bound.variable), index.type)
                for bound, index in zip(node.bounds, indices, strict=True)
            ]
        )
        loops: Bindings = [(bound.loop.name, index) for bound, index in zip(node.bounds, indices, strict=True)]
        hidden = self.enter(loops)
        try:
            defined = tuple([self.defined_cell(cell) for cell in node.defined])
        except _UndefinedError:
            return None
        finally:
            self.leave(hidden, loops)
        cells = [term for cell in defined for term in subnodes(cell) if isinstance(term, Var)]
        outer, self.current = self.current, indices + self.current
        condition = TRUE if node.condition is None else self.condition(node.condition, loops, cells)
        self.current = outer
        found: tuple[Term, ...] = tuple([variable.term for variable in variables])
        bindings = [(bound.variable.name, term) for bound, term in zip(node.bounds, found, strict=True)]
        body = self.under(bindings, node.body, process, [at_indices(cell, indices, found) for cell in cells])
        return make.make_branch(variables, indices, defined, condition, body)

    def defined_cell(self, node: tree.Ident | tree.Cell) -> Var:
        cell = self.tested(node)
        if not isinstance(cell, Var):
            raise node.span.error("A defined condition must name a variable.")
        return cell

    def get(self, node: tree.Get, process: bool) -> Node:
        table = self.environment.lookup(node.table, Table)
        if table.linear and self.in_condition:
            raise node.table.span.error(f"{table} is [linear], so a condition of find or get cannot take from it.")
        event = self.non_unique_event(node.unique)
        otherwise = self.continuation(node.otherwise, process)
        bindings: Bindings = []
        outer, self.in_condition = self.in_condition, True
        patterns = self.columns(node.patterns, table.columns, node.table, bindings)
        self.in_condition = outer
        condition = None if node.condition is None else self.condition(node.condition, bindings)
        body, otherwise = self.alike([self.under(bindings, node.body, process), otherwise], [node.body, node.otherwise])
        return make.make_get(table, patterns, condition, body, otherwise, node.unique is not None, event)
