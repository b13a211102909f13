"""Each test starts its own cluster, on the loopback interface."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from cvrepl.batch import CHILD_FLAG, cluster
from cvrepl.batch.jobs import Job
from cvrepl.cli import run
from cvrepl.syntax.errors import InputError
from tests.batch.support import FALSE, SLOW, TRUE, USES_LIBRARY, endings, eventually, has_ended

distributed = pytest.importorskip("distributed")


def local_cluster(folder, workers, *, processes=False):
    places = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=processes, local_directory=folder, silence_logs=50, **places
    )


def provers():
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            found += [process] * (CHILD_FLAG in process.cmdline())
    return found


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.ocv").write_text(TRUE)
    return tmp_path / "m.ocv"


def test_a_cluster_gets_the_files_and_survives_the_death_of_a_worker(tmp_path):
    for name in ("libs", "out", "models"):
        (tmp_path / name).mkdir()
    (tmp_path / "libs" / "keys.ocvl").write_text("def Key(T) { type T [large, fixed]. }")
    for name, text in {"true": TRUE, "false": FALSE, "library": USES_LIBRARY}.items():
        (tmp_path / "models" / f"{name}.ocv").write_text(text)
    flags = ["-lib", tmp_path / "libs" / "keys", "-o", tmp_path / "out", "--junit", tmp_path / "report.xml"]
    with local_cluster(tmp_path, 2, processes=True) as local, ThreadPoolExecutor(1) as pool:
        words = ["prove", tmp_path / "models", "--scheduler", local.scheduler_address, *flags]
        status = pool.submit(run, list(map(str, words)))
        prover = eventually(provers)[0]
        prover.parent().kill()
        assert status.result() == 1
    eventually(lambda: has_ended(prover))
    expected = {"false.ocv": "not proved", "library.ocv": "not proved", "true.ocv": "proved"}
    assert endings(tmp_path / "report.xml") == expected
    assert "k <-R T" in (tmp_path / "out" / "game.txt").read_text()


def test_a_cluster_without_a_worker_says_so_and_gives_up(tmp_path, model, capsys):
    with local_cluster(tmp_path, 0) as local:
        assert run(["prove", str(model), "--scheduler", local.scheduler_address, "--wait", "0.2"]) == 2
    said = capsys.readouterr()
    assert "has no worker: waiting" in said.err
    assert "has had no worker for 0.2 s" in said.out


def test_a_worker_of_another_version_is_refused(tmp_path, model, capsys, monkeypatch):
    parcel = cluster.pack(Job("m", model), [model])
    with local_cluster(tmp_path, 1) as local:
        monkeypatch.setattr(cluster, "version", version_by_thread)
        assert run(["prove", str(model), "--scheduler", local.scheduler_address]) == 2
    assert "has cvrepl 0.0.1, and this run needs cvrepl 9.9" in capsys.readouterr().out
    with pytest.raises(InputError, match=r"the worker has cvrepl 9\.9"):
        cluster.run_packed(parcel)


def version_by_thread(_):
    return "9.9" if threading.current_thread() is threading.main_thread() else "0.0.1"


def test_a_job_is_sent_as_plain_data(tmp_path, model):
    library = tmp_path / "libs" / "own.ocvl"
    library.parent.mkdir()
    library.write_text("")
    parcel = cluster.pack(Job("m", model, ("default", str(library.with_suffix("")))), [model, library])
    assert parcel["libraries"] == [("default", False), ("libs/own", True)]
    assert b"pathlib" not in pickle.dumps(parcel)


@pytest.mark.parametrize("cause", ["cancelled", "worker stops"])
def test_the_prover_ends_with_its_job(tmp_path, model, cause):
    model.write_text(SLOW)
    with local_cluster(tmp_path, 1) as local, distributed.Client(local) as client:
        future = client.submit(cluster.run_packed, cluster.pack(Job("m", model), [model]))
        (prover,) = eventually(provers)
        future.cancel() if cause == "cancelled" else local.scale(0)
        eventually(lambda: has_ended(prover))
        assert future.status != "finished"
