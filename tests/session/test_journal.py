import re

import pytest

from cvrepl.session import log
from cvrepl.session.journal import Journal
from tests.session.models import PROVABLE, opened, shown

COMMANDS = 'insert after "label <-R" "spare <-R block"; tag precious'
EDITED = PROVABLE.replace("label", "renamed")


class Shell:
    def __init__(self, folder):
        self.session, self.warnings = opened(folder / "m.ocv"), []
        self.journal = Journal(self.session, folder / "state", self.warnings.append)

    def type(self, line):
        return shown(self.session, line)

    def die(self):
        self.journal.close(keep_unsaved=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("m.ocv", "other.ocv"):
        (tmp_path / name).write_text(PROVABLE)
    return tmp_path


@pytest.fixture
def shell(folder):
    shell = Shell(folder)
    shell.type(COMMANDS)
    return shell


def test_two_shells_of_one_process_id_have_their_own_journals(folder, shell):
    second = Shell(folder)
    assert second.session.interrupted is None
    second.type("tag second")
    second.journal.close()
    path = shell.journal.path
    shell.die()
    assert Shell(folder).session.interrupted == path
    assert path.read_text().endswith("tag precious\n")


def test_a_resume_that_stops_can_be_tried_again(folder, shell):
    path = shell.journal.path
    shell.die()
    (folder / "m.ocv").write_text(EDITED)
    later = Shell(folder)
    assert f"stay in {path}" in later.type("resume")
    (folder / "m.ocv").write_text(PROVABLE)
    assert "with 2 commands" in later.type("resume")
    later.journal.close()
    assert (list((folder / "state").iterdir()), later.warnings) == ([], [])


@pytest.mark.parametrize("line", ["reload", 'load "other.ocv"', 'load "m.ocv"'])
def test_dropped_commands_are_kept_in_a_log(folder, shell, line):
    (folder / "m.ocv").write_text(EDITED)
    shell.type(line)
    (warning,) = shell.warnings
    (kept,) = re.findall(r"kept in (.*), which", warning)
    (folder / "m.ocv").write_text(PROVABLE)
    assert "Loaded m.ocv, with 2 commands" in shell.type(f"load {log.quoted(kept)}")


@pytest.mark.parametrize("line", ["reload; reload", 'save "p.cvlog"; undo; load "other.ocv"'])
def test_nothing_is_said_when_nothing_is_lost(shell, line):
    shell.type(line)
    assert shell.warnings == []


def test_the_log_of_another_model_does_not_count_as_saving(shell):
    shell.type(f'save "p.cvlog"; load "other.ocv"; {COMMANDS}; load "m.ocv"')
    assert len(shell.warnings) == 1


def test_without_a_journal_the_dropped_commands_are_listed(folder):
    (folder / "state").write_text("not a folder")
    shell = Shell(folder)
    shell.type('tag precious; load "other.ocv"')
    assert shell.warnings[-1].endswith("was not saved: tag precious")
