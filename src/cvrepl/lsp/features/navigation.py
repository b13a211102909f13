"""Hover, definitions, references and renaming."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterator
from contextlib import suppress

from lsprotocol import types

from cvrepl.lsp.documents import Document
from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.proving.prover import Superseded
from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.reading.positions import Stretch, TextMap
from cvrepl.lsp.reading.symbols import Mention, Symbol, library_macro
from cvrepl.lsp.server import Server, failure, range_of
from cvrepl.session.registry import Command, commands
from cvrepl.session.setting_help import EFFECTS
from cvrepl.syntax.parse.elements import NAME
from cvrepl.syntax.parse.grammar import keywords

PATIENCE = 1.0
"""The seconds for which a hover waits for the game that a generated name is in."""


def code(text: str) -> str:
    return f"```cryptoverif\n{text}\n```"


def markdown(*paragraphs: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, "\n\n".join(filter(None, paragraphs)))


def command_help(command: Command) -> list[str]:
    return [code(command.syntax), *command.paragraphs, f"Example: `{command.example}`"]


def word_at(analysis: Analysis, offset: int) -> Stretch | None:
    text = analysis.map
    row = text.row(offset)
    margin = text.at(row, 0)
    words = (
        Stretch(analysis.file, margin + one.start(), margin + one.end()) for one in re.finditer(NAME, text.lines[row])
    )
    return next((one for one in words if one.touches(offset)), None)


def mention_at(analysis: Analysis, offset: int) -> Mention | None:
    """In a part that does not parse, a name has the meaning that it last had, else its likeliest one."""
    found, word = analysis.index.at(analysis.file, offset), word_at(analysis, offset)
    if found is not None or word is None or not analysis.is_unparsed(offset):
        return found
    name, earlier = analysis.files.text_of(word), analysis.earlier
    symbol = analysis.index.globals.get(name)
    if symbol is None and earlier is not None:
        back, forth = earlier.shift_from(analysis), analysis.shift_from(earlier)
        old = earlier.index.at(analysis.file, back.moved(word.start))
        symbol = old.symbol if old is not None and old.symbol.name == name else earlier.index.named(name)
        symbol = symbol and symbol.moved(analysis.file, forth)
    symbol = symbol or analysis.index.named(name) or library_macro(analysis.files, name)
    return Mention(word, symbol) if symbol else None


def _defined_at(analysis: Analysis, symbol: Symbol) -> str:
    """The line that defines a variable, which tells more than its type."""
    if symbol.kind != "variable" or not symbol.definitions:
        return ""
    first, *others = symbol.definitions
    text = analysis.files[first.file]
    row = text.row(first.start)
    more = f", and at {len(others)} more" if others else ""
    return f"Defined at line {row + 1}{more}:\n{code(text.lines[row].strip()[:200])}"


async def _traced(document: Document, analysis: Analysis, word: Stretch) -> m.Traced | None:
    """A name in a command is looked for in the game before it, then in the one after it."""
    name, before = analysis.files.text_of(word), document.commands_before(word.start)
    with suppress(TimeoutError, Superseded):
        async with asyncio.timeout(PATIENCE):
            for count in (before, before + 1):
                found = (await document.prover.ask(count, m.Trace(name))).value
                if isinstance(found, m.Traced):
                    return found
    return None


def _generated(analysis: Analysis, mention: Mention | None, offset: int) -> bool:
    """Whether the name at `offset` may be a variable that only a game knows."""
    in_command = any(one.stretch.touches(offset) for one in analysis.commands)
    return in_command and (mention is None or mention.generated)


def _help_at(analysis: Analysis, word: Stretch) -> list[str]:
    """The help of the command or the setting whose name `word` is a part of."""
    name = analysis.files.text_of(word)
    if name in EFFECTS and analysis.map.text[: word.start].rstrip().endswith("set"):
        return [code(f"set {name}"), EFFECTS[name]]
    for written in analysis.commands:
        if written.stretch.touches(word.start):
            words = re.findall(r"\w+", written.source.text)
            command = written.command or commands().get(" ".join(words[:2])) or commands().get("".join(words[:1]))
            said = analysis.map.text[written.stretch.start : word.end].split()
            if command is not None and said == command.name.split()[: len(said)]:
                return command_help(command)
    return []


def _verdict_at(document: Document, offset: int) -> list[str]:
    for stretch, verdict in document.verdicts():
        if stretch.touches(offset) and verdict.state == "proved":
            rests_on = ["It rests on:", code(verdict.why)] * bool(verdict.why)
            return [f"Proved `{verdict.query}`, up to probability", code(verdict.bound), *rests_on]
    return []


async def _hover(document: Document, analysis: Analysis, offset: int) -> types.Hover | None:
    word, mention = word_at(analysis, offset), mention_at(analysis, offset)
    paragraphs = _help_at(analysis, word) if word else []
    if not paragraphs and word and _generated(analysis, mention, offset):
        traced = await _traced(document, analysis, word)
        if traced is not None:
            symbol = analysis.index.in_first_game.get(traced.first or "")
            paragraphs = [code(traced.detail), *traced.story, _defined_at(analysis, symbol) if symbol else ""]
    if not paragraphs and mention is not None:
        symbol = mention.symbol
        paragraphs = [code(symbol.detail), symbol.about, "" if mention.defines else _defined_at(analysis, symbol)]
    paragraphs = paragraphs or _verdict_at(document, offset)
    return types.Hover(markdown(*paragraphs), word and range_of(analysis.files, word)) if paragraphs else None


def _mentions(server: Server, analysis: Analysis, symbol: Symbol) -> Iterator[tuple[Analysis, Mention]]:
    """In this file and those that it reads, and in the other open files."""
    seen = set()
    others = [one.analysis for one in server.documents.values() if one.fresh.is_set() and one.analysis]
    for one in dict.fromkeys([analysis, *others]):
        for stretch, mention in sorted(one.index.mentions.items()):
            if stretch not in seen and mention.symbol.name == symbol.name and mention.symbol.is_same(symbol):
                seen.add(stretch)
                yield one, mention


def _renamable(analysis: Analysis, offset: int) -> Mention:
    mention = mention_at(analysis, offset)
    if not analysis.parsed:
        raise failure("Mend the syntax errors first: the uses of a name cannot all be found.")
    if mention is None:
        raise failure("There is no name to rename here.")
    if not mention.symbol.definitions or mention.generated:
        source = "is generated" if mention.generated else "belongs to the language or to the bundled library"
        raise failure(f"{analysis.files.text_of(mention.stretch)} {source}, so it cannot be renamed.")
    return mention


def _renamings(server: Server, analysis: Analysis, symbol: Symbol, new: str) -> dict[Stretch, str]:
    """A generated name follows only if no other variable shares its base: else the suffixes may change."""
    found = {}
    for one, mention in _mentions(server, analysis, symbol):
        if not mention.generated or len(one.index.variables.get(symbol.name, ())) == 1:
            written = symbol.name.partition("(")[0]
            found[mention.stretch._replace(end=mention.stretch.start + len(written))] = new
    return {**dict.fromkeys(analysis.hidden_by_m4(symbol), new), **found}


async def _rename(server: Server, analysis: Analysis, offset: int, new: str) -> types.WorkspaceEdit:
    symbol = _renamable(analysis, offset).symbol
    if not re.fullmatch(NAME, new) or new in keywords(analysis.recovery.oracles):
        raise failure(f"{new} is not a name that a model may use.")
    if new != symbol.name and analysis.index.named(new) is not None:
        raise failure(f"{new} is already a name in this model.")
    changes: dict[str, list[types.TextEdit]] = {}
    texts: dict[str, str] = {}
    files = server.files()
    for stretch, text in sorted(_renamings(server, analysis, symbol, new).items(), reverse=True):
        location = server.location(files, stretch)
        changes.setdefault(location.uri, []).insert(0, types.TextEdit(location.range, text))
        old = texts.get(stretch.file, files[stretch.file].text)
        texts[stretch.file] = old[: stretch.start] + text + old[stretch.end :]
    after = await server.analyse(analysis.file, server.files(**{file: TextMap(text) for file, text in texts.items()}))
    errors = [[one.message for one in reading.problems if one.is_error] for reading in (analysis, after)]
    if len(errors[1]) > len(errors[0]):
        raise failure(f"This would break the model: {errors[1][0]}")
    return types.WorkspaceEdit(changes)


def register(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        found = await server.at(params.text_document.uri, params.position)
        return await _hover(*found) if found else None

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> list[types.Location] | None:
        """What a macro declares has two: the argument of `expand`, and the declaration inside the macro."""
        found = await server.at(params.text_document.uri, params.position)
        if found is None:
            return None
        document, analysis, offset = found
        mention, word = mention_at(analysis, offset), word_at(analysis, offset)
        symbol = mention and mention.symbol
        if word and _generated(analysis, mention, offset) and (traced := await _traced(document, analysis, word)):
            symbol = analysis.index.in_first_game.get(traced.first or "")
        if symbol is None:
            target = analysis.file_named_at(offset)
            return [server.location(analysis.files, Stretch(target, 0, 0))] if target else None
        own = [] if mention and mention.defines and symbol.source else symbol.definitions
        return [server.location(analysis.files, one) for one in (*own, symbol.source) if one is not None]

    @server.feature(types.TEXT_DOCUMENT_REFERENCES)
    async def references(params: types.ReferenceParams) -> list[types.Location] | None:
        found = await server.at(params.text_document.uri, params.position)
        mention = found and mention_at(*found[1:])
        if not found or not mention:
            return None
        return [
            server.location(one.files, other.stretch)
            for one, other in _mentions(server, found[1], mention.symbol)
            if params.context.include_declaration or not other.defines
        ]

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
    async def highlights(params: types.DocumentHighlightParams) -> list[types.DocumentHighlight] | None:
        found = await server.at(params.text_document.uri, params.position)
        mention = found and found[1].index.at(found[1].file, found[2])
        if not found or not mention:
            return None
        kinds = (types.DocumentHighlightKind.Read, types.DocumentHighlightKind.Write)
        return [
            types.DocumentHighlight(range_of(found[1].files, one.stretch), kinds[one.defines])
            for one in found[1].index.mentions.values()
            if one.symbol is mention.symbol and one.stretch.file == found[1].file
        ]

    @server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
    async def prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
        found = await server.at(params.text_document.uri, params.position)
        return range_of(found[1].files, _renamable(*found[1:]).stretch) if found else None

    @server.feature(types.TEXT_DOCUMENT_RENAME)
    async def rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
        for document in list(server.documents.values()):
            await document.current()
        found = await server.at(params.text_document.uri, params.position)
        return await _rename(server, *found[1:], params.new_name) if found else None
