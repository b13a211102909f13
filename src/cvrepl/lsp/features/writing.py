"""Completion and signature help. Both go by the text before the cursor, which seldom parses."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from lsprotocol import types

from cvrepl.lsp.documents import Document
from cvrepl.lsp.features.navigation import command_help, markdown
from cvrepl.lsp.features.outline import KINDS
from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.proving.prover import Superseded
from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.reading.positions import Stretch
from cvrepl.lsp.reading.symbols import Symbol, library_macro, library_macros
from cvrepl.lsp.server import Server, range_of
from cvrepl.session.registry import commands, expected_after
from cvrepl.session.setting_help import EFFECTS
from cvrepl.session.tokens import Meaning
from cvrepl.shell.completion import Offer, command_of, last_command
from cvrepl.syntax.elaborate.settings import setting_values
from cvrepl.syntax.parse.elements import NAME
from cvrepl.syntax.parse.grammar import keywords
from cvrepl.syntax.source import STRING

PATIENCE = 8.0
"""The seconds for which a completion waits for the game at the cursor."""
TRIAL_SECONDS = 2.0
_Item = types.CompletionItemKind
_BLOCK_MARK = re.compile(rf'{STRING}|(?P<unclosed>".*)|(?P<opens>\bproof\s*\{{)|(?P<closes>\}})', re.DOTALL)
_AFTER = {
    r"(:|<-R)\s*": ("type", "parameter"),
    r"(<=|!)\s*": ("parameter",),
    r"\bevent\s*\(?\s*|\bevent_abort\s+": ("event",),
    r"\brun\s+": ("process",),
    r"\b(insert|get)\s+": ("table",),
    r"\b(secret|public_vars)\s+": ("variable",),
}
"""The kinds of symbol that may follow some texts."""


def _command_before(analysis: Analysis, offset: int) -> str | None:
    """The start of the command that the cursor is in, if it is in the script."""
    before = analysis.code[:offset]
    if analysis.is_log:
        line = before.rpartition("\n")[2]
        in_header = not re.search(r"(?m)^\s*flags\b.*\n", before)
        return None if in_header or line.lstrip().startswith("#") else last_command(line)[0]
    start = None
    for mark in _BLOCK_MARK.finditer(before):
        start = mark.end() if mark["opens"] else None if mark["closes"] else start
    return None if start is None else last_command(before[start:])[0]


def _in_comment(analysis: Analysis, offset: int) -> bool:
    start = len(analysis.code[:offset].rstrip())
    blanked = analysis.map.text[start:offset]
    return blanked.count("(*") > blanked.count("*)")


def _known(analysis: Analysis, offset: int, *, anywhere: bool = False) -> Iterator[Symbol]:
    """The variables in scope, the innermost first, then the global symbols."""
    earlier = analysis.earlier if analysis.is_unparsed(offset) or anywhere else None
    for one, at in [(analysis, offset), *([(earlier, earlier.shift_from(analysis).moved(offset))] if earlier else ())]:
        variables = [symbol for group in one.index.variables.values() for symbol in group if symbol.kind != "oracle"]
        for symbol in reversed(variables):
            if anywhere or any(scope.file == one.file and scope.touches(at) for scope in symbol.scopes):
                yield symbol
        yield from one.index.globals.values()
    if analysis.is_unparsed(offset):  # those that were bound since the text last parsed
        start = max(
            (analysis.files.of_span(one).start for one in analysis.recovery.unparsed if one.start <= offset), default=0
        )
        for found in re.finditer(
            rf"({NAME})\s*(?:(?::|<-R)\s*({NAME})|<-)|\blet\s+({NAME})\s*=", analysis.code[start:offset]
        ):
            name = found[1] or found[3]
            yield Symbol(name, "variable", f"{name}: {found[2]}" if found[2] else name)


def _item(symbol: Symbol) -> types.CompletionItem:
    about = markdown(symbol.about) if symbol.about else None
    return types.CompletionItem(symbol.name, kind=KINDS[symbol.kind][2], detail=symbol.detail, documentation=about)


def _in_model(analysis: Analysis, start: int) -> Iterable[types.CompletionItem]:
    """What may be written from `start`."""
    before = analysis.code[max(0, start - 200) : start]
    if re.search(r"\bexpand\s+\Z", before):
        bundled = library_macros(analysis.options.libraries)
        return map(_item, [*analysis.index.macros.values(), *bundled])
    if re.search(r"\bset\s+\Z", before):
        return (types.CompletionItem(name, kind=_Item.Property, detail=effect) for name, effect in EFFECTS.items())
    if setting := re.search(r"\bset\s+(\w+)\s*=\s*\Z", before):
        return (types.CompletionItem(value, kind=_Item.Value) for value in setting_values(setting[1]))
    kinds = next((kinds for text, kinds in _AFTER.items() if re.search(rf"({text})\Z", before)), None)
    if kinds is not None:
        return (_item(one) for one in _known(analysis, start, anywhere="variable" in kinds) if one.kind in kinds)
    words = (types.CompletionItem(word, kind=_Item.Keyword) for word in sorted(keywords(analysis.recovery.oracles)))
    return [*map(_item, _known(analysis, start)), *words]


def _without_game(analysis: Analysis, before: str) -> list[Offer]:
    """What the text alone suggests after the whole words `before` of a command."""
    index, found = analysis.index, []
    for expected in expected_after(before):
        if isinstance(expected, str):
            found += [Offer(expected)] * expected[0].isalpha()
        elif expected is Meaning.COMMAND:
            found += [Offer(name.split()[0], one.summary) for name, one in sorted(commands().items())]
        elif expected is Meaning.EQUIVALENCE:
            found += [Offer(name, "not tried") for name in index.equivalences]
        elif expected is Meaning.VARIABLE:
            found += [Offer(name, one.detail) for name, one in index.in_first_game.items()]
    return found


async def _in_script(document: Document, analysis: Analysis, offset: int, line: str, word: str) -> list[Offer]:
    before = line[: len(line) - len(word)]
    found = [one._replace(replaces=len(word)) for one in _without_game(analysis, before)]
    if not before.strip():
        usable = {name.split()[0] for name, one in commands().items() if not one.typed_only}
        return [one for one in found if one.text in usable]
    count = document.commands_before(offset - len(line.lstrip()))
    with suppress(TimeoutError, Superseded):
        async with asyncio.timeout(PATIENCE):
            answer = (await document.prover.ask(count, m.Complete(line))).value
            found = answer if isinstance(answer, list) else found
            if before.split() == ["crypto"]:
                notes = (await document.prover.ask(count, m.TryEquivalences(TRIAL_SECONDS))).value
                if isinstance(notes, dict):
                    found = [one._replace(note=note) for one in found if (note := notes.get(one.text, "not tried"))]
                    found.sort(key=lambda one: one.note != "applies here")
    return found


async def _complete(document: Document, analysis: Analysis, offset: int) -> types.CompletionList:
    word = re.findall(r"[\w']*\Z", analysis.code[max(0, offset - 200) : offset])[0]
    line = _command_before(analysis, offset)
    items: dict[str, types.CompletionItem] = {}
    if _in_comment(analysis, offset) or (line is None and analysis.is_log):
        pass
    elif line is None:
        for item in _in_model(analysis, offset - len(word)):
            items.setdefault(item.label, item)
    else:
        for one in await _in_script(document, analysis, offset, line, word):
            command = commands().get(f"{line[: len(line) - len(word)].strip()} {one.text}".strip())
            item = types.CompletionItem(one.text, kind=_Item.Keyword if command else _Item.Value, detail=one.note)
            item.documentation = command and markdown(*command_help(command))
            item.text_edit = types.TextEdit(
                range_of(analysis.files, Stretch(analysis.file, offset - one.replaces, offset)), one.text
            )
            items.setdefault(one.text, item)
    for rank, item in enumerate(items.values()):
        item.sort_text = f"{rank:05}"
    # The shell's completions depend on what has been typed of the word.
    narrowed = line is not None and bool(line.removesuffix(word).strip())
    return types.CompletionList(narrowed, list(items.values()))


def _open_call(analysis: Analysis, offset: int) -> tuple[Symbol, int] | None:
    """The innermost call that is open at `offset`, and the number of its arguments before it."""
    start = max(0, offset - 5000)
    depth = commas = 0
    for position in range(offset - 1, start - 1, -1):
        sign = analysis.code[position]
        depth += (sign in ")]") - (sign in "([")
        commas += sign == "," and depth == 0
        if depth < 0:
            called = re.search(rf"(\bexpand\s+)?({NAME})\s*\Z", analysis.code[max(0, position - 200) : position])
            if called is not None and sign == "(":
                if called[1]:
                    symbol = analysis.index.macros.get(called[2]) or library_macro(
                        analysis.files, called[2], commas + 1
                    )
                else:
                    symbol = next((one for one in _known(analysis, offset) if one.name == called[2]), None)
                if symbol is not None and symbol.parameters:
                    return symbol, commas
            depth = commas = 0
        elif sign == "." and depth == 0:
            break
    return None


def _signature(symbol: Symbol, active: int, by_offsets: bool) -> types.SignatureHelp:
    """The parameters of a function are types, which may repeat: only offsets tell them apart."""
    parameters, start = [], symbol.detail.index("(")
    for name in symbol.parameters:
        start = symbol.detail.index(name, start)
        about = [line for line in re.split(r"\n(?=- )|\n\n", symbol.about) if line[:2] == "- " and f"`{name}`" in line]
        label = (start, start + len(name)) if by_offsets else name
        parameters.append(types.ParameterInformation(label, markdown(about[0][2:]) if about else None))
        start += len(name)
    about_all = markdown(symbol.about) if symbol.about else None
    return types.SignatureHelp([types.SignatureInformation(symbol.detail, about_all, parameters, active)], 0, active)


def register(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[" ", '"']))
    async def completion(params: types.CompletionParams) -> types.CompletionList | None:
        found = await server.at(params.text_document.uri, params.position)
        if found is None:
            return None
        _, analysis, offset = found
        if params.context is not None and params.context.trigger_kind == types.CompletionTriggerKind.TriggerCharacter:
            # A space opens the menu only where few things can follow it.
            line, before = _command_before(analysis, offset), analysis.code[max(0, offset - 200) : offset]
            if not (
                len(line.split()) == 1 or line.split() == ["focus", '"']
                if line
                else re.search(r"\b(expand|set|run) \Z", before)
            ):
                return None
        return await _complete(*found)

    @server.feature(types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(["(", ","]))
    async def signature_help(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
        found = await server.at(params.text_document.uri, params.position)
        if found is None:
            return None
        _, analysis, offset = found
        line = _command_before(analysis, offset)
        if call := _open_call(analysis, offset):
            offsets = "text_document.signature_help.signature_information.parameter_information.label_offset_support"
            return _signature(*call, bool(server.can(offsets)))
        if line and (command := command_of(line)):
            return types.SignatureHelp([types.SignatureInformation(command.syntax, markdown(command.summary))])
        return None
