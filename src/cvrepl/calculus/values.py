"""Classes of values that cost little to define, since imports are most of a small model's time.

`frozen` is `attrs.frozen`, put off until the class is first used. attrs takes half a millisecond to write the methods
of a class, and a run uses few of the rules, the kinds of formula and the like. The instances have no slots, and
`attrs.fields` knows the class only once it has an instance.

`NamedTuple` is that of `typing`, which spends most of its time compiling annotations that nothing reads.
"""

from __future__ import annotations

from collections import namedtuple
from threading import RLock
from typing import TYPE_CHECKING, Any

import attrs

__all__ = ["NamedTuple", "frozen"]

_WAITING: dict[type, dict[str, Any]] = {}
_LOCK = RLock()


def _finish(kind: type) -> None:
    with _LOCK:
        for base in reversed(kind.__mro__):
            if base in _WAITING:
                # The stand-in stays until attrs replaces it, so that no other thread makes an instance before.
                attrs.frozen(base, slots=False, init=True, repr=False, **_WAITING[base])
                del _WAITING[base]


def _repr(value: Any) -> str:
    shown = [f"{field.name}={getattr(value, field.name)!r}" for field in attrs.fields(type(value)) if field.repr]
    return f"{type(value).__name__}({', '.join(shown)})"


def _defer(kind: Any = None, /, **options: Any) -> Any:
    if kind is None:
        return lambda kind: _defer(kind, **options)

    def finish_then_init(self: object, /, *args: Any, **kwargs: Any) -> None:
        _finish(kind)
        kind.__init__(self, *args, **kwargs)

    _WAITING[kind] = options
    kind.__init__ = finish_then_init
    if kind.__repr__ is object.__repr__:
        kind.__repr__ = _repr
    kind.__init_subclass__ = classmethod(lambda _: _finish(kind))  # a subclass needs the fields
    return kind


class _TupleMaker(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(cls, name, bases, body)
        fields = list(body.get("__annotations__", ()))
        kind = namedtuple(name, fields, defaults=[body.pop(one) for one in fields if one in body])  # type: ignore[misc]
        for key, value in body.items():
            setattr(kind, key, value)
        return kind


if TYPE_CHECKING:
    from typing import NamedTuple

    from attrs import frozen
else:
    NamedTuple = _TupleMaker("NamedTuple", (), {})
    frozen = _defer
