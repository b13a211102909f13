"""Terms and patterns as text. Proof scripts match this layout, so it is interface."""

from __future__ import annotations

from collections.abc import Container
from typing import Final

from cvrepl.calculus.points import child_occurrences
from cvrepl.calculus.processes import (
    Branch,
    Event,
    EventAbort,
    Find,
    Get,
    If,
    Insert,
    Let,
    New,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
)
from cvrepl.calculus.symbols import AND, PROCESS, Function, Kind
from cvrepl.calculus.terms import TRUE, App, Index, Node, Term, Var, Variable

_INFIX: Final = (Kind.AND, Kind.OR, Kind.EQUAL, Kind.DIFFERENT)


def declared(variable: Variable) -> str:
    """`x: T`, or `x <= N`."""
    return f"{variable.name}{': ' if variable.type.param is None else ' <= '}{variable.type.name}"


def uniqueness(node: Find | Get) -> str:
    if not node.unique:
        return ""
    return "[unique] " if node.event is None else f"[unique?{node.event.name}] "


def is_test(find: Find) -> bool:
    """Whether `find` is written `if defined(...) && M`."""
    return len(find.branches) == 1 and not find.branches[0].indices


class TermPrinter:
    """Prints terms, with a label on each occurrence in `labels`.

    Every method takes the occurrence of the node that it prints.
    """

    def __init__(self, oracles: bool, labels: Container[int] | None = None) -> None:
        self.oracles: Final = oracles
        self.labels: Final = labels
        self._simple: Final[dict[Node, str]] = {}

    def labelled(self, at: int) -> bool:
        return self.labels is not None and at in self.labels

    def term(self, term: Term, at: int) -> str:
        """With no parentheses around it, except to show what a label is on."""
        if self.labels is None and term.simple:
            text = self._simple.get(term)
            if text is None:
                text = self._simple[term] = self._text(term, at)
            return text
        return self._placed(term, at, self.labelled(at) and _is_infix(term))

    def operand(self, term: Term, at: int, joined_by: Function | None = None) -> str:
        """Between parentheses if it is a construct, or an infix operator other than `joined_by`."""
        if isinstance(term, App):
            return self._placed(term, at, _is_infix(term) and (term.function is not joined_by or self.labelled(at)))
        return self._placed(term, at, not isinstance(term, (Var, Index)))

    def test(self, term: Term, at: int) -> str:
        """What a test or a `let` evaluates: only a construct needs parentheses."""
        return self.term(term, at) if isinstance(term, App) else self.operand(term, at)

    def then(self, term: Term, at: int) -> str:
        """A continuation that an `else` may follow."""
        return self._placed(term, at, _is_infix(term) or self._takes_else(term))

    def _takes_else(self, term: Term) -> bool:
        """Whether an `else` written after `term` would be read as part of it."""
        while True:
            if isinstance(term, (New, Event, Insert)) or (isinstance(term, Let) and self.is_arrow(term)):
                term = term.body
            elif isinstance(term, (If, Find, Get, Let)):
                if term.otherwise is None:
                    return True
                term = term.otherwise
            else:
                return False

    def tail(self, term: Term, at: int) -> str:
        """A continuation that ends the construct."""
        return self._placed(term, at, _is_infix(term))

    def _placed(self, term: Term, at: int, parentheses: bool) -> str:
        text = self.term(term, at) if self.labels is None and term.simple else self._text(term, at)
        if parentheses:
            text = f"({text})"
        return f"{{{at}}}{text}" if self.labelled(at) else text

    def arguments(self, node: Node, at: int, start: int = 0, end: int | None = None) -> str:
        """Children of `node`, separated by commas."""
        pairs = list(zip(node.children, child_occurrences(node, at), strict=True))[start:end]
        return ", ".join([self.pattern(c, o) if isinstance(c, Pattern) else self.operand(c, o) for c, o in pairs])

    def cell(self, cell: Var, at: int) -> str:
        """The last indices are left out when they are the current ones."""
        shown = len(cell.args)
        while shown and cell.args[shown - 1] is cell.variable.indices[shown - 1]:
            shown -= 1
        return f"{cell.variable.name}[{self.arguments(cell, at, 0, shown)}]" if shown else cell.variable.name

    def pattern(self, pattern: Pattern, at: int) -> str:
        if isinstance(pattern, PatVar):
            return declared(pattern.variable)
        if isinstance(pattern, PatApp):
            return f"{pattern.function.name}({self.arguments(pattern, at)})"
        return f"={self.operand(pattern.term, at + 1)}" if isinstance(pattern, PatEqual) else ""

    def condition(self, branch: Branch, at: int) -> str:
        """`defined(...) && M`."""
        occurrences = child_occurrences(branch, at)
        if not branch.defined:
            return self.test(branch.condition, occurrences[-2])
        cells = ", ".join([self.cell(cell, o) for cell, o in zip(branch.defined, occurrences, strict=False)])
        if branch.condition is TRUE:
            return f"defined({cells})"
        return f"defined({cells}) && {self.operand(branch.condition, occurrences[-2], AND)}"

    def branch_head(self, find: Find, position: int, at: int) -> str:
        """Up to the `then` of the branch number `position`, which is at `at`."""
        branch = find.branches[position]
        if is_test(find):
            return f"if {self.condition(branch, at)} then"
        pairs = zip(branch.variables, branch.indices, strict=True)
        bounds = ", ".join([f"{variable.name} = {index.name} <= {index.param.name}" for variable, index in pairs])
        keyword = "orfind " if position else f"find {uniqueness(find)}"
        return f"{keyword}{bounds} suchthat {self.condition(branch, at)} then"

    def is_arrow(self, node: Let) -> bool:
        """Whether `node` is written `x <- M`."""
        return self.oracles and isinstance(node.pattern, PatVar)

    def head(self, node: Node, at: int) -> str:
        """A construct other than `find`, without its continuations and the `;` or `in` before them."""
        if isinstance(node, New):
            name, of = node.variable.name, node.variable.type.name
            return f"{name} <-R {of}" if self.oracles else f"new {name}: {of}"
        if isinstance(node, Let):
            pattern, term = self.pattern(node.pattern, at), self.test(node.term, at + node.pattern.size + 1)
            return f"{pattern} <- {term}" if self.is_arrow(node) else f"let {pattern} = {term}"
        if isinstance(node, If):
            return f"if {self.test(node.condition, at + 1)} then"
        if isinstance(node, Event):
            call = self.term if node.type is PROCESS else self._text  # in a term, the call has no label
            return f"event {call(node.call, at + 1)}"
        if isinstance(node, Insert):
            return f"insert {node.table.name}({self.arguments(node, at, 0, -1)})"
        if isinstance(node, Get):
            text = f"get {uniqueness(node)}{node.table.name}({self.arguments(node, at, 0, len(node.patterns))})"
            if node.condition is None:
                return text
            return f"{text} suchthat {self.test(node.condition, child_occurrences(node, at)[-3])}"
        return f"event_abort {node.event.name}" if isinstance(node, EventAbort) else ""

    def _application(self, term: App, at: int) -> str:
        function = term.function
        if function.kind in _INFIX:
            joined_by = function if function.kind in (Kind.AND, Kind.OR) else None
            left = self.operand(term.args[0], at + 1, joined_by)
            return f"{left} {function.name} {self.operand(term.args[1], at + 1 + term.args[0].size, joined_by)}"
        hidden = 1 if function.kind is Kind.EVENT else 0
        if len(term.args) == hidden and function.kind is not Kind.TUPLE:
            return function.name
        return f"{function.name}({self.arguments(term, at, hidden)})"

    def _text(self, term: Term, at: int) -> str:
        if isinstance(term, Var):
            return self.cell(term, at)
        if isinstance(term, App):
            return self._application(term, at)
        if isinstance(term, Index):
            return term.name
        return self.construct(term, at)

    def construct(self, term: Term, at: int) -> str:
        occurrences = child_occurrences(term, at)
        if isinstance(term, Find):
            parts = [] if term.branches else [f"find {uniqueness(term)}"]
            for position, branch in enumerate(term.branches):
                body = self.then(branch.body, child_occurrences(branch, occurrences[position])[-1])
                parts.append(f"{self.branch_head(term, position, occurrences[position])} {body}")
            return f"{' '.join(parts)} else {self.tail(term.otherwise, occurrences[-1])}"
        head = self.head(term, at)
        if isinstance(term, (New, Event, Insert)):
            return f"{head}; {self.tail(term.body, occurrences[-1])}"
        if isinstance(term, Let) and self.is_arrow(term):
            return f"{head}; {self.tail(term.body, occurrences[2])}"
        if isinstance(term, (Let, If, Get)):
            head += "" if isinstance(term, If) else " in"
            if term.otherwise is None:
                # No `else` follows, so a construct that has its own needs no parentheses.
                complete = isinstance(term.body, (If, Find, Get, Let)) and term.body.otherwise is not None
                return f"{head} {(self.tail if complete else self.then)(term.body, occurrences[-1])}"
            return f"{head} {self.then(term.body, occurrences[-2])} else {self.tail(term.otherwise, occurrences[-1])}"
        return head


def _is_infix(term: Term) -> bool:
    return isinstance(term, App) and term.function.kind in _INFIX
