import threading
import time
from xml.etree import ElementTree

import psutil
import pytest

from cvrepl.batch.jobs import Job, run_job
from cvrepl.cli import run

TRUE = "type T [large, fixed]. query secret k. process O() := k <-R T; return()"
FALSE = "type T [large, fixed]. query secret k. process O() := k <-R T; return(k)"
USES_LIBRARY = 'expand Key(T). query secret k. proof { out_game "game.txt" } process O() := k <-R T; return(k)'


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


def endings(report):
    cases = ElementTree.parse(report).getroot()
    return {case.get("name").rpartition("/")[2]: case[0].get("type", "proved") for case in cases}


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


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **options) as local:
        yield local


def test_a_cluster_gets_the_files_and_survives_the_death_of_a_worker(folder, cluster):
    (folder / "libs").mkdir()
    (folder / "out").mkdir()
    (folder / "libs" / "keys.ocvl").write_text("def Key(T) { type T [large, fixed]. }")
    (folder / "models" / "library.ocv").write_text(USES_LIBRARY)
    killed, finished = [], threading.Event()

    def kill_a_busy_worker():
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        while not killed and not finished.is_set():
            for worker in [worker for worker in workers if worker.children()][:1]:
                worker.kill()
                killed.append(worker)
            time.sleep(0.01)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    flags = ["-lib", str(folder / "libs" / "keys"), "-o", str(folder / "out"), "--junit", str(folder / "report.xml")]
    try:
        status = run(["prove", str(folder / "models"), "--scheduler", cluster.scheduler_address, *flags])
    finally:
        finished.set()
        killer.join()
    assert (status, len(killed)) == (1, 1)
    expected = {"false.OCV": "not proved", "library.ocv": "not proved", "true.ocv": "proved"}
    assert endings(folder / "report.xml") == expected
    assert "k <-R T" in (folder / "out" / "game.txt").read_text()
