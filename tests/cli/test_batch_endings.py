"""What `prove` says when its flags are incomplete, a file cannot be written, or a query stays open."""

import json
import shlex

import pytest

from cvrepl import cli
from tests.session.models import MIXED, PROVABLE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.ocv").write_text(PROVABLE)
    (tmp_path / "my model.ocv").write_text(MIXED)


@pytest.mark.parametrize("words", [[], ["N", "2^30"], ["--json"]])
def test_with_needs_a_value(capsys, words):
    assert cli.run(["prove", "m.ocv", "--with", *words]) == 2
    assert "--with takes words of the form NAME=VALUE" in capsys.readouterr().err


def test_the_results_outlive_a_log_that_cannot_be_saved(capsys):
    assert cli.run(["prove", "m.ocv", "--save", "nowhere/m.cvlog", "--json"]) == 2
    result = json.loads(capsys.readouterr().out)
    assert (result["all_proved"], result["status"]) == (True, 2)
    assert result["errors"][0]["message"].startswith("cannot write nowhere/m.cvlog")


def test_the_suggested_attack_command_can_be_pasted(capsys):
    assert cli.run(["prove", "-lib", "default", "-in", "oracles", "my model.ocv"]) == 1
    suggested = capsys.readouterr().out.split("`")[-2]
    assert suggested == "cvrepl attack -lib default -in oracles 'my model.ocv'"
    assert cli.run(shlex.split(suggested)[1:]) == 1
    assert "RESULT Attack on secrecy of label" in capsys.readouterr().out
