"""The names and values of `set`, in a model and as a command."""

from __future__ import annotations

import re
from typing import Any

import attrs

from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import UNBOUNDED
from cvrepl.syntax.errors import InputError, suggestion

_ESTIMATES = {"large": 160, "password": 20}
_SIZES = {"noninteractive": 80, "passive": 30, "default": 30, "small": 2}
_FIELDS = {
    re.sub(r"_(.)", lambda match: match[1].upper(), field.name): field.name
    for field in attrs.fields(Settings)
    if isinstance(field.default, int)
}
_WITHOUT_EFFECT = re.compile(r"debug[A-Z]\w*|detectIncompatibleDefined|reReduceRootSides|trustSizeEstimates")
"""Settings of CryptoVerif that only concern its own workings."""


def parse_exponent(word: str, prefix: str) -> int | None:
    """The number after `prefix` in `word`."""
    match = re.fullmatch(rf"{prefix}(-?[0-9]{{1,18}})", word)
    if match is None:
        return None
    if not 0 <= int(match[1]) <= UNBOUNDED:
        raise InputError(f"The number in {word} must be between 0 and {UNBOUNDED}.")
    return int(match[1])


def parse_estimate(word: str) -> int | None:
    """The n of a probability of at most 2^-n: `large`, `password` or `pest<n>`."""
    return _ESTIMATES[word] if word in _ESTIMATES else parse_exponent(word, "pest")


def parse_size(word: str) -> int | None:
    """The n of a count of at most 2^n: `noninteractive`, `passive`, `default`, `small` or `size<n>`."""
    return _SIZES[word] if word in _SIZES else parse_exponent(word, "size")


def setting_names() -> list[str]:
    return list(_FIELDS)


def setting_values(name: str) -> tuple[str, ...]:
    """The values of a setting that are words."""
    if name == "minAutoCollElim":
        return tuple(_ESTIMATES)
    if name == "maxGuess":
        return tuple(_SIZES)
    return ("true", "false") if isinstance(getattr(Settings(), _FIELDS.get(name, ""), None), bool) else ()


def show_setting(settings: Settings, name: str) -> str:
    prefix = {"minAutoCollElim": "pest", "maxGuess": "size"}.get(name, "")
    return f"{prefix}{getattr(settings, _FIELDS[name])}".lower()


def set_setting(settings: Settings, name: str, value: str) -> Settings:
    """`settings` after `set name = value`."""
    if name not in _FIELDS:
        if _WITHOUT_EFFECT.fullmatch(name):
            return settings
        raise InputError(f"There is no setting called {name}.{suggestion(name, _FIELDS)}")
    parsed: Any
    if name == "minAutoCollElim":
        parsed, expected = parse_estimate(value), "large, password or pest<n>"
    elif name == "maxGuess":
        parsed, expected = parse_size(value), "default, passive, small or size<n>"
    elif setting_values(name):
        parsed, expected = {"true": True, "false": False}.get(value), "true or false"
    else:
        parsed, expected = int(value) if re.fullmatch(r"-?[0-9]{1,18}", value) else None, "an integer"
    if parsed is None:
        raise InputError(f"The value of {name} must be {expected}.")
    return attrs.evolve(settings, **{_FIELDS[name]: parsed})
