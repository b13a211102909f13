"""Commands that take several lines, typed or pasted."""

from __future__ import annotations

import re
from contextlib import suppress

from cvrepl.session.registry import parse_line
from cvrepl.session.tokens import CommandText, uncommented
from cvrepl.shell.completion import last_command
from cvrepl.syntax.errors import InputError

MORE = "   ...> "
_TAKES_LINES = re.compile(r"\s*(partly\s+[0-9]+\s+)?(insert|replace|assume)\b")


def is_unfinished(text: str) -> bool:
    """Whether `text` ends inside the code of an `insert` or a `replace`. A curly quote was meant to end it."""
    command, string = last_command(uncommented(CommandText.typed(text)).text)
    return string is not None and bool(_TAKES_LINES.match(command)) and not re.search("[“”]", command)


def is_command(line: str) -> bool:
    with suppress(InputError):
        return bool(parse_line(CommandText.typed(line)))
    return False


def separated(pasted: str) -> str:
    """Lines pasted from a log have no `;` between them; those of a script may break a command."""
    commands: list[str] = []
    for line in uncommented(CommandText.typed(pasted)).text.split("\n"):
        if commands and is_unfinished(commands[-1]):
            commands[-1] += f"\n{line}"
        else:
            commands.append(line)
    with suppress(InputError):
        return "; ".join([one for one in commands if parse_line(CommandText.typed(one))])
    return pasted
