"""How a model is read and run."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from cvrepl.criteria.well_formed import undetermined_terms
from cvrepl.syntax.errors import InputWarning
from cvrepl.syntax.load import Model, load_model
from cvrepl.syntax.parse import bundled
from cvrepl.syntax.print.printer import show_term


class Options(NamedTuple):
    """A log records the first three. `output` is the folder of the `out_` commands."""

    libraries: tuple[str, ...] = ()
    front_end: str | None = None
    defines: tuple[str, ...] = ()
    output: Path = Path()
    max_game_size: int | None = None
    search_jobs: int = 1
    search_seconds: float | None = None  # of `--search`, in which each imported lemma has a share
    from_log: bool = False

    def with_former_library(self) -> Options:
        """With the default library as it was in version 0.1."""
        others = [name for name in self.libraries if bundled.library_called(name) != bundled.DEFAULT]
        return self._replace(libraries=(*others, bundled.FORMER))

    def load(self, path: Path) -> Model:
        model = load_model(path, libraries=self.libraries, front_end=self.front_end, defines=self.defines)
        warnings = [
            InputWarning(
                f"{show_term(term)}, in the conclusion of a correspondence, may have several values for the same "
                "events before the arrow; the query then asks for the conclusion with each of them."
            )
            for term in undetermined_terms(model.game, model.settings)
        ]
        return model._replace(warnings=(*model.warnings, *warnings))
