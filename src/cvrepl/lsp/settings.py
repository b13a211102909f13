"""The client's settings. They stand for the flags of the command line."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Mapping
from typing import NamedTuple

from cvrepl.session.options import Options
from cvrepl.syntax.errors import InputError

_SPELLINGS = {
    "libraries": ("libraries", "lib", "libs"),
    "front_end": ("frontEnd", "front_end", "in"),
    "defines": ("defines", "D"),
    "flags": ("flags", "args"),
}


def _words(value: object, name: str) -> list[str]:
    if isinstance(value, Mapping):
        return [key if text in (None, "") or text is True else f"{key}={text}" for key, text in value.items()]
    words = [value] if isinstance(value, str) else value
    if not isinstance(words, list) or not all(isinstance(word, str) and "\0" not in word for word in words):
        raise InputError(f"The setting {name} must be a text or a list of texts.")
    return [word for word in words if word]


class ClientSettings(NamedTuple):
    libraries: tuple[str, ...] = ()
    front_end: str | None = None
    defines: tuple[str, ...] = ()
    search_seconds: int = 30

    def updated(self, given: object) -> ClientSettings:
        """With the settings that `given` names, by themselves or under `cvrepl`. Raises InputError."""
        while isinstance(given, Mapping) and ("cvrepl" in given or "settings" in given):
            given = given.get("cvrepl", given.get("settings"))
        if not isinstance(given, Mapping):
            return self
        table = {key.removeprefix("cvrepl.").lstrip("-"): value for key, value in given.items()}
        found = {
            field: [] if table[name] is None else _words(table[name], name)
            for field, names in _SPELLINGS.items()
            for name in names
            if name in table
        }
        if "flags" in found:
            found = _with_flags(found, isinstance(table.get("flags", table.get("args")), str))
        front_end = next(reversed(found["front_end"]), None) if "front_end" in found else self.front_end
        if front_end not in (None, "auto", "channels", "oracles"):
            raise InputError(f"The front end is channels or oracles, not {front_end}.")
        seconds = table.get("searchSeconds", self.search_seconds)
        if not isinstance(seconds, (int, float)) or not 1 <= seconds < 10**9:
            raise InputError("The setting searchSeconds must be a positive number.")
        return ClientSettings(
            tuple(found.get("libraries", self.libraries)),
            None if front_end == "auto" else front_end,
            tuple(found.get("defines", self.defines)),
            int(seconds),
        )

    def options(self, folders: list[str]) -> Options:
        """A relative library is in the first of `folders` that has it."""

        def placed(library: str) -> str:
            paths = [os.path.join(folder, os.path.expanduser(library)) for folder in folders]
            existing = (path for path in paths if any(os.path.isfile(path + end) for end in ("", ".cvl", ".ocvl")))
            return next(existing, paths[0] if os.path.splitext(library)[1] or os.sep in library else library)

        return Options(tuple(map(placed, self.libraries)), self.front_end, self.defines)


def _with_flags(found: dict[str, list[str]], one_line: bool) -> dict[str, list[str]]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    for flag, field in (("-lib", "libraries"), ("-in", "front_end"), ("-D", "defines")):
        parser.add_argument(flag, dest=field, action="append", default=found.get(field, []))
    try:
        flags, others = parser.parse_known_args(shlex.split(" ".join(found["flags"])) if one_line else found["flags"])
    except (argparse.ArgumentError, ValueError) as error:
        raise InputError(f"The setting flags is wrong: {error}.") from None
    if others:
        raise InputError(f"The setting flags takes -lib, -in and -D, not {others[0]}.")
    return vars(flags)
