"""The second pass over processes."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus import processes as make
from cvrepl.calculus.processes import Process
from cvrepl.calculus.symbols import BITSTRING, RETURN, Channel
from cvrepl.calculus.terms import Node, Term, Var
from cvrepl.syntax.elaborate.arrays import ArrayCollector, Arrays
from cvrepl.syntax.elaborate.environment import Inlined
from cvrepl.syntax.elaborate.terms import Bindings, TermElaborator, retyped
from cvrepl.syntax.errors import counted
from cvrepl.syntax.parse import tree


class ProcessElaborator(TermElaborator):
    """`channels` has the oracles met so far, by name. An omitted continuation is `hole`."""

    def __init__(self, survey: ArrayCollector, arrays: Arrays, oracles: bool, channels: dict[str, Channel]) -> None:
        super().__init__(survey, arrays)
        self.oracles: Final = oracles
        self.channels: Final = channels
        self.hole: Node = make.YIELD
        self._oracle: Channel | None = None
        self._signatures: dict[Channel, tuple[object, ...]] = {}
        self._results: dict[Channel | None, int] = {}

    def continuation(self, node: tree.Tree | None, process: bool) -> Node:
        if node is None:
            return self.hole
        if not process:
            return self.term(node)
        if isinstance(node, tree.Stop):
            if node.nil:
                kind = "An oracle body" if self.oracles else "An output process"
                raise node.span.error(f"{kind} is expected here, and 0 is not one. To do nothing, write yield.")
            return make.YIELD
        if isinstance(node, tree.Output):
            channel = self.channel(node.channel)
            message = retyped(self.term(node.message), BITSTRING)
            if message.type.param is not None:
                raise node.message.span.error("An index cannot be sent, except in a tuple.")
            return make.make_output(channel, self.current, message, self.input_process(node.rest))
        if isinstance(node, tree.Return):
            message = self.tuple_of(node.args)
            self.check_result(node)
            return make.make_output(RETURN, (), message, self.input_process(node.rest))
        if isinstance(node, tree.Run):
            return self.run(node, False)
        if isinstance(node, tree.Binary):
            raise node.span.error(
                "An output process is expected here, and | makes an input process. Are parentheses missing?"
            )
        return self.construct(node, True)

    def input_process(self, node: tree.Tree | None) -> Process:
        if node is None or (isinstance(node, tree.Stop) and node.nil):
            return make.NIL
        if isinstance(node, tree.Binary):
            return make.make_par(self.input_process(node.left), self.input_process(node.right))
        if isinstance(node, tree.Repl):
            self.check_not_hidden(node.param)
            index = self.survey.indices[self.instance, id(node)]
            bindings: Bindings = [] if node.loop is None else [(node.loop.name, index)]
            outer, self.current = self.current, (index, *self.current)
            hidden = self.enter(bindings)
            body = self.input_process(node.body)
            self.leave(hidden, bindings)
            self.current = outer
            return make.make_repl(index, body)
        if isinstance(node, tree.Input):
            return self.input(node)
        if isinstance(node, tree.Run):
            return self.run(node, True)
        raise node.span.error(f"{'An oracle definition' if self.oracles else 'An input process'} is expected here.")

    def input(self, node: tree.Input) -> Process:
        channel = self.channel(node.channel)
        bindings: Bindings = []
        pattern = self.pattern(node.pattern, None, bindings)
        if self.oracles:
            self.check_signature(channel, len(pattern.children), node)
        elif isinstance(node.pattern, tree.Binder):
            self.check_components((pattern,), tree.Destructure(node.span, None, (node.pattern,)))
        outer, self._oracle = self._oracle, channel
        body = self.under(bindings, node.body, True)
        self._oracle = outer
        return make.make_input(channel, self.current, pattern, body)

    def channel(self, node: tree.Ident | tree.Cell) -> Channel:
        if isinstance(node, tree.Cell):
            if tuple([self.term(index) for index in node.args]) != self.current:
                raise node.span.error("The indices of a channel must be the current replication indices.")
            node = node.variable
        if self.oracles or node.name in self.channels:
            return self.channels.setdefault(node.name, Channel(node.name))
        self.check_not_hidden(node)
        return self.environment.lookup(node, Channel)

    def indexed(self, node: tree.Cell, cell: Var) -> Term:
        name = node.variable.name
        if self.survey.exact is None and self.locals.get(name) is cell and self.readable[cell] == 1:
            raise node.span.error(f"A defined condition must guard this reference. For the current cell, write {name}.")
        return super().indexed(node, cell)

    def check_signature(self, oracle: Channel, arguments: int, node: tree.Input) -> None:
        """All the definitions of an oracle have one arity, and one place in the sequences of calls."""
        signature = (arguments, len(self.current), self._oracle)
        first = self._signatures.setdefault(oracle, signature)
        causes = ("another number of arguments", "another number of replications above it", "another oracle before it")
        for here, there, cause in zip(signature, first, causes, strict=True):
            if here != there:
                raise node.channel.span.error(f"The oracle {oracle} has another definition, with {cause}.")

    def check_result(self, node: tree.Return) -> None:
        first = self._results.setdefault(self._oracle, len(node.args))
        if len(node.args) != first:
            raise node.span.error(
                f"This returns {counted(len(node.args), 'value')}, but another branch of the oracle returns {first}."
            )

    def run(self, node: tree.Run, is_input: bool) -> Process:
        definition = self.environment.process(node.process)
        if definition.is_input != is_input:
            kinds = (
                ("an oracle body", "an oracle definition")
                if self.oracles
                else ("an output process", "an input process")
            )
            raise node.span.error(f"{definition.name} is {kinds[not is_input]}, but {kinds[is_input]} is expected.")
        args = self.arguments(node.args, definition.types, node.process)
        for arg, written in zip(args, node.args, strict=True):
            if is_input and not arg.simple:
                raise written.span.error(
                    "An argument of an input process may contain only variables, indices and function applications."
                )
        return self.call(node, definition, args, True)

    def definition_body(self, definition: Inlined, process: bool) -> Node:
        body = definition.written.body
        return self.input_process(body) if definition.is_input else self.continuation(body, process)
