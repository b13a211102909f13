"""`hybrid` and `induction`."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Get, Input, Repl
from cvrepl.calculus.terms import Index, subnodes
from cvrepl.kernel import rules
from cvrepl.kernel.tree import Snapshot
from cvrepl.session.arguments import name
from cvrepl.session.call import CommandCall
from cvrepl.session.registry import command, did_you_mean
from cvrepl.session.tokens import Meaning, Token
from cvrepl.strategy import cleanup

GROUP = "Hybrid arguments"
REPLICATION = name("ORACLE | INDEX", Meaning.INDEX)


def _sides(call: CommandCall) -> list[Snapshot]:
    """The two cursors, the left one first."""
    proof = call.runner.proof
    if proof.other is None:
        call.fail("this takes the two sides of an equivalence, or of a query_equiv that is not [computational]")
    return sorted((proof.current, proof.other), key=lambda end: end.side)


def _index(call: CommandCall, game: Game, target: Token) -> Index:
    """The index that `target` names, or that of the innermost replication above the oracle that it names."""
    known: dict[str, Index] = {}
    for point in walk(Point(game.process)):
        if isinstance(point.node, Input) and point.indices:
            known.setdefault(point.node.channel.name, point.indices[0])
        elif isinstance(point.node, Repl):
            known[point.node.index.name] = point.node.index
    if target.value not in known:
        hint = did_you_mean(target.value, list(known))
        call.fail(f"the first side has no replicated oracle and no index called {target.value}{hint}", target)
    return known[target.value]


def _split(call: CommandCall, sides: list[Snapshot], target: Token, *, induction: bool) -> None:
    runner = call.runner
    runner.go_to(sides[1])
    runner.go_to(sides[0])
    call.apply(rules.Hybrid(_index(call, runner.game, target), induction))
    cleanup.begin(runner)


@command(
    "hybrid",
    REPLICATION,
    group=GROUP,
    example="hybrid Osend",
    fails="the two sides differ elsewhere, or a copy reads the variables of another, raises an event or aborts",
)
def _hybrid(call: CommandCall, target: Token) -> None:
    """Go from N copies of a replication in which the two sides differ to one copy, at N times the loss.

    Both sides then offer the left and the right version N times each, under names that end in `_left` and `_right`,
    and their own version once, under the old names. The session goes on with the first side.
    """
    _split(call, _sides(call), target, induction=False)


def _before_tables_are_removed(call: CommandCall, end: Snapshot) -> Snapshot:
    for snapshot in reversed(end.path()):
        nodes = () if snapshot.forgotten else subnodes(snapshot.game.process)
        if any(isinstance(node, Get) and node.table.linear for node in nodes):
            return snapshot
    call.fail("a side has no get on a [linear] table, or its first game is no longer in memory")


@command(
    "induction",
    REPLICATION,
    group=GROUP,
    example="induction Ostep",
    fails="`hybrid` would, or neither side stores only fresh random states",
)
def _induction(call: CommandCall, target: Token) -> None:
    """As `hybrid`, for an oracle that takes its state from a `[linear]` table: the one copy draws its state afresh.

    The table goes: the other oracles take their record as an argument, and each answer ends with the records that were
    stored. It starts from the two sides as the model gives them, so it comes first in a proof.
    """
    _split(call, [_before_tables_are_removed(call, end) for end in _sides(call)], target, induction=True)
