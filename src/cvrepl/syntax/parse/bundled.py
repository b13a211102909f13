"""The bundled library: the templates of stdlib/, turned into plain macros on demand.

A library file holds macros, `def NAME(...) { ... }`, and shared passages, `part NAME(...) { ... }`.
Both start in column 0 and end at the next `}` in column 0. Every other pair of braces is a mark.

In a macro's name, a mark makes one template stand for several macros, and sets a word:

    {_large}      an optional piece; the word `large` is that piece, or is empty
    {det|proba}   a choice; the word that is chosen is itself, and the others are empty
    {=AEAD}       a piece that is always there
    {+getters}    a second form with the same name and another number of parameters; it sets the word `getters`
    {_N}, {=_N}   an optional or a required number, from 1; it is 1 when it is left out

Several such names may be joined by `or`; the words of the others are then empty.

In the rest, `oracles` and `channels` are words too, and a word holds when it is not empty:

    {word}             its text
    {a !b: text}       `text`, if `a` holds and `b` does not; `a|b` holds if either does
    {each SEP: text}   N copies of `text` joined by SEP, with `%` replaced by 1, 2...
    {use name(x, y)}   the part `name`, whose parameters are words with these texts

The part `post_quantum` lists the macros of the library `pq`, with the marks of a name. In the library `default-0.1`,
the word `former` holds, and a macro `former_NAME` takes the place of `NAME`.

Line breaks are kept, so an error in a macro cites its line in the library file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Final, NamedTuple

MAX_FAMILY_SIZE: Final = 1000
DEFAULT: Final = "default"
POST_QUANTUM: Final = "pq"
FORMER: Final = "default-0.1"
LIBRARIES: Final = (DEFAULT, POST_QUANTUM, FORMER)

_ENTRY: Final = re.compile(
    r"^(?:\(\*\*(?P<about>(?:[^*]|\*(?!\)))*)\*\)\n)?(?P<text>(?P<kind>def|part) (?P<name>[^(]+)\(.*?^\})",
    re.MULTILINE | re.DOTALL,
)
_NAME_MARK: Final = re.compile(r"\{([^}]*)\}")
_BRACE: Final = re.compile(r"[{}]")
_BODY_START: Final = re.compile(r"\) \{$", re.MULTILINE)
_USE: Final = re.compile(r"use ([\w{}]+)\((.*)\)", re.DOTALL)
_COMMENT: Final = re.compile(r"\(\*.*?\*\)", re.DOTALL)


class MacroSource(NamedTuple):
    """One plain `def`, which starts at `line` of the file `path`."""

    path: str
    line: int
    text: str
    parameters: tuple[str, ...]


class Template(NamedTuple):
    """A `def` or a `part` as written. `about` is the `(** ... *)` comment just above it."""

    path: Path
    line: int
    name: str
    parameters: str
    body: str
    about: str


class _Library(NamedTuple):
    templates: list[Template]
    macros: dict[str, list[tuple[Template, dict[str, str]]]]  # each form; a family's name ends in `_N`
    parts: dict[str, Template]


def library_files() -> list[Path]:
    """The files of the library: inside the package once installed, else at the top of the checkout."""
    here = Path(__file__).resolve()
    return sorted((here.parents[2] / "stdlib").glob("*.cvl")) or sorted((here.parents[4] / "stdlib").glob("*.cvl"))


def library_called(flag: str) -> str | None:
    """The bundled library that `-lib flag` may mean."""
    name = re.sub(r"\.o?cvl$", "", flag)
    return name if name in LIBRARIES else None


def macro_names(library: str = DEFAULT) -> list[str]:
    """Every macro of `library`, with `_N` for the number of a family."""
    if library != POST_QUANTUM:
        return list(_library().macros)
    listed = _one_line(_library().parts["post_quantum"].body).split()
    return [name for pattern in listed for name, _ in variants(pattern)]


def templates() -> list[Template]:
    """The macro templates, in the order of the files."""
    return _library().templates


def is_revised(name: str, count: int) -> bool:
    """Whether the macro `name` with `count` parameters is another one in the former library."""
    former = _library().macros.get(f"former_{name}")
    if former is not None:
        return len(_split_arguments(former[0][0].parameters)) == count
    return any("{!former:" in template.body for template, _ in _library().macros.get(name, ()))


def macro_forms(name: str, oracles: bool, library: str = DEFAULT) -> list[MacroSource]:
    """The macros called `name` in `library`, for the oracles or the channels front end. They differ in arity."""
    stem, _, suffix = name.rpartition("_")
    numbered = re.fullmatch(r"[1-9][0-9]{0,3}", suffix) is not None and int(suffix) <= MAX_FAMILY_SIZE
    key = f"{stem}_N" if numbered else name
    if library == FORMER and f"former_{key}" in _library().macros:
        key = f"former_{key}"
    if suffix == "N" or (library == POST_QUANTUM and key not in macro_names(library)):
        return []
    size = int(suffix) if numbered else 1
    forms = []
    for template, chosen in _library().macros.get(key, ()):
        words = {**chosen, "oracles": "oracles" if oracles else "", "channels": "" if oracles else "channels"}
        words["former"] = "former" * (library == FORMER)
        parameters = render(template.parameters, words, size)
        text = f"def {name}({parameters}) {{{render(template.body, words, size)}}}"
        line = template.line + template.name.count("\n")
        forms.append(MacroSource(str(template.path), line, text, tuple(_split_arguments(parameters))))
    return forms


def variants(name: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each macro that the template called `name` stands for, with the words that its name sets."""
    unset = {option.strip("=_+"): "" for mark in _NAME_MARK.findall(name) for option in mark.split("|")}
    for pattern in name.split()[::2]:
        pieces = _NAME_MARK.split(pattern)
        marks = [mark.lstrip("=").split("|") if "|" in mark or "=" in mark else ["", mark] for mark in pieces[1::2]]
        for choice in product(*marks):
            words = {**unset, **{option.strip("_+"): option for option in choice if option}}
            shown = ["" if option.startswith("+") else option for option in (*choice, "")]
            yield "".join(fixed + option for fixed, option in zip(pieces[::2], shown, strict=True)), words


def render(text: str, words: Mapping[str, str], size: int) -> str:
    """`text` with its marks replaced; `size` is the N of a family."""
    output = []
    depth = start = 0
    for brace in _BRACE.finditer(text):
        depth += 1 if brace[0] == "{" else -1
        if depth == 1 and brace[0] == "{":
            output.append(text[start : brace.start()])
            start = brace.end()
        elif depth == 0:
            output.append(_render_mark(text[start : brace.start()], words, size))
            start = brace.end()
    return "".join(output) + text[start:]


def _render_mark(mark: str, words: Mapping[str, str], size: int) -> str:
    breaks = "\n" * mark.count("\n")
    use = _USE.fullmatch(mark)
    if use:
        part = _library().parts[render(use[1], words, size)]
        given = zip(_split_arguments(part.parameters), _split_arguments(render(use[2], words, size)), strict=True)
        return _one_line(render(part.body, {**words, **dict(given)}, size)) + breaks
    head, colon, text = mark.partition(":")
    if not colon:
        return words[mark]
    text = text.removeprefix(" ")
    if head.startswith("each"):
        copies = [_one_line(render(text.replace("%", str(n)), words, size)) for n in range(1, size + 1)]
        return f"{head.removeprefix('each').strip()} ".join(copies) + breaks
    holds = all(
        any(bool(words.get(word.lstrip("!"))) != word.startswith("!") for word in clause.split("|"))
        for clause in head.split()
    )
    return render(text, words, size) if holds else breaks


def _one_line(text: str) -> str:
    return " ".join(_COMMENT.sub("", text).split())


def _split_arguments(text: str) -> list[str]:
    """The pieces of `text` between the commas that are outside all brackets."""
    pieces = [""]
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


@cache
def _library() -> _Library:
    library = _Library([], {}, {})
    for path in library_files():
        source = path.read_text(encoding="utf-8")
        for entry in _ENTRY.finditer(source):
            parameters, body = _BODY_START.split(source[entry.end("name") + 1 : entry.end() - 1], maxsplit=1)
            line = source.count("\n", 0, entry.start("text")) + 1
            template = Template(path, line, entry["name"], parameters, body, entry["about"] or "")
            if entry["kind"] == "part":
                library.parts[template.name] = template
            else:
                library.templates.append(template)
                for name, words in variants(template.name):
                    library.macros.setdefault(name, []).append((template, words))
    return library
