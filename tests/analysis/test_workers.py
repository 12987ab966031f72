import os
import socket
import subprocess
import sys

import psutil
import pytest

from tests.analysis import cases
from tests.analysis.conftest import ON_LOOPBACK
from tests.conftest import ROOT
from wsnplan import InputError
from wsnplan.analysis import workers
from wsnplan.analysis.workers import Failed, Workers, cluster, notes
from wsnplan.analysis.workers.cases import LOST
from wsnplan.model import progress


@pytest.fixture(params=["processes", "dask"])
def elsewhere(request):
    if request.param == "dask":
        return Workers(scheduler=request.getfixturevalue("scheduler"))
    return Workers(jobs=2)


def divide(pool):
    said = []
    with progress.listening(said.append):
        outcomes = pool.map(cases.scaled, [1, 2, 0, 4, 2], 8, doing="Dividing")
    assert outcomes == [8, 4, Failed("ZeroDivisionError: division by zero"), 2, 4]
    assert (said[0], said[-1]) == ("Dividing: 0 of 5", "Dividing: 5 of 5, 1 failed")


def test_a_failing_case_loses_no_other_and_the_outcomes_are_the_same_anywhere(elsewhere):
    divide(Workers(jobs=1))
    divide(elsewhere)


def test_what_is_shared_reaches_each_worker_once(elsewhere, tmp_path):
    log = tmp_path / "unpacked"
    assert elsewhere.map(cases.echo, range(40), cases.Counted(log), doing="") == list(range(40))
    unpacked = log.read_text().split()
    assert 1 <= len(unpacked) == len(set(unpacked)) <= 2
    assert str(os.getpid()) not in unpacked


def test_a_worker_killed_midway_loses_nothing(elsewhere, tmp_path):
    work = [*range(10), "once", *range(10)]
    assert elsewhere.map(cases.fatal, work, tmp_path, doing="") == work
    assert (tmp_path / "killed").exists()


def test_a_case_that_always_kills_its_worker_fails_alone(elsewhere, tmp_path):
    assert elsewhere.map(cases.fatal, [1, "always", 2], tmp_path, doing="") == [1, LOST, 2]


def test_only_work_that_repays_it_leaves_this_process(monkeypatch):
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    assert set(Workers().map(cases.process_id, range(50), 0, doing="")) == {os.getpid()}
    monkeypatch.setattr(workers, "_START_S", 0.01)
    ids = Workers().map(cases.process_id, range(8), 0.05, doing="")
    assert ids[0] == os.getpid()
    assert len(set(ids[1:]) - {os.getpid()}) == 2


def test_stopping_early_leaves_no_process():
    outcomes = Workers(jobs=2).each(cases.process_id, range(1000), 0.05, doing="")
    _, worker = next(outcomes)
    outcomes.close()
    assert not psutil.pid_exists(worker)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from operator import mul\n"
        "from wsnplan.analysis.workers import Workers\n"
        "print(Workers(jobs=2).map(mul, [1, 2, 3], 5, doing=''))\n"
    )
    ran = subprocess.run(
        [sys.executable, script], env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True
    )
    assert (ran.stdout, ran.stderr) == (b"[5, 10, 15]\n", b"")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "ANSWER_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f'No Dask scheduler answers at "{address}"'):
            Workers(scheduler=address).map(cases.echo, [1], None, doing="")


def test_a_cluster_with_another_version_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr("wsnplan.__version__", "0.0.0")
    with pytest.raises(InputError, match=r"Worker .* has wsnplan .* Install wsnplan 0\.0\.0"):
        Workers(scheduler=scheduler).map(cases.echo, [1], None, doing="")


def test_a_cluster_with_no_worker_is_not_waited_for_without_end(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "WORKERLESS_S", 0)
    empty = LocalCluster(n_workers=0, **ON_LOOPBACK)
    with empty, pytest.raises(InputError, match="has had no worker"):
        Workers(scheduler=empty.scheduler_address).map(cases.echo, [1], None, doing="")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"wsnplan\[cluster\]"):
        Workers(scheduler="unused")


@pytest.mark.parametrize(
    "settings", [{"jobs": 0}, {"jobs": 1.5}, {"scheduler": ""}, {"jobs": 2, "scheduler": "unused"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=r"--jobs|--scheduler"):
        Workers(**settings)


def test_what_a_worker_tells_reaches_its_parent_and_leaves_no_file():
    said = []
    with progress.listening(said.append):
        parent = notes.Notes()
        parent.tell(0)
        with notes.writing(parent.of(0)):
            progress.tell("Optimising, 59 µs")
        parent.tell(0)
        parent.close()
    assert said == ["Optimising, 59 µs"]
    assert not parent.of(0).parent.exists()
    assert notes.Notes().of(0) is None
