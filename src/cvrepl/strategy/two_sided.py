"""What `auto` and `success` try on an equivalence when the side in use does not reach the other one by itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import attrs

from cvrepl.calculus.alignment import is_plain_definition
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Find, Input, Let, New, bound_variables
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.stopping import move_on
from cvrepl.calculus.symbols import PROCESS, Kind
from cvrepl.calculus.terms import App, Term, Var, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.kernel import rules
from cvrepl.kernel.equivalences import delayed_sampling
from cvrepl.kernel.tree import ForgottenGame
from cvrepl.strategy.auto import Applications, Request, auto
from cvrepl.strategy.cleanup import tidy
from cvrepl.strategy.crypto import Choices
from cvrepl.strategy.runner import Runner
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_term

_MOST_STEPS = 20
_WORK = 1_500_000
"""The counted work that an attempt may take: a few seconds. Another `auto` may not end at all."""


def auto_on_both_sides(runner: Runner) -> None:
    """`auto`; then on the other side too; then all again, with repeated terms computed once.

    Unless these finish the proof, it is left as the first `auto` left it, names included: scripts go on from there.
    """
    start = runner.proof
    auto(runner)
    if runner.proof.finished or runner.proof.other is None or runner.settings.forget_old_games:
        return
    with _only_if_finished(runner):
        _by_turns(runner, begun=True)
        if not runner.proof.finished:
            runner.proof = start
            if any(_on_each_side(runner, _hoist)):
                _by_turns(runner, begun=False)


def meet(runner: Runner) -> None:
    """Finish the proof, if the two sides differ only in names, in `[unique]` and in when they draw their randoms."""
    if not runner.proof.finished and runner.proof.other is not None:
        with _only_if_finished(runner):
            _meet(runner)


@contextmanager
def _only_if_finished(runner: Runner) -> Iterator[None]:
    stuck = runner.proof
    try:
        with suppress(ForgottenGame), move_on(work=_WORK):
            yield
    finally:
        if not runner.proof.finished:
            runner.proof = stuck
    if not runner.proof.finished:
        runner.check()  # so that the last failure that was told is of this game


def _by_turns(runner: Runner, *, begun: bool) -> None:
    if not begun:
        auto(runner)
    meet(runner)
    if not runner.proof.finished:
        _other_side(runner)
        before = runner.here
        auto(runner)
        if runner.here is not before:
            meet(runner)


def _meet(runner: Runner) -> None:
    """The comparison asks more of the other side than of the side in use, so each gets its turn."""
    for steps in ((), (_restore_names,), (_infer_unique,), (_inline,), (_draw_early, _inline), (_delay_compared,)):
        changes = [changed for step in steps for changed in _on_each_side(runner, step)]
        for _ in range(2 if any(changes) or not steps else 0):
            runner.check()
            if runner.proof.finished:
                return
            _other_side(runner)


def _on_each_side(runner: Runner, step: Callable[[Runner], bool]) -> list[bool]:
    changes = []
    for _ in range(2):
        changes.append(step(runner))
        _other_side(runner)
    return changes


def _restore_names(runner: Runner) -> bool:
    """The ideal side is written with `enc`, and an assumption leaves `enc'`."""
    return runner.apply(rules.RestoreNames()).changed


def _infer_unique(runner: Runner) -> bool:
    """The table of a random function is often written without `[unique]`, which the assumptions give it."""
    if not any(isinstance(node, Find) and not node.unique for node in subnodes(runner.game.process)):
        return False
    settings = runner.settings
    runner.settings = attrs.evolve(settings, infer_unique=True)
    try:
        return runner.apply(rules.Simplify()).changed
    finally:
        runner.settings = settings


def _delay_compared(runner: Runner) -> bool:
    """`move array` on each random that is only compared. `simplify` sees to it in a test, but not in an answer."""
    game, before = runner.game, runner.here
    used = {
        arg.variable
        for node in subnodes(game.process)
        if not (isinstance(node, App) and node.function.kind in (Kind.EQUAL, Kind.DIFFERENT))
        for arg in node.children
        if isinstance(arg, Var)
    }
    compared = [x for x in game.definitions if x in game.randoms and game.reads.is_read(x) and x not in used]
    for variable in compared[:_MOST_STEPS]:
        delay = delayed_sampling(variable, (), runner.game, runner.settings)
        if variable in runner.game.randoms and not isinstance(delay, Refusal):
            choices = Choices(((variable, None),), only_variables=True)
            if Applications(runner, [Request(delay.equivalence, choices, generated=delay)]).first():
                tidy(runner)
    return runner.here is not before


def _inline(runner: Runner) -> bool:
    """Replace by its value each variable that a `find` reads and that one assignment of a simple term defines."""
    game = runner.game
    named = [
        variable
        for variable, (site, *others) in game.reads.sites.items()
        if variable in game.reads.array_value and variable not in game.public_variables and not others
        if isinstance(site, Let) and is_plain_definition(site)
    ]
    return 0 < len(named) <= _MOST_STEPS and runner.apply(rules.RemoveAssign(tuple(named))).changed


def _draw_early(runner: Runner) -> bool:
    """Draw each random in the first oracle under its replications."""
    before = runner.here
    for variable in [one for one in runner.game.definitions if one in runner.game.randoms][:_MOST_STEPS]:
        site = runner.game.definitions[variable][0]
        inputs = [x for x in site.ancestors() if isinstance(x.node, Input) and x.indices == variable.indices]
        if len(inputs) > 1 and not runner.game.has_array_access(variable):
            runner.apply(rules.MoveUp((variable,), inputs[-1].children()[-1].occurrence))
    return runner.here is not before


def _other_side(runner: Runner) -> None:
    runner.proof = runner.proof.other_end() or runner.proof


def _hoist(runner: Runner) -> bool:
    """Name, just after its last random is drawn, each term that several oracles or copies compute alike.

    An assumption then sees one call, and not a first call and repetitions of it.
    """
    before = runner.here
    for number in range(1, _MOST_STEPS + 1):
        found, known, size = _repeated(runner.game), set(runner.game.definitions), runner.game.process.size
        if found is None:
            break
        with suppress(InputError):
            runner.apply(rules.InsertInstruction(found[1].occurrence, f"let shared{number} = {show_term(found[0])} in"))
        named = tuple([variable for variable in runner.game.definitions if variable not in known])
        if runner.game.process.size == size or not runner.apply(rules.UseVariable(named)).changed:
            break
    return runner.here is not before


def _repeated(game: Game) -> tuple[Term, Point] | None:
    """An outermost such term, and the first point at which all that it reads is defined."""
    points = list(walk(Point(game.process), into_simple=True))
    written = Counter(point.node for point in points)
    for point in points:
        term = point.node
        if not (isinstance(term, App) and term.simple and term.function.kind is Kind.DECLARED):
            continue
        read = cells(term)
        is_repeated = written[term] > 1 or all(x.args != point.indices for x in read)
        if read and is_repeated and all(x is x.variable.term and x.variable in game.randoms for x in read):
            variables = {cell.variable for cell in read}
            last = next((x for x in point.ancestors() if not variables.isdisjoint(bound_variables(x.node))), None)
            if last is not None and isinstance(last.node, New) and last.node.type is PROCESS:
                return term, last.children()[0]
    return None
