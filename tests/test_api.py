"""The public Python API."""

import gc
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import cvrepl
from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import Node, Variable, forget_unused_nodes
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


def chain(folder, length):
    steps = "".join(f"x{n + 1} <- f(x{n}); " for n in range(length))
    path = folder / f"chain{length}.ocv"
    path.write_text(
        "type key [large, fixed]. query secret k. fun f(key): key."
        f"process O(x0: key) := k <-R key; {steps} return(x{length}, x0 = f(x0))"
    )
    return path


def test_a_dropped_session_is_freed(tmp_path):
    def live():
        for _ in range(3):
            gc.collect()
        return Counter(type(one) for one in gc.get_objects() if isinstance(one, (Node, Variable, Type, Equivalence)))

    (tmp_path / "m.ocv").write_text(PROVABLE)
    for turn in range(2):  # the first leaves the few symbols that belong to no model
        before = live()
        sessions = [cvrepl.load(path) for path in (tmp_path / "m.ocv", chain(tmp_path, 50))]
        assert all(session.prove()["all_proved"] and session.run("show_game; diff") for session in sessions)
        assert live() - before
        del sessions
        assert not (turn and live() - before)


def test_sessions_in_several_threads(tmp_path):
    def prove(path):
        result = cvrepl.load(path).prove()
        forget_unused_nodes()
        return result

    limit, interval = sys.getrecursionlimit(), sys.getswitchinterval()
    paths = [chain(tmp_path, length) for length in (2, 700, 3, 100, 4)]
    sys.setrecursionlimit(1000)
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(result["all_proved"] for result in pool.map(prove, paths))
        assert sys.getrecursionlimit() == 1000
    finally:
        sys.setrecursionlimit(limit)
        sys.setswitchinterval(interval)
