"""Give back their first names to the functions that `crypto` has renamed, so that two games can be compared."""

from __future__ import annotations

from cvrepl.calculus.functions import same_values
from cvrepl.calculus.game import Game
from cvrepl.calculus.steps import Step
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import App, Node, make_app


def restore_names(game: Game) -> Step:
    """`equation builtin transformed(f, g)` states that `g` is `f`, so every term keeps its value."""
    restored: dict[Function, Function] = {}

    def rewritten(node: Node) -> Node:
        children = tuple([rewritten(child) for child in node.children])
        if not isinstance(node, App) or node.function.untransformed is None:
            return node.rebuild(children)
        restored[node.function] = node.function.untransformed
        return make_app(node.function.untransformed, children)

    process = rewritten(game.process)
    uses = tuple([same_values(*pair) for pair in restored.items()])
    return Step(game.with_process(process) if restored else game, "restore the names of functions", uses=uses)
