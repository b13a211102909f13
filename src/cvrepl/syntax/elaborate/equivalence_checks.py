"""The conditions on the two sides of an `equiv` under which `crypto` can use it.

Most are about indices. The result of an oracle must not depend on how the calls are
numbered, so the right side may only store and compare whole sequences of indices.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, TypeAlias

from cvrepl.calculus.assumptions import Group, Oracle
from cvrepl.calculus.processes import Branch, Find, Get, Insert, Let, PatVar, bound_variables
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import Kind, Type
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, subnodes
from cvrepl.syntax.elaborate.statements import variables_of
from cvrepl.syntax.source import Span

Sequence: TypeAlias = tuple[Term, ...]


class Notes:
    """What the checks need to know of how one side was written."""

    def __init__(self) -> None:
        self.places: Final[dict[object, Span]] = {}
        self.given: Final[dict[Oracle, list[tuple[Var, Span]]]] = {}
        """The cells that each oracle reads, with no `defined`, at indices that it takes as arguments."""


def members(parts: tuple[Group | Oracle, ...]) -> Iterator[Group | Oracle]:
    for member in parts:
        yield member
        if isinstance(member, Group):
            yield from members(member.members)


def oracles(parts: tuple[Group | Oracle, ...]) -> list[Oracle]:
    return [member for member in members(parts) if isinstance(member, Oracle)]


def groups(parts: tuple[Group | Oracle, ...]) -> list[Group]:
    return [member for member in members(parts) if isinstance(member, Group)]


def check_left(left: tuple[Group, ...], notes: Notes, *, to_prove: bool) -> None:
    for group in left:
        if not group.randoms and not group.all and not to_prove:
            raise notes.places[group].error("A group without a random choice must be in the mode [all].")
    used: set[Variable] = set()
    for oracle in oracles(left):
        own = set(variables_of(oracle.body))
        used |= own
        for argument in oracle.arguments:
            if argument not in own:
                raise notes.places[argument].error(f"The argument {argument} is not used in the result of the oracle.")
    for group in groups(left):
        for random in group.randoms:
            if random not in used:
                raise notes.places[random].error(f"The random {random} is not used by any oracle.")
        if not group.randoms and (len(group.members) > 1 or isinstance(group.members[0], Group)):
            raise notes.places[group].error("A replication without a random choice may have only one oracle under it.")


def check_sides(left: tuple[Group, ...], right: tuple[Group, ...], ours: Notes, theirs: Notes) -> None:
    pairs = list(zip(oracles(left), oracles(right), strict=True))
    for side, notes in ((right, theirs), (left, ours)):
        randoms = {random for group in groups(side) for random in group.randoms}
        for oracle in oracles(side):
            _check_given_cells(oracle, notes, randoms)
    for oracle in oracles(right):
        if any(isinstance(node, (Get, Insert)) and node.table.linear for node in subnodes(oracle.body)):
            raise theirs.places[oracle].error("A [linear] table can be used only in a process, not in an equivalence.")
    checker = _RightSide(right, theirs)
    for old, new in pairs:
        counterpart: dict[Term, Term] = {a.term: b.term for a, b in zip(old.arguments, new.arguments, strict=True)}
        sequences: list[Sequence] = [tuple([counterpart[index] for index in cell.args]) for cell, _ in ours.given[old]]
        for cell, span in theirs.given[new]:
            if cell.args not in sequences:
                raise span.error(f"{cell.variable} may be undefined at these indices: the left side does not use them.")
        checker.given[new] = sequences
        checker.whole.update([argument for argument in new.arguments if (argument.term,) in sequences])
    checker.check(right, ())
    for first, second in zip(groups(left), groups(right), strict=True):
        tested = [random for random in second.unchanged if random in checker.tested]
        if len(tested) > 1:
            twin = next(random for random in first.randoms if random.name == tested[0].name)
            raise ours.places[twin].error(
                f"The right side relies on the definition of both {tested[0]} and {tested[1]}, "
                "which a game need not define at the same time."
            )


def _check_given_cells(oracle: Oracle, notes: Notes, randoms: set[Variable]) -> None:
    """Such a cell is a random at a whole sequence of arguments, and an argument is in one sequence only."""
    arguments = [argument.term for argument in oracle.arguments]
    sequence_of: dict[Term, Sequence] = {}
    for cell, span in sorted(notes.given[oracle], key=lambda given: given[1].start):
        if cell.variable not in randoms:
            raise span.error(f"{cell.variable} may be undefined here: a defined condition must guard this reference.")
        if not all(index in arguments for index in cell.args) or len(set(cell.args)) < len(cell.args):
            raise span.error("If an index is an argument of the oracle, all the indices must be distinct arguments.")
        for index in cell.args:
            if sequence_of.setdefault(index, cell.args) != cell.args:
                raise span.error("An index that is an argument may be used in only one sequence of indices.")


def _suffixes(sequence: Sequence) -> list[Sequence]:
    return [sequence[start:] for start in range(len(sequence))]


def _show(sequence: Sequence) -> str:
    names = [index.variable.name if isinstance(index, Var) else repr(index) for index in sequence]
    return names[0] if len(names) == 1 else f"({', '.join(names)})"


class _RightSide:
    def __init__(self, right: tuple[Group, ...], notes: Notes) -> None:
        self.notes = notes
        self.given: dict[Oracle, list[Sequence]] = {}
        self.randoms = {random for group in groups(right) for random in group.randoms}
        self.tested = {cell.variable for cells in notes.given.values() for cell, _ in cells}
        """The randoms that are read at other indices, with no variable of an oracle to vouch for them."""
        self.above: dict[Variable, frozenset[Variable]] = {}
        """The variables that are defined whenever this one is."""
        self.holders: dict[Variable, tuple[Type, ...]] = {}
        """The variables in which indices are stored, and the types of these."""
        self.whole: set[Variable] = set()
        """The indices that a `find` chooses or an oracle receives, and that are a whole sequence by themselves."""
        self.allowed: list[Sequence] = []
        self.collect(right, frozenset())

    def collect(self, parts: tuple[Group | Oracle, ...], scope: frozenset[Variable]) -> None:
        for member in parts:
            own = member.randoms if isinstance(member, Group) else member.arguments
            inner = scope | frozenset(own)
            self.above.update(dict.fromkeys(own, inner))
            if isinstance(member, Group):
                self.collect(member.members, inner)
            else:
                self.collect_body(member.body, inner)

    def collect_body(self, node: Node, scope: frozenset[Variable]) -> None:
        if node.simple:
            return
        own = bound_variables(node)
        inner = scope | frozenset(own) if own else scope
        for variable in own:
            self.above[variable] = self.above.get(variable, inner) & inner
        if isinstance(node, Let) and isinstance(node.pattern, PatVar) and (types := self.stored(node.term)):
            self.holders[node.pattern.variable] = types
        if isinstance(node, Branch):
            outermost = [cell.args[-1] for cell in node.defined if cell.args]
            self.whole.update([v for v, i in zip(own, node.indices, strict=True) if i in outermost])
        if isinstance(node, Get):
            self.holders.update({variable: (variable.type,) for variable in own if variable.type.param})
        for child in node.children:
            self.collect_body(child, inner if child is getattr(node, "body", None) else scope)

    def stored(self, term: Term) -> tuple[Type, ...]:
        """The types of the indices that `term` holds."""
        if isinstance(term, Var) and term.variable in self.holders:
            return self.holders[term.variable]
        parts = term.args if isinstance(term, App) and term.function.kind is Kind.TUPLE else (term,)
        return tuple([part.type for part in parts]) if any(part.type.param for part in parts) else ()

    def check(self, parts: tuple[Group | Oracle, ...], current: Sequence) -> None:
        for member in parts:
            if isinstance(member, Group):
                self.check(member.members, current if member.index is None else (member.index, *current))
            else:
                self.allowed = _suffixes(current) + self.given[member]
                self.term(member.body, self.notes.places[member])

    def sequence(self, sequence: Sequence, span: Span) -> None:
        if sequence not in self.allowed:
            allowed = ", ".join(dict.fromkeys(map(_show, self.allowed))) or "none"
            raise span.error(
                f"The indices {_show(sequence)} cannot be used on their own. Whole sequences of indices can: "
                f"here, {allowed}."
            )

    def term(self, node: Node, span: Span) -> None:
        span = self.notes.places.get(node, span)
        if isinstance(node, Var) and (
            node.variable in self.holders or node.variable in self.whole or not node.type.param
        ):
            return
        if isinstance(node, (Var, Index)):
            self.sequence((node,), span)
        elif isinstance(node, App) and node.function.kind is Kind.TUPLE and self.stored(node):
            self.sequence(node.args, span)
        elif isinstance(node, Find):
            for branch in node.branches:
                self.branch(branch, span)
            self.term(node.otherwise, span)
        else:
            for child in node.children:
                self.term(child, span)
            if isinstance(node, App):
                self.operands(node, span)

    def operands(self, node: App, span: Span) -> None:
        held = [self.stored(arg) for arg in node.args]
        if node.function.kind not in (Kind.EQUAL, Kind.DIFFERENT):
            if any(held):
                raise span.error("Indices may only be stored and compared.")
        elif held[0] != held[1]:
            raise span.error("The two sides of this comparison must hold indices of the same types.")

    def branch(self, branch: Branch, span: Span) -> None:
        mark = len(self.allowed)
        cells = [cell for cell in branch.defined if not self.is_indirect(cell)]
        found: Sequence = ()
        if cells:
            main = next((cell for cell in cells if all(self.implies(cell, other) for other in cells)), None)
            if main is None:
                raise span.error("In an equivalence, one variable of a defined condition must imply all the others.")
            if main.variable in self.randoms:
                self.tested.update([cell.variable for cell in cells if cell is not cell.variable.term])
            found = main.args
        if set(found[: len(branch.indices)]) != set(branch.indices):
            raise span.error("In an equivalence, a variable of the defined condition must use all the indices of find.")
        if found[len(branch.indices) :]:
            self.sequence(found[len(branch.indices) :], span)
        self.allowed += _suffixes(found)[: len(branch.indices)]
        self.term(branch.condition, span)
        del self.allowed[mark:]
        chosen = tuple([variable.term for variable in branch.variables])
        self.allowed += _suffixes(tuple([at_indices(i, branch.indices, chosen) for i in found]))[: len(chosen)]
        self.term(branch.body, span)
        del self.allowed[mark:]

    def is_indirect(self, cell: Var) -> bool:
        """Whether an index of `cell` is itself read from an array."""
        return any(isinstance(part, Var) and part is not part.variable.term for part in list(subnodes(cell))[1:])

    def implies(self, cell: Var, other: Var) -> bool:
        suffix = cell.args[len(cell.args) - len(other.args) :]
        return other.variable in self.above.get(cell.variable, ()) and suffix == other.args
