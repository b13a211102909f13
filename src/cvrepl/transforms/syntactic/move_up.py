"""`move up`: draw a random, or compute a value, earlier and once for several branches (§5.1.10)."""

from __future__ import annotations

from itertools import combinations, combinations_with_replacement

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.processes import Let, New, PatVar, bound_variables, make_assign, make_new
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import FALSE, Index, Node, Term, Var, Variable, disjunction, make_different, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.logic.facts.facts import fresh_indices
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.defined_lists import graft, guaranteed
from cvrepl.transforms.places import is_output_process, not_found
from cvrepl.transforms.syntactic.remove_assign import can_be_copied
from cvrepl.transforms.syntactic.replace import are_equal


def move_up(game: Game, settings: Settings, variables: tuple[Variable, ...], occurrence: int) -> Step | Refusal:
    """Define one variable at `occurrence`, and the others from it."""
    variables = tuple(dict.fromkeys(reversed(variables)))
    target = locate(game.process, occurrence)
    if target is None:
        return not_found(occurrence)
    if not is_output_process(target.node):
        return Refusal("a definition can only be moved to an output process", occurrence)
    prover = Prover(game, settings)
    fault = _fault(game, prover, variables, target)
    if fault is not None:
        return Refusal(fault, occurrence)
    sites = [site for variable in variables for site in game.definitions[variable]]
    value: Term | None = None
    if isinstance(sites[0].node, New):
        for first, second in combinations_with_replacement(sites, 2):
            if not run_once(prover, target, first, second):
                return Refusal(
                    f"this random may be drawn more than once for each run of {occurrence}", first.occurrence
                )
    else:
        found = _common_value(prover, settings, target, sites)
        if isinstance(found, Refusal):
            return found
        value = found
    supply = Supply(game.names)
    moved = next(
        (each for each in variables if each.indices == target.indices and not game.has_array_access(each)), None
    )
    moved = moved or supply.variable(variables[0].name, variables[0].type, target.indices)
    body = _redefined(target.node, variables, moved)
    if value is None:
        process = target.replace(make_new(moved, body))
    else:
        process = graft(prover, target, make_assign(moved, value, body))
    names = [variable.name for variable in variables]
    did = Did.RANDOMS_MOVED_UP if value is None else Did.ASSIGNMENTS_MOVED_UP
    step = Step(
        game.with_process(process, supply),
        f"move up {' '.join(names)} to occurrence {occurrence}",
        details=(Detail(did, (occurrence,), (variables, moved)),),
    )
    return prover.charged(step)


def _fault(game: Game, prover: Prover, variables: tuple[Variable, ...], target: Point) -> str | None:
    if not variables:
        return "there is no variable to move"
    kinds: dict[type[Node], str] = {}
    for variable in variables:
        sites = game.definitions.get(variable, [])
        if not sites or not all(target.covers(site) for site in sites):
            return f"{variable.name} must be defined under the occurrence where it is moved, and only there"
        if variable.type is not variables[0].type:
            return f"{variable.name} and {variables[0].name} do not have the same type"
        for site in sites:
            node = site.node
            if not isinstance(node, New) and not (isinstance(node, Let) and isinstance(node.pattern, PatVar)):
                return f"{variable.name} is not defined by a random choice or a plain assignment"
            kinds.setdefault(type(node), variable.name)
    if len(kinds) > 1:
        return f"{kinds[New]} is defined by a random choice but {kinds[Let]} by an assignment"
    for one, other in combinations(variables, 2):
        if prover.compatible_cells(one.term, other.term) is not FALSE:
            return f"{one.name} and {other.name} may both be defined"
    return None


def run_once(prover: Prover, target: Point, first: Point, second: Point) -> bool:
    """Whether one run of `target` cannot lead to a run of `first` and to another run of `second`."""
    own = second.indices[: len(second.indices) - len(target.indices)]
    copy = fresh_indices(own)
    if first is second:
        apart = disjunction([make_different(index, copy[index]) for index in own])
    else:
        apart = prover.compatible(first, first.indices, second, tuple([substitute(i, copy) for i in second.indices]))
    if apart is FALSE:
        return True
    # Either run may come first, so what a `find` failed to see in one says nothing of the other: `renamed` drops it.
    state = prover.empty.assume(prover.facts_at(first).renamed({})).assume(prover.facts_at(second).renamed(copy))
    return state.add(apart).contradictory


def _common_value(prover: Prover, settings: Settings, target: Point, sites: list[Point]) -> Term | Refusal:
    """An assigned term that can be computed at `target`, and that is equal to each of the others where it stands."""
    terms = [site.node.children[1] for site in sites]
    for site, term in zip(sites, terms, strict=True):
        if not can_be_copied(term):
            return Refusal("an assigned term may only have variables, functions and tests", site.occurrence)
    known = guaranteed(target, prover)
    value = next((term for term in terms if _can_be_computed(term, known, target)), None)
    if value is None:
        return Refusal("none of the assigned terms is defined here", target.occurrence)
    for site, term in zip(sites, terms, strict=True):
        if term is not value and not (term.simple and value.simple and are_equal(prover, settings, site, term, value)):
            return Refusal("could not prove that all the assigned terms are equal", site.occurrence)
    return value


def _can_be_computed(term: Term, known: dict[Var, None], target: Point) -> bool:
    indices = [node for node in subnodes(term) if isinstance(node, Index)]
    return all(cell in known for cell in cells(term)) and all(index in target.indices for index in indices)


def _redefined(node: Node, variables: tuple[Variable, ...], moved: Variable) -> Node:
    """`node` without the definitions of `moved`, and with the other `variables` defined from it."""
    if node.simple or not node.children:
        return node
    node = node.rebuild(tuple([_redefined(child, variables, moved) for child in node.children]))
    if isinstance(node, (New, Let)):
        for variable in bound_variables(node):
            if variable in variables:
                return node.body if variable is moved else make_assign(variable, moved.term, node.body)
    return node
