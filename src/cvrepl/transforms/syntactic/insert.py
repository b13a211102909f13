"""`insert`: add an instruction that does not change what the game does, unless it raises a new event (§5.1.13)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import is_expanded, violation
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import locate
from cvrepl.calculus.processes import YIELD, Branch, EventAbort, Find, If, Let, New, PatVar, Process
from cvrepl.calculus.queries import unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.symbols import PROCESS, Function
from cvrepl.calculus.terms import Node, subnodes
from cvrepl.calculus.usage import defines
from cvrepl.syntax.fragments import read_instruction
from cvrepl.transforms.places import is_output_process, not_found
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions


def insert(game: Game, settings: Settings, occurrence: int, text: str) -> Step | Refusal:
    """The code at `occurrence` goes on in each branch of the instruction `text`."""
    point = locate(game.process, occurrence)
    if point is None:
        return not_found(occurrence)
    if not is_output_process(point.node):
        return Refusal("an instruction can only be inserted before an output process", occurrence)
    supply = Supply(game.names)
    instruction = read_instruction(text, game, point, supply, YIELD).process
    if not only_branches(instruction):
        return Refusal("an instruction may only test, assign, draw a random or abort, with simple terms", occurrence)
    for variable in defines(instruction):
        if game.has_array_access(variable):
            return Refusal(f"{variable.name} is already defined, and a find or a query reads it", occurrence)
    queries = [
        unreachable(event, game.public_variables, non_unique=kind) for event, kind in _events(instruction).items()
    ]
    process = rename_conditions(point.replace(_continued(instruction, point.node)), supply)
    result = attrs.evolve(game.with_process(process, supply), queries=(*game.queries, *queries))
    fault = violation(result)
    if fault is not None:
        return Refusal(fault, occurrence)
    step = Step(result, f"insert instruction {text} at occurrence {occurrence}")
    if any(query.non_unique for query in queries):
        step = _with_uniqueness(step, settings)
    return attrs.evolve(step, redraws=any(variable in game.definitions for variable in defines(instruction)))


def only_branches(instruction: Process) -> bool:
    """Whether each path of `instruction` reaches its continuation or an event, with nothing else to be seen."""
    return is_expanded(instruction) and all(
        node is YIELD
        or (isinstance(node, Find) and (node.event is not None or not node.unique))
        or isinstance(node, (New, Let, If, Branch, EventAbort))
        for node in subnodes(instruction)
        if node.type is PROCESS or isinstance(node, Find)
    )


def _events(instruction: Process) -> dict[Function, bool]:
    """The events of `instruction`, and whether each is a non-unique one."""
    return {
        node.event: isinstance(node, Find)
        for node in subnodes(instruction)
        if isinstance(node, (Find, EventAbort)) and node.event is not None
    }


def _continued(node: Node, rest: Process) -> Node:
    """`node`, with `rest` in the place of each `yield` that it can reach."""
    if node is YIELD:
        return rest
    if node.type is not PROCESS:
        return node
    children = [_continued(child, rest) for child in node.children]
    if isinstance(node, Let) and isinstance(node.pattern, PatVar):
        children[3] = YIELD
    return node.rebuild(tuple(children))


def _with_uniqueness(step: Step, settings: Settings) -> Step:
    from cvrepl.transforms.syntactic.prove_unique import prove_unique

    proof = prove_unique(step.game, settings)
    return step if isinstance(proof, Refusal) else attrs.evolve(proof, title=step.title)
