"""Values that only the kernel can make. No other package may import this module."""

from __future__ import annotations

from typing import Any, TypeVar

import attrs


class Sealed:
    """The base of a frozen attrs class without a constructor, so that `attrs.evolve` cannot alter one either."""

    __slots__ = ()

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError(f"only the kernel makes a {type(self).__name__}")


_S = TypeVar("_S", bound=Sealed)


def sealed(kind: type[_S], **fields: object) -> _S:
    value: Any = object.__new__(kind)
    value.__attrs_init__(**fields)
    made: _S = value
    return made


def changed(value: _S, **changes: object) -> _S:
    kind: Any = type(value)
    fields = {field.alias: getattr(value, field.name) for field in attrs.fields(kind)}
    return sealed(type(value), **{**fields, **changes})
