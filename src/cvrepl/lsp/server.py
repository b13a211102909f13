"""The open files, and what the server tells the client of them unasked."""

from __future__ import annotations

import asyncio
import os
import re
import uuid
from collections import Counter
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from lsprotocol import types
from pygls import uris
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from cvrepl.lsp.documents import Document
from cvrepl.lsp.protocol import STATUS, Protocol
from cvrepl.lsp.reading.analysis import Analysis, Problem
from cvrepl.lsp.reading.positions import Files, Stretch, TextMap
from cvrepl.lsp.settings import ClientSettings
from cvrepl.session.faults import describe_fault
from cvrepl.session.options import Options
from cvrepl.session.recursion import with_room
from cvrepl.strategy.memory import Sweeper
from cvrepl.syntax.errors import InputError, printable

_T = TypeVar("_T")
REQUEST_FAILED = -32803
FIRST_SWEEP = 20_000


def failure(message: str) -> JsonRpcException:
    """The error of a request that is well-formed but cannot be met."""
    return JsonRpcException(message, REQUEST_FAILED)


def position_of(text: TextMap, offset: int) -> types.Position:
    return types.Position(*text.position(offset))


def range_of(files: Files, stretch: Stretch) -> types.Range:
    text = files[stretch.file]
    return types.Range(position_of(text, stretch.start), position_of(text, max(stretch.start, stretch.end)))


class Server(LanguageServer):
    """Texts are read in one thread, the only one here that builds terms. Proofs run in one process a file."""

    def __init__(self, version: str, settings: ClientSettings) -> None:
        super().__init__("cvrepl", version, protocol_cls=Protocol)
        self.settings = settings
        self.documents: dict[str, Document] = {}
        self._reader = ThreadPoolExecutor(1)
        self._sweeper = Sweeper(FIRST_SWEEP)
        self._stale: dict[Document, None] = {}
        self._reading = False
        self._tasks: set[asyncio.Task[Any]] = set()
        self._progress: dict[Document, str] = {}
        self._published: dict[Document, object] = {}
        self._acting: Counter[Document] = Counter()

    def can(self, capability: str) -> Any:
        """What the client has declared of `capability`, a path such as `window.work_done_progress`."""
        part: object = self.client_capabilities
        for name in capability.split("."):
            part = getattr(part, name, None)
        return part

    def spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def request(self, method: str, params: object = None) -> None:
        """Send a request whose answer does not matter."""
        self.protocol.send_request(method, params)

    def say(self, message: str, kind: types.MessageType = types.MessageType.Info) -> None:
        self.window_show_message(types.ShowMessageParams(kind, message))

    def report_server_error(self, error: Exception, source: Any) -> None:
        if not isinstance(error, JsonRpcException) or error.code != REQUEST_FAILED:
            self.window_log_message(types.LogMessageParams(types.MessageType.Error, describe_fault(error)))

    # Files

    @property
    def encoding(self) -> str:
        chosen = self.workspace.position_encoding or "utf-16"
        return str(getattr(chosen, "value", chosen))

    @staticmethod
    def file_of(uri: str) -> str:
        """A text that is not saved anywhere is taken to be in the current folder."""
        path = uris.to_fs_path(uri) if uri.startswith("file:") else None
        return os.path.realpath((path or re.sub(r"[^\w.-]", "_", uri)).replace("\0", ""))

    def location(self, files: Files, stretch: Stretch) -> types.Location:
        opened = self.documents.get(stretch.file)
        return types.Location(opened.uri if opened else Path(stretch.file).as_uri(), range_of(files, stretch))

    def document(self, uri: str) -> Document | None:
        return self.documents.get(self.file_of(uri))

    async def at(self, uri: str, position: types.Position) -> tuple[Document, Analysis, int] | None:
        """The document, the reading of its current text, and the offset of `position` in it."""
        document = self.document(uri)
        if document is None:
            return None
        analysis = await document.current()
        return document, analysis, analysis.map.offset(position.line, position.character)

    def open(self, uri: str, text: str, version: int) -> None:
        file = self.file_of(uri)
        if file not in self.documents:
            self.documents[file] = Document(uri, file, TextMap(""), version, self.proof_changed)
        self.change(self.documents[file], TextMap(text, self.encoding), version)

    def change(self, document: Document, text: TextMap, version: int) -> None:
        document.text, document.version = text, version
        document.prover.withdraw(only_actions=True)
        self.read_again([document, *self._readers_of(document.file)])

    def close(self, document: Document) -> None:
        del self.documents[document.file]
        self._stale.pop(document, None)
        self._published.pop(document, None)
        self._show_progress(document, None)
        if document.analysis is None:
            document.analysis = Analysis.empty(document.file, self.files())
        document.fresh.set()
        document.settled.set()
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(document.uri, []))
        self.read_again(self._readers_of(document.file))
        self.spawn(document.prover.close())

    def _readers_of(self, file: str) -> list[Document]:
        """The documents that read `file`, or that are broken and so might."""
        return [
            one
            for one in self.documents.values()
            if one.analysis is None or one.analysis.model is None or file in one.analysis.inputs
        ]

    def configure(self, given: object) -> None:
        try:
            settings = self.settings.updated(given)
        except InputError as error:
            return self.say(error.message, types.MessageType.Error)
        if settings != self.settings:
            self.settings = settings
            self.read_again(list(self.documents.values()))

    # Reading

    def files(self, **instead: TextMap) -> Files:
        return Files({**{file: one.text for file, one in self.documents.items()}, **instead}, self.encoding)

    def options(self, file: str) -> Options:
        roots = [uris.to_fs_path(one.uri) for one in self.workspace.folders.values()] + [self.workspace.root_path]
        return self.settings.options([os.path.dirname(file), *filter(None, roots), os.getcwd()])

    async def in_reader(self, work: Callable[[], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._reader, with_room, work)

    async def analyse(self, file: str, files: Files) -> Analysis:
        options = self.options(file)

        def read() -> Analysis:
            self._sweeper.sweep_if_due()  # each reading leaves its terms in the table of interned nodes
            return Analysis(file, files, options)

        try:
            return await self.in_reader(read)
        except Exception as error:
            analysis = Analysis.empty(file, files)
            analysis.problems.append(Problem(analysis.anchor, describe_fault(error)))
            return analysis

    def read_again(self, documents: list[Document]) -> None:
        for document in documents:
            document.fresh.clear()
            document.settled.clear()
            self._stale[document] = None
        if self._stale and not self._reading:
            self._reading = True
            self.spawn(self._read_stale())

    async def _read_stale(self) -> None:
        """The edits that come during a reading are read together afterwards."""
        try:
            while self._stale:
                document = next(iter(self._stale))
                del self._stale[document]
                analysis = await self.analyse(document.file, self.files())
                if document not in self._stale and self.documents.get(document.file) is document:
                    document.adopt(analysis)
                    self._published.pop(document, None)
                    self.proof_changed(document)
        finally:
            self._reading = False

    # Telling the client

    def proof_changed(self, document: Document) -> None:
        analysis = document.analysis
        if analysis is None or not document.fresh.is_set() or self.documents.get(document.file) is not document:
            return
        shown = document.ended, tuple(document.attacks)
        if self._published.get(document) != shown:
            self._published[document] = shown
            diagnostics = [self._diagnostic(analysis.files, problem) for problem in document.problems()]
            self.text_document_publish_diagnostics(
                types.PublishDiagnosticsParams(document.uri, diagnostics, document.version)
            )
            if self.can("workspace.code_lens.refresh_support"):
                self.request(types.WORKSPACE_CODE_LENS_REFRESH)
            if self.can("workspace.inlay_hint.refresh_support"):
                self.request(types.WORKSPACE_INLAY_HINT_REFRESH)
        (document.settled.clear if document.busy else document.settled.set)()
        self._tell_status(document, analysis)

    def _diagnostic(self, files: Files, problem: Problem) -> types.Diagnostic:
        notes = [types.DiagnosticRelatedInformation(self.location(files, at), text) for text, at in problem.notes]
        return types.Diagnostic(
            range_of(files, problem.stretch),
            printable(problem.message),
            types.DiagnosticSeverity.Error if problem.is_error else types.DiagnosticSeverity.Warning,
            source="cvrepl",
            related_information=notes or None,
        )

    def _tell_status(self, document: Document, analysis: Analysis) -> None:
        running, ended = document.prover.running, document.ended
        position = running.position if running and document.busy else None
        written = (
            analysis.commands[position] if position is not None and 0 <= position < len(analysis.commands) else None
        )
        status = {
            "uri": document.uri,
            "version": document.version,
            "state": "running" if document.busy else "done" if ended else "idle",
            "command": position if written else None,
            "range": written and range_of(analysis.files, written.stretch),
            "doing": running.doing if running and (document.busy or self._acting[document]) else None,
            "proved": sum(one.state == "proved" for one in ended.verdicts) if ended else None,
            "queries": len(ended.verdicts) if ended else None,
        }
        self.protocol.notify(STATUS, status)
        step = f"{position + 1}/{len(analysis.commands)} " if written and position is not None else ""
        percentage = 100 * position // len(analysis.commands) if written and position is not None else None
        shown = document.busy or self._acting[document] > 0
        self._show_progress(document, step + (running.doing if running else "") if shown else None, percentage)

    @contextmanager
    def acting(self, document: Document) -> Iterator[None]:
        """Around an action, whose progress is shown like that of the proof."""
        self._acting[document] += 1
        try:
            yield
        finally:
            self._acting -= Counter([document])
            self.proof_changed(document)

    def _show_progress(self, document: Document, message: str | None, percentage: int | None = None) -> None:
        """`message` is None at the end."""
        if not self.can("window.work_done_progress"):
            return
        token = self._progress.get(document)
        value: object
        if message is None:
            value = types.WorkDoneProgressEnd()
            self._progress.pop(document, None)
        elif token is None:
            token = self._progress[document] = str(uuid.uuid4())
            self.request(types.WINDOW_WORK_DONE_PROGRESS_CREATE, types.WorkDoneProgressCreateParams(token))
            value = types.WorkDoneProgressBegin(
                f"Proving {os.path.basename(document.file)}", message=message, percentage=0
            )
        else:
            value = types.WorkDoneProgressReport(message=message, percentage=percentage)
        if token is not None:
            self.progress(types.ProgressParams(token, value))

    def end_workers(self) -> None:
        for document in self.documents.values():
            with suppress(RuntimeError):
                document.prover.kill()
