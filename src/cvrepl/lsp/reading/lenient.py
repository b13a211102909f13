"""A check of processes that goes on after an error. It makes no game: it finds errors, and the types of names.

A term that is wrong becomes a *hole*, which has every type, so that one mistake gives one error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, TypeVar

from cvrepl.calculus import processes as make
from cvrepl.calculus.processes import Pattern, Process
from cvrepl.calculus.symbols import BOOL, Param, Type, event_symbol
from cvrepl.calculus.terms import Index, Node, Term, Variable
from cvrepl.syntax.elaborate.arrays import ArrayCollector, Arrays, binder_name, pattern_binders
from cvrepl.syntax.elaborate.declarations import Reader
from cvrepl.syntax.elaborate.environment import Inlined
from cvrepl.syntax.elaborate.processes import ProcessElaborator
from cvrepl.syntax.elaborate.terms import ANY, Bindings, show_type
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Source, Span

Report: TypeAlias = Callable[[InputError], None]
_N = TypeVar("_N")
_HOLE = make.make_event_abort(event_symbol("hole"), ANY)


class Findings:
    """What is known of each binder, by where its name is written; a `letfun` has the type of its result."""

    def __init__(self) -> None:
        self.types: dict[tuple[Source, int], str] = {}
        self.variables: dict[str, tuple[Source, int]] = {}
        """The binder of each variable of the first game, by the name that it has there."""
        self.called: set[Inlined] = set()

    def note(self, name: tree.Ident, of: Type) -> None:
        if of is not ANY:
            self.types[name.span.source, name.span.start] = show_type(of)


class _Survey(ArrayCollector):
    """It only has to get through: the second pass meets the same errors."""

    def define(self, arrays: Arrays, binder: tree.Binder) -> None:
        try:
            super().define(arrays, binder)
        except InputError:
            arrays[binder_name(binder)] = Variable(binder_name(binder), ANY, self.current)

    def index(self, site: tree.Repl | tree.Bound | tree.Group, param: tree.Ident) -> Index:
        try:
            return super().index(site, param)
        except InputError:
            self.indices[self._instance, id(site)] = index = Index("i", Param(param.name, 0))
            return index

    def visit(self, node: tree.Tree | None, arrays: Arrays) -> Arrays:
        if isinstance(node, tree.Run) and not isinstance(self.environment.get(node.process.name), Inlined):
            return arrays
        return super().visit(node, arrays)


def _binders(node: tree.Tree) -> list[tree.Binder]:
    if isinstance(node, tree.New):
        return [node.binder]
    if isinstance(node, tree.Get):
        return [binder for pattern in node.patterns for binder in pattern_binders(pattern)]
    return pattern_binders(node.pattern) if isinstance(node, (tree.Let, tree.Input)) else []


class _Elaborator(ProcessElaborator):
    def __init__(
        self, survey: ArrayCollector, arrays: Arrays, reader: Reader, findings: Findings, report: Report
    ) -> None:
        super().__init__(survey, arrays, reader.oracles, {})
        self.allow_undefined = reader.settings.allow_undefined_var
        self.diff_bit = Variable("diff_bit", BOOL)
        self._findings = findings
        self._report = report
        self._holes = 0
        self._seen: set[tuple[int, int]] = set()

    def _guarded(self, work: Callable[[], _N]) -> _N | None:
        """What `work` gives, or None after an error. An error that comes after a hole may only follow from it."""
        holes, state = self._holes, (self.environment, self.instance, self.current, self.in_condition)
        scope = self.locals
        try:
            return work()
        except InputError as error:
            if self._holes == holes and "type any" not in error.message:
                self._report(error)
        except (KeyError, ValueError):  # a constructor does not take a hole
            pass
        (self.environment, self.instance, self.current, self.in_condition), self.locals = state, scope
        return None

    def term(self, node: tree.Tree) -> Term:
        check = super().term
        found = self._guarded(lambda: check(node))
        if found is None and isinstance(node, tree.Apply) and (self.instance, id(node)) not in self._seen:
            self._seen.add((self.instance, id(node)))
            self.tuple_of(node.args)
        if found is None or found.type is ANY:
            self._holes += 1
            return _HOLE
        return found

    def expect(self, term: Term, of: Type, span: Span) -> Term:
        if term.type is not of and ANY not in (term.type, of):
            check = super().expect
            self._guarded(lambda: check(term, of, span))
        return term if term.type is of else make.make_event_abort(_HOLE.event, of)

    def variable(self, binder: tree.Binder, of: Type) -> Variable:
        variable = super().variable(binder, of)
        if binder.name is not None:
            self._findings.note(binder.name, of)
            self._findings.variables.setdefault(variable.name, (binder.name.span.source, binder.name.span.start))
        return variable

    def pattern(self, node: tree.Pattern, of: Type | None, bindings: Bindings) -> Pattern:
        if of is ANY and isinstance(node, tree.Binder) and node.type is None:
            bindings.insert(0, (binder_name(node), _HOLE))
            return make.make_pat_var(Variable("hole", ANY, self.current))
        return super().pattern(node, of, bindings)

    def definition_body(self, definition: Inlined, process: bool) -> Node:
        self._findings.called.add(definition)
        body = super().definition_body(definition, process)
        if not process:
            self._findings.note(definition.written.name, body.type)
        return body

    def branch(self, node: tree.Branch, process: bool) -> make.Branch | None:
        for bound in node.bounds:
            self.environment.lookup(bound.param, Param)
        return super().branch(node, process)

    def continuation(self, node: tree.Tree | None, process: bool) -> Node:
        check = super().continuation
        if node is None or not process:
            return check(node, process)
        return self._process(node, lambda: check(node, True), make.YIELD)

    def input_process(self, node: tree.Tree | None) -> Process:
        if isinstance(node, tree.Repl):
            self._guarded(lambda: self.environment.lookup(node.param, Param))
        check = super().input_process
        return make.NIL if node is None else self._process(node, lambda: check(node), make.NIL)

    def _process(self, node: tree.Tree, work: Callable[[], Node], instead: Node) -> Node:
        """After an error in the first instruction of `node`, go on with the others."""
        if (self.instance, id(node)) in self._seen:
            return instead
        self._seen.add((self.instance, id(node)))
        found = self._guarded(work)
        if found is not None:
            return found
        holes: Bindings = [(binder_name(binder), _HOLE) for binder in _binders(node)]
        if isinstance(node, (tree.Return, tree.Output)):
            self.input_process(node.rest)
        elif not isinstance(node, tree.Repl):
            self.under(holes, getattr(node, "body", None), True)
            self.continuation(getattr(node, "otherwise", None), True)
        return instead


def check_process(node: tree.Tree, reader: Reader, findings: Findings, report: Report) -> Arrays:
    """Report the errors of the main process `node`, and give its arrays."""
    survey = _Survey(reader.environment, reader.supply)
    try:
        arrays = survey.visit(node, {})
    except InputError as error:
        report(error)
        return {}
    _Elaborator(survey, arrays, reader, findings, report).input_process(node)
    return arrays


def check_definition(definition: Inlined, reader: Reader, findings: Findings, report: Report) -> None:
    """The same for a definition by itself. It may read arrays and indices that only its caller would bring."""
    written = definition.written
    survey = _Survey(definition.environment, reader.supply.fork())
    own = Findings()
    own.types, own.called = findings.types, findings.called
    elaborator = _Elaborator(survey, survey.visit(written.body, {}), reader, own, report)
    parameters = zip(map(binder_name, written.binders), definition.types, strict=True)
    elaborator.enter([(name, Variable(name, of).term) for name, of in parameters])
    elaborator.definition_body(definition, written.process)
