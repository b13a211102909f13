"""Starting, stopping, the settings, and the texts of the open files."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from cvrepl.lsp.reading.analysis import warm_up
from cvrepl.lsp.reading.positions import TextMap
from cvrepl.lsp.server import Server


async def _fetch_settings(server: Server) -> None:
    if server.can("workspace.configuration"):
        wanted = types.ConfigurationParams([types.ConfigurationItem(section="cvrepl")])
        with suppress(JsonRpcException):
            for given in await server.workspace_configuration_async(wanted) or ():
                server.configure(given)


def register(server: Server) -> None:
    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        server.configure(params.initialization_options)
        server.spawn(server.in_reader(warm_up))

    @server.feature(types.INITIALIZED)
    def initialized(_: types.InitializedParams) -> None:
        server.spawn(_fetch_settings(server))

    @server.feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
    def configured(params: types.DidChangeConfigurationParams) -> None:
        if params.settings:
            server.configure(params.settings)
        else:
            server.spawn(_fetch_settings(server))

    @server.feature(types.SHUTDOWN)
    async def shutdown(_: None) -> None:
        documents, server.documents = server.documents, {}
        await asyncio.gather(*(document.prover.close() for document in documents.values()))

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: types.DidOpenTextDocumentParams) -> None:
        server.open(params.text_document.uri, params.text_document.text, params.text_document.version)

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def changed(params: types.DidChangeTextDocumentParams) -> None:
        document = server.document(params.text_document.uri)
        if document is None:
            return
        text = document.text
        for change in params.content_changes:
            if isinstance(change, types.TextDocumentContentChangePartial):
                start, end = change.range.start, change.range.end
                text = text.edited((start.line, start.character), (end.line, end.character), change.text)
            else:
                text = TextMap(change.text, text.encoding)
        server.change(document, text, params.text_document.version)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        if document := server.document(params.text_document.uri):
            server.close(document)

    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    def files_changed(_: object) -> None:
        """A library, an include or an import may have changed on the disk."""
        server.read_again(list(server.documents.values()))
