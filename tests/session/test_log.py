"""Logs and the journal."""

import os
from pathlib import Path

import pytest

from cvrepl.report.results import Account
from cvrepl.session import log
from cvrepl.session.journal import Journal
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model
from tests.session.models import PROVABLE, opened, shown, started, titles

SESSIONS = Path(__file__).parents[2] / "sessions"

FORMAT_1 = """\
cvlog 1
model "model.ocv"
sha256 "0"
flags -lib "default" -in "oracles" -D "UNUSED=1"

# A log of the first format must stay readable.
insert at_line(Oderive, "label <-R block;") "spare <-R block"
crypto prf(f); success
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.ocv"
    path.write_text(PROVABLE)
    return path


def replayed(path):
    read = log.read_log(path)
    session = read.open()
    list(read.replay(session))
    return session, read.warnings(session)


def number_of(session, designator):
    return (
        shown(session, f"insert_event probe {designator}; undo") or session.entry.next.steps[0].edge.title.split()[-1]
    )


@pytest.mark.parametrize("path", sorted(SESSIONS.glob("*.cvlog")), ids=lambda path: path.name)
def test_the_saved_sessions_replay(path):
    session, warnings = replayed(path)
    assert not warnings
    assert Account(session.proof).all_proved


def test_a_log_holds_the_current_branch_and_replays_from_anywhere(model, tmp_path):
    (tmp_path / "logs é").mkdir()
    path = tmp_path / "logs é" / "proof.cvlog"
    session = opened(model)
    session.run(f'tag unused; undo; crypto   prf(f) (* here *) k; success; save "{path}"')
    lines = path.read_text().splitlines()
    assert lines[:2] == ["cvlog 1", 'model "../model.ocv"']
    assert lines[3:] == ['flags -edition "2"', "", "crypto prf(f) k", "success"]
    again, warnings = replayed(path)
    assert not warnings
    assert shown(again, "show_state") == shown(session, "show_state")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_first_format(model, tmp_path, encoding):
    (tmp_path / "old.cvlog").write_text(FORMAT_1, encoding, newline="\r\n")
    session, (warning,) = replayed(tmp_path / "old.cvlog")
    assert session.proof.finished
    assert "has changed" in warning.message


def test_a_number_is_logged_so_that_it_survives_an_unrelated_edit(model, tmp_path):
    session = opened(model)
    number = number_of(session, 'before "key: block <-"')
    session.run(f'insert {number} "spare <-R block"; save "{tmp_path}/p.cvlog"')
    assert (
        'insert at_line(Oderive, "key: block <- f(k, label);") "spare <-R block"' in (tmp_path / "p.cvlog").read_text()
    )
    model.write_text(PROVABLE.replace("k <-R seed; return()", "k <-R seed; salt <-R block; return(salt)"))
    again, warnings = replayed(tmp_path / "p.cvlog")
    lines = [line.strip() for line in shown(again, "show_game").splitlines()]
    assert lines[lines.index("spare <-R block;") + 1].startswith("key: block <-")
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("cvlog 1", "cvlog 2", 1, "format 2"),
        ("cvlog 1", "hello", 1, "not a complete cvrepl log"),
        ('"model.ocv"', '"gone.ocv"', 2, "not a file"),
        ('-in "oracles"', "-run", 4, "expected"),
        ("crypto prf(f)", "crypto prf(f) label", 8, "does not apply"),
        ("crypto prf(f)", 'save "other.cvlog"', 8, "not run by a log"),
        ("crypto prf(f)", 'out_game "bad.cvlog"', 8, "input file"),
    ],
)
def test_a_replay_that_stops_names_the_line_and_the_reason(model, tmp_path, monkeypatch, old, new, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.cvlog").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(InputError, match=message) as raised:
        replayed(tmp_path / "bad.cvlog")
    assert (Path(raised.value.place.file).name, raised.value.place.line) == ("bad.cvlog", line)


def test_an_exported_proof_is_a_script_for_the_same_games():
    session = started(PROVABLE)
    number = number_of(session, 'before "key: block <-"')
    block = shown(session, f'insert {number} "spare <-R block"; undo_steps 1; auto; export_proof')
    assert 'insert before "key: block <- f(k, label);" "spare <-R block";\n  undo 1;' in block
    batch = Session(read_model(f"{block}\n{PROVABLE}", "model.ocv"))
    list(batch.prove())
    assert shown(batch, "show_state") == shown(session, "show_state")


def test_reload_replays_as_far_as_the_proof_applies(model):
    session = opened(model)
    session.run("tag start; crypto prf(f); success")
    model.write_text(PROVABLE.replace("return(label)", "return(label, k)"))
    assert "does not apply" in shown(session, "reload")
    assert shown(session, "show_commands") == "tag start;"
    model.write_text("nonsense")
    with pytest.raises(InputError):
        session.run("reload")
    assert shown(session, "show_commands") == "tag start;"


def test_a_failed_save_keeps_the_old_file_and_the_session(model, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "proof.cvlog"
    path.write_text("old")
    session = opened(model)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        session.run(f'crypto prf(f); save "{path}"')
    with pytest.raises(InputError, match="input file"):
        session.run(f'save "{model}"')
    assert sorted(file.name for file in tmp_path.iterdir()) == ["model.ocv", "proof.cvlog"]
    assert path.read_text() == "old"
    assert "equivalence prf(f)" in titles(session)


def test_the_journal_follows_the_branch_and_is_not_offered_while_its_process_runs(model, tmp_path):
    session = opened(model)
    journal = Journal(session, tmp_path / "state", pytest.fail)
    session.run("tag a; tag b; undo")
    assert journal.path.read_text().endswith("\n\ntag a\n")
    other = opened(model)
    Journal(other, tmp_path / "state", pytest.fail)
    assert other.interrupted is None
    journal.close()
    assert list((tmp_path / "state").iterdir()) == []


def test_a_journal_that_cannot_be_written_warns_once(model):
    session, warnings = opened(model), []
    Journal(session, model / "not a folder", warnings.append)
    session.run("tag a; tag b")
    assert len(warnings) == 1
    assert session.entry.number == 2


@pytest.mark.parametrize(
    "name", ["cafe\u0301", "a\u00a0b\u200b", "a\u2028b\x85", "\udce9", 'a"b\\u{41}\r\n', "(* #", "\ufeff\x1a"]
)
def test_a_log_replays_whatever_its_model_is_called(model, tmp_path, name):
    library = tmp_path / f"{name}.ocvl"
    library.write_text("type own.")
    path = model.rename(tmp_path / f"{name}.ocv")
    log.save(opened(path, libraries=("default", str(library))), tmp_path / "p.cvlog")
    assert log.read_log(tmp_path / "p.cvlog").open().model.files == (path, library)


def test_a_missing_library_is_put_down_to_the_log(model, tmp_path):
    (tmp_path / "p.cvlog").write_text(FORMAT_1.replace('"default"', '"gone"'))
    with pytest.raises(InputError, match="gone") as raised:
        log.read_log(tmp_path / "p.cvlog").open()
    assert raised.value.place.line == 4
