"""Tries the moves of the search's recipes on the current game, for as long as an answer may take."""

from __future__ import annotations

import time
from collections.abc import Iterator
from textwrap import shorten

from cvrepl.calculus.probability import total
from cvrepl.calculus.stopping import check_limits, move_on
from cvrepl.session.formulas import formula_printer
from cvrepl.session.searching import Commands, worded
from cvrepl.session.session import Session
from cvrepl.session.views import Row
from cvrepl.strategy.cleanup import advice_commands
from cvrepl.strategy.runner import Started
from cvrepl.strategy.search.measures import digest
from cvrepl.strategy.search.openings import Catalogue
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.recipes import RECIPES
from cvrepl.strategy.search.script import Player
from cvrepl.syntax.print.printer import show_query, show_reason

SECONDS = 1.5
MOVE_SECONDS = 0.4
MOVES_PER_RECIPE = 3
"""Except for the main one."""
MOST_BLOCKED = 6
_TIDYING = ("expand", "simplify", "merge_branches", "remove_assign useless", "move all")


def blocked_rows(position: Position) -> list[Row]:
    """The uses of keys that keep an assumption from applying, among those that have been asked about."""
    rows = [
        f"  {tool.name} does not apply to {key}: {shorten(show_reason(refusal.reason), 200, placeholder=' ...')}"
        f" (at occurrence {refusal.occurrence})"
        for tool, refusals in position.openings.blocked.items()
        for key, refusal in refusals.items()
        if not tool.statement.manual and not position.openings.known(tool)
    ]
    return [Row(text, "faint") for text in rows[:MOST_BLOCKED]]


class Hints:
    """`found` has a note for each line of commands. `complete` says whether every move has had its turn."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._commands = Commands(session)
        self._seen: set[object] = set()
        self.position = Position(session.state, (), Catalogue(session.state))
        self.found: dict[str, str] = {}
        self.complete = False

    def run(self) -> None:
        deadline = time.monotonic() + SECONDS
        with move_on(seconds=SECONDS):
            for move in self._moves():
                check_limits()
                self._session.watcher(Started("hint", move.idea))
                self._try(move, min(MOVE_SECONDS, deadline - time.monotonic() - MOVE_SECONDS / 4))
            self.complete = True

    def _moves(self) -> Iterator[Move]:
        position = self.position
        yield commands("success")
        for recipe in RECIPES:
            if recipe.when == "main":
                yield from recipe.moves(position)
        stuck = not any("crypto" in line for line in self.found)
        advice = advice_commands(list(dict.fromkeys(one for failure in position.failures for one in failure.advice)))
        yield from map(commands, [*advice, *_TIDYING])
        for recipe in sorted(RECIPES, key=lambda one: one.cost):
            if recipe.when == "early" or (recipe.when == "late" and stuck):
                yield from (move for move, _ in zip(recipe.moves(position), range(MOVES_PER_RECIPE), strict=False))

    def _try(self, move: Move, seconds: float) -> None:
        player, played = Player(self._commands, self._session.state), False
        with move_on(seconds=max(seconds, 0)) as limit:
            played = move.play(player) and bool(player.script)
        lines = [worded(line.command, line.before) for line in player.script]
        if limit.reached and player.running.startswith("crypto"):
            self.found["; ".join([*lines, worded(player.running, player.stage)])] = "too long to try here"
        elif played and digest(player.stage) not in self._seen:
            self._seen.add(digest(player.stage))
            self.found["; ".join(lines)] = ", ".join(self._effects(player))
            with move_on(seconds=MOVE_SECONDS):
                self.found["; ".join(lines)] = ", ".join([*self._effects(player), *self._verdicts(player)])

    def _effects(self, player: Player) -> Iterator[str]:
        before, after = self._session.proof, player.stage.proof
        edges = [one.edge for one in after.current.path() if one.serial >= before.made and one.edge is not None]
        if after.current.side != before.current.side:
            yield "at the other end"
        elif edges:
            yield f"size {before.game.process.size} -> {after.game.process.size}"
        loss = total(edge.loss for edge in edges)
        if loss:
            yield f"loses {shorten(formula_printer(after).show(loss), 120, placeholder=' ...')}"

    def _verdicts(self, player: Player) -> Iterator[str]:
        known, made = self._session.proof.proved_queries, len(player.script)
        later = player.script[-1].command != "success" and player.run("success")
        proved = [show_query(one.proved.query) for one in player.stage.proof.proved_queries if one not in known]
        player.take_back(made)
        if proved:
            yield f"{'then `success` ' * later}proves {'; '.join(proved)}"
