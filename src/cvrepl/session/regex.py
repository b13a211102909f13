"""Regular expressions in the syntax of OCaml's Str module, which proof scripts use."""

from __future__ import annotations

import re

MAX_LENGTH = 5000
_SPECIAL = "$^\\.*+?[]"


def escape(text: str) -> str:
    """The Str expression that matches exactly `text`."""
    return "".join("\\" + character if character in _SPECIAL else character for character in text)


def compile_str(expression: str) -> re.Pattern[str]:
    """`expression` as a Python pattern. Raises ValueError with the cause if it is ill-formed."""
    if len(expression) > MAX_LENGTH:
        raise ValueError(f"it has more than {MAX_LENGTH} characters")
    groups: list[list[str]] = [[]]  # the items of each group that is open
    position = 0
    while position < len(expression):
        character, items = expression[position], groups[-1]
        position += 1
        if character == "\\" and position < len(expression):
            character = expression[position]
            position += 1
            if character == "(":
                groups.append([])
            elif character == ")":
                if len(groups) == 1:
                    raise ValueError("\\) closes no group")
                groups.pop()
                groups[-1].append(f"({''.join(items)})")
            elif character == "|":
                items.append("|")
            else:
                items.append(f"(?:\\{character})" if character in "b123456789" else re.escape(character))
        elif character in "*+?" and items and items[-1] != "|":
            items[-1] = f"(?:{items[-1]}){character}"
        elif expression.startswith("{_}", position - 1):  # any label
            items.append(r"(?:\{[0-9]+\})")
            position += 2
        elif character == "[":
            item, position = _character_set(expression, position)
            items.append(item)
        else:
            items.append(character if character in ".^$" else re.escape(character))
    if len(groups) > 1:
        raise ValueError("\\( is not closed")
    try:
        return re.compile("".join(groups[0]), re.MULTILINE)
    except re.error as error:
        raise ValueError(error.msg) from None


def _character_set(expression: str, position: int) -> tuple[str, int]:
    """The set that starts after a `[`, and where it ends. A backslash is no escape in it, and `]` may come first."""
    negated = expression.startswith("^", position)
    start = position + negated
    end = expression.find("]", start + 1)
    if end < 0:
        raise ValueError("[ is not closed")
    members = re.findall(r"(.)-(.)|(.)", expression[start:end], re.DOTALL)
    parts = [re.escape(one) if one else f"{re.escape(low)}-{re.escape(high)}" for low, high, one in members]
    return f"[{'^' * negated}{''.join(parts)}]", end + 1
