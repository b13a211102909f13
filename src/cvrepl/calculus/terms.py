"""Nodes, variables and simple terms (§2.1).

Every node is immutable and interned: build it with its `make_` function, never with its
class, and compare with `is`. A node hashes by address, so never iterate over a set of
nodes or symbols where the order can show; use a dict.
"""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import Any, Final, TypeAlias, TypeVar

from cvrepl.calculus.symbols import (
    AND,
    FALSE_SYMBOL,
    NOT,
    OR,
    TRUE_SYMBOL,
    Function,
    Kind,
    Param,
    Type,
    comparison_symbol,
    name_digest,
    tuple_symbol,
)
from cvrepl.calculus.work import pulse

INTERNED: Final[dict[tuple[object, ...], Any]] = {}
"""Every node, by its parts; children are entered before their parents. A variable keeps its own `term`."""
_SWEEPING: Final = Lock()
if sys.platform != "win32":  # a child would wait for ever on a lock that another thread held at the fork
    os.register_at_fork(before=_SWEEPING.acquire, after_in_parent=_SWEEPING.release, after_in_child=_SWEEPING.release)

_SERIALS: Final = itertools.count()
"""Tells which of two indices or variables is older. Only that order may be used, never the number."""


def symbol_bit(digest: int) -> int:
    """The bit of a symbol in the `mask` of a term."""
    return 1 << digest % 59


class Node:
    """A term, a pattern, a `find` branch or a process.

    `children` are in the order of their occurrence numbers, and `size` is how many numbers
    the node takes in all. `simple` marks a term made of variables, indices and functions.
    `digest` is a hash of a simple term that is the same in every run: sort by it where
    any fixed order will do. `mask` has a bit for each symbol inside, so a subterm's bits
    are among its parent's.
    """

    __slots__ = ("cells", "children", "digest", "mask", "simple", "size", "type")

    def __init__(self, of: Type, children: tuple[Node, ...], own: int = 1, digest: int | None = None) -> None:
        size = own
        simple = digest is not None
        key = digest or 0
        mask = symbol_bit(key)
        for child in children:
            size += child.size
            mask |= child.mask
            simple = simple and child.simple
            # Multiplied by halves, which keeps to machine integers once compiled: a signal that
            # arrives during a multiplication of Python integers would abort the compiled process.
            scaled = ((key >> 20) * 1_000_003 << 20) + (key & 0xFFFFF) * 1_000_003
            key = (scaled + child.digest + 1) % 1_099_511_627_689
        pulse(0 if simple else size)  # the prover's terms share their parts, and may be far larger than a game
        self.type: Final = of
        self.children: Final = children
        self.size: Final[int] = size
        self.simple: Final[bool] = simple
        self.digest: Final[int] = key
        self.mask: Final[int] = mask
        self.cells: tuple[Var, ...] | None = None  # the accesses in a simple term, once `usage.cells` has listed them

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        """The same construct over other children."""
        return self


Term: TypeAlias = Node
"""`if`, `let`, `find`, `new`... are the same classes in a term and in a process."""


class Index(Node):
    """A replication index, or the index that a `find` condition ranges over. Equal only to itself."""

    __slots__ = ("name", "param", "serial")

    def __init__(self, name: str, param: Param) -> None:
        super().__init__(param.type, (), 1, name_digest(name))
        self.name: Final = name
        self.param: Final = param
        self.serial: Final[int] = next(_SERIALS)

    def __repr__(self) -> str:
        return self.name


class Variable:
    """An array, defined under exactly the replications `indices`, innermost first.

    A variable bound in a `find` condition also has that branch's indices, in front. A
    quantified variable of an equation, a collision or a query has none. `term` is the
    cell at the current indices.
    """

    __slots__ = ("digest", "indices", "name", "serial", "term", "type")

    def __init__(self, name: str, of: Type, indices: tuple[Index, ...] = ()) -> None:
        self.name: Final = name
        self.type: Final = of
        self.indices: Final = indices
        self.digest: Final = name_digest(name)
        self.serial: Final[int] = next(_SERIALS)
        self.term: Final[Var] = Var(self, indices)

    def __repr__(self) -> str:
        return self.name


class Var(Node):
    """The cell `variable[args]`, with every index explicit."""

    __slots__ = ("args", "variable")

    def __init__(self, variable: Variable, args: tuple[Term, ...]) -> None:
        super().__init__(variable.type, args, 1, variable.digest)
        self.variable: Final = variable
        self.args: Final = args

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_var(self.variable, children)

    def __repr__(self) -> str:
        return f"{self.variable}{list(self.args) if self.args else ''}"


class App(Node):
    """`function(args)`."""

    __slots__ = ("args", "function")

    def __init__(self, function: Function, args: tuple[Term, ...]) -> None:
        super().__init__(function.result, args, 1, function.digest)
        self.function: Final = function
        self.args: Final = args

    def rebuild(self, children: tuple[Node, ...]) -> Node:
        return make_app(self.function, children)

    def __repr__(self) -> str:
        name = self.function.name
        return f"{name}({', '.join(map(repr, self.args))})" if self.args or not name else name


_N = TypeVar("_N", bound=Node)


def enter(key: tuple[object, ...], node: _N) -> _N:
    """`node`, unless another thread has just entered its like."""
    if _SWEEPING.locked():  # the key may be missing only because the sweep has it in hand
        with _SWEEPING:
            pass
    entered: _N = INTERNED.setdefault(key, node)
    return entered


def make_var(variable: Variable, args: tuple[Term, ...]) -> Var:
    if args == variable.indices:  # in the table, it would keep its variable alive, and so itself
        return variable.term
    key = (variable, args)
    node: Var | None = INTERNED.get(key)
    if node is None:
        node = enter(key, Var(variable, args))
    return node


def make_app(function: Function, args: tuple[Term, ...] = ()) -> App:
    key = (function, args)
    node: App | None = INTERNED.get(key)
    if node is None:
        node = enter(key, App(function, args))
    return node


def forget_unused_nodes() -> None:
    """Drop the nodes that only the table of interned nodes still holds, unless a sweep is under way."""
    if _SWEEPING.locked():  # perhaps by this very thread, if the garbage collector has called
        return
    with _SWEEPING:
        probe: tuple[object, ...] = (object(),)
        INTERNED[probe] = object()
        unused = sys.getrefcount(INTERNED[probe])
        keys = list(INTERNED)
        while keys:  # parents first, so that dropping one frees its children in the same pass
            key = keys.pop()
            if sys.getrefcount(INTERNED[key]) <= unused:
                taken = [INTERNED.pop(key)]
                if sys.getrefcount(taken[0]) > unused:  # another thread has looked it up in between
                    INTERNED[key] = taken[0]
                taken.clear()


TRUE: Final = make_app(TRUE_SYMBOL)
FALSE: Final = make_app(FALSE_SYMBOL)


def make_tuple(args: tuple[Term, ...]) -> App:
    return make_app(tuple_symbol(tuple([arg.type for arg in args])), args)


def make_equal(left: Term, right: Term) -> App:
    return make_app(comparison_symbol(Kind.EQUAL, left.type), (left, right))


def make_different(left: Term, right: Term) -> App:
    return make_app(comparison_symbol(Kind.DIFFERENT, left.type), (left, right))


def make_and(left: Term, right: Term) -> Term:
    """`left && right`, without a neutral `true`; `false` absorbs a simple term."""
    if left is TRUE or (right is FALSE and left.simple):
        return right
    if right is TRUE or (left is FALSE and right.simple):
        return left
    return make_app(AND, (left, right))


def make_or(left: Term, right: Term) -> Term:
    """`left || right`, without a neutral `false`; `true` absorbs a simple term."""
    if left is FALSE or (right is TRUE and left.simple):
        return right
    if right is FALSE or (left is TRUE and right.simple):
        return left
    return make_app(OR, (left, right))


def make_not(term: Term) -> Term:
    """The negation of `term`, pushed through the connectives and comparisons."""
    pulse(0)
    if term is TRUE:
        return FALSE
    if term is FALSE:
        return TRUE
    if isinstance(term, App):
        kind, args = term.function.kind, term.args
        if kind is Kind.NOT:
            return args[0]
        if kind is Kind.EQUAL:
            return make_different(args[0], args[1])
        if kind is Kind.DIFFERENT:
            return make_equal(args[0], args[1])
        if kind is Kind.AND:
            return make_or(make_not(args[0]), make_not(args[1]))
        if kind is Kind.OR:
            return make_and(make_not(args[0]), make_not(args[1]))
    return make_app(NOT, (term,))


def conjunction(terms: Iterable[Term]) -> Term:
    """`(M1 && M2) && ...`; `true` when there is none. Occurrence numbers depend on the nesting."""
    result: Term = TRUE
    for term in terms:
        result = make_and(result, term)
    return result


def disjunction(terms: Iterable[Term]) -> Term:
    """`(M1 || M2) || ...`; `false` when there is none."""
    result: Term = FALSE
    for term in terms:
        result = make_or(result, term)
    return result


def conjuncts(term: Term) -> list[Term]:
    """The operands of a nest of `&&`, from left to right."""
    pulse(0)
    if isinstance(term, App) and term.function is AND:
        return conjuncts(term.args[0]) + conjuncts(term.args[1])
    return [] if term is TRUE else [term]


def subnodes(node: Node) -> Iterator[Node]:
    """`node` and everything under it, in pre-order."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        children = node.children
        for position in range(len(children) - 1, -1, -1):
            stack.append(children[position])
