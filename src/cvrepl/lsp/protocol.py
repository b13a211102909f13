"""pygls's protocol, made to take incomplete messages and to answer those that it cannot take."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import attrs
from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams
from pygls.protocol import LanguageServerProtocol, lsp_method

GAME, DESIGNATOR, STATUS = "cvrepl/game", "cvrepl/designator", "cvrepl/status"


@attrs.define
class CursorParams:
    text_document: types.TextDocumentIdentifier
    position: types.Position
    occurrence: int = 0


@attrs.define
class _CursorRequest:
    id: int | str
    params: CursorParams
    method: str
    jsonrpc: str = "2.0"


_EVERYTHING = {"start": {"line": 0, "character": 0}, "end": {"line": 2**31 - 1, "character": 0}}
_DEFAULTS: dict[str, dict[str, Any]] = {
    types.INITIALIZE: {"capabilities": {}},
    types.INITIALIZED: {},
    types.TEXT_DOCUMENT_DID_OPEN: {"textDocument": {"languageId": "cryptoverif", "version": 0}},
    types.TEXT_DOCUMENT_DID_CHANGE: {"textDocument": {"version": 0}},
    types.TEXT_DOCUMENT_REFERENCES: {"context": {"includeDeclaration": True}},
    types.TEXT_DOCUMENT_CODE_ACTION: {"context": {"diagnostics": []}, "range": _EVERYTHING},
    types.TEXT_DOCUMENT_INLAY_HINT: {"range": _EVERYTHING},
    types.WORKSPACE_DID_CHANGE_CONFIGURATION: {"settings": {}},
}


def _filled(given: Any, defaults: Any) -> Any:
    if not isinstance(defaults, dict) or not isinstance(given, dict | None):
        return defaults if given is None else given
    return {**(given or {}), **{key: _filled((given or {}).get(key), value) for key, value in defaults.items()}}


@attrs.define
class _Unreadable:
    """Stands for a message whose parameters do not fit its method."""

    id: int | str | None
    method: object


class Protocol(LanguageServerProtocol):
    def get_message_type(self, method: str) -> type[Any] | None:
        return _CursorRequest if method in (GAME, DESIGNATOR) else super().get_message_type(method)

    def structure_message(self, data: dict[str, Any]) -> Any:
        method = data.get("method")
        if "jsonrpc" in data and isinstance(method, str):
            known = self.get_message_type(method) is not None
            if method in (types.SHUTDOWN, types.EXIT) or not known:
                data["params"] = None
            elif method in _DEFAULTS:
                data["params"] = _filled(data.get("params"), _DEFAULTS[method])
        try:
            return super().structure_message(data)
        except JsonRpcException:
            return _Unreadable(data.get("id"), method)

    def handle_message(self, message: Any) -> None:
        if isinstance(message, _Unreadable):
            if message.id is not None and message.method is not None:
                error = JsonRpcInvalidParams(f"The parameters of {message.method} are not those of the protocol.")
                self._send_response(message.id, error=error.to_response_error())
        elif hasattr(message, "jsonrpc"):
            super().handle_message(message)

    # The server keeps the texts itself: pygls's copy also breaks lines at a form feed or at U+2028.

    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> Generator[Any, Any, None]:
        yield self.fm.features[types.TEXT_DOCUMENT_DID_CHANGE], (params,), None
