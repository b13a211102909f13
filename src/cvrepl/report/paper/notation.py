"""Names, formulas and plain words in LaTeX. The model's text can never become a command."""

from __future__ import annotations

import re

from cvrepl.calculus.names import split_suffix
from cvrepl.report.tex import escaped

BREAK = "\0"
"""Marks where a line may be broken."""

_SIGNS = {
    "==>": r"\Rightarrow ",
    "<=(": r"\approx(",
    ")=>": r")\;",
    "<-R": r"\sample ",
    "<=": r"\leq ",
    "<>": r"\neq ",
    "&&": r"\wedge ",
    "||": r"\vee ",
    "*": r"\cdot ",
    "#": r"\#",
    ",": r",\allowbreak ",
    ";": r";\;\allowbreak ",
    "|": r"\vert ",
    "forall": r"\forall ",
    "max": r"\max",
    "min": r"\min",
    **{sign: sign for sign in "()[]+-/=:<>."},
}
_WORDS = "if|then|else|optim-if|independent-of|new|foreach|game|let|public_vars|secrecy|of|one-session|bit|between|and"
_PIECE = re.compile(
    rf"\^(?P<power>[0-9]+)|(?P<number>[0-9]+(?:\.[0-9]+)?)|time(?:_(?P<time>[0-9]+))?(?![\w'(])"
    rf"|(?P<word>{_WORDS})(?![\w'(-])|(?P<name>inj-event|[^\W\d][\w']*)(?P<call>(?=\())?|==>|<=\(|\)=>|<-R|<=|<>|&&|\|\||\S"
)


def words(text: str) -> str:
    return "".join(map(escaped, " ".join(text.split())))


def symbol(name: str, font: str = "mathit") -> str:
    """`r_3'` as r with a subscript and a prime."""
    stem = name.rstrip("'")
    base, suffix = split_suffix(stem)
    if not re.fullmatch(r"[A-Za-z0-9_-]+", base):
        shown = rf"\textit{{{words(base)}}}"
    elif len(base) == 1 and base.isalpha() and font == "mathit":
        shown = base
    else:
        shown = rf"\{font}{{{base}}}".replace("_", r"\_").replace("-", r"\mbox{-}")
    shown += f"_{{{suffix}}}" if suffix else ""
    return shown if stem == name else f"{{{shown}{name[len(stem) :]}}}"


def _piece(match: re.Match[str]) -> str:
    if match["power"]:
        return f"{{}}^{{{match['power']}}}"
    if match["number"]:
        return match["number"]
    if match["word"]:
        return rf"\allowbreak\text{{ {words(match['word'])} }}"
    if match[0] in _SIGNS:
        return _SIGNS[match[0]]
    if match["name"]:
        return symbol(match["name"], "mathit" if match["call"] is None else "mathsf") + " "
    if match[0].startswith("time"):
        return f"t_{{{match['time']}}}" if match["time"] else "t "
    return rf"\text{{{words(match[0])}}}"


def formula(text: str) -> str:
    """A probability, a query or a statement as the tool prints it, in mathematics that may run over several lines."""
    return "$" + "".join(map(_piece, _PIECE.finditer(text))).strip() + "$"


def width(latex: str) -> int:
    """About how many characters of room a line takes."""
    signs = re.sub(r"\\(?:math[a-z]+|text[a-z]*|mbox|gamechange)|[{}_^$\0 ]", "", latex)
    return len(re.sub(r"\\pc([a-z]+)", r"\1 ", re.sub(r"\\(?!pc)[a-z]+|=", "xxx", signs)))
