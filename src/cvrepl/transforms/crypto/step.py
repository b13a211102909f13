"""The `crypto` transformation, for a given mapping."""

from __future__ import annotations

import attrs

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import Advantage
from cvrepl.calculus.queries import Correspondence, sought_variables, unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.crypto.assumption import RefusedError
from cvrepl.transforms.crypto.check import Checked
from cvrepl.transforms.crypto.loss import loss
from cvrepl.transforms.crypto.mapping import Mapping
from cvrepl.transforms.crypto.rewrite import Rewriter
from cvrepl.transforms.defined_lists import refresh


def crypto(
    game: Game, settings: Settings, mapping: Mapping, asked: str = "", unmapped: tuple[int, ...] = ()
) -> Step | Refusal:
    """Check `mapping`, and have its terms call the right side of its equivalence. The result is not expanded.

    `asked` and `unmapped` only go into the step's title and details.
    """
    prover, supply = Prover(game, settings), Supply(game.names)
    try:
        checked = Checked(game, mapping, prover)
        _check_queries(game, mapping.equivalence)
        rewriter = Rewriter(checked, supply)
        process = refresh(game, settings, rewriter.process())
        probability = loss(checked, settings)
    except RefusedError as refused:
        return Refusal(refused.reason, refused.occurrence)
    aborts = [unreachable(event, game.public_variables) for event in rewriter.instantiator.events]
    result = attrs.evolve(game.with_process(process, supply), queries=(*game.queries, *aborts), expanded=False)
    equivalence = mapping.equivalence
    step = Step(
        result,
        f"equivalence {equivalence.name or '(unnamed)'}" + (f" with {asked}" if asked else ""),
        probability + rewriter.instantiator.bias,
        (_describe(checked), *[Detail(Did.NOT_MAPPED, unmapped)] * bool(unmapped)),
        (equivalence,),
    )
    return prover.charged(step)


def _check_queries(game: Game, equivalence: Equivalence) -> None:
    """A decisional assumption keeps only the properties that a distinguisher has the time to check."""
    if equivalence.computational or not any(isinstance(one, Advantage) for one in equivalence.loss.atoms()):
        return
    for query in game.queries:
        if isinstance(query, Correspondence) and (sought := sought_variables(query)):
            raise RefusedError(
                f"a distinguisher could not check a correspondence: its events do not show {sought[0].name}"
            )


def _describe(checked: Checked) -> Detail:
    """The name of the equivalence, each variable with its random, and the oracle of each occurrence."""
    mapping = checked.mapping
    variables = [pair for copy in mapping.copies for pair in zip(copy.variables, copy.level.randoms, strict=True)]
    uses = sorted(checked.uses, key=lambda use: use.occurrence)
    about = (mapping.equivalence.name, tuple(variables), tuple(use.oracle.name for use in uses))
    return Detail(Did.EQUIVALENCE_APPLIED, tuple(use.occurrence for use in uses), about)
