"""Spares the program the parts of its libraries that it never uses. Most of a small model's time goes to imports.

A deferred module is a real one whose code has not run yet. It runs as soon as a name is missing from it, so a wrong
entry here costs time and nothing else. Programs that import cvrepl are not touched.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from threading import RLock
from typing import Any

DEFERRED = {
    "pyparsing": "pyparsing.core",  # the rest builds sample grammars, and imports unittest and html
    **dict.fromkeys(["ast", "bz2", "ipaddress", "lzma", "pprint", "tokenize", "traceback"]),
    "attr.validators": None,
    "attrs.validators": None,
}
"""Each module, and the submodule, if any, in which its names are looked for first."""
_LOADING = RLock()


class _Deferred:
    """The loader of one module. That of `importlib.util.LazyLoader` would run it at the next `import` statement."""

    def __init__(self, loader: Any, first: str | None) -> None:
        self._loader, self._first, self._begun = loader, first, False

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        def missing(name: str) -> object:
            if self._first is not None and not name.startswith("__") and hasattr(import_module(self._first), name):
                return getattr(sys.modules[self._first], name)
            if name != "__path__":  # which `from ... import` asks of every module
                self._run(module)
            if name not in vars(module):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return vars(module)[name]

        module.__spec__.loader = module.__loader__ = self._loader
        module.__getattr__ = missing

    def _run(self, module: Any) -> None:
        with _LOADING:
            if not self._begun:
                self._begun = True
                try:
                    self._loader.exec_module(module)
                except BaseException:  # such as Ctrl-C
                    self._begun = False
                    raise


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name in DEFERRED else None
        if spec is not None and spec.loader is not None:
            spec.loader = _Deferred(spec.loader, DEFERRED[name])
        return spec  # type: ignore[no-any-return]


def defer_imports() -> None:
    sys.meta_path.insert(0, _Finder())
