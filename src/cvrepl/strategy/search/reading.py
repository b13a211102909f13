"""What the recipes read off a game: its oracles, where values come from, and how to write a test about them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Branch, Input, Let, Output, PatVar
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import PROCESS, Function, Kind
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.syntax.print.printer import show_term

LARGEST_VALUE = 400


def is_comparison(node: Node) -> bool:
    return isinstance(node, App) and node.function.kind in (Kind.EQUAL, Kind.DIFFERENT)


def is_constant(node: Node) -> bool:
    return isinstance(node, App) and not node.args and node.function.kind is Kind.DECLARED


def variables_in(node: Node) -> list[Variable]:
    return list(dict.fromkeys(one.variable for one in subnodes(node) if isinstance(one, Var)))


def fields(term: Term) -> Iterator[Term]:
    """What `term` shows to whoever takes its tuples and `[data]` functions apart."""
    if isinstance(term, App) and term.function.data and term.args:
        for argument in term.args:
            yield from fields(argument)
    else:
        yield term


def unwrapped(term: Term) -> Term:
    """`term` without the unary functions at its head."""
    while isinstance(term, App) and len(term.args) == 1:
        term = term.args[0]
    return term


def oracle_of(point: Point) -> Point | None:
    """The innermost input at or above `point`."""
    return next((one for one in (point, *point.ancestors()) if isinstance(one.node, Input)), None)


def channel_of(point: Point) -> str:
    """The name of that input; empty above all inputs."""
    oracle = oracle_of(point)
    return oracle.node.channel.name if oracle is not None and isinstance(oracle.node, Input) else ""


def body_of(point: Point) -> Point:
    """The process that runs when an input, a definition or a test has succeeded."""
    return point.children()[2 if isinstance(point.node, Let) else -1]


def instruction_of(point: Point) -> Point:
    """The process that evaluates the term at `point`."""
    return next(
        one for one in (point, *point.ancestors()) if one.node.type is PROCESS and not isinstance(one.node, Branch)
    )


def is_under(point: Point, above: Point) -> bool:
    return above.occurrence <= point.occurrence <= above.last


def assigned(node: Node) -> Variable | None:
    """The variable of `let x = M`, for a simple term M."""
    if isinstance(node, Let) and isinstance(node.pattern, PatVar) and node.term.simple:
        return node.pattern.variable
    return None


class Reading:
    def __init__(self, game: Game) -> None:
        self.game = game
        self._values: dict[Term, Term] = {}

    @cached_property
    def points(self) -> list[Point]:
        """In pre-order, down to each outermost simple term."""
        return list(walk(Point(self.game.process)))

    @cached_property
    def sites(self) -> list[Point]:
        """The outermost terms that are computed."""
        return [point for point in self.points if isinstance(point.node, (App, Var)) and point.numbered]

    def all(self, kind: type[Node]) -> list[Point]:
        return [point for point in self.points if isinstance(point.node, kind)]

    @cached_property
    def applications(self) -> dict[App, Point]:
        """Each application of a function, with the first site that has it."""
        found: dict[App, Point] = {}
        for site in self.sites:
            for node in subnodes(site.node):
                if isinstance(node, App):
                    found.setdefault(node, site)
        return found

    def arguments_of(self, functions: Collection[Function]) -> set[Variable]:
        """The variables whose values may be in an argument of one of `functions`."""
        return self.sources(*[call for call in self.applications if call.function in functions])

    def sources(self, *terms: Node) -> set[Variable]:
        """The variables of `terms`, and those from which these are computed."""
        pending = [one for term in terms for one in variables_in(term)]
        found: set[Variable] = set()
        while pending:
            variable = pending.pop()
            if variable not in found:
                found.add(variable)
                nodes = [point.node for point in self.game.definitions.get(variable, ())]
                pending += [one for node in nodes if isinstance(node, Let) for one in variables_in(node.term)]
        return found

    def keys_of(self, functions: Collection[Function]) -> set[Variable]:
        """The variables that an argument of one of `functions` may hold."""
        return self.held_in([one for call in self.applications if call.function in functions for one in call.args])

    def held_in(self, terms: Iterable[Term]) -> set[Variable]:
        """The variables that `terms` may be, have as a field, or have under unary functions."""
        pending = list(terms)
        found: set[Variable] = set()
        while pending:
            term = unwrapped(pending.pop())
            if isinstance(term, App) and term.function.data:
                pending += term.args
            elif isinstance(term, Var) and term.variable not in found:
                found.add(term.variable)
                nodes = [point.node for point in self.game.definitions.get(term.variable, ())]
                pending += [node.term for node in nodes if isinstance(node, Let)]
        return found

    def value(self, term: Term) -> Term:
        """`term`, with its value in the place of each variable that is always assigned the same one."""
        known = self._values.get(term)
        if known is None:
            self._values[term] = known = term  # a cell may be assigned another cell of itself
            if isinstance(term, App):
                known = term.rebuild(tuple([self.value(argument) for argument in term.args]))
            elif isinstance(term, Var):
                nodes = [point.node for point in self.game.definitions.get(term.variable, ())]
                terms = {node.term if isinstance(node, Let) and assigned(node) else None for node in nodes}
                only = terms.pop() if len(terms) == 1 else None
                if only is not None:
                    known = at_indices(self.value(only), term.variable.indices, term.args)
            self._values[term] = known = known if known.size <= LARGEST_VALUE else term
        return known

    def value_at(self, term: Term, point: Point) -> Term:
        """`value`, which also sees the assignments above `point` to variables that have others."""
        term = self.value(term)
        for above in point.ancestors():
            variable = assigned(above.node)
            if variable is not None and isinstance(above.node, Let) and variable.term in cells(term):
                longer = at_indices(term, (variable.term,), (self.value(above.node.term),))
                term = longer if longer.size <= LARGEST_VALUE else term
        return term

    @cached_property
    def received(self) -> dict[Variable, None]:
        """The variables that hold an input, or a part of what is computed from one."""
        found: dict[Variable, None] = {}
        for variable, points in self.game.definitions.items():
            node = points[0].node
            parsed = isinstance(node, Let) and not isinstance(node.pattern, PatVar)
            if isinstance(node, Input) or (
                isinstance(node, Let) and parsed and any(one in found for one in variables_in(self.value(node.term)))
            ):
                found[variable] = None
        return found

    @cached_property
    def sent(self) -> dict[Term, Point]:
        """The fields of the outputs, each with the first output that has it."""
        found: dict[Term, Point] = {}
        for point in self.all(Output):
            if isinstance(point.node, Output) and point.node.message.simple:
                for field in fields(self.value_at(point.node.message, point)):
                    found.setdefault(field, point)
        return found

    def in_scope(self, term: Term, point: Point) -> bool:
        """Whether every variable of `term` is read at the current indices, and is defined above `point`."""
        return all(cell is cell.variable.term and self.scope(cell.variable, point) for cell in cells(term))

    def scope(self, variable: Variable, point: Point) -> Point | None:
        """The start of the code, around `point`, in which `variable` is defined."""
        bodies = (body_of(one) for one in self.game.definitions.get(variable, ()))
        return next((body for body in bodies if is_under(point, body)), None)

    def earliest(self, terms: Iterable[Term], point: Point) -> Point | None:
        """The highest process above `point` at which all of `terms` can be computed, if they have a variable."""
        terms = list(terms)
        if not all(self.in_scope(term, point) for term in terms):
            return None
        scopes = [self.scope(variable, point) for term in terms for variable in variables_in(term)]
        return max(filter(None, scopes), key=lambda scope: scope.occurrence, default=None)


class Writer:
    """Writes the text of instructions for one game, with names that it does not have yet."""

    def __init__(self, game: Game) -> None:
        self._taken = {*game.variables, *game.declarations.symbols, *game.names.issued}

    def name(self, stem: str) -> str:
        """Without a suffix `_n`, which the name supply may give to another variable."""
        name = next(one for n in count(1) if (one := f"{stem}{n if n > 1 else ''}") not in self._taken)
        self._taken.add(name)
        return name

    def indices(self, indices: Sequence[Index]) -> tuple[Index, ...]:
        return tuple(Index(self.name("j"), index.param) for index in indices)


def branch_text(indices: Sequence[Index], defined: Iterable[Term], condition: Term | None) -> str:
    """A branch of a `find`, after the keyword and up to `then`."""
    bounds = ", ".join(f"{index.name} <= {index.param.name}" for index in indices)
    needed = ", ".join(map(show_term, dict.fromkeys(defined)))
    tests = [f"defined({needed})"] * bool(needed) + ([] if condition is None else [f"({show_term(condition)})"])
    return f"{bounds}{' ' * bool(bounds)}suchthat {' && '.join(tests) or 'true'} then"
