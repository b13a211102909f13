import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from cvrepl.batch.jobs import Job, run_job
from cvrepl.cli import run
from tests.batch.support import FALSE, SLOW, TRUE, endings, eventually, has_ended


class Program(Job):
    """A job whose prover is replaced by the Python program in `flags`."""

    def command(self):
        return [super().command()[0], "-c", *self.flags]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "models" / "deeper").mkdir(parents=True)
    (tmp_path / "models" / "true.ocv").write_text(TRUE)
    (tmp_path / "models" / "deeper" / "false.OCV").write_text(FALSE)
    (tmp_path / "models" / "notes.txt").write_text("not a model")
    return tmp_path


def test_a_folder_gives_a_table_a_report_and_the_worst_status(folder, capsys):
    report = folder / "report.xml"
    assert run(["prove", str(folder / "models"), "--jobs", "2", "--junit", str(report)]) == 1
    assert "2 models: 1 not proved, 1 proved" in capsys.readouterr().out
    assert endings(report) == {"false.OCV": "not proved", "true.ocv": "proved"}


def test_a_bad_model_does_not_stop_the_others(folder, capsys):
    (folder / "bad.ocv").write_text("process \x1b[31m")
    report = folder / "report.xml"
    assert run(["prove", str(folder / "bad.ocv"), str(folder / "models" / "true.ocv"), "--junit", str(report)]) == 2
    assert endings(report) == {"bad.ocv": "error", "true.ocv": "proved"}
    assert "\x1b" not in capsys.readouterr().out


def test_the_report_never_replaces_a_model(folder, capsys):
    model = folder / "models" / "true.ocv"
    assert run(["prove", str(model), "--junit", str(model)]) == 2
    assert model.read_text() == TRUE


def test_an_empty_folder_is_an_error(tmp_path, capsys):
    assert run(["prove", str(tmp_path)]) == 2
    assert "no .cv, .ocv or .pcv file" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("program", "limits", "ending"),
    [
        ("import os; os.abort()", {}, "crash"),
        ("import time; x = b'x' * 2**27; time.sleep(600)", {"megabytes": 64}, "out of memory"),
        ("import time; time.sleep(600)", {"seconds": 0.1}, "timeout"),
    ],
)
def test_a_prover_that_goes_wrong_is_ended(program, limits, ending, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cvrepl.batch.jobs._GRACE", 0)
    assert run_job(Program("x", tmp_path, flags=(program,), **limits)).ending == ending


def test_an_exit_status_alone_proves_nothing(tmp_path):
    assert run_job(Program("x", tmp_path, flags=("pass",))).ending == "crash"


def test_a_prover_imports_nothing_from_the_working_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "attrs.py").write_text("import os; os._exit(0)")
    assert run(["prove", "models", "--junit", "report.xml"]) == 1
    assert endings("report.xml") == {"false.OCV": "not proved", "true.ocv": "proved"}


def test_nor_does_the_module_run_as_a_program(folder):
    (folder / "attrs.py").write_text("import os; os._exit(0)")
    words = [sys.executable, "-m", "cvrepl", "prove", "models/deeper/false.OCV"]
    assert subprocess.run(words, cwd=folder, capture_output=True, check=False).returncode == 1


def test_no_model_overwrites_what_another_includes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shared.txt").write_text(TRUE)
    (tmp_path / "a.ocv").write_text('proof { out_game "shared.txt" }' + FALSE)
    (tmp_path / "b.pcv").write_text("include(`shared.txt')")
    assert run(["prove", "--jobs", "1", "a.ocv", "b.pcv", "--junit", "shared.txt"]) == 2
    assert run(["prove", "--jobs", "1", "a.ocv", "b.pcv", "--junit", "report.xml"]) == 2
    assert endings("report.xml") == {"a.ocv": "error", "b.pcv": "proved"}
    assert (tmp_path / "shared.txt").read_text() == TRUE


def test_a_folder_gives_json_and_well_formed_xml_whatever_is_in_it(folder, capsys):
    (folder / "models" / "bad\uffff.ocv").write_text("process \ufffe\x01")
    assert run(["prove", "--json", str(folder / "models"), "--junit", str(folder / "report.xml")]) == 2
    data = json.loads(capsys.readouterr().out)
    bad, false, true = data["models"]
    assert [one["ending"] for one in data["models"]] == list(endings(folder / "report.xml").values())
    assert (data["status"], data["all_proved"], bad["result"]["errors"][0]["place"]["line"]) == (2, False, 1)
    assert [one["result"]["queries"][0]["verdict"] for one in (false, true)] == ["unproved", "proved"]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_provers_end_with_their_run(tmp_path, ending):
    (tmp_path / "slow.ocv").write_text(SLOW)
    command = [sys.executable, "-m", "cvrepl", "prove", "--jobs", "1", "slow.ocv"]
    with subprocess.Popen(command, cwd=tmp_path, env={**os.environ, "TMPDIR": str(tmp_path)}) as parent:
        eventually((tmp_path / "begun.txt").exists)
        (prover,) = psutil.Process(parent.pid).children()
        parent.send_signal(ending)
    eventually(lambda: has_ended(prover))
    assert parent.returncode == (143 if ending == signal.SIGTERM else -ending)
