"""The commands that read and write models and logs. Only the user may give them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from cvrepl.session import log, outputs
from cvrepl.session.arguments import NUMBER, Argument, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.registry import command, parse
from cvrepl.session.session import Outcome, Session
from cvrepl.session.tokens import CommandText, Meaning, Token, TokenReader
from cvrepl.session.views import Message, View
from cvrepl.syntax.errors import InputError, counted

GROUP = "Files"
UNWRITABLE = "the file is a model or a library, or cannot be written"


def _maybe_path(reader: TokenReader) -> Token | None:
    """A string, or else all that is written up to the next space."""
    is_curly = any(map(reader.sees, "“„‘"))
    first = reader.maybe(Meaning.FILE, "string", "word", "number", *["symbol"] * (not is_curly))
    if first is None or first.kind == "string":
        return first
    while reader.peek().kind not in ("end", "string") and reader.peek().start == reader.previous.end:
        reader.advance()
    return Token("word", reader.command.text[first.start : reader.previous.end], first.start, reader.previous.end)


PATH = Argument("FILE", _maybe_path)


def _path(call: CommandCall, token: Token) -> Path:
    if not token.value or "\0" in token.value:
        call.fail("this is not a file name", token)
    return Path(os.path.expanduser(token.value))


@command("save", PATH, group=GROUP, example='auto; save "proof.cvlog"', fails=UNWRITABLE, typed_only=True)
def _save(call: CommandCall, file: Token) -> View:
    """Write the commands that lead to the current state to a log, which `cvrepl replay` checks again."""
    path, session = _path(call, file), call.session
    with call.reading(file):
        log.save(session, path)
    session.saved = session.entry
    return Message(f"Saved {counted(len(session.entry.path()) - 1, 'command')} to {path}.")


@command(
    "export_proof",
    optional(PATH),
    group=GROUP,
    example='auto; export_proof "proof.txt"',
    fails=UNWRITABLE,
    typed_only=True,
)
def _export_proof(call: CommandCall, file: Token | None) -> View:
    """Show the commands that lead to the current state as a `proof { }` block, or write that block to a file."""
    block = log.proof_block(call.session)
    if file is None:
        return Message(block)
    path = _path(call, file)
    with call.reading(file):
        outputs.write(path, block + "\n", call.session.inputs)
    return Message(f"Wrote the proof to {path}.")


def _as_far_as_possible(outcomes: Iterable[Outcome]) -> list[str]:
    """Run `outcomes` out; gives why they stopped early, if they did."""
    try:
        return [f"Stopped: {outcome.stopped}" for outcome in outcomes if outcome.stopped]
    except InputError as error:
        return ["The proof stops at this command:", error.render()]


def _take_over(call: CommandCall, fresh: Session, lines: list[str], what: str) -> Message:
    fresh.inputs[:] = dict.fromkeys([*call.session.inputs, *fresh.inputs])
    call.session.become(fresh)
    count = len(fresh.entry.path()) - 1
    done = f"{what} {fresh.path.name if fresh.path else 'nothing'}" + (
        f", with {counted(count, 'command')}." if count else "."
    )
    return Message("\n".join([*(warning.render() for warning in fresh.model.warnings), *lines, done]))


def _open_log(call: CommandCall, path: Path, what: str) -> tuple[Message, bool]:
    """What to show, and whether every command of the log was run."""
    read = log.read_log(path)
    fresh = read.open(call.session.options, call.session.watcher)
    obstacle = _as_far_as_possible(read.replay(fresh))
    return _take_over(call, fresh, [*(one.render() for one in read.warnings(fresh)), *obstacle], what), not obstacle


@command(
    "load",
    PATH,
    group=GROUP,
    example='auto; save "proof.cvlog"; load "proof.cvlog"',
    fails="the file cannot be read or has an error",
    typed_only=True,
)
def _load(call: CommandCall, file: Token) -> View:
    """Open a model, or a log (`.cvlog`) with its model, in place of the current one."""
    path, session = _path(call, file), call.session
    if path.suffix.lower() == log.SUFFIX:
        view, _ = _open_log(call, path, "Loaded")
        session.saved = session.entry
        return view
    fresh = Session.open(path, session.options, session.watcher)
    return _take_over(call, fresh, _as_far_as_possible([fresh.start()]), "Loaded")


@command("reload", group=GROUP, example="crypto prf(f); reload", fails="the model now has an error", typed_only=True)
def _reload(call: CommandCall) -> View:
    """Read the model again after an edit, and run the commands of the current branch as far as they still apply."""
    session = call.session
    fresh = Session.open(session.path or call.fail("no model is loaded"), session.options, session.watcher)
    commands = [parse(CommandText.typed(entry.wording.logged)) for entry in session.entry.path()[1:]]
    lines = _as_far_as_possible([fresh.start()]) or _as_far_as_possible(fresh.run_all(commands, "log"))
    return _take_over(call, fresh, lines, "Reloaded")


@command("resume", group=GROUP, example="resume", fails="no session on this model was interrupted", typed_only=True)
def _resume(call: CommandCall) -> View:
    """Run again the commands of the last session on this model that ended without `quit`."""
    from cvrepl.session.journal import remove

    journal = call.session.interrupted or call.fail("no session on this model was interrupted")
    view, whole = _open_log(call, journal, "Resumed")
    if not whole:
        return Message(f"{view.text}\nAll the commands stay in {journal}, so `resume` can try them again.")
    call.session.interrupted = None
    remove(journal)
    return view


@command("run_script", optional(NUMBER), group=GROUP, example="run_script", typed_only=True)
def _run_script(call: CommandCall, count: int | None) -> View:
    """Run the model's own `proof { }` block from the start, or its first N commands. Without one, run `auto`."""
    session = call.session
    commands, entry = session.script()[:count], session.entry
    session.go_to(session.root)
    try:
        lines = _as_far_as_possible(session.run_all(commands, "script"))
    except BaseException:
        if entry.state is not None:
            session.go_to(entry)
        raise
    return Message("\n".join([*lines, f"Ran the script: {counted(len(session.entry.path()) - 1, 'command')}."]))
