"""The two ends of an equivalence have to become the same game. Give each the tests that only the other has."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, EventAbort, Find, If
from cvrepl.calculus.terms import TRUE, Index, Node, Term, Var, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.strategy.search.facing import Facing
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, branch_text, channel_of
from cvrepl.strategy.search.recipes import tidying
from cvrepl.strategy.search.recipes.splitting import Insertion, insert_all, rename_copies
from cvrepl.strategy.search.script import GIVEN, Player
from cvrepl.syntax.print.printer import show_term

MOST_ROUNDS = 3
TURN = "start_from_other_end"


def facing(ours: Reading, theirs: Reading) -> Facing:
    return Facing(Point(ours.game.process), Point(theirs.game.process), theirs)


def ends(player: Player) -> tuple[Reading, Reading]:
    other = player.stage.proof.other_end()
    return Reading(player.game), Reading((other or player.stage.proof).game)


def _copy(sides: Facing, ours: Reading, there: Point, writer: Writer) -> str | None:
    test = there.node
    if isinstance(test, If):
        condition = sides.translated(test.condition, {}, ours)
        return None if condition is None else f"if {show_term(condition)} then{_abort(test.body)}"
    branches = []
    for branch in test.branches if isinstance(test, Find) else ():
        fresh = writer.indices(branch.indices)
        indices = dict(zip(branch.indices, fresh, strict=True))
        condition = sides.translated(branch.condition, indices, ours)
        values = [sides.translated(cell, indices, ours) for cell in branch.defined]
        if condition is None or not condition.simple:
            return None
        needed = [cell for value in (condition, *values) if value is not None for cell in _cells_at(value, fresh)]
        if not needed:
            return None
        branches.append(branch_text(fresh, needed, None if condition is TRUE else condition) + _abort(branch.body))
    if not branches:
        return None
    # An end of a `query_equiv` may give up with an event; the other then has to, in the same cases.
    aborts = all(isinstance(branch.body, EventAbort) for branch in test.children[:-1] if isinstance(branch, Branch))
    further = _copy(sides, ours, there.children()[-1], writer) if aborts else None
    return f"find {' orfind '.join(branches)}" + (f" else {further}" if further and "event_abort" in further else "")


def _abort(body: Node) -> str:
    return f" event_abort {body.event.name}" if isinstance(body, EventAbort) else ""


def _cells_at(term: Term, indices: tuple[Index, ...]) -> list[Var]:
    """The cells of `term` that a `find` over `indices` has to test."""
    return [cell for cell in cells(term) if not indices or any(one in indices for one in subnodes(cell))]


def _copies(ours: Reading, theirs: Reading) -> list[Insertion]:
    sides, writer = facing(ours, theirs), Writer(ours.game)
    texts = [(here, _copy(sides, ours, there, writer)) for here, there in sides.differences]
    return [(here, text) for here, text in texts if text is not None]


def _insert(player: Player, insertions: list[Insertion]) -> bool:
    before = player.game
    if not insert_all(player, insertions):
        return False
    player.run("simplify")
    player.run("remove_assign useless")
    rename_copies(player, before)
    return True


def _imitate(player: Player) -> bool:
    """A test may speak of the indices that an earlier one has found, so this takes several rounds."""
    done: set[str] = set()
    for _ in range(MOST_ROUNDS):
        copies = [(here, text) for here, text in _copies(*ends(player)) if channel_of(here) not in done]
        if not _insert(player, copies):
            break
        done.update(channel_of(here) for here, _ in copies)
    return bool(done)


def _inline_both(player: Player) -> bool:
    done = tidying.inline(player)
    player.run(TURN)
    return tidying.inline(player) or done


def at_each_end(position: Position) -> Iterator[tuple[Reading, Reading, Callable[[Move], Move]]]:
    """An end, the one that it faces, and what makes a move apply there."""

    def turned(move: Move) -> Move:
        return move._replace(idea=f"{TURN}; {move.idea}", play=lambda player: player.run(TURN) and move.play(player))

    if position.other is not None:
        yield position.reading, position.other, lambda move: move
        yield position.other, position.reading, turned


def late_moves(position: Position) -> Iterator[Move]:
    if position.other is None:
        return
    if not facing(position.reading, position.other).differences:
        yield Move("inline both ends", _inline_both, steps=2)
    copies = _copies(position.reading, position.other)
    if len(copies) > 1:
        yield Move("copy all the tests", lambda player: _insert(player, copies))
    for copy in copies:
        yield Move(copy[1], partial(_insert, insertions=[copy]), 0.5 * (len(copies) > 1))
    yield Move("inline both ends", _inline_both, 2)


def early_moves(position: Position) -> Iterator[Move]:
    """Before any assumption, the tests of the ideal end say which cases to set apart."""
    for ours, theirs, there in (
        () if any(line.recipe not in ("manual", "sharing", GIVEN) for line in position.lines) else at_each_end(position)
    ):
        if _copies(ours, theirs):
            yield there(Move("copy the first tests", _imitate))
