"""The commands that only a shell has."""

from __future__ import annotations

import attrs

from cvrepl.session.arguments import flag
from cvrepl.session.call import CommandCall
from cvrepl.session.registry import command, commands
from cvrepl.session.views import Message, View
from cvrepl.shell.frames import Frame, frames


@attrs.frozen(eq=False)
class Steps(Message):
    """A request to open the stepper at the frame `first`. `text` says why a script stopped, if it did."""

    frames: list[Frame]
    first: int


@command("step", flag("script"), group="Showing", example="auto; step", typed_only=True)
def _step(call: CommandCall, script: bool) -> View:
    """Walk through the games of the current branch in a full-screen viewer; `?` lists its keys.

    With `script`, run the model's own `proof { }` block first, or `auto` if it has none. Without a terminal, list
    the games.
    """
    session = call.session
    ran = commands()["run_script"].handler(call, None) if script else None
    found = frames(session)
    here = max(position for position, frame in enumerate(found) if frame.entry is session.entry)
    return Steps(ran.text if isinstance(ran, Message) else "", found, 0 if script else here)
