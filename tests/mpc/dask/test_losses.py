"""Workers and schedulers that die, freeze or come late: real processes, all on loopback."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from treempc.mpc.dask import connection, tables, workers
from treempc.mpc.dask.connection import Connection


class Cluster:
    """Started as a user would, from the command line. No nanny restarts a worker."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        self.file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0")
        self.client = Client(scheduler_file=str(self.file), set_as_default=False, timeout=60)

    def start(self, *command):
        where = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *command, *where, "--scheduler-file", self.file]
        process = self.stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        self.stack.callback(process.kill)
        return process

    def add_worker(self):
        options = "--no-nanny", "--nthreads", "1", "--local-directory", self.folder
        self.workers.append(self.start("worker", *options))

    def have(self, count):
        while len(self.workers) < count:
            self.add_worker()
        self.client.wait_for_workers(count, timeout=60)

    def kill_workers(self):
        while self.workers:
            (worker := self.workers.pop()).kill()
            worker.wait()
        while self.client.nthreads():
            time.sleep(0.02)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The tests share it, and the last one kills it."""
    with ExitStack() as stack:
        yield (cluster := Cluster(tmp_path_factory.mktemp("cluster"), stack))
        cluster.client.close(timeout=2)


@pytest.fixture
def solve(cli, cluster, tmp_path, monkeypatch):
    """Solve on the cluster, and call `mishap` halfway. Returns the error, if there is one."""
    monkeypatch.setattr(tables, "LEAST_ROWS", 30)
    tree, out = tmp_path / "tree.edges", tmp_path / "out"
    cli("generate", "random", 40, "--shuffle", "--values", "-o", tree)

    def run(mishap):
        real, calls = Connection.gather, []

        def gather(*arguments):
            calls.append(None)
            if len(calls) == 8:
                mishap()
            return real(*arguments)

        monkeypatch.setattr(Connection, "gather", gather)
        found = cli("solve", "maxis", tree, "--scheduler", cluster.file, "-o", out)
        assert len(calls) >= 8
        if found.exit_code:
            assert found.exit_code == 2 and list(tmp_path.iterdir()) == [tree]
        else:
            assert out.read_text() == cli("solve", "maxis", tree).stdout
        return found.stderr

    return run


def test_the_only_worker_comes_late_and_is_restarted_on_another_port(cluster, solve):
    cluster.kill_workers()
    cluster.add_worker()
    assert not solve(lambda: (cluster.kill_workers(), cluster.add_worker()))
    assert not cluster.client.run_on_scheduler(lambda: "treempc" in sys.modules)


def test_a_worker_that_joins_late_gets_work(cluster, solve):
    def executed():
        return cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)

    cluster.have(1)
    assert not solve(lambda: (cluster.have(2), time.sleep(1)))
    assert min(executed().values()) > 0


def test_one_worker_of_two_is_lost(cluster, solve):
    cluster.have(2)
    assert not solve(lambda: cluster.workers.pop().kill())


def test_all_workers_are_lost_at_once(cluster, solve):
    cluster.have(2)
    assert not solve(lambda: (cluster.kill_workers(), cluster.add_worker()))


def test_a_waiting_task_of_another_client_is_left_alone(cluster, solve):
    cluster.have(1)
    theirs = cluster.client.submit(abs, 1, key=7, workers=["absent"])
    assert not solve(lambda: (cluster.kill_workers(), cluster.add_worker()))
    assert theirs.status == "pending"
    theirs.cancel()


def test_a_frozen_worker_and_then_none(cli, cluster, solve, monkeypatch):
    def freeze():
        monkeypatch.setattr(workers, "PATIENCE_FOR_PROGRESS", 1)
        cluster.workers[0].send_signal(signal.SIGSTOP)

    cluster.have(1)
    assert "no worker has done anything" in solve(freeze)
    cluster.kill_workers()
    monkeypatch.setattr(workers, "PATIENCE_FOR_WORKERS", 0.2)
    assert "has no workers" in cli("solve", "depth", "--scheduler", cluster.file).stderr


def test_no_worker_comes_back(cluster, solve, monkeypatch):
    cluster.have(1)
    monkeypatch.setattr(workers, "PATIENCE_FOR_WORKERS", 0.2)
    assert "has no workers" in solve(cluster.kill_workers)


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGKILL])
def test_a_frozen_or_killed_scheduler(cluster, solve, monkeypatch, how):
    def stop():
        monkeypatch.setattr(connection, "PATIENCE", 1)
        cluster.scheduler.send_signal(how)

    cluster.have(1)
    lost = f"lost the connection to the scheduler at {cluster.client.scheduler.address}"
    try:
        assert solve(stop) == f"treempc: error: {lost}\n"
    finally:
        cluster.scheduler.send_signal(signal.SIGCONT)
