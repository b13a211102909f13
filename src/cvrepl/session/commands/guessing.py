"""`guess` and `guess_branch` (§5.1.17-19)."""

from __future__ import annotations

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Repl
from cvrepl.calculus.terms import Var
from cvrepl.kernel import rules
from cvrepl.session.arguments import OCCURRENCE, either, flag, name
from cvrepl.session.call import CommandCall
from cvrepl.session.designators import Designator
from cvrepl.session.registry import command
from cvrepl.session.tokens import Meaning, Token

GROUP = "Guessing"


def _replication(call: CommandCall, target: Token | Designator) -> int | None:
    """The occurrence of the replication that `target` stands for; None if it is not the name of an index."""
    if isinstance(target, Designator):
        return call.occurrence(target)
    points = walk(Point(call.game.process))
    found = [at.occurrence for at in points if isinstance(at.node, Repl) and at.node.index.name == target.value]
    if len(found) > 1:
        call.fail(f"several replications have the index {target.value}: give the occurrence of one", target)
    return found[0] if found else None


@command(
    "guess",
    either(OCCURRENCE, name('INDEX | VARIABLE | "CELL"', Meaning.INDEX)),
    flag("&&", "above"),
    flag("no_test"),
    group=GROUP,
    see="5.1.17",
    example="guess i",
    fails="the guessed value has more than `maxGuess` possibilities, or the query is an equivalence",
)
def _guess(call: CommandCall, target: Token | Designator, above: bool, no_test: bool) -> None:
    """Guess the tested copy of a replication, or the value of a variable. The bound is multiplied accordingly.

    `&& above` guesses the indices of the enclosing replications too. A CELL has constant indices, as in
    `"x[i_tested]"`; `no_test` replaces its definition with the guess instead of comparing the two.
    """
    from cvrepl.syntax.fragments import read_cell

    occurrence = _replication(call, target)
    if occurrence is not None:
        if no_test:
            call.fail("no_test is for the value of a variable, not for a replication")
        call.apply(rules.GuessSession(occurrence, above))
    elif isinstance(target, Token):
        if above:
            call.fail(f"{target.value} is not the index of a replication", target)
        with call.reading(target):
            cell = read_cell(target.value, call.game)
        if not isinstance(cell, Var):
            call.fail(f"{target.value} is neither the index of a replication nor a variable", target)
        call.apply(rules.GuessValue(cell, no_test))


@command(
    "guess_branch",
    OCCURRENCE,
    flag("no_test"),
    group=GROUP,
    see="5.1.19",
    example='guess_branch before "if coin"',
    fails="the test may run more than once, or the query is an equivalence",
)
def _guess_branch(call: CommandCall, designator: Designator, no_test: bool) -> None:
    """Make one game for each branch of a test, the `else` first. The bounds of these games add up.

    When all is proved in one of them, the session goes on to the next. `no_test` removes an `if` instead of aborting
    in its other branch.
    """
    call.apply(rules.GuessBranch(call.occurrence(designator), no_test))
