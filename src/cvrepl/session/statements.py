"""The checks on a model's statements that the reader cannot make, since they need the prover or a transformation."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

from cvrepl.calculus.assumptions import Equation, SpecialEquivalence
from cvrepl.calculus.terms import TRUE
from cvrepl.kernel import equivalences
from cvrepl.logic.prover.prover import Prover
from cvrepl.syntax.errors import InputError, InputWarning
from cvrepl.syntax.load import Model

_UNUSABLE = (
    "The prover cannot use this equation: rewriting with it from left to right does not even prove the equation "
    "itself. Its left side must apply a function, and its right side must be simpler. For a law such as "
    "commutativity, use `equation builtin`."
)


def check_statements(model: Model, *, from_log: bool) -> Iterator[InputWarning]:
    """Raises InputError on a statement of the model's own file that is of no use.

    An equation of a library gets only a warning. So does any under a log, which must open as it did when it was saved.
    """
    for statement in model.game.declarations.equivalences:
        if isinstance(statement, SpecialEquivalence):
            complaint = equivalences.complaint(statement, model.settings)
            if complaint is not None:
                raise InputError(complaint, model.places.get(statement))
    files = [str(path) for path in model.files]
    placed = [(one, model.places[one]) for one in model.game.declarations.equations if one in model.places]
    # The bundled library's files are not among `files`, and are left to its tests.
    written = [(one, place) for one, place in placed if place.file in files or not place.file.endswith(".cvl")]
    prover = Prover(model.game, model.settings) if written else None
    for equation, place in written:
        if prover is not None and not _proves(prover, equation) and not _proves(_alone(model, equation), equation):
            if not from_log and place.file not in files[1:]:
                raise InputError(_UNUSABLE, place)
            yield InputWarning(_UNUSABLE, place)


def _alone(model: Model, equation: Equation) -> Prover:
    """Without the other equations, which may rewrite its left side first."""
    declarations = attrs.evolve(model.game.declarations, equations=(equation,), collisions=())
    return Prover(attrs.evolve(model.game, declarations=declarations), model.settings)


def _proves(prover: Prover, equation: Equation) -> bool:
    state, statement = prover.empty.add(equation.condition), equation.statement
    return state.contradictory or state.proves(statement) or TRUE in (state.norm(statement), state.rewrite(statement))
