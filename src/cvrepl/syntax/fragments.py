"""Text inside commands, and printed games, read against a game that exists."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import pyparsing as pp

from cvrepl.calculus.assumptions import Declarations, Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import is_expanded
from cvrepl.calculus.names import Names, Supply, split_suffix
from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import Poly
from cvrepl.calculus.processes import Find, Get, Input, Output, Process
from cvrepl.calculus.queries import Correspondence, Indistinguishability, Query, Secrecy, Unreachable, unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Function, Param, Type, constant_symbol, event_symbol
from cvrepl.calculus.terms import Index, Node, Term, Var, Variable, subnodes
from cvrepl.syntax.elaborate import equivalences, queries, statements
from cvrepl.syntax.elaborate.arrays import ArrayCollector, Arrays, ExactNames
from cvrepl.syntax.elaborate.environment import PREDEFINED, Environment
from cvrepl.syntax.elaborate.formulas import Formulas
from cvrepl.syntax.elaborate.processes import ProcessElaborator
from cvrepl.syntax.elaborate.statements import CollisionSide
from cvrepl.syntax.errors import counted
from cvrepl.syntax.parse import grammar, grammar_declarations, grammar_formulas, tree
from cvrepl.syntax.parse.elements import NAME, Build, Text, maybe, parse_text
from cvrepl.syntax.source import Source, Span

_LABEL = re.compile(r"\{[0-9]+\}")


def _parse(element: pp.ParserElement, text: str, declarations: Declarations, *, dot: bool = False) -> Any:
    if dot:
        element = Build(lambda _, value, end: value, element, maybe("."))
    return parse_text(element, Text.of(Source("<command>", text), grammar.keywords(declarations.oracles)))


def _environment(declarations: Declarations, game: Game | None = None) -> Environment:
    """The declared symbols, and those that a proof brings: its events and the `cst_T` constants."""
    symbols = {**PREDEFINED, **declarations.symbols}
    for symbol in list(symbols.values()):
        if isinstance(symbol, (Type, Param)):
            constant = constant_symbol(symbol.type if isinstance(symbol, Param) else symbol)
            symbols.setdefault(constant.name, constant)
    for query in game.queries if game else ():
        for premise in query.premises if isinstance(query, Correspondence) else ():
            symbols.setdefault(premise.event.name, premise.event)
    return Environment(symbols)


class _AtPoint(ProcessElaborator):
    """Every variable of the game may be named; the caller checks that it is defined."""

    def __init__(self, node: tree.Tree | None, game: Game, indices: tuple[Index, ...], supply: Supply) -> None:
        self.exact = ExactNames(supply, game.variables, printed=False)
        survey = ArrayCollector(_environment(game.declarations, game), supply, self.exact)
        survey.current = indices
        own = survey.visit(node, {})
        super().__init__(survey, {**own, **game.variables}, game.declarations.oracles, {})
        self.current = self.around = indices
        self.locals.update({index.name: index for index in reversed(indices)})

    def variable(self, binder: tree.Binder, of: Type) -> Variable:
        variable = super().variable(binder, of)
        if binder.name is not None and not self.instance:
            name = binder.name.name
            if self.environment.get(name) or any(index.name == name for index in self.around):
                raise binder.span.error(f"{name} is already defined, and is not a variable.")
            self.arrays[name] = variable  # even without a written type
        return variable

    def read(self, cell: Var, span: Span) -> Term:
        return cell


def read_term(text: str, game: Game, point: Point, supply: Supply | None = None) -> Term:
    """A simple term at `point`."""
    node = _parse(grammar.terms().term, text, game.declarations)
    term = _AtPoint(node, game, point.indices, supply or Supply(game.names)).term(node)
    if not term.simple:
        raise node.span.error("Only variables, indices and functions are allowed in this term.")
    return term


def read_cell(text: str, game: Game) -> Term:
    """A variable with all its indices, or any other term that is under no replication."""
    node = _parse(grammar.terms().term, text, game.declarations)
    if isinstance(node, tree.Ident) and (variable := game.variables.get(node.name)) and variable.indices:
        raise node.span.error(f"The variable {variable} needs {counted(len(variable.indices), 'index', 'indices')}.")
    return read_term(text, game, Point(game.process))


class Inserted(NamedTuple):
    """An instruction, the events that it introduces by `event_abort` and by `[unique]`, and what it defines."""

    process: Node
    events: tuple[Function, ...]
    non_unique: tuple[Function, ...]
    variables: tuple[Variable, ...]


class _Instruction(_AtPoint):
    """Each `event_abort` raises an event of its own, unless it names one that a `query_equiv` may claim."""

    def __init__(self, node: tree.Tree, game: Game, indices: tuple[Index, ...], supply: Supply) -> None:
        super().__init__(node, game, indices, supply)
        self.events: list[Function] = []
        self.claims = any(isinstance(query, Indistinguishability) and query.up_to_events for query in game.queries)

    def event(self, name: tree.Ident) -> Function:
        if self.claims and self.environment.get(name.name) is not None:
            return self.environment.event(name)
        self.events.append(event_symbol(self.supply.draw(name.name)))
        return self.events[-1]


def read_instruction(text: str, game: Game, point: Point, supply: Supply, rest: Node | None = None) -> Inserted:
    """An output process in which each omitted continuation is `rest`, by default the process at `point`."""
    node = _parse(grammar.process(game.declarations.oracles, holes=True), text, game.declarations)
    if node is None:
        return Inserted(point.node if rest is None else rest, (), (), ())
    scope = _Instruction(node, game, point.indices, supply)
    scope.hole = point.node if rest is None else rest
    process = scope.continuation(node, True)
    return Inserted(process, tuple(scope.events), tuple(scope.non_unique), tuple(scope.exact.defined))


def read_queries(text: str, game: Game, settings: Settings) -> tuple[Query, ...]:
    """A `query` declaration, with or without its final dot."""
    node = _parse(grammar_declarations.queries(), text, game.declarations, dot=True)
    variables = {**{variable.name: variable for variable in game.public_variables}, **game.variables}
    return tuple(queries.queries(node, _environment(game.declarations, game), variables, settings))


def read_probability(text: str, declarations: Declarations) -> Poly:
    node = _parse(grammar_formulas.formula(), text, declarations)
    return Formulas(_environment(declarations), Settings()).of_dimension(node, None)


def read_equivalence(
    text: str,
    declarations: Declarations,
    supply: Supply,
    symbols: Mapping[str, object] | None = None,
    settings: Settings | None = None,
) -> Equivalence:
    """An `equiv` statement that also sees `symbols`. The events that it aborts with need no declaration."""
    node = _parse(grammar_declarations.equiv(), text, declarations, dot=True)
    if not isinstance(node, tree.Equiv):
        raise node.span.error("An equivalence with its two sides is expected.")
    environment = _environment(declarations)
    environment.symbols.update(symbols or {})
    return equivalences.equivalence(node, environment, settings or Settings(), supply, {})


def read_collision_side(text: str, declarations: Declarations) -> CollisionSide:
    """`O: forall a: T; new r: T; M`, or with the random choices first; the name of the oracle is optional."""
    node = _parse(grammar_declarations.collision_side(), text, declarations)
    return statements.collision_side(node, _environment(declarations))


class _Printed(ProcessElaborator):
    """In a printed game, `[unique]` is proved already unless it names its event."""

    def non_unique_event(self, unique: tree.Unique | None) -> Function | None:
        return self.event(tree.Ident(unique.event.span, unique.event.name)) if unique and unique.event else None


def read_game(text: str, like: Game) -> Game:
    """A printed game, with or without its occurrence numbers, with the declarations and the queries of `like`.

    Its names are kept. An event that is not declared gets a query, as if a proof had introduced it.
    """
    text = _LABEL.sub(lambda label: " " * len(label[0]), text)
    declarations = like.declarations
    node = _parse(grammar.process(declarations.oracles), text, declarations)
    supply = Supply(_after(like.names, re.findall(NAME, text)))
    exact = ExactNames(supply, {}, printed=True)
    survey = ArrayCollector(_environment(declarations, like), supply, exact)
    arrays: Arrays = survey.visit(node, {})
    channels = {n.channel.name: n.channel for n in subnodes(like.process) if isinstance(n, (Input, Output))}
    scope = _Printed(survey, arrays, declarations.oracles, channels)
    scope.new_events = {}
    scope.allow_undefined = True
    process = scope.input_process(node)
    kept = [_with_variables(query, exact.variables) for query in like.queries]
    game = Game(process, declarations, tuple(kept), supply.freeze(), is_expanded(process))
    return attrs.evolve(game, queries=(*kept, *_introduced(process, scope.new_events, game.public_variables)))


def _after(names: Names, used: list[str]) -> Names:
    """`names` once all of `used` have been drawn."""
    counters = dict(names.counters)
    for name in used:
        base, suffix = split_suffix(name)
        if name not in names.issued and suffix > counters.get(base, 0):
            counters[base] = suffix
    return attrs.evolve(names, counters=counters)


def _with_variables(query: Query, variables: Mapping[str, Variable]) -> Query:
    query = attrs.evolve(query, public=tuple([variables.get(variable.name, variable) for variable in query.public]))
    if isinstance(query, Secrecy):
        return attrs.evolve(query, variable=variables.get(query.variable.name, query.variable))
    return query


def _introduced(process: Process, events: dict[str, Function], public: tuple[Variable, ...]) -> list[Unreachable]:
    non_unique = [node.event for node in subnodes(process) if isinstance(node, (Find, Get)) and node.event]
    return [unreachable(event, public, non_unique=event in non_unique) for event in events.values()]
