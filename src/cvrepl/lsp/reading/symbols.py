"""What the editor shows of a name: its kind, its declaration, its comment and its places."""

from __future__ import annotations

import re
from inspect import cleandoc
from typing import NamedTuple

import attrs

from cvrepl.lsp.reading.positions import Files, Shift, Stretch
from cvrepl.report.library_page import signatures
from cvrepl.syntax.elaborate import environment
from cvrepl.syntax.parse import bundled, tree

_KINDS = {"param": "parameter", "fun": "function", "const": "constant"}


@attrs.define(eq=False)
class Symbol:
    """`detail` is code and `about` is Markdown.

    `extent` is the whole declaration, `source` the name inside the macro that declares it, and `scopes` are where a
    variable can be read without an index.
    """

    name: str
    kind: str
    detail: str
    about: str = ""
    parameters: tuple[str, ...] = ()
    extent: Stretch | None = None
    source: Stretch | None = None
    definitions: list[Stretch] = attrs.Factory(list)
    scopes: list[Stretch] = attrs.Factory(list)

    def moved(self, file: str, shift: Shift) -> Symbol:
        """With its definitions where they are in a later text of `file`."""
        definitions = [
            Stretch(file, shift.moved(one.start), shift.moved(one.end - 1) + 1) if one.file == file else one
            for one in self.definitions
        ]
        return attrs.evolve(self, definitions=definitions)

    def is_same(self, other: Symbol) -> bool:
        """Two readings make a symbol each for one definition."""
        if not self.definitions and not other.definitions:
            return (self.name, self.source) == (other.name, other.source)
        return not set(self.definitions).isdisjoint(other.definitions)


class Mention(NamedTuple):
    """A `generated` name is that of `symbol` with the suffix that it gets in a game."""

    stretch: Stretch
    symbol: Symbol
    defines: bool = False
    generated: bool = False


PREDEFINED = {
    name: Symbol(name, kind, f"{'type ' * (kind == 'type')}{name}", f"A predefined {kind}.")
    for name, symbol in environment.PREDEFINED.items()
    for kind in ["constant" if getattr(symbol, "arguments", None) == () else environment.noun(symbol).split()[1]]
}


def written_type(binder: tree.Binder) -> str:
    return "" if binder.type is None else f"{' <=' if binder.interval else ':'} {binder.type.name}"


def declared(name: str, node: tree.Declaration) -> Symbol:
    """The symbol `name` that `node` declares."""
    if isinstance(node, tree.Symbols):
        parameters = tuple(one.name for one in node.arguments)
        detail = f"{node.keyword} {name}" + f"({', '.join(parameters)})" * (node.keyword == "fun" or bool(parameters))
        detail += f": {node.result.name}" if node.result else ""
        detail += f" [{', '.join(one.name for one in node.options)}]" * bool(node.options)
        return Symbol(name, _KINDS.get(node.keyword, node.keyword), detail, parameters=parameters)
    if isinstance(node, tree.Definition):
        parameters = tuple(f"{one.name.name if one.name else '_'}{written_type(one)}" for one in node.binders)
        detail = f"{'let' if node.process else 'letfun'} {name}" + f"({', '.join(parameters)})" * bool(parameters)
        return Symbol(name, "process" if node.process else "letfun", detail, parameters=parameters)
    if isinstance(node, (tree.Proba, tree.LetProba)):
        return Symbol(name, "probability", f"{'proba' if isinstance(node, tree.Proba) else 'letproba'} {name}")
    return Symbol(name, "function", " ".join(node.span.source.code[node.span.start : node.span.end].split()))


def comment_above(files: Files, extent: Stretch) -> str:
    """The comment that has the lines just above a declaration to itself."""
    before = files[extent.file].text[max(0, extent.start - 4000) : extent.start]
    found = re.search(r"\*\)[ \t]*\n[ \t]*\Z", before[-200:])
    opening = before.rfind("(*")
    if found is None or opening < 0 or before[:opening].rpartition("\n")[2].strip():
        return ""
    return cleandoc(before[opening + 2 : -len(found[0])].strip("*")).strip()


def library_line(files: Files, name: tree.Ident | tree.Word) -> Stretch:
    """Where `name` is in its macro. A template keeps only its lines when it is filled in."""
    place = name.span.place
    stretch = files.of_place(place)
    written = place.text[place.start : place.end]
    if files.text_of(stretch) == written:
        return stretch
    text = files[stretch.file]
    row = text.row(stretch.start)
    found = re.search(rf"\b{re.escape(written)}\b", text.lines[row]) or re.search(r"\S.*", text.lines[row])
    return Stretch(stretch.file, *(text.at(row, column) for column in (found.span() if found else (0, 0))))


def library_macro(files: Files, name: str, arguments: int = 0) -> Symbol | None:
    """The macro `name` of the bundled library, in its shortest form that can take that many `arguments`."""
    forms = sorted(bundled.macro_forms(name, True), key=lambda form: len(form.parameters))
    if not forms:
        return None
    form = next((one for one in forms if len(one.parameters) >= arguments), forms[-1])
    template = [one for one in bundled.templates() if str(one.path) == form.path and one.line <= form.line][-1]
    file = files.real(form.path)
    start = files[file].at(template.line - 1, len("def "))
    where = Stretch(file, start, start + len(template.name.partition("\n")[0]))
    detail = f"def {name}({', '.join(form.parameters)})"
    return Symbol(name, "macro", detail, template.about.strip(), form.parameters, source=where)


def library_macros(libraries: tuple[str, ...]) -> list[Symbol]:
    """Those of the bundled library that the flags `libraries` ask for, without their places."""
    called = [name for name in map(bundled.library_called, libraries or [bundled.DEFAULT]) if name]
    names = {name for library in called for name in bundled.macro_names(library) if not name.startswith("former_")}
    return [
        Symbol(name, "macro", f"def {shown}", template.about.strip())
        for template in bundled.templates()
        for shown in signatures(template)
        if (name := shown.partition("(")[0]) in names
    ]
