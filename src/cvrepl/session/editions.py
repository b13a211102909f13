"""Tells when a script or a log may have been written for the library and the games of version 0.1."""

from __future__ import annotations

from cvrepl.calculus.assumptions import Collision
from cvrepl.calculus.details import Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.symbols import AND, OR, Function
from cvrepl.calculus.terms import App, subnodes
from cvrepl.kernel.tree import Proof


def is_newer(game: Game) -> bool:
    """Whether the model declares an alias or a bijective function, which that version did not read."""
    functions = [symbol for symbol in game.declarations.symbols.values() if isinstance(symbol, Function)]
    return any(function.bijective or function.original is not function for function in functions)


def may_differ(proof: Proof) -> bool:
    """Whether the games of `proof` may be others with that library: its KEM has neither, and its keys are not fresh."""
    used = [statement for snapshot in proof.snapshots() if snapshot.edge for statement in snapshot.edge.uses]
    return is_newer(proof.game) or any(isinstance(statement, Collision) and statement.fresh_key for statement in used)


def may_be_reshaped(proof: Proof) -> bool:
    """Whether `proof` has met what that version left in place: a condition before its `find`, or `||` under `&&`."""
    snapshots = proof.snapshots()
    if any(detail.did is Did.CONDITION_HOISTED for one in snapshots if one.edge for detail in one.edge.details):
        return True
    terms = (node for one in snapshots if not one.forgotten for node in subnodes(one.game.process))
    operands = (part for node in terms if isinstance(node, App) and node.function is AND for part in node.args)
    return any(isinstance(part, App) and part.function is OR for part in operands)
