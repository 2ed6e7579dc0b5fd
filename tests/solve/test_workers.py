"""Components on other processes, on a caller's executor and on a cluster."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from repairsat import LimitError
from repairsat.solve.parallel import processes, remote, workers
from tests.problems import opened, write_covers


@pytest.fixture
def spec(tmp_path):
    return write_covers(tmp_path, 12, 20, 60)


def results(spec, **options):
    problem = opened(spec, **options)
    return problem.repair().changes, list(problem.possible_answers("item(x)")), problem.stats.sat_calls


def test_results_do_not_depend_on_who_solves(spec, monkeypatch):
    alone, started, start = results(spec, jobs=1), [], processes.worker_processes
    monkeypatch.setattr(processes, "worker_processes", lambda jobs: started.append(jobs) or start(jobs))
    assert results(spec, jobs=2) == alone
    assert not started
    monkeypatch.setattr(workers, "_SECONDS_BEFORE_WORKERS", 0)
    monkeypatch.setattr(workers, "_SECONDS_THAT_PAY_FOR_WORKERS", 0)
    assert results(spec, jobs=2) == alone
    assert started == [2]
    with ThreadPoolExecutor(3) as executor:
        assert results(spec, executor=executor) == alone


def test_a_dead_worker_is_named(spec):
    dying = ProcessPoolExecutor(1, get_context("spawn"), initializer=os._exit, initargs=(9,))
    with dying, pytest.raises(LimitError, match="worker was lost"):
        opened(spec, executor=dying).repair()


def test_workers_that_never_answer_do_not_outlast_the_timeout(spec, monkeypatch):
    class Silent(Executor):
        def submit(self, *_):
            return Future()

    monkeypatch.setattr(remote, "_SECONDS_OF_GRACE", 0)
    repair = opened(spec, executor=Silent(), timeout=2).repair()
    assert repair.status == "timeout"
    assert repair.lower_bound < repair.distance


def test_a_cluster_survives_the_loss_of_a_worker_in_mid_run(spec, command, tmp_path):
    class DiesAtItsSecondTask(WorkerPlugin):
        def setup(self, worker):
            self.doomed, self.started = worker.name == 0, 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.doomed and self.started == 2 and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)

    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **settings) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(DiesAtItsSecondTask())
        run = command("repair", spec, "--json", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "died").exists()
    assert run.json == command("repair", spec, "--json", "--jobs", 1).json


def processes_of_session(leader):
    def session(path):
        try:
            state, _, _, own = path.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            return None
        return None if state == "Z" else int(own)

    return [path.parent.name for path in Path("/proc").glob("[0-9]*/stat") if session(path) == leader]


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never came about")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_worker_and_no_file(tmp_path, stop):
    spec, scratch = write_covers(tmp_path, 6, 250, 2500), tmp_path / "aside"
    scratch.mkdir()
    arguments = [sys.executable, "-m", "repairsat", "repair", spec, "--jobs", "2", "-o", scratch / "out"]
    settings = {"env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True, "text": True}
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, **settings) as process:
        try:
            wait_until(lambda: len(processes_of_session(process.pid)) >= 4)
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            _, message = process.communicate(timeout=60)
            wait_until(lambda: not processes_of_session(process.pid))
        finally:
            if processes_of_session(process.pid):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, message.strip()) == (130, "Interrupted.")
    assert not list(scratch.iterdir())
