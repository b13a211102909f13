"""A confirmed attack in words."""

from __future__ import annotations

import attrs

from cvrepl.attack.confirm import Confirmed
from cvrepl.attack.recipes import Suspect, show_application, show_recipe
from cvrepl.attack.replay import Playback
from cvrepl.attack.result import Attack, Exchange
from cvrepl.attack.unfolding import show_address
from cvrepl.calculus.processes import Let, PatVar
from cvrepl.calculus.queries import Correspondence, Notion, Query, Secrecy, event_atoms
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import FALSE
from cvrepl.semantics.machine import Raised, Value
from cvrepl.semantics.properties import satisfies
from cvrepl.syntax.print.queries import show_query

MAX_DEPTH = 5


class _Names:
    """Shows the values of a run by the variables that hold them."""

    def __init__(self, run: Playback) -> None:
        self.world = run.world
        self.names: dict[Value, str] = {}
        for (variable, indices), value in run.state.cells.items():
            shape = run.world.shape(value)
            nodes = [point.node for point in run.game.definitions.get(variable, ())]
            assigned = all(isinstance(node, Let) and isinstance(node.pattern, PatVar) for node in nodes)
            long_term = assigned and not indices and shape is not None and shape.args and not shape.function.data
            if isinstance(value, bytes) and (variable in run.game.randoms or long_term):
                self.names.setdefault(value, show_address((variable.name, indices)))
        for own, value in run.own.items():
            self.names.setdefault(value, show_recipe(own))

    def show(self, value: Value, depth: int = MAX_DEPTH) -> str:
        if isinstance(value, int):
            return str(value).lower()
        shape = self.world.shape(value)
        if value in self.names or shape is None:
            return self.names.get(value, "random")
        if shape.args and not depth:
            return "..."
        return show_application(shape.function, [self.show(arg, depth - 1) for arg in shape.args])

    def event(self, raised: Raised) -> str:
        return show_application(raised.event, [self.show(arg, MAX_DEPTH - 2) for arg in raised.args])


def _broken_correspondence(query: Correspondence, run: Playback) -> str:
    premises = " and ".join(dict.fromkeys(atom.event.name for atom in query.premises))
    wanted = " or ".join(dict.fromkeys(atom.event.name for atom in event_atoms(query.conclusion)))
    if query.conclusion is FALSE:
        return f"The adversary reaches {premises}, which the query rules out."
    shared = attrs.evolve(query, premises=tuple(attrs.evolve(atom, injective=False) for atom in query.premises))
    if satisfies(shared, run.state.events, run.world):
        return f"Several executions of {premises} rest on the same execution of {wanted}: injectivity fails."
    missing = f": no execution of {wanted} makes it true" if wanted else ""
    return f"The adversary reaches {premises}, and the conclusion is false{missing}."


def describe(query: Query, candidate: Suspect, confirmed: Confirmed) -> Attack:
    run = confirmed.run
    names = _Names(run)
    exchanges = []
    for position, (call, value, raised) in enumerate(zip(candidate.calls, run.answers, run.raised, strict=True)):
        message = "" if call.cell else show_recipe(call.message)
        answer = None if value is None else names.show(value)
        if call.tested and isinstance(query, Secrecy):
            if query.notion is not Notion.REAL_OR_RANDOM:
                continue
            answer = answer and f"{show_address((query.variable.name, call.address[1]))}, or a random value"
        answer = "" if answer == "()" else answer and f"m{position + 1} = {answer}"
        events = tuple(map(names.event, raised))
        exchanges.append(Exchange(call.role, show_address(call.address), message.removeprefix("()"), answer, events))
    world = run.world
    instances = [world.instance.text] if world.instance.text else []
    for function in dict.fromkeys(form.function for form in world.images):
        if function.result is BOOL and world.signature.is_open(function):
            instances.append(f"{function} is always false")
    violation = _broken_correspondence(query, run) if isinstance(query, Correspondence) else confirmed.violation
    return Attack(show_query(query), tuple(exchanges), violation, tuple(instances), confirmed.evidence)
