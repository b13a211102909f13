"""Runs the proofs of the models that a model imports. The kernel judges them: nothing here is trusted."""

from __future__ import annotations

import attrs

from cvrepl.kernel.tree import Proof
from cvrepl.session.options import Options
from cvrepl.session.registry import parse
from cvrepl.session.session import Session
from cvrepl.session.tokens import Text
from cvrepl.strategy.runner import Checked, Finished, Progress, Started, Stopped, Watcher
from cvrepl.syntax.errors import InputError, InputWarning
from cvrepl.syntax.load import Model


def imported(model: Model) -> list[Model]:
    """Every model that `model` imports, directly or not, once, and after those that it imports itself."""
    found: dict[int, Model] = {}

    def visit(importer: Model) -> None:
        for one in importer.imports:
            if id(one) not in found:
                visit(one)
                found[id(one)] = one

    visit(model)
    return list(found.values())


def prove_imports(model: Model, options: Options, watcher: Watcher) -> tuple[tuple[Proof, ...], list[InputWarning]]:
    """The proof of each imported model, as far as it goes, and a warning for each one that is not finished."""

    def busy(event: Progress) -> None:
        if isinstance(event, Started):
            watcher(event)
        elif isinstance(event, (Finished, Checked)):
            watcher(Finished("import", "a step of a lemma"))

    models = imported(model)
    share = options.search_seconds and options.search_seconds / (len(models) + 1)
    proofs: list[Proof] = []
    warnings = []
    for one in models:
        session = Session(_remembering(one), options, busy, proofs)
        try:
            _prove(session, share)
        except InputError as error:
            warnings.append(InputWarning(f"The proof of this lemma stops here: {error.message}", error.place))
        else:
            if not session.proof.finished:
                hint = "`cvrepl prove` on it says what is left."
                warnings.append(InputWarning(f"The lemma of {one.files[0]} is not proved. {hint}"))
        proofs.append(session.proof)
    return tuple(proofs), warnings


def _remembering(model: Model) -> Model:
    """The kernel reads the lengths in a lemma's bound off the games of its proof, so none is freed."""
    script = model.script and tuple([command for command in model.script if command.text != "forget_old_games"])
    return model._replace(script=script, settings=attrs.evolve(model.settings, forget_old_games=False), revised=False)


def _prove(session: Session, seconds: float | None) -> None:
    """By its script or `auto`, then by a search of `seconds`."""
    for outcome in session.prove():
        if outcome.stopped:
            raise Stopped(f"{outcome.stopped}, in the lemma of {session.path}")
    if seconds and not session.proof.finished:
        session.execute(parse(Text.typed("search"))._replace(values=(seconds,)), "script")
