"""Makes a script shorter, as long as it proves as much with a bound that is no worse."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from cvrepl.calculus.stopping import move_on
from cvrepl.strategy.search.measures import open_goals, weight
from cvrepl.strategy.search.script import GIVEN, Interpreter, Player, Script, Stage
from cvrepl.strategy.search.transplant import transplant

EFFORT = 6
BASE_WORK = 100_000
"""All the trials may take `EFFORT` times the work of the script, and this much more."""
MOST_MISSES = 2
LONG_TAIL = 6
_TOLERANCE = 1 + 1e-9
_KEYED = re.compile(r"(crypto \S+) ([\w' ]+)")

Edit = Mapping[int, str | None]
"""For some lines, the command that takes their place, or None."""


class Shortener:
    """`script` is the best so far, at any time."""

    def __init__(self, interpreter: Interpreter, start: Stage, script: Script) -> None:
        self.script = script
        self._interpreter = interpreter
        self._start = start
        self._fixed = sum(line.recipe == GIVEN for line in script)
        self._left = open_goals(script[-1].after.proof)
        self._weight = weight(script[-1].after.proof)
        self._work = BASE_WORK + EFFORT * sum(line.work for line in script)

    def run(self) -> None:
        while any(map(self._try, self._detours())):
            pass
        checks = [number for number in self._own()[:-1] if self.script[number].command == "success"]
        self._try(dict.fromkeys(checks))
        for number in reversed(self._own()):
            if number < len(self.script) - 1:
                self._try({number: None})
        for number in reversed(self._own()):
            if number < len(self.script):
                self._try(self._without_generated_key(number))
        self._try(self._automatic_tail())

    def _own(self) -> range:
        return range(self._fixed, len(self.script))

    def _detours(self) -> Iterator[Edit]:
        for number in self._own():
            target = self.script[number].target
            if target is not None and target >= self._fixed:
                yield dict.fromkeys(range(target, number + 1))

    def _without_generated_key(self, number: int) -> Edit:
        keyed = _KEYED.fullmatch(self.script[number].command)
        written = self._start.proof.roots[0].game.variables if not self._start.proof.roots[0].forgotten else {}
        keys = keyed[2].split() if keyed else []
        return {number: keyed[1] + " *" * (len(keys) > 1)} if keyed and not all(key in written for key in keys) else {}

    def _automatic_tail(self) -> Edit:
        first = len(self.script)
        while first > self._fixed and self.script[first - 1].recipe == "assumptions":
            first -= 1
        tail = range(first, len(self.script))
        return {**dict.fromkeys(tail), first: "auto"} if len(tail) >= LONG_TAIL else {}

    def _try(self, edit: Edit) -> bool:
        if not edit or self._work < 0:
            return False
        player = Player(self._interpreter, self._start, self.script[: min(edit)])
        with move_on(work=BASE_WORK // 5 + 2 * sum(line.work for line in self.script[min(edit) :])) as limit:
            self._play(player, edit)
        self._work -= limit.spent
        proof = player.stage.proof
        if limit.reached or not open_goals(proof) <= self._left or weight(proof) > self._weight * _TOLERANCE:
            return False
        self.script, self._weight = player.script, weight(proof)
        return True

    def _play(self, player: Player, edit: Edit) -> None:
        lengths, misses = list(range(min(edit) + 1)), 0  # of the new script, after so many lines of the old one
        for number in range(min(edit), len(self.script)):
            line = self.script[number]
            command, player.recipe = edit.get(number, line.command), line.recipe
            if command is not None and line.target is not None:
                if lengths[line.target] < len(player.script):
                    player.go_back(lengths[line.target])
            elif command is not None:
                misses += not player.run(transplant(command, line.before.proof.game, player.game))
            if misses > MOST_MISSES or open_goals(player.stage.proof) <= self._left:
                return
            lengths.append(len(player.script))
