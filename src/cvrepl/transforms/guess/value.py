"""`guess x[c]`: guess the value of one cell (§5.1.18)."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.probability import Cardinal, atom, count
from cvrepl.calculus.processes import Let, PatVar, make_assign, make_event_abort, make_if, make_let
from cvrepl.calculus.queries import Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import BOOL, PROCESS
from cvrepl.calculus.terms import TRUE, App, Node, Term, Var, conjunction, make_equal, subnodes
from cvrepl.logic.facts.sites import body_position
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.guess.step import BAD_GUESS, Builder, Guess, base_name, refuse_guess, without_collisions


def guess_value(game: Game, settings: Settings, cell: Var, no_test: bool = False) -> Guess | Refusal:
    """The game aborts unless `cell` has the guessed value; with `no_test`, the cell is given that value."""
    variable, of = cell.variable, cell.type
    refusal = refuse_guess(game, no_test=no_test)
    if refusal is not None:
        return refusal
    constant = all(isinstance(node, App) for index in cell.args for node in subnodes(index))
    if not constant or [index.type for index in cell.args] != [index.type for index in variable.indices]:
        return Refusal(f"a guess is about one cell of {variable}, so each of its indices must be a constant")
    if any(isinstance(query, Secrecy) and query.variable is variable for query in game.queries):
        return Refusal(f"{variable} is to be proved secret, so it cannot be guessed")
    if not of.bounded or of.max_size > settings.max_guess:
        return Refusal(f"the type of a guessed value must have at most 2^{settings.max_guess} elements (maxGuess)")
    definitions = _definitions(game, settings, cell, no_test)
    if isinstance(definitions, Refusal):
        return definitions
    builder = Builder(game, settings)
    tested = builder.tested(variable.name, of)
    marker = None
    if any(isinstance(query, Secrecy) for query in game.queries):
        marker = builder.supply.variable(f"guess_{base_name(variable.name)}_defined", BOOL, variable.indices)

    def guessed(definition: Node) -> Node:
        if no_test and isinstance(definition, Let):
            return _assigned(builder, definition, cell, tested)
        children = list(definition.children)
        position = body_position(definition)
        abort = make_event_abort(builder.reserved(BAD_GUESS))
        test: Node = make_if(make_equal(variable.term, tested), children[position], abort)
        children[position] = test if marker is None else make_assign(marker, TRUE, test)
        return definition.rebuild(tuple(children))

    def rewritten(point: Point) -> Node:
        if not any(point.covers(definition) for definition in definitions):
            return point.node
        if any(point.is_at(definition) for definition in definitions):
            return guessed(point.node)
        return point.node.rebuild(tuple(map(rewritten, point.children())))

    factor = atom(Cardinal(of)) if of.param is None else count(of.param)
    case = builder.case(rewritten(Point(game.process)), builder.with_defined(marker, factor))
    return builder.guess(f"guess the value of the variable {cell}{' no_test' if no_test else ''}", [case])


def _definitions(game: Game, settings: Settings, cell: Var, no_test: bool) -> list[Point] | Refusal:
    """The definitions of `cell`; each other definition of its variable must be of other cells."""
    prover = Prover(game, without_collisions(settings))
    here = conjunction(map(make_equal, cell.variable.indices, cell.args))
    result = []
    for point in game.definitions.get(cell.variable, []):
        body = point.children()[body_position(point.node)]
        if body.node.type is not PROCESS:
            return Refusal(f"{cell.variable} is defined inside a term", point.occurrence)
        if here is TRUE or prover.at(body).proves(here):
            if no_test and not (isinstance(point.node, Let) and isinstance(point.node.pattern, PatVar)):
                return Refusal(f"no_test needs {cell.variable} to be defined by assignments", point.occurrence)
            result.append(point)
        elif not prover.at(body).refutes(here):
            return Refusal("it is not known whether this defines the guessed cell or another one", point.occurrence)
    return result or Refusal(f"this cell of {cell.variable} is never defined")


def _assigned(builder: Builder, definition: Let, cell: Var, tested: Term) -> Node:
    """A term that is not simple may have effects, so it is still evaluated."""
    assigned = make_let(definition.pattern, tested, definition.body, definition.otherwise)
    if definition.term.simple:
        return assigned
    return make_assign(builder.supply.variable("ignore", cell.type, cell.variable.indices), definition.term, assigned)
