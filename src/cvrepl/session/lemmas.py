"""Runs the proofs of the models that a model imports. The kernel judges them: nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from cvrepl.kernel.tree import Proof
from cvrepl.session.options import Options
from cvrepl.strategy.runner import Finished, Progress, Started, SuccessTried, Watcher
from cvrepl.syntax.errors import InputError, InputWarning
from cvrepl.syntax.load import Model


class LemmaSession(Protocol):
    """What is needed here of a `Session`."""

    @property
    def proof(self) -> Proof: ...

    def prove_as_lemma(self, seconds: float | None) -> None: ...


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


def prove_imports(
    model: Model,
    options: Options,
    watcher: Watcher,
    new_session: Callable[[Model, Options, Watcher, list[Proof]], LemmaSession],
) -> tuple[tuple[Proof, ...], list[InputWarning]]:
    """The proof of each imported model, as far as it goes, and a warning for each one that is not finished."""

    def busy(event: Progress) -> None:
        if isinstance(event, Started):
            watcher(event)
        elif isinstance(event, (Finished, SuccessTried)):
            watcher(Finished("import", "a step of a lemma"))

    models = imported(model)
    share = options.search_seconds and options.search_seconds / (len(models) + 1)
    proofs: list[Proof] = []
    warnings = []
    for one in models:
        # With the former library it would be another model, of which a proof does not count.
        session = new_session(one, options, busy, proofs)
        try:
            session.prove_as_lemma(share)
        except InputError as error:
            warnings.append(InputWarning(f"The proof of this lemma stops here: {error.message}", error.place))
        else:
            if not session.proof.finished:
                hint = "`cvrepl prove` on it says what is left."
                warnings.append(InputWarning(f"The lemma of {one.files[0]} is not proved. {hint}"))
        proofs.append(session.proof)
    return tuple(proofs), warnings
