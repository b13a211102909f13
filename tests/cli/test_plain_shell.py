"""The shell on a pipe."""

import io
import subprocess
import sys

import pytest

from cvrepl import cli
from cvrepl.strategy import cleanup
from tests.session.models import PROVABLE, with_script


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CVREPL_STATE", str(tmp_path / "state"))
    monkeypatch.delenv("CVREPL_DEBUG", raising=False)
    (tmp_path / "m.ocv").write_text(PROVABLE)


@pytest.fixture
def piped(monkeypatch, capsys):
    def run(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        status = cli.run(arguments)
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


def test_an_error_does_not_end_the_shell_but_the_end_of_input_does(piped, tmp_path):
    status, output = piped("crypto nothing; auto\nsimplify\ncrypto prf(f)\nsuccess\n", "shell", "m.ocv")
    assert status == 0
    assert output.count("equivalence prf(f)") == 1
    assert "Error: there is no equivalence nothing" in output
    assert "\nNo change.\n" in output
    assert output.endswith("All queries proved.\n")
    assert list((tmp_path / "state").iterdir()) == []


def test_quit(piped):
    assert piped("quit\nauto\n", "shell", "m.ocv")[1].endswith("RESULT Could not prove secrecy of key.\n")


def test_the_bare_command_opens_a_shell_that_loads_models_and_logs(piped):
    piped('load "m.ocv"\ncrypto prf(f)\nsave "m.cvlog"\n')
    assert piped("success\n", "shell", "m.cvlog")[1].endswith("All queries proved.\n")


def test_replay_until_goes_on_in_the_shell(piped):
    piped('tag one; auto; save "m.cvlog"\n', "shell", "m.ocv")
    status, output = piped("show_commands\n", "replay", "--until", "1", "m.cvlog")
    assert (status, output.splitlines()[0]) == (1, "tag one;")


def test_interactive_in_a_script(piped, tmp_path):
    (tmp_path / "m.ocv").write_text(with_script(PROVABLE, "crypto prf(f); interactive"))
    assert piped("success\n", "prove", "m.ocv")[0] == 0
    assert piped("", "prove", "m.ocv")[0] == 1


def test_an_internal_error_keeps_the_state_and_writes_a_log_that_reproduces_it(piped, tmp_path, monkeypatch):
    monkeypatch.setattr(cleanup, "rename", lambda runner, variable: 1 / 0)
    _, output = piped("tag kept\nSArename k\nshow_commands\n", "shell", "m.ocv")
    assert "Internal error: ZeroDivisionError" in output
    assert "\ntag kept;\nRESULT" in output
    (written,) = (tmp_path / "state").iterdir()
    assert str(written) in output
    assert piped("", "replay", str(written))[0] == 3


def test_a_killed_shell_can_be_resumed(piped):
    command = [sys.executable, "-m", "cvrepl", "shell", "m.ocv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as shell:
        shell.stdin.write("crypto prf(f)\nshow_commands\n")
        shell.stdin.flush()
        assert "crypto prf(f);\n" in iter(shell.stdout.readline, "")
        shell.kill()
    _, output = piped("resume\nsuccess\n", "shell", "m.ocv")
    assert "`resume`" in output
    assert output.endswith("All queries proved.\n")
    assert "`resume`" not in piped("", "shell", "m.ocv")[1]
