"""From rows to styled screen lines: colours, highlighting and wrapping."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby

from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.styles import Style
from pygments.token import Comment, Keyword, Name, String, _TokenType

from cvrepl.session.views import Row
from cvrepl.shell.lexer import CryptoVerifLexer
from cvrepl.shell.wrapping import pieces
from cvrepl.syntax.errors import printable

GREY = "#808080"
# Only hues that show on both white and black, and no background. No meaning rests on colour alone.
STYLE = Style.from_dict(
    {
        "label": GREY,
        "comment": GREY,
        "faint": GREY,
        "keyword": "ansimagenta",
        "type": "ansicyan",
        "oracle": "bold",
        "string": "ansigreen",
        "heading": "bold",
        "good": "ansigreen",
        "warning": "ansimagenta",
        "error": "ansired",
        "added": "ansigreen",
        "removed": "ansired",
        "marked": "bold",
        "stress": "bold underline",
        "found": "reverse",
        "command": "bold",
        "unknown": "ansired",
        "prompt": "ansicyan bold",
        "bar": "reverse",
        "usage": f"noreverse {GREY}",
        "auto-suggestion": GREY,
        "completion-menu": "bg:#d0d0d0 #000000",
        "completion-menu.meta.completion": "bg:#e4e4e4 #303030",
        "completion-menu.completion.current": "bg:#ffffff #005f87 reverse",
        "completion-menu.meta.completion.current": "bg:#ffffff #005f87 reverse",
    }
)

_CLASSES = {
    Comment.Special: "label",
    Comment: "comment",
    Keyword.Type: "type",
    Keyword.Constant: "type",
    Keyword: "keyword",
    Name.Class: "oracle",
    String: "string",
}
_LEXER = CryptoVerifLexer()
_QUOTED = re.compile(r"`[^`]+`")


@cache
def _class_of(token: _TokenType) -> str:
    return next((f"class:{name}" for kind, name in _CLASSES.items() if token[: len(kind)] == kind), "")


def code_styles(text: str) -> list[str]:
    """The style of each character of `text`."""
    result: list[str] = []
    for _, token, part in _LEXER.get_tokens_unprocessed(text):
        result += [_class_of(token)] * len(part)
    return result


def safe(row: Row) -> Row:
    """`row` with nothing that a terminal would obey."""
    text = printable(row.text).replace("\n", " ").expandtabs(4)
    return row if text == row.text else row._replace(text=text, stress=())


@lru_cache(maxsize=512)
def row_styles(row: Row) -> tuple[str, ...]:
    """The style of each character of `row`."""
    text, role = row.text, row.role
    if role in ("code", "marked"):
        styles = code_styles(text)
        styles[:1] = ["class:marked"] if role == "marked" else styles[:1]
    elif role in ("added", "removed"):
        styles = [style if style == "class:label" else f"class:{role}" for style in code_styles(text)]
    elif role == "command":
        styles = [style if style == "class:comment" else "class:command" for style in code_styles(text)]
    else:
        styles = [f"class:{role}"] * len(text)
        for quoted in _QUOTED.finditer(text) if role == "text" else ():
            styles[quoted.start() : quoted.end()] = ["class:command"] * len(quoted[0])
    for start, end in row.stress:
        styles[start:end] = [f"{style} class:stress" for style in styles[start:end]]
    return tuple(styles)


def fragments(text: str, styles: list[str] | tuple[str, ...]) -> StyleAndTextTuples:
    result: StyleAndTextTuples = []
    start = 0
    for style, run in groupby(styles):
        end = start + len(list(run))
        result.append((style, text[start:end]))
        start = end
    return result


def styled_lines(row: Row, width: int) -> Iterator[StyleAndTextTuples]:
    """A verbatim row is left for the terminal to wrap, so that it can be copied whole."""
    styles = row_styles(row)
    for indent, start, end in [(0, 0, len(row.text))] if row.role == "verbatim" else pieces(row, width):
        yield [("", " " * indent), *fragments(row.text[start:end], styles[start:end])]
