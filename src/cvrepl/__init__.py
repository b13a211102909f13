"""cvrepl: an interactive proof assistant for cryptographic protocols.

The names in `__all__` are the public API; every submodule is private. They are imported
on first use, so that the command line does not pay for them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cvrepl.api import InputError, Session, load

__all__ = ["InputError", "Session", "load"]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("cvrepl")
    if name in __all__:
        from cvrepl import api

        return getattr(api, name)
    raise AttributeError(f"module 'cvrepl' has no attribute {name!r}")
