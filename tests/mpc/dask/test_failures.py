"""The Dask backend as a user meets it: real processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client
from trees import shape

import treempc
from treempc.mpc.dask import connection
from treempc.mpc.dask.connection import Connection

SAMPLE = Path(__file__).parents[3] / "samples" / "company.edges"
TREEMPC = [sys.executable, "-m", "treempc"]


@pytest.fixture
def tree(cli, tmp_path):
    cli("generate", "random", 100, "--shuffle", "--values", "-o", tmp_path / "tree.edges")
    return tmp_path / "tree.edges"


@pytest.fixture
def own_cluster():
    cluster = Connection(None, 2)
    yield cluster
    cluster.close()


def after_tasks(monkeypatch, count, action):
    """Call `action` once, when so many tasks have been submitted. Returns whether it was."""
    real, calls = Connection.submit, []

    def submit(*arguments):
        calls.append(None)
        if len(calls) == count:
            action()
        return real(*arguments)

    monkeypatch.setattr(Connection, "submit", submit)
    return lambda: len(calls) >= count


def soon(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def test_a_killed_worker_costs_only_time(cli, tree, own_cluster, monkeypatch):
    def kill_the_busiest():
        held = own_cluster.client.run(lambda dask_worker: (len(dask_worker.data), os.getpid()))
        assert max(held.values())[0] > 0
        os.kill(max(held.values())[1], signal.SIGKILL)

    was_killed = after_tasks(monkeypatch, 150, kill_the_busiest)
    found = cli("solve", "maxis", tree, "--scheduler", own_cluster.address)
    assert was_killed() and found.exit_code == 0
    assert found.stdout_bytes == cli("solve", "maxis", tree).stdout_bytes


def test_a_killed_scheduler_gives_one_line_and_no_output(tree, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    where = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    where += ["--scheduler-file", folder / "address"]
    with ExitStack() as stack:

        def start(*command, stderr=subprocess.DEVNULL):
            process = stack.enter_context(subprocess.Popen(command, stderr=stderr))
            stack.callback(process.kill)
            return process

        dask = (sys.executable, "-m", "dask")
        scheduler = start(*dask, "scheduler", "--port", "0", *where)
        start(*dask, "worker", "--no-nanny", "--local-directory", folder, *where)
        with Client(scheduler_file=str(folder / "address"), set_as_default=False) as watcher:
            watcher.wait_for_workers(1, timeout=60)
            address, out = watcher.scheduler.address, tree.parent / "out"
            solve = (*TREEMPC, "solve", "maxis", tree, "--scheduler", address, "-o", out)
            run = start(*solve, stderr=subprocess.PIPE)
            assert soon(watcher.who_has)
        scheduler.kill()
        lost = f"treempc: error: lost the connection to the scheduler at {address}\n"
        assert (run.stderr.read().decode(), run.wait()) == (lost, 2)
    assert list(tree.parent.iterdir()) == [tree]


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = cli("solve", "depth", SAMPLE, "--scheduler", address)
    assert result.exit_code == 2 and f"cannot reach a scheduler at {address}" in result.stderr


def test_another_version(cli, client, monkeypatch):
    monkeypatch.setattr(treempc, "__version__", "0.0.0")
    result = cli("solve", "depth", SAMPLE, "--scheduler", client.scheduler.address)
    assert result.exit_code == 2 and "but this is treempc 0.0.0" in result.stderr


def test_a_missing_extra():
    code = "import sys; sys.modules['distributed'] = None; from treempc.cli import main; main()"
    command = [sys.executable, "-c", code, "solve", "depth", SAMPLE, "--backend", "dask"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2 and "extra [dask]" in result.stderr


@pytest.mark.parametrize(
    "text", ["a b\nb a\n", "a b\na c\n", "a b c d\ne f\n", "(()", "<a><b></a>"]
)
def test_errors_read_as_on_local_and_leave_nothing_behind(cli, client, text):
    before = set(client.who_has())
    found = cli("solve", "maxis", "--scheduler", client.scheduler.address, input=text)
    assert (found.exit_code, found.stderr) == (1, cli("solve", "maxis", input=text).stderr)
    assert soon(lambda: set(client.who_has()) <= before)


def test_the_api_takes_a_client_and_leaves_it_open(client):
    before = set(client.who_has())
    parent = np.array(shape("binary", 7))
    with treempc.from_parents(parent, scheduler=client) as tree:
        assert tree.solve("maxis").value == treempc.from_parents(parent).solve("maxis").value
        assert tree.stats()["backend"] == "dask"
    assert client.status == "running"
    assert soon(lambda: set(client.who_has()) <= before)


def test_a_local_cluster_stays_on_loopback_and_ctrl_c_ends_it_quietly(tree, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [
        *TREEMPC,
        "solve",
        "maxis",
        tree,
        "--backend",
        "dask",
        "--jobs",
        "2",
        "-o",
        tmp_path / "out",
    ]
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as run:
        client = psutil.Process(run.pid)

        def listening():
            sockets = [(p, s) for p in (client, *client.children()) for s in p.net_connections()]
            return {(p.pid, s.laddr.ip) for p, s in sockets if s.status == psutil.CONN_LISTEN}

        assert soon(lambda: len(listening()) >= 3)
        assert {address for _, address in listening()} == {"127.0.0.1"}
        workers = client.children()
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        assert (run.stderr.read(), run.wait()) == (b"", 130)
    assert not psutil.wait_procs(workers, 10)[1]
    assert sorted(tmp_path.rglob("*")) == [scratch, tree]
