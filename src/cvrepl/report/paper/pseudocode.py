"""A game as one procedure for each oracle, in the notation of the package cryptocode."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import (
    YIELD,
    Branch,
    Event,
    EventAbort,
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
    PatEqual,
    PatVar,
    Repl,
)
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import TRUE, App, Index, Node, Var, Variable, subnodes
from cvrepl.report.paper.names import PaperNames
from cvrepl.report.paper.notation import BREAK, symbol

_INFIX = {Kind.AND: r"\wedge", Kind.OR: r"\vee", Kind.EQUAL: "=", Kind.DIFFERENT: r"\neq"}
_STRENGTH = {Kind.OR: 1, Kind.AND: 2, Kind.EQUAL: 3, Kind.DIFFERENT: 3}
_XOR, _ATOM = 4, 5


class Statement(NamedTuple):
    depth: int
    text: str


class Procedure(NamedTuple):
    """`name` tells an oracle from the others in every game; `context` says when it may be called."""

    name: str
    heading: str
    context: str
    body: tuple[Statement, ...]


def procedures(game: Game, names: PaperNames) -> list[Procedure]:
    writer = _Writer(game, names)
    writer.oracles(game.process, (), "")
    return writer.found


class _Writer:
    def __init__(self, game: Game, names: PaperNames) -> None:
        self.found: list[Procedure] = []
        self._game = game
        self._names = names.in_game(game)
        self._searching: dict[Variable | Index, str] = {}
        self._searches = 0
        self._after: list[Node] = []

    def oracles(self, node: Node, copies: tuple[Index, ...], after: str) -> None:
        if isinstance(node, Par):
            self.oracles(node.left, copies, after)
            self.oracles(node.right, copies, after)
        elif isinstance(node, Repl):
            self.oracles(node.body, (*copies, node.index), after)
        elif isinstance(node, Input):
            oracle = symbol(node.channel.name, "mathsf")
            bounds = [rf"{self._index(index)} \leq {symbol(index.param.name)}" for index in copies]
            context = r",\ ".join([*bounds, *[rf"\text{{after }} {after}"] * bool(after)])
            heading = f"{oracle}({self._message(node.pattern)})"
            self._after = []
            body = tuple(self._statements(node.body, 0))
            twins = sum(one.name.partition(" ")[0] == node.channel.name for one in self.found)
            self.found.append(Procedure(f"{node.channel.name} {twins}", heading, context, body))
            for rest in self._after:
                self.oracles(rest, (), oracle)

    def _statements(self, node: Node, depth: int) -> Iterator[Statement]:
        while (step := self._straight(node)) is not None:
            yield Statement(depth, step)
            node = node.body if isinstance(node, Let) else node.children[-1]
        if isinstance(node, Output):
            self._after.append(node.rest)
            yield Statement(depth, rf"\pcreturn {self._message(node.message)}")
        elif isinstance(node, (If, Let, Get, Find)):
            yield from self._branching(node, depth)
        else:
            yield Statement(depth, self._abort(node) if isinstance(node, EventAbort) else r"\pcreturn \bot")

    def _branching(self, node: If | Let | Get | Find, depth: int) -> Iterator[Statement]:
        """A test with nothing in its other branch is a requirement, and what follows is not indented."""
        otherwise = node.children[-1]
        alone = otherwise is YIELD and not (isinstance(node, Find) and len(node.branches) != 1)
        for position, (test, body) in enumerate(self._cases(node)):
            if alone:
                yield Statement(depth, rf"\pcassert {test}")
            else:
                keyword = r"\pcelseif" if position else r"\pcif"
                yield Statement(depth, rf"{keyword} {test} \pcthen")
            yield from self._statements(body, depth + (not alone))
        if otherwise is not YIELD:
            rest = list(self._statements(otherwise, depth + 1))
            if rest[0].text.startswith(r"\pcif"):
                yield Statement(depth, rest[0].text.replace(r"\pcif", r"\pcelseif", 1))
                yield from (Statement(one.depth - 1, one.text) for one in rest[1:])
            else:
                yield from [Statement(depth, r"\pcelse"), *rest]

    def _cases(self, node: If | Let | Get | Find) -> Iterator[tuple[str, Node]]:
        if isinstance(node, If):
            yield self.term(node.condition), node.body
        elif isinstance(node, Let):
            yield rf"{self.term(node.pattern)} \gets {self.term(node.term)}", node.body
        elif isinstance(node, Get):
            condition = "" if node.condition is None else rf" : {BREAK}{self.term(node.condition)}"
            row = self._list(node.patterns)
            yield rf"\exists\, ({row}) \in {symbol(node.table.name, 'mathsf')}{condition}", node.body
        else:
            for branch in node.branches:
                outer = self._searches
                yield self._search(branch), branch.body
                self._searches = outer

    def _search(self, branch: Branch) -> str:
        """A cell that the branch reads is defined by convention, so only the others are said to be."""
        for variable, index in zip(branch.variables, branch.indices, strict=True):
            if self._game.has_array_access(variable):
                shown = self._names[variable]
            else:
                self._searches += 1
                shown = rf"\iota_{{{self._searches}}}" if self._searches > 1 else r"\iota"
            self._searching[variable] = self._searching[index] = shown
        read = {
            self.term(node)
            for part in (branch.condition, branch.body)
            for node in subnodes(part)
            if isinstance(node, Var)
        }
        unread = [text for cell in branch.defined if (text := self.term(cell)) not in read]
        parts = [rf"\mathsf{{def}}({f', {BREAK}'.join(unread)})"] * bool(unread)
        parts += [self.term(branch.condition, _STRENGTH[Kind.AND] * bool(parts))] * (branch.condition is not TRUE)
        bounds = ", ".join(rf"{self._index(index)} \leq {symbol(index.param.name)}" for index in branch.indices)
        condition = rf" \wedge {BREAK}".join(parts) or rf"\mathsf{{def}}({self._list(branch.defined)})"
        return rf"\exists\, {bounds} : {BREAK}{condition}" if bounds else condition

    def _straight(self, node: Node) -> str | None:
        """The text of an instruction that always goes on."""
        if isinstance(node, New):
            return rf"{self._variable(node.variable)} \sample {symbol(node.variable.type.name)}"
        if isinstance(node, Let) and isinstance(node.pattern, PatVar):
            return rf"{self._variable(node.pattern.variable)} \gets {self.term(node.term)}"
        if isinstance(node, Event):
            return rf"\textbf{{event }} {self.term(node.call)}"
        if isinstance(node, Insert):
            table = symbol(node.table.name, "mathsf")
            return rf"\textbf{{add }} ({self._list(node.children[:-1])}) \textbf{{ to }} {table}"
        return None

    def _abort(self, node: EventAbort) -> str:
        return rf"\textbf{{abort with }} {symbol(node.event.name, 'mathsf')}"

    def _variable(self, variable: Variable) -> str:
        return self._searching.get(variable) or self._names.get(variable) or symbol(variable.name)

    def _index(self, index: Index) -> str:
        return self._searching.get(index) or symbol(index.name)

    def _list(self, nodes: Iterable[Node]) -> str:
        return f", {BREAK}".join(map(self.term, nodes))

    def _message(self, node: Node) -> str:
        is_tuple = isinstance(node, (App, PatApp)) and node.function.kind is Kind.TUPLE
        return self._list(node.children) if is_tuple else self.term(node)

    def term(self, node: Node, around: int = 0) -> str:
        """`around` is the strength of the operator of which it is an operand."""
        if isinstance(node, Index):
            return self._index(node)
        if isinstance(node, Var):
            shown = len(node.args)
            while shown and node.args[shown - 1] is node.variable.indices[shown - 1]:
                shown -= 1
            return self._variable(node.variable) + (f"[{self._list(node.args[:shown])}]" if shown else "")
        if isinstance(node, (PatVar, PatEqual)):
            return self._variable(node.variable) if isinstance(node, PatVar) else f"{{=}}{self.term(node.term, _ATOM)}"
        if isinstance(node, (App, PatApp)):
            return self._application(node, around)
        return f"({self._construct(node)})"

    def _application(self, node: App | PatApp, around: int) -> str:
        function, args = node.function, node.children[node.function.kind is Kind.EVENT :]
        is_xor = function.theory is not None and function.theory.nilpotent and len(args) == 2
        if is_xor or function.kind in _INFIX:
            sign, strength = (r"\oplus", _XOR) if is_xor else (_INFIX[function.kind], _STRENGTH[function.kind])
            text = f" {sign} {BREAK}".join(self.term(arg, strength + (strength == 3)) for arg in args)
            return f"({text})" if around > strength else text
        if function.kind is Kind.NOT:
            return rf"\neg {self.term(args[0], _ATOM)}"
        name = "" if function.kind is Kind.TUPLE else symbol(function.name, "mathsf")
        return f"{name}({self._list(args)})" if args or not name else name

    def _construct(self, node: Node) -> str:
        """A test or a definition that stands inside a term."""
        step = self._straight(node)
        if step is not None:
            rest = node.body if isinstance(node, Let) else node.children[-1]
            return rf"{step};\ {BREAK}{self.term(rest) if rest.simple else self._construct(rest)}"
        if not isinstance(node, (If, Let, Get, Find)):
            return self._abort(node) if isinstance(node, EventAbort) else r"\bot"
        cases = [rf"\pcif {test} \pcthen {BREAK}{self.term(body)}" for test, body in self._cases(node)]
        return rf"\ {BREAK}\pcelse ".join([*cases, *([] if node.otherwise is None else [self.term(node.otherwise)])])
