"""`expand`: turn the control constructs inside terms into processes (§5.1.3)."""

from __future__ import annotations

import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import is_expanded
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Find, make_branch, make_find
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.terms import Node
from cvrepl.logic.prover.policy import AS_SIMPLIFY
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State
from cvrepl.transforms.simplify.aborts import may_abort
from cvrepl.transforms.simplify.finds import FindWalker
from cvrepl.transforms.simplify.passes import run_pass, step_of
from cvrepl.transforms.simplify.walker import Rest


class _Expander(FindWalker):
    def choose(self, point: Point, node: Find, state: State, rest: Rest | None) -> Node | None:
        """A condition that is evaluated exactly once, and cannot abort, is computed before its `find`."""
        number = next((n for n, branch in enumerate(node.branches) if _is_computed_first(branch)), None)
        if number is None:
            return super().choose(point, node, state, rest)
        branch = node.branches[number]
        self.note(Did.CONDITION_HOISTED, point, number + 1)

        def with_value(inner: State, value: Node) -> Node | None:
            branches = list(node.branches)
            branches[number] = make_branch((), (), (), value, branch.body)
            return self.choose(point, make_find(tuple(branches), node.otherwise, node.unique, node.event), inner, rest)

        return self.evaluate(point.children()[number].children()[-2], state, with_value)


def _is_computed_first(branch: Branch) -> bool:
    return not (branch.condition.simple or branch.indices or branch.defined or may_abort(branch.condition))


def expand(game: Game, settings: Settings) -> Step:
    """The code that follows a term is copied into each of its branches that the facts do not rule out."""
    kind = FindWalker if game.declarations.first_edition else _Expander
    walker, process = run_pass(lambda pinned: kind(game, settings, Prover(game, settings, policy=AS_SIMPLIFY), pinned))
    if not walker.notes and is_expanded(game.process):
        process = game.process
    walker.duplicated = True
    step = step_of(walker, process, "expand", Detail(Did.EXPANSION))
    return step if step.game.expanded else attrs.evolve(step, game=attrs.evolve(step.game, expanded=True))
