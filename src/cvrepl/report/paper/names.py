"""Readable names for the variables of a proof: `r` where the prover says `r_37`."""

from __future__ import annotations

from itertools import count

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import split_suffix
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import bound_variables
from cvrepl.calculus.terms import Variable
from cvrepl.report.paper.notation import symbol


def _numbered(base: str, number: int) -> str:
    stem = base.rstrip("'")
    return f"{stem}_{number}{base[len(stem) :]}" if number else base


class PaperNames:
    """A variable that is read from afar keeps one name through the paper. Any other has the first one that is free."""

    def __init__(self) -> None:
        self._lasting: dict[str, str] = {}

    def lasting(self, name: str) -> str:
        if name not in self._lasting:
            base, suffix = split_suffix(name)
            taken = set(self._lasting.values())
            self._lasting[name] = next(one for n in count(bool(suffix)) if (one := _numbered(base, n)) not in taken)
        return self._lasting[name]

    def in_game(self, game: Game) -> dict[Variable, str]:
        """The LaTeX of each variable of `game`."""
        shown = {one: self.lasting(one.name) for one in game.definitions if game.has_array_access(one)}
        arrays = set(shown.values())
        for variable, points in game.definitions.items():
            if variable not in shown:
                taken = arrays | {shown.get(other) for point in points for other in _bound_above(point)}
                base = split_suffix(variable.name)[0]
                shown[variable] = next(one for n in count() if (one := _numbered(base, n)) not in taken)
        return {variable: symbol(name) for variable, name in shown.items()}


def _bound_above(point: Point | None) -> list[Variable]:
    found: list[Variable] = []
    while point is not None:
        found += bound_variables(point.node)
        point = point.parent
    return found
