"""What `auto` tries on an equivalence when the side in use does not reach the other one by itself."""

from __future__ import annotations

from contextlib import suppress

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import New, bound_variables
from cvrepl.calculus.symbols import PROCESS, Kind
from cvrepl.calculus.terms import App, Term
from cvrepl.calculus.usage import cells
from cvrepl.kernel import rules
from cvrepl.kernel.tree import ForgottenGame
from cvrepl.strategy.auto import auto
from cvrepl.strategy.runner import Runner
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_term

_MOST_HOISTED = 20


def auto_on_both_sides(runner: Runner) -> None:
    """`auto`; then on the other side too; then all again, with repeated terms computed once.

    Unless these finish the proof, it is left as the first `auto` left it, names included: scripts go on from there.
    """
    start = runner.proof
    auto(runner)
    stuck = runner.proof
    if stuck.finished or stuck.other is None or runner.settings.forget_old_games:
        return
    with suppress(ForgottenGame):
        _other_side(runner)
        auto(runner)
        if runner.proof.finished:
            return
        runner.proof = start
        if any([_hoist(runner), _other_side(runner), _hoist(runner), _other_side(runner)]):
            for _ in range(2):
                auto(runner)
                if runner.proof.finished:
                    return
                _other_side(runner)
    runner.proof = stuck
    runner.check()  # so that the last failure that was told is of this game


def _other_side(runner: Runner) -> None:
    runner.proof = runner.proof.other_end() or runner.proof


def _hoist(runner: Runner) -> bool:
    """Name, just after its last random is drawn, each term that all the copies of a replication compute alike.

    An assumption then sees one call, and not a first call and repetitions of it.
    """
    before = runner.here
    for _ in range(_MOST_HOISTED):
        found, known, size = _repeated(runner.game), set(runner.game.definitions), runner.game.process.size
        if found is None:
            break
        with suppress(InputError):
            runner.apply(rules.InsertInstruction(found[1].occurrence, f"let shared = {show_term(found[0])} in"))
        named = tuple([variable for variable in runner.game.definitions if variable not in known])
        if runner.game.process.size == size or not runner.apply(rules.UseVariable(named)).changed:
            break
    return runner.here is not before


def _repeated(game: Game) -> tuple[Term, Point] | None:
    """An outermost such term, and the first point at which all that it reads is defined."""
    for point in walk(Point(game.process), into_simple=True):
        term = point.node
        if not (isinstance(term, App) and term.simple and term.function.kind is Kind.DECLARED and point.indices):
            continue
        read = cells(term)
        if read and all(x is x.variable.term and x.variable in game.randoms and x.args != point.indices for x in read):
            variables = {cell.variable for cell in read}
            last = next((x for x in point.ancestors() if not variables.isdisjoint(bound_variables(x.node))), None)
            if last is not None and isinstance(last.node, New) and last.node.type is PROCESS:
                return term, last.children()[0]
    return None
