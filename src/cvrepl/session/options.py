"""How a model is read and run."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from cvrepl.criteria.well_formed import query_warnings
from cvrepl.syntax.errors import InputWarning
from cvrepl.syntax.load import Model, load_model
from cvrepl.syntax.parse import bundled


class Options(NamedTuple):
    """A log records the first three. `output` is the folder of the `out_` commands."""

    libraries: tuple[str, ...] = ()
    front_end: str | None = None
    defines: tuple[str, ...] = ()
    output: Path = Path()
    max_game_size: int | None = None
    search_jobs: int = 1
    search_seconds: float | None = None  # of `--search`, in which each imported lemma has a share

    def with_former_library(self) -> Options:
        """With the default library as it was in version 0.2."""
        others = [name for name in self.libraries if bundled.library_called(name) != bundled.DEFAULT]
        return self._replace(libraries=(*others, bundled.FORMER))

    def load(self, path: Path) -> Model:
        model = load_model(path, libraries=self.libraries, front_end=self.front_end, defines=self.defines)
        return model._replace(
            warnings=(*model.warnings, *map(InputWarning, query_warnings(model.game, model.settings)))
        )
