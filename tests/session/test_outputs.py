import os
from pathlib import Path

import pytest

from cvrepl.session import outputs
from cvrepl.syntax.errors import InputError
from tests.session.models import PROVABLE, opened, shown


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.ocv").write_text(PROVABLE)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(link):
    Path("input.txt").write_text("kept")
    link("input.txt", "alias.txt")
    with pytest.raises(InputError, match="is an input file"):
        outputs.write(Path("alias.txt"), "lost", [Path("missing"), Path("input.txt")])
    assert Path("input.txt").read_text() == "kept"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("other.cv", b"(* unfinished *) type key."),
        ("other.OCV", "process 0".encode("utf-16")),
        ("other.pcv", b"include(`rest')"),
        ("other.cvl", b"equation true."),
    ],
)
@pytest.mark.parametrize("command", ["out_game", "out_commands", "save", "export_proof", "report"])
def test_no_command_replaces_a_model_or_a_library(name, text, command):
    Path(name).write_bytes(text)
    with pytest.raises(InputError, match="is a model or a library"):
        shown(opened(Path("m.ocv")), f'{command} "{name}"')
    assert Path(name).read_bytes() == text


@pytest.mark.parametrize("command", ['out_game "g.cv" occ', 'out_state "g.cv"', 'out_equiv "g.cv" prf(f)'])
def test_a_script_may_write_its_own_output_again(command):
    for _ in range(2):
        shown(opened(Path("m.ocv")), f"crypto prf(f); {command}")
    assert Path("g.cv").read_text()


def test_a_model_stays_an_input_after_another_is_loaded():
    Path("m.ocv").rename("first.cvlog")
    Path("m.ocv").write_text(PROVABLE)
    session = opened(Path("first.cvlog"), front_end="oracles")
    for line in ('save "first.cvlog"', 'load "m.ocv"; save "first.cvlog"'):
        with pytest.raises(InputError, match="is an input file"):
            shown(session, line)


def test_a_failed_write_keeps_the_old_text_and_a_good_one_the_permissions(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = Path("notes.txt")
    path.write_text("old")
    path.chmod(0o640)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        outputs.write(path, "new", ())
    assert (path.read_text(), sorted(os.listdir())) == ("old", ["m.ocv", "notes.txt"])
    outputs.write(path, "new", ())
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
