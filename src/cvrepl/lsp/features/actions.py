"""The actions: search for a proof, insert a hint, look for an attack, open the web page."""

from __future__ import annotations

import asyncio
import tempfile
import uuid
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from cvrepl.lsp.documents import Document
from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.proving.prover import Superseded
from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.reading.positions import Stretch
from cvrepl.lsp.server import Server, failure, range_of
from cvrepl.session import outputs
from cvrepl.syntax.errors import counted

TITLES = {
    "cvrepl.search": "Search for a proof and insert it",
    "cvrepl.hint": "Insert a hint",
    "cvrepl.attack": "Look for an attack",
    "cvrepl.page": "Open the web page of the proof",
}
HINT_SECONDS = 4.0
_END = 1 << 30


class Call(NamedTuple):
    """`after` is the number of commands before the cursor. A `quiet` client applies and shows the result itself."""

    server: Server
    document: Document
    analysis: Analysis
    after: int
    quiet: bool = False

    async def run(self, command: str, count: int) -> tuple[m.Ran, int]:
        """What `command` does after `count` commands, or after as many as can be run; and how many that is."""
        try:
            answer = await self.document.prover.ask(count, m.RunCommand(command))
        except Superseded:
            raise failure("Cancelled, since the text has changed.") from None
        if not isinstance(answer.value, m.Ran):
            raise failure(answer.error or "The model cannot be read.")
        return answer.value, answer.after

    def insertion(self, kept: int, count: int, commands: Sequence[str]) -> types.WorkspaceEdit:
        stretch, text = _insertion(self.analysis, kept, count, commands)
        edit = types.TextEdit(range_of(self.analysis.files, stretch), text.replace("\n", self.analysis.map.newline))
        return types.WorkspaceEdit({self.document.uri: [edit]})

    def result(self, message: str, edit: types.WorkspaceEdit | None = None, **more: object) -> dict[str, object]:
        if not self.quiet:
            if edit is not None:
                self.server.request(types.WORKSPACE_APPLY_EDIT, types.ApplyWorkspaceEditParams(edit, "cvrepl"))
            self.server.say(message)
        return {"message": message, "edit": edit, **more}


def _insertion(analysis: Analysis, kept: int, count: int, commands: Sequence[str]) -> tuple[Stretch, str]:
    """Put `commands` in the place of those from `kept` to `count`, often none. A model without a script gets one."""
    text, written = analysis.map, analysis.commands

    def at(offset: int) -> Stretch:
        return Stretch(analysis.file, offset, offset)

    def margin(offset: int) -> str:
        return text.text[text.at(text.row(offset), 0) : offset]

    if not analysis.scripted:
        body = ";\n".join(f"  {command}" for command in commands)
        return at(analysis.goal.start), f"proof {{\n{body}\n}}\n\n"
    if analysis.is_log and kept >= len(written):
        return at(len(text.text)), "\n" * bool(text.lines[-1]) + "".join(f"{command}\n" for command in commands)
    if analysis.block is not None and not written:
        inside = analysis.block._replace(
            start=text.text.index("{", analysis.block.start) + 1, end=analysis.block.end - 1
        )
        body = ";\n".join(f"  {command}" for command in commands)
        return inside, f"{analysis.files.text_of(inside).rstrip()}\n{body}\n"
    near = written[min(kept, len(written) - 1)].stretch
    indent = margin(near.start)
    between = "; " if indent.strip() else f"{';' * (not analysis.is_log)}\n{indent}"
    if kept < count:
        return near._replace(end=written[count - 1].stretch.end), between.join(commands)
    if count < len(written):
        return at(near.start), "".join(command + between for command in commands)
    return at(near.end), "".join(between + command for command in commands)


async def _search(call: Call) -> dict[str, object]:
    """It goes on from where the script ends or is refused. `auto` counts for nothing, as the search has its steps."""
    ran, count = await call.run(f"search {call.server.settings.search_seconds}", _END * call.analysis.scripted)
    if not ran.commands or not ran.proves:
        message = "No query is left to prove." if ran.all_proved else "The search found no proof."
        return call.result(message, text=ran.text, commands=[], proved=ran.all_proved)
    found = "a proof" if ran.all_proved else "a proof of some queries"
    message = f"The search found {found}, in {counted(len(ran.commands), 'command')}."
    return call.result(
        message,
        call.insertion(ran.kept, count, ran.commands),
        text=ran.text,
        commands=ran.commands,
        proved=ran.all_proved,
    )


async def _choices(call: Call) -> tuple[m.Ran, list[dict[str, Any]]]:
    ran, count = await call.run("hint", call.after)
    return ran, [
        {"command": one, "note": note, "edit": call.insertion(count, count, [one])} for one, note in ran.proposed
    ]


async def _hint(call: Call) -> dict[str, object]:
    ran, choices = await _choices(call)
    if not choices:
        return call.result(ran.text, text=ran.text, choices=[])
    return call.result(f"Hint: {choices[0]['command']}", choices[0]["edit"], text=ran.text, choices=choices)


async def _attack(call: Call) -> dict[str, object]:
    ran, _ = await call.run("attack", _END)
    call.document.attacks.update(ran.attacks)
    call.server.proof_changed(call.document)
    attacked = [query for query, _ in ran.attacks]
    none = "No attack was found. This is no proof." if "RESULT" in ran.text else ran.text
    return call.result(f"Attack on {'; '.join(attacked)}." if attacked else none, text=ran.text, attacks=attacked)


async def _page(call: Call) -> dict[str, object]:
    """The page goes to a temporary folder, never beside the model."""
    ran, _ = await call.run(f'report "{uuid.uuid4()}.html"', _END)
    if call.quiet:
        return call.result("The page is ready.", html=ran.page)
    path = Path(tempfile.mkdtemp(prefix="cvrepl-"), Path(call.document.file).stem[:100] + ".html")
    outputs.write(path, ran.page or "", ())
    if call.server.can("window.show_document.support"):
        call.server.request(types.WINDOW_SHOW_DOCUMENT, types.ShowDocumentParams(path.as_uri(), external=True))
    return call.result(f"The page is {path}", uri=path.as_uri())


async def _call(server: Server, arguments: Sequence[Any]) -> Call:
    """The arguments are a URI, then perhaps a position and options; or one object that has them all."""
    given: dict[str, Any] = {}
    for argument in arguments:
        given |= argument if isinstance(argument, dict) else {"uri": argument}
    for key in ("textDocument", "position"):
        given |= given[key] if isinstance(given.get(key), dict) else {}
    document = server.document(given["uri"]) if isinstance(given.get("uri"), str) else None
    if "uri" not in given and len(server.documents) == 1:
        (document,) = server.documents.values()
    if document is None:
        raise failure("The first argument must be the URI of an open file.")
    analysis = await document.current()
    if analysis.model is None:
        raise failure("A library has no proof." if analysis.is_library else "Mend the errors of the model first.")
    line, character = given.get("line"), given.get("character", 0)
    placed = isinstance(line, int) and isinstance(character, int) and min(line, character) >= 0
    offset = analysis.map.offset(line, character) if placed and isinstance(line, int) else None
    return Call(server, document, analysis, _count(analysis, offset), given.get("quiet") is True)


def _count(analysis: Analysis, offset: int | None) -> int:
    """A step goes before the command at the cursor, or at the end of the script if the cursor is outside it."""
    if not analysis.scripted:
        return 0
    if offset is None or not (analysis.block or Stretch("", analysis.anchor.end + 1, _END)).touches(offset):
        return _END
    return sum(one.stretch.end <= offset for one in analysis.commands)


def register(server: Server) -> None:
    def offer(name: str, action: Callable[[Call], Awaitable[dict[str, object]]]) -> None:
        @server.command(name)
        async def execute(*arguments: Any) -> dict[str, object]:
            call = await _call(server, arguments)
            with server.acting(call.document):
                return await action(call)

    for name, action in zip(TITLES, (_search, _hint, _attack, _page), strict=True):
        offer(name, action)

    kinds = [types.CodeActionKind.QuickFix, types.CodeActionKind.Source]

    @server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(kinds))
    async def actions(params: types.CodeActionParams) -> list[types.CodeAction | types.Command] | None:
        found = await server.at(params.text_document.uri, params.range.start)
        if found is None or found[1].model is None:
            return None
        document, analysis, offset = found
        row, ended = analysis.map.row, document.ended
        near = [*analysis.query_stretches(), analysis.block or analysis.goal]
        at_proof = analysis.is_log or any(row(one.start) <= row(offset) <= row(one.end) for one in near)
        unasked = params.context.trigger_kind == types.CodeActionTriggerKind.Automatic
        if unasked and not at_proof:
            return []
        is_open = ended is None or any(one.state != "proved" for one in ended.verdicts)
        arguments = [document.uri, {"line": params.range.start.line, "character": params.range.start.character}]
        result: list[types.CodeAction | types.Command] = [
            types.CodeAction(title, kind=kinds[not is_open], command=types.Command(title, name, arguments=arguments))
            for name, title in TITLES.items()
            if is_open or name == "cvrepl.page" or not unasked
        ]
        if params.context.trigger_kind == types.CodeActionTriggerKind.Invoked and ended is not None and is_open:
            with suppress(TimeoutError, JsonRpcException):
                call = Call(server, document, analysis, _count(analysis, offset))
                for one in (await asyncio.wait_for(_choices(call), HINT_SECONDS))[1]:
                    result.append(types.CodeAction(f"Insert {one['command']}", kind=kinds[0], edit=one["edit"]))
        return result
