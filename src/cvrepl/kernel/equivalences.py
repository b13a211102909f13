"""The equivalences that a proof may use: those that the model declares, and those that are generated from it."""

from __future__ import annotations

import attrs

from cvrepl.calculus.assumptions import Declarations, Equivalence, SpecialArgument, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.terms import Variable
from cvrepl.kernel.seal import Sealed, sealed


@attrs.frozen(eq=False, init=False)
class GeneratedEquivalence(Sealed):
    """`equivalence` follows from `declarations`, read under `settings`."""

    equivalence: Equivalence
    declarations: Declarations
    settings: Settings


def special(
    statement: SpecialEquivalence,
    game: Game,
    settings: Settings,
    arguments: tuple[SpecialArgument, ...] = (),
    oracles: tuple[str, ...] = (),
) -> GeneratedEquivalence | Refusal:
    """Write out a `special` declaration of the model."""
    from cvrepl.transforms.crypto.special.generate import generate

    if statement not in game.declarations.equivalences:
        return undeclared(statement)
    return _vouched(generate(statement, game, settings, arguments, oracles), game, settings)


def delayed_sampling(
    variable: Variable, collisions: tuple[str, ...], game: Game, settings: Settings
) -> GeneratedEquivalence | Refusal:
    """The equivalence behind `move array`, which needs no assumption (§5.1.9)."""
    from cvrepl.transforms.crypto.special.move_array import move_array_equivalence

    return _vouched(move_array_equivalence(variable, collisions, game, settings), game, settings)


def complaint(statement: SpecialEquivalence, settings: Settings) -> str | None:
    """Why the declaration is ill-formed, if it is."""
    from cvrepl.transforms.crypto.special.generate import check

    return check(statement, settings)


def is_accepted(equivalence: Equivalence, generated: GeneratedEquivalence | None, game: Game) -> bool:
    if generated is None:
        return equivalence in game.declarations.equivalences
    genuine = type(generated) is GeneratedEquivalence and generated.equivalence is equivalence
    return genuine and generated.declarations is game.declarations


def undeclared(statement: Equivalence | SpecialEquivalence) -> Refusal:
    return Refusal(f"the model neither declares nor generates the equivalence {statement.name}".strip())


def _vouched(result: Equivalence | Refusal, game: Game, settings: Settings) -> GeneratedEquivalence | Refusal:
    if isinstance(result, Refusal):
        return result
    return sealed(GeneratedEquivalence, equivalence=result, declarations=game.declarations, settings=settings)
