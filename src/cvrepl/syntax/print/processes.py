"""Processes as lines of text. Proof scripts match this layout, so it is interface."""

from __future__ import annotations

from collections.abc import Container
from typing import Final, NamedTuple

from cvrepl.calculus.points import child_occurrences
from cvrepl.calculus.processes import (
    NIL,
    YIELD,
    Event,
    Find,
    Get,
    If,
    Input,
    Insert,
    Let,
    New,
    Output,
    Par,
    PatApp,
    Process,
    Repl,
)
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import App, Node
from cvrepl.syntax.print.terms import TermPrinter, uniqueness


class Line(NamedTuple):
    """`text` has its margin and its labels; `occurrence` is the process that starts on it."""

    text: str
    occurrence: int | None


class ProcessPrinter:
    """Collects `lines`. A process in `labels` gets its label in the margin, a term in `term_labels` before it."""

    def __init__(
        self, oracles: bool, size: int, labels: Container[int] | None, term_labels: Container[int] | None
    ) -> None:
        self.lines: Final[list[Line]] = []
        self._oracles: Final = oracles
        self._labels: Final = labels
        self._terms: Final = TermPrinter(oracles, term_labels)
        self._margin: Final = max(3, len(str(size))) + 2
        self._open_ended: Final[dict[Node, bool]] = {}

    def _line(self, indent: int, text: str, at: int | None = None) -> None:
        label = f"{{{at}}}" if at is not None and self._labels is not None and at in self._labels else ""
        self.lines.append(Line(f"{label:>{self._margin}}{' ' * indent}{text}", at))

    def _takes_else(self, process: Process) -> bool:
        """Whether an `else` written after `process` would be read as part of it."""
        known = self._open_ended.get(process)
        if known is None:
            if isinstance(process, Let) and self._terms.is_arrow(process):
                known = self._takes_else(process.body)
            elif isinstance(process, (If, Find, Get, Let)):
                known = process.otherwise is YIELD or self._takes_else(process.children[-1])
            else:
                prefix = isinstance(process, (New, Event, Insert, Output, Input, Repl))
                known = prefix and self._takes_else(process.children[-1])
            self._open_ended[process] = known
        return known

    def _then(self, process: Process, at: int, indent: int) -> None:
        if self._takes_else(process):
            self._line(indent, "(")
            self.process(process, at, indent + 2)
            self._line(indent, ")")
        else:
            self.process(process, at, indent + 2)

    def _otherwise(self, process: Process, at: int, indent: int) -> None:
        if process is not YIELD:
            self._line(indent, "else")
            self.process(process, at, indent + 2)

    def _components(self, process: Process, at: int) -> list[tuple[Process, int]]:
        if isinstance(process, Par):
            return self._components(process.left, at + 1) + self._components(process.right, at + 1 + process.left.size)
        return [(process, at)]

    def _communication(self, node: Input | Output, at: int) -> str:
        count = len(node.indices)
        payload_at = child_occurrences(node, at)[count]
        if self._oracles:
            message, label = node.children[count], ""
            if isinstance(message, (App, PatApp)) and message.function.kind is Kind.TUPLE:
                arguments = self._terms.arguments(message, payload_at)
                label = f"{{{payload_at}}}" if self._terms.labelled(payload_at) else ""
            else:  # a channel game that is shown as oracles
                arguments = self._terms.arguments(node, at, count, count + 1)
            return f"{node.channel.name}({arguments}) :=" if isinstance(node, Input) else f"return{label}({arguments})"
        indices = f"[{self._terms.arguments(node, at, 0, count)}]" if count else ""
        payload = self._terms.arguments(node, at, count, count + 1)
        return f"{'in' if isinstance(node, Input) else 'out'}({node.channel.name}{indices}, {payload})"

    def _prefix(self, text: str, node: Process, at: int, indent: int) -> None:
        """An instruction, and what follows it unless that is implicit."""
        rest = node.children[-1]
        if rest is YIELD or rest is NIL:
            self._line(indent, text, at)
        else:
            self._line(indent, text + ";", at)
            self.process(rest, at + node.size - rest.size, indent)

    def _find(self, find: Find, at: int, indent: int) -> None:
        occurrences = child_occurrences(find, at)
        if not find.branches:
            self._line(indent, f"find {uniqueness(find)}", at)
        for position, branch in enumerate(find.branches):
            self._line(indent, self._terms.branch_head(find, position, occurrences[position]), None if position else at)
            body_at = child_occurrences(branch, occurrences[position])[-1]
            if len(find.branches) == 1 and find.otherwise is YIELD:
                self.process(branch.body, body_at, indent)
            else:
                self._then(branch.body, body_at, indent)
        self._otherwise(find.otherwise, occurrences[-1], indent)

    def _test(self, node: If | Let | Get, at: int, indent: int) -> None:
        head, otherwise = self._terms.head(node, at), node.children[-1]
        if isinstance(node, Let) and node.body is YIELD and otherwise is YIELD:
            self._line(indent, head, at)
            return
        occurrences = child_occurrences(node, at)
        arrow = isinstance(node, Let) and self._terms.is_arrow(node)
        self._line(indent, head + ("" if isinstance(node, If) else ";" if arrow else " in"), at)
        if otherwise is YIELD or arrow:  # an assignment never takes its `else`
            self.process(node.body, occurrences[-2], indent)
        else:
            self._then(node.body, occurrences[-2], indent)
            self._otherwise(otherwise, occurrences[-1], indent)

    def process(self, node: Process, at: int, indent: int) -> None:
        if isinstance(node, (If, Let, Get)):
            self._test(node, at, indent)
        elif isinstance(node, Find):
            self._find(node, at, indent)
        elif isinstance(node, (New, Event, Insert)):
            self._prefix(self._terms.head(node, at), node, at, indent)
        elif isinstance(node, Input) and self._oracles:
            self._line(indent, self._communication(node, at), at)
            self.process(node.body, at + node.size - node.body.size, indent)
        elif isinstance(node, (Input, Output)):
            self._prefix(self._communication(node, at), node, at, indent)
        elif isinstance(node, Repl):
            bound = f"{node.index.name} <= {node.index.param.name}"
            self._line(indent, f"foreach {bound} do" if self._oracles else f"! {bound}", at)
            self.process(node.body, at + 1, indent)
        elif isinstance(node, Par):
            for position, (component, component_at) in enumerate(self._components(node, at)):
                self._line(indent, ") | (" if position else "((", None if position else at)
                self.process(component, component_at, indent + 2)
            self._line(indent, "))")
        else:
            self._line(indent, "yield" if node is YIELD else "0" if node is NIL else self._terms.head(node, at), at)
