"""Patterns, control constructs and processes (§2.1).

A control construct (`New`, `Let`, `If`, `Find`, `Get`, `Insert`, `Event`, `EventAbort`)
is a term when its continuations are terms, and an output process when they are
processes: then its type is `PROCESS`.
"""

from __future__ import annotations

from typing import Final, TypeAlias, cast

from cvrepl.calculus.symbols import PROCESS, Channel, Function, Table, Type
from cvrepl.calculus.terms import INTERNED, App, Index, Node, Term, Var, Variable, enter, make_app, make_tuple

Process: TypeAlias = Node


class Pattern(Node):
    """A pattern has the type of the values that it matches, and no occurrence number."""

    __slots__ = ()


class PatVar(Pattern):
    __slots__ = ("variable",)

    def __init__(self, variable: Variable) -> None:
        super().__init__(variable.type, (), 0)
        self.variable: Final = variable


class PatApp(Pattern):
    """`function(args)`, for a tuple or a `[data]` function."""

    __slots__ = ("args", "function")

    def __init__(self, function: Function, args: tuple[Pattern, ...]) -> None:
        super().__init__(function.result, args, 0)
        self.function: Final = function
        self.args: Final = args

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_pat_app(self.function, cast("tuple[Pattern, ...]", children))


class PatEqual(Pattern):
    __slots__ = ("term",)

    def __init__(self, term: Term) -> None:
        super().__init__(term.type, (term,), 0)
        self.term: Final = term

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_pat_equal(children[0])


class New(Node):
    __slots__ = ("body", "variable")

    def __init__(self, variable: Variable, body: Node) -> None:
        super().__init__(body.type, (body,))
        self.variable: Final = variable
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_new(self.variable, children[0])


class Let(Node):
    """`let pattern = term in body else otherwise`. Only a term that binds a variable has no `otherwise`."""

    __slots__ = ("body", "otherwise", "pattern", "term")

    def __init__(self, pattern: Pattern, term: Term, body: Node, otherwise: Node | None) -> None:
        super().__init__(body.type, (pattern, term, body) if otherwise is None else (pattern, term, body, otherwise))
        self.pattern: Final = pattern
        self.term: Final = term
        self.body: Final = body
        self.otherwise: Final = otherwise

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        otherwise = children[3] if len(children) > 3 else None
        return make_let(cast(Pattern, children[0]), children[1], children[2], otherwise)


class If(Node):
    __slots__ = ("body", "condition", "otherwise")

    def __init__(self, condition: Term, body: Node, otherwise: Node) -> None:
        super().__init__(body.type, (condition, body, otherwise))
        self.condition: Final = condition
        self.body: Final = body
        self.otherwise: Final = otherwise

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_if(children[0], children[1], children[2])


class Branch(Node):
    """`variables = indices <= N suchthat defined(defined) && condition then body`.

    `defined` and `condition` speak of `indices`; `body` speaks of `variables`. Neither the
    branch nor the cells in `defined` have an occurrence number, but their indices do.
    """

    __slots__ = ("body", "condition", "defined", "indices", "variables")

    def __init__(
        self,
        variables: tuple[Variable, ...],
        indices: tuple[Index, ...],
        defined: tuple[Var, ...],
        condition: Term,
        body: Node,
    ) -> None:
        super().__init__(body.type, (*defined, condition, body), -len(defined))
        self.variables: Final = variables
        self.indices: Final = indices
        self.defined: Final = defined
        self.condition: Final = condition
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        defined = cast("tuple[Var, ...]", children[:-2])
        return make_branch(self.variables, self.indices, defined, children[-2], children[-1])


class Find(Node):
    """`find branches else otherwise`.

    A `unique` find aborts when it has several choices. While that is still to be proved
    unlikely, `event` is the non-unique event that it then raises (`find[unique?e]`).
    """

    __slots__ = ("branches", "event", "otherwise", "unique")

    def __init__(self, branches: tuple[Branch, ...], otherwise: Node, unique: bool, event: Function | None) -> None:
        super().__init__(otherwise.type, (*branches, otherwise))
        self.branches: Final = branches
        self.otherwise: Final = otherwise
        self.unique: Final = unique
        self.event: Final = event

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_find(cast("tuple[Branch, ...]", children[:-1]), children[-1], self.unique, self.event)


class Get(Node):
    """`get table(patterns) suchthat condition in body else otherwise`; `unique` and `event` as in `Find`."""

    __slots__ = ("body", "condition", "event", "otherwise", "patterns", "table", "unique")

    def __init__(
        self,
        table: Table,
        patterns: tuple[Pattern, ...],
        condition: Term | None,
        body: Node,
        otherwise: Node,
        unique: bool,
        event: Function | None,
    ) -> None:
        tests: tuple[Node, ...] = patterns if condition is None else (*patterns, condition)
        super().__init__(body.type, (*tests, body, otherwise))
        self.table: Final = table
        self.patterns: Final = patterns
        self.condition: Final = condition
        self.body: Final = body
        self.otherwise: Final = otherwise
        self.unique: Final = unique
        self.event: Final = event

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        patterns = cast("tuple[Pattern, ...]", children[: len(self.patterns)])
        condition = None if self.condition is None else children[-3]
        return make_get(self.table, patterns, condition, children[-2], children[-1], self.unique, self.event)


class Insert(Node):
    __slots__ = ("args", "body", "table")

    def __init__(self, table: Table, args: tuple[Term, ...], body: Node) -> None:
        super().__init__(body.type, (*args, body))
        self.table: Final = table
        self.args: Final = args
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_insert(self.table, children[:-1], children[-1])


class Event(Node):
    """`event call; body`, where `call` is an `event_call`."""

    __slots__ = ("body", "call")

    def __init__(self, call: App, body: Node) -> None:
        super().__init__(body.type, (call, body))
        self.call: Final = call
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_event(cast(App, children[0]), children[1])


class EventAbort(Node):
    __slots__ = ("event",)

    def __init__(self, event: Function, of: Type) -> None:
        super().__init__(of, ())
        self.event: Final = event


class Yield(Node):
    __slots__ = ()


class Output(Node):
    """`out(channel[indices], message); rest`, or `return(...); rest` on `RETURN` with a tuple."""

    __slots__ = ("channel", "indices", "message", "rest")

    def __init__(self, channel: Channel, indices: tuple[Term, ...], message: Term, rest: Process) -> None:
        super().__init__(PROCESS, (*indices, message, rest))
        self.channel: Final = channel
        self.indices: Final = indices
        self.message: Final = message
        self.rest: Final = rest

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_output(self.channel, children[:-2], children[-2], children[-1])


class Nil(Node):
    __slots__ = ()


class Par(Node):
    __slots__ = ("left", "right")

    def __init__(self, left: Process, right: Process) -> None:
        super().__init__(PROCESS, (left, right))
        self.left: Final = left
        self.right: Final = right

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_par(children[0], children[1])


class Repl(Node):
    __slots__ = ("body", "index")

    def __init__(self, index: Index, body: Process) -> None:
        super().__init__(PROCESS, (body,))
        self.index: Final = index
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_repl(self.index, children[0])


class Input(Node):
    """`in(channel[indices], pattern); body`, or the oracle `channel(...) := body` with a tuple pattern."""

    __slots__ = ("body", "channel", "indices", "pattern")

    def __init__(self, channel: Channel, indices: tuple[Term, ...], pattern: Pattern, body: Process) -> None:
        super().__init__(PROCESS, (*indices, pattern, body))
        self.channel: Final = channel
        self.indices: Final = indices
        self.pattern: Final = pattern
        self.body: Final = body

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_input(self.channel, children[:-2], cast(Pattern, children[-2]), children[-1])


YIELD: Final = Yield(PROCESS, ())
NIL: Final = Nil(PROCESS, ())


def make_pat_var(variable: Variable) -> PatVar:
    key = (PatVar, variable)
    node: PatVar | None = INTERNED.get(key)
    if node is None:
        node = enter(key, PatVar(variable))
    return node


def make_pat_app(function: Function, args: tuple[Pattern, ...]) -> PatApp:
    key = (PatApp, function, args)
    node: PatApp | None = INTERNED.get(key)
    if node is None:
        node = enter(key, PatApp(function, args))
    return node


def make_pat_equal(term: Term) -> PatEqual:
    key = (PatEqual, term)
    node: PatEqual | None = INTERNED.get(key)
    if node is None:
        node = enter(key, PatEqual(term))
    return node


def make_new(variable: Variable, body: Node) -> New:
    key = (New, variable, body)
    node: New | None = INTERNED.get(key)
    if node is None:
        node = enter(key, New(variable, body))
    return node


def make_let(pattern: Pattern, term: Term, body: Node, otherwise: Node | None) -> Let:
    key = (Let, pattern, term, body, otherwise)
    node: Let | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Let(pattern, term, body, otherwise))
    return node


def make_if(condition: Term, body: Node, otherwise: Node) -> If:
    key = (If, condition, body, otherwise)
    node: If | None = INTERNED.get(key)
    if node is None:
        node = enter(key, If(condition, body, otherwise))
    return node


def make_branch(
    variables: tuple[Variable, ...], indices: tuple[Index, ...], defined: tuple[Var, ...], condition: Term, body: Node
) -> Branch:
    key = (Branch, variables, indices, defined, condition, body)
    node: Branch | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Branch(variables, indices, defined, condition, body))
    return node


def make_find(
    branches: tuple[Branch, ...], otherwise: Node, unique: bool = False, event: Function | None = None
) -> Find:
    key = (Find, branches, otherwise, unique, event)
    node: Find | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Find(branches, otherwise, unique, event))
    return node


def make_get(
    table: Table,
    patterns: tuple[Pattern, ...],
    condition: Term | None,
    body: Node,
    otherwise: Node,
    unique: bool = False,
    event: Function | None = None,
) -> Get:
    key = (Get, table, patterns, condition, body, otherwise, unique, event)
    node: Get | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Get(table, patterns, condition, body, otherwise, unique, event))
    return node


def make_insert(table: Table, args: tuple[Term, ...], body: Node) -> Insert:
    key = (Insert, table, args, body)
    node: Insert | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Insert(table, args, body))
    return node


def make_event(call: App, body: Node) -> Event:
    key = (Event, call, body)
    node: Event | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Event(call, body))
    return node


def make_event_abort(event: Function, of: Type = PROCESS) -> EventAbort:
    key = (EventAbort, event, of)
    node: EventAbort | None = INTERNED.get(key)
    if node is None:
        node = enter(key, EventAbort(event, of))
    return node


def make_output(channel: Channel, indices: tuple[Term, ...], message: Term, rest: Process = NIL) -> Output:
    key = (Output, channel, indices, message, rest)
    node: Output | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Output(channel, indices, message, rest))
    return node


def make_par(left: Process, right: Process) -> Par:
    key = (Par, left, right)
    node: Par | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Par(left, right))
    return node


def make_repl(index: Index, body: Process) -> Repl:
    key = (Repl, index, body)
    node: Repl | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Repl(index, body))
    return node


def make_input(channel: Channel, indices: tuple[Term, ...], pattern: Pattern, body: Process) -> Input:
    key = (Input, channel, indices, pattern, body)
    node: Input | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Input(channel, indices, pattern, body))
    return node


def make_assign(variable: Variable, term: Term, body: Node) -> Let:
    """`let variable = term in body`, as a term or as a process."""
    return make_let(make_pat_var(variable), term, body, YIELD if body.type is PROCESS else None)


def event_call(event: Function, current: tuple[Term, ...], args: tuple[Term, ...]) -> App:
    """`event(args)` as executed at the replication indices `current`."""
    return make_app(event, (make_tuple(current), *args))


def pattern_variables(pattern: Pattern) -> tuple[Variable, ...]:
    """The variables that `pattern` binds, from left to right."""
    if isinstance(pattern, PatVar):
        return (pattern.variable,)
    if isinstance(pattern, PatApp):
        return tuple([variable for arg in pattern.args for variable in pattern_variables(arg)])
    return ()


def pattern_term(pattern: Pattern) -> Term:
    """The term that equals the matched value once `pattern` has matched."""
    if isinstance(pattern, PatVar):
        return pattern.variable.term
    if isinstance(pattern, PatApp):
        return make_app(pattern.function, tuple([pattern_term(arg) for arg in pattern.args]))
    return cast(PatEqual, pattern).term


def bound_variables(node: Node) -> tuple[Variable, ...]:
    """The variables that `node` itself defines, for its `body`."""
    if isinstance(node, New):
        return (node.variable,)
    if isinstance(node, (Let, Input)):
        return pattern_variables(node.pattern)
    if isinstance(node, Branch):
        return node.variables
    if isinstance(node, Get):
        return tuple([variable for pattern in node.patterns for variable in pattern_variables(pattern)])
    return ()
