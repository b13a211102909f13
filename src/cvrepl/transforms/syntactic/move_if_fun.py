"""`move_if_fun`: move the function `if_fun` up in simple terms, or turn it into a test (§5.1.11)."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.processes import Event, EventAbort, Find, make_assign, make_if
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.symbols import Function, Kind, if_fun_symbol
from cvrepl.calculus.terms import App, Node, Term, make_app, subnodes
from cvrepl.calculus.usage import defines
from cvrepl.transforms.places import is_event_call, is_implicit, not_found


def move_if_fun(game: Game, settings: Settings, places: tuple[int | Function, ...]) -> Step | Refusal:
    """Move each `if_fun` to the root of the terms at these occurrences, and above these functions."""
    occurrences = [place for place in places if isinstance(place, int)]
    functions = [place for place in places if isinstance(place, Function)]
    if any(function.kind is Kind.IF_FUN for function in functions):
        return Refusal("if_fun cannot be moved above itself")
    for occurrence in occurrences:
        point = locate(game.process, occurrence)
        if point is None:
            return not_found(occurrence)
        if not point.node.simple or is_event_call(point.node) or is_implicit(point):
            return Refusal("if_fun can only be moved to the root of a simple term", occurrence)
        if _is_if_fun(point.node):
            return Refusal("this term is already an if_fun", occurrence)

    def lift(point: Point, node: Node) -> Node:
        wanted = point.numbered and point.occurrence in occurrences
        wanted = wanted or (isinstance(node, App) and node.function in functions)
        return _lifted(node) if wanted and node.simple and not is_event_call(node) else node

    targets = [f"above function(s) {', '.join(function.name for function in functions)}"] if functions else []
    targets += [f"occurrence(s) {', '.join(map(str, occurrences))}"] if occurrences else []
    process = _rewrite(Point(game.process), lift)
    return Step(game.with_process(process), f"move if_fun function to {' and '.join(targets)}")


def move_if_fun_level(game: Game, settings: Settings, level: int) -> Step | Refusal:
    """Move each `if_fun` that is under at least `level` functions up by that many."""
    if level < 1:
        return Refusal("the level must be at least 1")

    def visit(node: Node) -> Node:
        if node.simple and not is_event_call(node):
            path = _path_to_if_fun(node, level)
            if path is not None:
                test = _follow(node, path)
                cases = [_graft(node, path, case) for case in test.children[1:]]
                return _make_if_fun(test.children[0], cases[0], cases[1])
        return node.rebuild(tuple([visit(child) for child in node.children])) if node.children else node

    return Step(game.with_process(visit(game.process)), f"move if_fun function {level} level(s) up")


def if_fun_to_term(game: Game, settings: Settings, occurrences: tuple[int, ...]) -> Step | Refusal:
    """Turn the `if_fun` at these occurrences, or all of them if there is none, into `if` terms."""
    for occurrence in occurrences:
        point = locate(game.process, occurrence)
        if point is None:
            return not_found(occurrence)
        if not _is_if_fun(point.node):
            return Refusal("there is no if_fun here", occurrence)
    supply = Supply(game.names)
    done: list[int] = []

    def convert(point: Point, node: Node) -> Node:
        if not _is_if_fun(node) or (occurrences and point.occurrence not in occurrences):
            return node
        done.append(point.occurrence)
        if not any(has_visible_effect(game, case) for case in node.children[1:]):
            return make_if(*node.children)
        names = zip(("xcond", "xthen", "xelse"), node.children, strict=True)
        values = {supply.variable(name, value.type, point.indices): value for name, value in names}
        result: Node = make_if(*[variable.term for variable in values])
        for variable, value in reversed(values.items()):
            result = make_assign(variable, value, result)
        return result

    process = _rewrite(Point(game.process), convert)
    where = f"at occurrence(s) {', '.join(map(str, occurrences))}" if occurrences else "everywhere"
    title = f"transform if_fun function to if term {where}"
    if not done:
        return Step(game, title)
    details = (Detail(Did.IF_FUN_TO_TERM, tuple(done)),)
    return Step(attrs.evolve(game.with_process(process, supply), expanded=False), title, details=details)


def has_visible_effect(game: Game, term: Term) -> bool:
    """Whether skipping `term` could be noticed: `if_fun` evaluates both of its cases, and `if` only one."""
    return any(map(game.has_array_access, defines(term))) or any(
        isinstance(node, (Event, EventAbort)) or (isinstance(node, Find) and node.event is not None)
        for node in subnodes(term)
    )


def _rewrite(point: Point, rule: Callable[[Point, Node], Node]) -> Node:
    """Apply `rule` to each node, from the leaves up."""
    if not point.node.children:
        return point.node
    return rule(point, point.node.rebuild(tuple([_rewrite(child, rule) for child in point.children()])))


def _is_if_fun(node: Node) -> bool:
    return isinstance(node, App) and node.function.kind is Kind.IF_FUN


def _make_if_fun(condition: Term, body: Term, otherwise: Term) -> Term:
    return make_app(if_fun_symbol(body.type), (condition, body, otherwise))


def _path_to_if_fun(term: Term, depth: int | None) -> list[int] | None:
    """The positions that lead to the first `if_fun` under `term`, at `depth` unless it is None."""
    if _is_if_fun(term) and not depth:
        return []
    if depth != 0 and isinstance(term, App):
        for position, arg in enumerate(term.args):
            path = _path_to_if_fun(arg, None if depth is None else depth - 1)
            if path is not None:
                return [position, *path]
    return None


def _follow(term: Term, path: list[int]) -> Term:
    return _follow(term.children[path[0]], path[1:]) if path else term


def _graft(term: Term, path: list[int], value: Term) -> Term:
    if not path:
        return value
    args = list(term.children)
    args[path[0]] = _graft(args[path[0]], path[1:], value)
    return term.rebuild(tuple(args))


def _lifted(term: Term) -> Term:
    """`term` as a tree of `if_fun` whose leaves have none."""
    path = _path_to_if_fun(term, None)
    if path is None:
        return term
    condition, body, otherwise = _follow(term, path).children
    return _make_if_fun(condition, _lifted(_graft(term, path, body)), _lifted(_graft(term, path, otherwise)))
