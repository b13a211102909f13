"""The public Python API."""

import pytest

import cvrepl
from tests.session.models import PROVABLE, with_script


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.ocv"
    path.write_text(with_script(PROVABLE, "crypto prf(f) k; success"))
    return path


def test_the_public_names():
    assert cvrepl.__all__ == ["InputError", "Session", "load"]
    assert not hasattr(cvrepl, "Game")


def test_prove_runs_the_script(model):
    result = cvrepl.load(model).prove()
    assert result["all_proved"]
    assert result["commands"] == ["crypto prf(f) k", "success"]


def test_commands_then_a_log(model, tmp_path):
    session = cvrepl.load(model)
    assert "Oderive" in session.run("show_game")
    with pytest.raises(cvrepl.InputError, match="no variable"):
        session.run("SArename nothing")
    session.run(f'auto; save "{tmp_path}/proof.cvlog"')
    values = {"N": 4, "|block|": "2^20", "Pprf": 0}
    assert session.result(values)["queries"][0]["value"]["log2"] == -16
    assert cvrepl.load(tmp_path / "proof.cvlog").result(values) == session.result(values)


def test_one_library_may_be_given_as_a_string(model):
    assert cvrepl.load(model, libraries="default", defines="UNUSED").prove()["all_proved"]


def test_a_conclusion_that_the_premises_do_not_determine_gets_a_warning(tmp_path):
    path = tmp_path / "model.ocv"
    header = "type T. fun f(T): T. event a(T). event b(T)."
    path.write_text(f"{header} query x: T; event(a(f(x))) ==> event(b(x)). process 0")
    (warning,) = cvrepl.load(path).result()["warnings"]
    assert warning["message"].startswith("x, in the conclusion of a correspondence, may have several values")
