"""The game at the cursor, and the bounds beside the queries."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from typing import Any

from lsprotocol import types

from cvrepl.lsp.documents import Document
from cvrepl.lsp.features.navigation import code, markdown
from cvrepl.lsp.protocol import DESIGNATOR, GAME, CursorParams
from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.server import Server, failure, position_of, range_of

PATIENCE = 10.0
"""The seconds for which a client that cannot be told to ask again for the bounds waits for the end of the proof."""


def _game(document: Document, analysis: Analysis, offset: int, count: int, shown: m.GameShown) -> dict[str, Any]:
    stale, wanted = analysis is not document.provable, document.commands_before(offset)
    block = analysis.block
    written = analysis.commands[count] if count < len(analysis.commands) and not stale else None
    return {
        "version": document.version,
        "stale": stale,
        "reached": count >= wanted or not analysis.scripted,
        "inScript": analysis.is_log or (block is not None and block.start < offset < block.end),
        "index": count,
        "command": written and {"text": written.source.text, "range": range_of(analysis.files, written.stretch)},
        "number": shown.number,
        "game": "\n".join(shown.lines),
        "queries": shown.queries,
        "proved": shown.proved,
        "previous": shown.previous,
        "steps": shown.steps,
        "diff": shown.diff,
        "added": shown.added,
        "removed": [{"before": row, "text": text} for row, text in shown.removed],
    }


def _bound(verdict: m.QueryStatus) -> str:
    return "Proved" if verdict.bound == "0" else f"Proved up to probability {verdict.bound}"


async def _results(server: Server, uri: str, feature: str) -> tuple[Document, Analysis] | None:
    document = server.document(uri)
    if document is None:
        return None
    if not server.can(f"workspace.{feature}.refresh_support"):
        with suppress(TimeoutError):
            await asyncio.wait_for(document.settled.wait(), PATIENCE)
    return document, await document.current()


def register(server: Server) -> None:
    @server.feature(GAME)
    async def game(params: CursorParams) -> dict[str, Any] | None:
        document = server.document(params.text_document.uri)
        answer = document and await document.ask(params.position.line, params.position.character, m.ShowGame())
        if answer and answer.error:
            raise failure(answer.error)
        found = await server.at(params.text_document.uri, params.position)
        return (
            _game(*found, answer.after, answer.value)
            if found and answer and isinstance(answer.value, m.GameShown)
            else None
        )

    @server.feature(DESIGNATOR)
    async def designator(params: CursorParams) -> object:
        document, question = server.document(params.text_document.uri), m.Designate(params.occurrence)
        answer = document and await document.ask(params.position.line, params.position.character, question)
        return answer and answer.value

    @server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
    async def hints(params: types.InlayHintParams) -> list[types.InlayHint] | None:
        found = await _results(server, params.text_document.uri, "inlay_hint")
        if found is None:
            return None
        document, analysis = found
        text, result = analysis.map, []
        for stretch, verdict in document.verdicts():
            row = text.row(stretch.end)
            if verdict.state == "proved" and params.range.start.line <= row <= params.range.end.line:
                tip = markdown(code(verdict.bound), *["It rests on:", code(verdict.why)] * bool(verdict.why))
                end = position_of(text, stretch.end + (text.text[stretch.end : stretch.end + 1] in (".", ";")))
                result.append(types.InlayHint(end, _bound(verdict), tooltip=tip, padding_left=True))
        return result

    @server.feature(types.TEXT_DOCUMENT_CODE_LENS)
    async def lenses(params: types.CodeLensParams) -> list[types.CodeLens] | None:
        found = await _results(server, params.text_document.uri, "code_lens")
        if found is None:
            return None
        document, analysis = found
        result = []
        for stretch, verdict in document.verdicts():
            where = range_of(analysis.files, stretch)
            titles = {"cvrepl.page": _bound(verdict)}
            if verdict.state != "proved":
                titles = {"cvrepl.search": "Search for a proof", "cvrepl.attack": "Look for an attack"}
            result += [
                types.CodeLens(where, types.Command(title, name, arguments=[document.uri]))
                for name, title in titles.items()
            ]
        if document.ended is None and server.can("workspace.code_lens.refresh_support"):
            # The lines would jump at each key if the lenses came and went.
            waiting = types.Command("Checking..." if document.busy else "Not checked", "")
            result = [types.CodeLens(range_of(analysis.files, one), waiting) for one in analysis.query_stretches()]
        return result
