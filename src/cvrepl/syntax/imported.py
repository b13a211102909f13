"""The files that `import` names: each is read once, and only if it is a model."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import read_text

SUFFIXES = (".cv", ".ocv", ".pcv")
_M = TypeVar("_M")


class ImportedFiles(Generic[_M]):
    """`read` makes a model of a text and the name of its file. `first` is the file that the others are read for."""

    def __init__(self, first: str, read: Callable[[str, str], _M]) -> None:
        self._read = read
        self._models: dict[str, _M] = {}
        self._open = {os.path.realpath(first): first}
        self.paths: list[Path] = []
        """Each file, as each importer names it."""

    def model(self, node: tree.Import) -> _M:
        written, importer = node.file, next(reversed(self._open.values()))
        if not written.name or "\0" in written.name or os.path.isabs(written.name):
            raise written.span.error("An import takes a path that is relative to the folder of this file.")
        path = Path(importer).parent / written.name
        real = os.path.realpath(path)
        if any(Path(name).suffix.lower() not in SUFFIXES for name in (path, real)):
            raise written.span.error(f"Only a model can be imported: a {', a '.join(SUFFIXES)} file, or a link to one.")
        if not os.path.isfile(real):
            raise written.span.error(f"There is no file {path} to import.")
        if real in self._open:
            names = [*list(self._open.values())[list(self._open).index(real) :], str(path)]
            raise written.span.error(f"The imports go round in a circle: {' -> '.join(Path(x).name for x in names)}.")
        if len(self._open) > limits.IMPORT_DEPTH:
            raise written.span.error(f"The imports are nested deeper than the limit of {limits.IMPORT_DEPTH}.")
        self.paths.append(path)
        if real not in self._models:
            self._open[real] = str(path)
            try:
                self._models[real] = self._read(read_text(path), str(path))
            except InputError as error:
                if error.place is None:
                    raise written.span.error(error.message) from None
                error.notes += (("in the model that is imported here.", node.span.place),)
                raise
            finally:
                del self._open[real]
        return self._models[real]
