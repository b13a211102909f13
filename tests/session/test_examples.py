"""The example in each command's help works."""

import shutil

import pytest

from cvrepl.session import log
from cvrepl.session.registry import commands, parse_line
from cvrepl.session.tokens import CommandText
from tests.session.models import CHAIN, COPIES, EQUIVALENCE, EXAMPLE, opened, started

OURS = [command for command in commands().values() if command.handler.__module__.startswith("cvrepl.session")]
# These find nothing to do in a game that has just been cleaned up.
IDLE = {"simplify", "all_simplify", "remove_assign", "SArename random", "global_dep_anal"}
TWO_SIDED = {"start_from_other_end": EQUIVALENCE, "hybrid": COPIES, "induction": CHAIN}


@pytest.mark.parametrize("command", OURS, ids=lambda command: command.name)
def test_example(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = shutil.copy(EXAMPLE, tmp_path / "example.ocv")
    session = started(TWO_SIDED[command.name]) if command.name in TWO_SIDED else opened(model)
    if command.name == "resume":
        session.interrupted = tmp_path / "journal.cvlog"
        log.save(session, session.interrupted, ["auto"])
    *setup, last = parse_line(CommandText.typed(command.example))
    assert last.command is command
    for parsed in setup:
        session.execute(parsed)
    before = session.entry
    outcome = session.execute(last, "script" if command.name in ("interactive", "global_dep_anal") else "typed")
    effect = session.entry is not before or outcome.view or outcome.writes or outcome.ending
    assert effect or command.name in IDLE


def test_every_command_has_help():
    assert [command.name for command in commands().values() if not command.summary.endswith(".")] == []
