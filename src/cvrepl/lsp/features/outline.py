"""Document symbols and semantic tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lsprotocol import types

from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.reading.positions import Stretch
from cvrepl.lsp.server import Server, range_of
from cvrepl.syntax.parse.elements import NAME
from cvrepl.syntax.parse.grammar import keywords
from cvrepl.syntax.source import STRING

_Kind, _Item = types.SymbolKind, types.CompletionItemKind
KINDS = {
    "type": ("type", _Kind.Class, _Item.Class),
    "parameter": ("typeParameter", _Kind.TypeParameter, _Item.TypeParameter),
    "function": ("function", _Kind.Function, _Item.Function),
    "letfun": ("function", _Kind.Function, _Item.Function),
    "constant": ("enumMember", _Kind.Constant, _Item.Constant),
    "probability": ("property", _Kind.Property, _Item.Property),
    "table": ("struct", _Kind.Struct, _Item.Struct),
    "event": ("event", _Kind.Event, _Item.Event),
    "channel": ("interface", _Kind.Interface, _Item.Interface),
    "process": ("namespace", _Kind.Module, _Item.Module),
    "oracle": ("method", _Kind.Method, _Item.Method),
    "macro": ("macro", _Kind.Package, _Item.Module),
    "macro parameter": ("parameter", _Kind.Variable, _Item.Variable),
    "equivalence": ("macro", _Kind.Operator, _Item.Operator),
    "query": ("property", _Kind.Boolean, _Item.Reference),
    "variable": ("variable", _Kind.Variable, _Item.Variable),
    "index": ("parameter", _Kind.Variable, _Item.Variable),
}
"""For each kind of symbol: its semantic token, and its kinds in an outline and in a completion."""
_TOKENS = ["keyword", "comment", "string", "number", *dict.fromkeys(kinds[0] for kinds in KINDS.values())]
_LEXEME = re.compile(rf"(?P<string>{STRING})|(?P<keyword>inj-event|{NAME})|(?P<number>[0-9]+)", re.DOTALL)


def _entries(analysis: Analysis) -> Iterator[tuple[Stretch, Stretch, str, types.SymbolKind, str]]:
    """The extent, the name's place, the name, the kind and the detail of each entry of the outline."""
    for stretch, (_, symbol, defines, _) in analysis.index.mentions.items():
        if defines and symbol.extent is not None and symbol.extent.file == stretch.file and symbol.kind != "query":
            inside = symbol.extent.start <= stretch.start and stretch.end <= symbol.extent.end
            if inside or symbol.kind == "oracle":
                yield symbol.extent if inside else stretch, stretch, symbol.name, KINDS[symbol.kind][1], symbol.detail
    if not analysis.is_log:
        for stretch in analysis.query_stretches():
            text = " ".join(analysis.code[stretch.start : stretch.end].split())
            yield stretch, stretch, (text if text.startswith("query") else f"query {text}")[:100], _Kind.Boolean, ""
        goal = analysis.recovery.goal
        if goal is not None and (name := analysis.files.text_of(analysis.goal)) and not analysis.is_library:
            yield analysis.goal._replace(end=len(analysis.map.text)), analysis.goal, name, _Kind.Module, ""
    if analysis.block is not None:
        yield analysis.block, analysis.block, "proof", _Kind.Namespace, ""
    for written in analysis.commands:
        yield written.stretch, written.stretch, " ".join(written.source.text.split())[:100], _Kind.Key, ""


def _outline(analysis: Analysis) -> list[types.DocumentSymbol]:
    """An entry is a child of the last one that holds it; the names of one declaration are siblings."""
    top: list[types.DocumentSymbol] = []
    above: list[tuple[Stretch, list[types.DocumentSymbol]]] = []
    entries = (one for one in _entries(analysis) if one[0].file == analysis.file and one[2].strip())
    for extent, stretch, name, kind, detail in sorted(entries, key=lambda one: (one[0].start, -one[0].end, one[1])):
        while above and (above[-1][0] == extent or above[-1][0].end < extent.end):
            above.pop()
        children: list[types.DocumentSymbol] = []
        ranges = range_of(analysis.files, extent), range_of(analysis.files, stretch)
        (above[-1][1] if above else top).append(types.DocumentSymbol(name, kind, *ranges, detail, children=children))
        above.append((extent, children))
    return top


def _flat(uri: str, symbols: list[types.DocumentSymbol], parent: str | None) -> Iterator[types.SymbolInformation]:
    for one in symbols:
        yield types.SymbolInformation(types.Location(uri, one.range), one.name, one.kind, container_name=parent)
        yield from _flat(uri, list(one.children or ()), one.name)


def _comments(analysis: Analysis) -> Iterator[tuple[int, int]]:
    text, code = analysis.map.text, analysis.code
    for blanks in re.finditer(r"\s{4,}", code):
        if (written := text[blanks.start() : blanks.end()]).strip():
            start = blanks.end() - len(written.lstrip())
            yield start, start + len(written.strip())


def _lexemes(analysis: Analysis) -> Iterator[tuple[int, int, str, bool]]:
    """The span and the token of each lexeme that has one, and whether it is a declaration."""
    code, reserved = analysis.code, keywords(analysis.recovery.oracles)
    if analysis.is_log:
        yield from ((*one.span(), "comment", False) for one in re.finditer(r"(?m)^[ \t]*#.*", code))
        code = re.sub(r"(?m)^[ \t]*#.*", lambda line: " " * len(line[0]), code)
    yield from ((*span, "comment", False) for span in _comments(analysis))
    names = [
        one.stretch._replace(end=one.stretch.start + len(one.command.name)) for one in analysis.commands if one.command
    ]
    in_name = {offset for one in names for offset in range(one.start, one.end)}
    for found in _LEXEME.finditer(code):
        mention = analysis.index.at(analysis.file, found.start()) if found["keyword"] else None
        if mention is not None and mention.stretch.start == found.start():
            yield found.start(), mention.stretch.end, KINDS[mention.symbol.kind][0], mention.defines
        elif not found["keyword"] or found[0] in reserved or found[0] == "inj-event" or found.start() in in_name:
            yield *found.span(), found.lastgroup or "", False


def _tokens(analysis: Analysis) -> list[int]:
    """A token may not span lines."""
    text, data, last = analysis.map, [], (0, 0)
    for start, end, token, declares in sorted(_lexemes(analysis)):
        for part in re.finditer(r"[^\n]+", text.text[start:end]):
            (row, first), (_, stop) = text.position(start + part.start()), text.position(start + part.end())
            data += [
                row - last[0],
                first - last[1] * (row == last[0]),
                stop - first,
                _TOKENS.index(token),
                int(declares),
            ]
            last = row, first
    return data


def register(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def symbols(
        params: types.DocumentSymbolParams,
    ) -> list[types.DocumentSymbol] | list[types.SymbolInformation] | None:
        document = server.document(params.text_document.uri)
        if document is None:
            return None
        outline = _outline(await document.current())
        nested = server.can("text_document.document_symbol.hierarchical_document_symbol_support")
        return outline if nested else list(_flat(document.uri, outline, None))

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, types.SemanticTokensLegend(_TOKENS, ["declaration"]))
    async def tokens(params: types.SemanticTokensParams) -> types.SemanticTokens | None:
        document = server.document(params.text_document.uri)
        return types.SemanticTokens(_tokens(await document.current())) if document else None
