"""Tells when a script or a log may have been written for the library of version 0.1."""

from __future__ import annotations

from cvrepl.calculus.assumptions import Collision
from cvrepl.calculus.game import Game
from cvrepl.calculus.symbols import Function
from cvrepl.kernel.tree import Proof


def is_newer(game: Game) -> bool:
    """Whether the model declares an alias or a bijective function, which that version did not read."""
    functions = [symbol for symbol in game.declarations.symbols.values() if isinstance(symbol, Function)]
    return any(function.bijective or function.original is not function for function in functions)


def may_differ(proof: Proof) -> bool:
    """Whether the games of `proof` may be others with that library: its KEM has neither, and its keys are not fresh."""
    used = [statement for snapshot in proof.snapshots() if snapshot.edge for statement in snapshot.edge.uses]
    return is_newer(proof.game) or any(isinstance(statement, Collision) and statement.fresh_key for statement in used)
