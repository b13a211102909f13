"""`frozen`: `attrs.frozen`, put off until the class is first used.

attrs takes half a millisecond to write the methods of a class, and a run uses few of the rules, the kinds of formula
and the like. The instances have no slots, and `attrs.fields` knows the class only once it has an instance.
"""

from __future__ import annotations

from threading import RLock
from typing import TYPE_CHECKING, Any

import attrs

__all__ = ["frozen"]

_WAITING: dict[type, dict[str, Any]] = {}
_LOCK = RLock()


def _finish(kind: type) -> None:
    with _LOCK:
        for base in reversed(kind.__mro__):
            if base in _WAITING:
                # The stand-in stays until attrs replaces it, so that no other thread makes an instance before.
                attrs.frozen(base, slots=False, init=True, **_WAITING[base])
                del _WAITING[base]


def _defer(kind: Any = None, /, **options: Any) -> Any:
    if kind is None:
        return lambda kind: _defer(kind, **options)

    def finish_then_init(self: object, /, *args: Any, **kwargs: Any) -> None:
        _finish(kind)
        kind.__init__(self, *args, **kwargs)

    _WAITING[kind] = options
    kind.__init__ = finish_then_init
    kind.__init_subclass__ = classmethod(lambda _: _finish(kind))  # a subclass needs the fields
    return kind


if TYPE_CHECKING:
    from attrs import frozen
else:
    frozen = _defer
