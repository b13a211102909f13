"""The program under limits, signals and failing devices."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from cvrepl.calculus.stopping import Stopped
from cvrepl.cli import run
from cvrepl.cli.watching import time_limit
from tests.batch.support import SLOW, TRUE, eventually

DEEP = TRUE.replace("process", "event e. process").replace("return", "event e; " * 12_000 + "return")


def start(folder, *words, stack=None, **streams):
    """With `stack`, the program's first thread cannot have more bytes than that, as on macOS and Windows."""
    limit = stack and (lambda: resource.setrlimit(resource.RLIMIT_STACK, (stack, stack)))
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.Popen(
        [sys.executable, "-m", "cvrepl", *words], cwd=folder, text=True, preexec_fn=limit, **streams
    )


@pytest.mark.parametrize("stack", [None, 1 << 20])
def test_a_deep_model_is_proved(tmp_path, stack):
    (tmp_path / "m.ocv").write_text(DEEP)
    assert start(tmp_path, "prove", "m.ocv", stack=stack).communicate()[0].endswith("All queries proved.\n")


@pytest.mark.parametrize("stack", [None, 1 << 20])
def test_a_step_that_would_never_end_obeys_the_timeout_and_ctrl_c(tmp_path, stack):
    (tmp_path / "m.ocv").write_text(SLOW)
    busy = start(tmp_path, "prove", "m.ocv", stack=stack)
    eventually((tmp_path / "begun.txt").exists)
    busy.send_signal(signal.SIGINT)
    assert (busy.communicate(timeout=60)[1], busy.returncode) == ("Interrupted.\n", 130)
    timed = start(tmp_path, "prove", "--timeout", "1", "m.ocv", stack=stack)
    assert (timed.communicate(timeout=60)[0].split("\n")[0], timed.returncode) == (
        "Stopped: the time limit of 1 s is reached.",
        1,
    )


def test_the_timeout_stops_the_evaluation_of_a_bound(tmp_path, capsys):
    (tmp_path / "m.ocv").write_text(
        """param N. type T [large, fixed]. fun f(T): T. proba P.
        equiv(huge) foreach i <= N do x <-R T; O() := return(f(x))
          <=(N^9000 * P)=> foreach i <= N do y <-R T; O() := return(y).
        query secret k. process foreach j <= N do Q() := x <-R T; k: T <- f(x); return()"""
    )
    assert run(["prove", "--json", "--timeout", "1", "--with", "N=3^60000", "P=1", "--", str(tmp_path / "m.ocv")]) == 1
    assert "the bounds are not evaluated" in json.loads(capsys.readouterr().out)["stopped"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_a_plain_error(tmp_path):
    (tmp_path / "m.ocv").write_text(TRUE)
    with open("/dev/full", "w") as full:
        done = start(tmp_path, "prove", "m.ocv", stdout=full)
    assert (done.communicate()[1], done.returncode) == ("Error: cannot write the output: No space left on device\n", 2)


@pytest.mark.parametrize("words", [["prove", "a.ocv", "b.ocv"], ["prove", "../m.ocv", "--save", "p.cvlog"]])
def test_a_deleted_folder_is_a_plain_error(tmp_path, monkeypatch, capsys, words):
    (tmp_path / "m.ocv").write_text(TRUE)
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    assert run(words) == 2
    assert "Error: the working folder no longer exists" in capsys.readouterr().out


def test_a_refusal_is_json_when_json_is_asked_for(tmp_path, capsys):
    assert run(["prove", "--json", str(tmp_path)]) == 2
    assert "no .cv, .ocv or .pcv file" in json.loads(capsys.readouterr().out)["errors"][0]["message"]


def test_the_help_starts_with_the_version_and_the_kind_of_build(capsys):
    assert run(["--version"]) == run(["-help"]) == 0
    version, first, *_ = capsys.readouterr().out.splitlines()
    assert version == first
    assert version.endswith(("(compiled)", "(pure Python)"))


def test_a_time_limit_that_passes_inside_a_finaliser_still_stops_the_run():
    class Lingering:
        def __del__(self):
            while True:
                time.sleep(0.01)

    with pytest.raises(Stopped), time_limit(0.05):
        Lingering()
        while True:
            time.sleep(0.01)
