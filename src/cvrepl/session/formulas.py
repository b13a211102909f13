"""How the formulas of a proof are printed."""

from __future__ import annotations

from cvrepl.kernel.tree import Proof
from cvrepl.syntax.print.probability import ProbabilityPrinter


def formula_printer(proof: Proof) -> ProbabilityPrinter:
    """It gives the games of `proof` their numbers in lengths."""
    numbers = {snapshot.mark: position for snapshot, position in proof.numbers().items()}
    return ProbabilityPrinter(numbers, proof.game.declarations.oracles)
