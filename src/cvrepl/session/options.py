"""How a model is read and run."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from cvrepl.syntax.load import Model, load_model


class Options(NamedTuple):
    """A log records the first three. `output` is the folder of the `out_` commands."""

    libraries: tuple[str, ...] = ()
    front_end: str | None = None
    defines: tuple[str, ...] = ()
    output: Path = Path()
    max_game_size: int | None = None

    def load(self, path: Path) -> Model:
        return load_model(path, libraries=self.libraries, front_end=self.front_end, defines=self.defines)
