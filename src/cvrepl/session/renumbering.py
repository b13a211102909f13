"""Names in a script that CryptoVerif reached and this proof did not: it drew names in branches that are gone here."""

from __future__ import annotations

import re

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import split_suffix

_WORD = re.compile(r"[A-Za-z@][\w']*")


def renumbered(name: str, command: str, game: Game) -> str | None:
    """What `name` stands for, if `command` has a name with its base that the proof has not drawn yet.

    All the names with that base are lowered by one amount, if only one makes each of them a variable of `game`.
    """
    base, suffix = split_suffix(name)
    if not suffix:
        return None
    written = {number for stem, number in map(split_suffix, _WORD.findall(command)) if stem == base and number}
    if all(n <= game.names.counters.get(base, 0) or f"{base}_{n}" in game.variables for n in written):
        return None
    present = {number for stem, number in map(split_suffix, game.variables) if stem == base and number}
    shifts = [shift for shift in (max(written) - last for last in present) if {n - shift for n in written} <= present]
    return f"{base}_{suffix - shifts[0]}" if len(shifts) == 1 and shifts[0] > 0 else None
