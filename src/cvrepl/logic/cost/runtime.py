"""Runtimes and lengths: the arguments at which an assumption's probability is taken.

A runtime is a sum of elementary actions, each times the number of its executions. Parallel
processes add up; of exclusive branches, each action counts as often as in the branch that has
the most of it. `ignoreSmallTimes` says which actions are left out.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Final, TypeAlias

from cvrepl.calculus.assumptions import Equivalence, Group, Oracle
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import (
    ActionTime,
    Atom,
    Count,
    Length,
    MaxLength,
    NamedTime,
    Poly,
    Time,
    TypeLength,
    atom,
    maximum,
)
from cvrepl.calculus.processes import (
    Event,
    Find,
    Get,
    If,
    Input,
    Insert,
    Let,
    New,
    Output,
    PatApp,
    PatEqual,
    PatVar,
    Repl,
    pattern_term,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Function, Kind, Param, Table, Type, comparison_symbol, is_placeholder
from cvrepl.calculus.terms import App, Index, Node, Term, Var, subnodes
from cvrepl.calculus.usage import defines
from cvrepl.calculus.work import pulse

_Copies: TypeAlias = tuple[Param, ...]
"""The bounds whose product is the number of executions."""
_Subject: TypeAlias = Function | Type | int | tuple[Type, ...] | None
_Tally: TypeAlias = dict[tuple[_Copies, str, _Subject, tuple[Poly, ...]], int]

_CONNECTIVES: Final = (Kind.AND, Kind.OR, Kind.NOT)


def game_time(game: Game, settings: Settings) -> Poly:
    """The runtime of `game`, without the adversary's."""
    return context_time(game, settings, game.process, {})


def context_time(game: Game, settings: Settings, context: Node, answers: Mapping[Term, Term]) -> Poly:
    """The runtime of `context`, which is the process of `game` with calls to oracles in the place of some terms.

    Of a call, the context computes only the arguments. `answers` has the term of the game that each call stands for.
    """
    return _formula(_Clock(settings, _Lengths(game.process, answers), [((), context)]).run(context, ()))


def equivalence_time(equivalence: Equivalence, settings: Settings) -> Poly:
    """The time to run either side of `equivalence` in full, over the counts and lengths of its left side."""
    left = list(_oracles(equivalence.left, ()))
    right = list(_oracles(equivalence.right, ()))
    values: dict[Term, Term] = {}
    for (_, before), (_, after) in zip(left, right, strict=True):
        values.update({new.term: old.term for old, new in zip(before.arguments, after.arguments, strict=True)})
        defined = defines(after.body)
        for node in subnodes(after.body):
            if isinstance(node, Let) and isinstance(node.pattern, PatVar) and defined.count(node.pattern.variable) == 1:
                values[node.pattern.variable.term] = node.term
    return _formula(_larger(_side_tally(left, settings, {}), _side_tally(right, settings, values)))


def side_time(side: Sequence[Group], settings: Settings) -> Poly:
    """The time to answer every call to one side of an equivalence."""
    return _formula(_side_tally(list(_oracles(side, ())), settings, {}))


def named(time: Poly) -> Poly:
    """The adversary's runtime plus `time`, to be printed as `time_k`."""
    return atom(NamedTime(args=(time + atom(Time()),))) if time else atom(Time())


def max_length(terms: Iterable[Term], game: Game) -> Poly:
    """A bound on the length of each of `terms` in `game`."""
    lengths = _Lengths(game.process)
    return maximum([lengths.of(term) for term in terms])


class _Lengths:
    """Lengths in the game `process`, or in an equivalence. A cell or a call in `values` is as long as its value."""

    def __init__(self, process: Node | None, values: Mapping[Term, Term] | None = None) -> None:
        self._process = process
        self._values = dict(values or {})
        self._known: dict[Node, Poly] = {}

    def of(self, term: Term) -> Poly:
        length = self._known.get(term)
        if length is None:
            length = self._known[term] = self._measure(term)
        return length

    def of_unbounded(self, terms: Sequence[Term]) -> tuple[Poly, ...]:
        return tuple([self.of(term) for term in terms if not term.type.bounded])

    def _measure(self, term: Term) -> Poly:
        if term.type.bounded:
            return atom(TypeLength(term.type))
        name = term.variable.term if isinstance(term, Var) else term
        value = self._values.pop(name, None)  # popped, as the value may read the variable's other cells
        if value is not None:
            length = self.of(value)
            self._values[name] = value
            return length
        if isinstance(term, Var):
            return atom(MaxLength(name, self._process))
        if isinstance(term, App):
            return atom(Length(term.function.original, args=self.of_unbounded(term.args)))
        return maximum([self.of(outcome) for outcome in _outcomes(term)])


def _outcomes(node: Node) -> Sequence[Node]:
    """The exclusive continuations of a control construct: its last children, or its branches' bodies."""
    if isinstance(node, Find):
        return [*(branch.body for branch in node.branches), node.otherwise]
    if isinstance(node, (If, Get)) or (isinstance(node, Let) and node.otherwise is not None):
        return node.children[-2:]
    return node.children[-1:]


class _Clock:
    """Counts the actions of processes and terms. `roots` are all the code that may fill a table."""

    def __init__(self, settings: Settings, lengths: _Lengths, roots: Sequence[tuple[_Copies, Node]]) -> None:
        self._ignore = settings.ignore_small_times
        self._lengths = lengths
        self._roots = roots

    def run(self, node: Node, copies: _Copies) -> _Tally:
        tally: _Tally = {}
        self._add(tally, node, copies)
        return tally

    def _add(self, tally: _Tally, node: Node, copies: _Copies) -> None:
        pulse(0)
        children = node.children
        if isinstance(node, (Var, App, Index)):
            self._add_term(tally, node, copies)
        elif isinstance(node, Find):
            self._add_find(tally, node, copies)
        elif isinstance(node, Repl):
            self._add(tally, node.body, (*copies, node.index.param))
        elif isinstance(node, (Input, Output)):
            self._add_communication(tally, node, copies)
        elif isinstance(node, (If, Let, Get)):
            tests = len(children) - len(_outcomes(node))
            for rows in self._rows(node.table) if isinstance(node, Get) else [()]:
                self._add_all(tally, children[:tests], copies + rows)
            if isinstance(node, If):
                self._detail(tally, copies, "if", None)
            self._add_exclusive(tally, children[tests:], copies)
        elif isinstance(node, Event):
            _count(tally, copies, "apply", node.call.function, self._lengths.of_unbounded(node.call.args[1:]))
            self._add_all(tally, (*node.call.args, node.body), copies)
        else:
            if isinstance(node, New):
                self._detail(tally, copies, "new", node.variable.type)
            elif isinstance(node, PatApp) and self._counts(node.function):
                parts = self._lengths.of_unbounded([pattern_term(arg) for arg in node.args])
                _count(tally, copies, "let", node.function, parts)
            elif isinstance(node, PatEqual) and self._counts(comparison_symbol(Kind.EQUAL, node.type)):
                equal = comparison_symbol(Kind.EQUAL, node.type)
                _count(tally, copies, "apply", equal, self._lengths.of_unbounded([node.term]))
            self._add_all(tally, children, copies)

    def _add_all(self, tally: _Tally, nodes: Sequence[Node], copies: _Copies) -> None:
        for node in nodes:
            self._add(tally, node, copies)

    def _add_term(self, tally: _Tally, term: Term, copies: _Copies) -> None:
        if isinstance(term, Index):
            self._detail(tally, copies, "!", None)
        elif isinstance(term, Var):
            self._detail(tally, copies, "[]", len(term.args))
        elif isinstance(term, App) and self._counts(term.function):
            function = term.function.original
            if function.kind is Kind.DIFFERENT:
                function = comparison_symbol(Kind.EQUAL, function.arguments[0])
            _count(tally, copies, "apply", function, self._lengths.of_unbounded(term.args))
        self._add_all(tally, term.children, copies)

    def _add_find(self, tally: _Tally, find: Find, copies: _Copies) -> None:
        for branch in find.branches:
            tries = copies + tuple([index.param for index in branch.indices])
            self._detail(tally, tries, "find", len(branch.indices))
            self._add_all(tally, (*branch.defined, branch.condition), tries)
        self._add_exclusive(tally, _outcomes(find), copies)

    def _add_communication(self, tally: _Tally, node: Input | Output, copies: _Copies) -> None:
        *indices, message, rest = node.children
        if isinstance(node, Input):
            self._detail(tally, copies, "in", len(indices))
        elif self._ignore == 0:
            sent = (*indices, message)
            _count(tally, copies, "out", tuple([term.type for term in sent]), self._lengths.of_unbounded(sent))
        framing = isinstance(message, (App, PatApp)) and message.function.kind is Kind.TUPLE and self._ignore >= 2
        self._add_all(tally, (*indices, *(message.children if framing else (message,)), rest), copies)

    def _add_exclusive(self, tally: _Tally, branches: Sequence[Node], copies: _Copies) -> None:
        costly = [node for node in branches if node.children or isinstance(node, (Var, App, Index))]
        if len(costly) == 1:  # no copying down a long chain of tests without `else`
            self._add(tally, costly[0], copies)
            return
        most: _Tally = {}
        for node in costly:
            most = _larger(most, self.run(node, copies))
        for action, times in most.items():
            tally[action] = tally.get(action, 0) + times

    def _counts(self, function: Function) -> bool:
        """Whether applying or matching `function` is large enough to count."""
        if self._ignore >= 3:
            compares = function.kind is Kind.EQUAL or function.kind is Kind.DIFFERENT
            if not function.arguments or (compares and function.arguments[0].bounded):
                return False
        if self._ignore >= 2:
            empty = function.kind is Kind.TUPLE and not function.arguments
            return not (empty or function.kind in _CONNECTIVES or is_placeholder(function))
        return True

    def _detail(self, tally: _Tally, copies: _Copies, action: str, subject: _Subject) -> None:
        if self._ignore == 0:
            _count(tally, copies, action, subject, ())

    def _rows(self, table: Table) -> list[_Copies]:
        """For each `insert` into `table`, how often it may run."""
        rows = []
        pending = list(self._roots)
        while pending:
            copies, node = pending.pop()
            if isinstance(node, Insert) and node.table is table:
                rows.append(copies)
            inner = (*copies, node.index.param) if isinstance(node, Repl) else copies
            pending.extend([(inner, child) for child in node.children if not child.simple])
        return rows


def _count(tally: _Tally, copies: _Copies, action: str, subject: _Subject, lengths: tuple[Poly, ...]) -> None:
    key = (copies, action, subject, lengths)
    tally[key] = tally.get(key, 0) + 1


def _larger(most: _Tally, other: _Tally) -> _Tally:
    """Raise each count of `most` to that of `other`, in place."""
    for action, times in other.items():
        if times > most.get(action, 0):
            most[action] = times
    return most


def _formula(tally: _Tally) -> Poly:
    terms = []
    counts: dict[_Copies, list[tuple[Atom, int]]] = {}
    for (copies, action, subject, lengths), times in tally.items():
        factors = counts.get(copies)
        if factors is None:
            factors = counts[copies] = [(Count(param), copies.count(param)) for param in dict.fromkeys(copies)]
        terms.append(((*factors, (ActionTime(action, subject, args=lengths), 1)), Fraction(times)))
    return Poly(terms)


def _oracles(members: Sequence[Group | Oracle], copies: _Copies) -> Iterator[tuple[_Copies, Oracle]]:
    for member in members:
        if isinstance(member, Oracle):
            yield copies, member
        else:
            yield from _oracles(member.members, copies if member.index is None else (*copies, member.index.param))


def _side_tally(oracles: list[tuple[_Copies, Oracle]], settings: Settings, values: Mapping[Term, Term]) -> _Tally:
    bodies = [(copies, oracle.body) for copies, oracle in oracles]
    clock = _Clock(settings, _Lengths(None, values), bodies)
    tally: _Tally = {}
    for copies, body in bodies:
        for action, times in clock.run(body, copies).items():
            tally[action] = tally.get(action, 0) + times
    return tally
