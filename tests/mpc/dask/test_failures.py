"""What can be wrong with a cluster or a call on it: real processes, all on loopback."""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from subprocess import PIPE

import numpy as np
import psutil
import pytest
from trees import shape

import treempc
from treempc import mpc
from treempc.mpc.dask import Dask, connection, tables

SAMPLE = Path(__file__).parents[3] / "samples" / "company.edges"
TREEMPC = [sys.executable, "-m", "treempc"]


def soon(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_TO_CONNECT", 0.3)


@pytest.mark.parametrize(
    ("scheme", "reason"), [("tcp", "no answer in 0.3 seconds"), ("tls", "no certificate")]
)
def test_an_unreachable_scheduler(cli, quickly, scheme, reason):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{closed.getsockname()[1]}"
        result = cli("solve", "depth", SAMPLE, "--scheduler", address)
        started = time.monotonic()
        gc.collect()  # Dask's client would now wait for itself, and then print a traceback
    assert time.monotonic() - started < 10
    assert result.exit_code == 2 and f"cannot reach a scheduler at {address}" in result.stderr
    assert reason in result.stderr


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tcp://127.0.0.1:x", "expected an address"),
        ("127.0.0.1", "expected an address"),
        ("127.0.0.1:99999", "expected an address"),
        ("", "expected an address"),
        ("http://127.0.0.1:1", "unknown address scheme 'http'"),
        ("missing.json", "scheduler file missing.json: No such file"),
        (SAMPLE, "it is not the JSON that"),
    ],
)
def test_a_bad_address(cli, quickly, address, message):
    result = cli("solve", "depth", SAMPLE, "--scheduler", address)
    assert result.exit_code == 2 and message in result.stderr


def test_a_scheduler_file(cli, client, tmp_path):
    client.write_scheduler_file(str(file := tmp_path / "scheduler"))
    found = cli("solve", "depth", SAMPLE, "--scheduler", file)
    assert found.stdout == cli("solve", "depth", SAMPLE).stdout
    with treempc.read(SAMPLE, scheduler=file) as tree:
        assert tree.stats()["workers"] == 2


@pytest.mark.parametrize("size", [3, 300])
def test_functions_that_cannot_reach_the_workers(client, tmp_path, monkeypatch, size):
    (tmp_path / "only_here.py").write_text("def same(rows):\n    return rows\n")
    monkeypatch.syspath_prepend(tmp_path)
    lock = threading.Lock()
    with Dask(0.5, None, client, least=150) as backend:
        with pytest.raises(treempc.UsageError, match=r"cannot send a function .* cannot pickle"):
            mpc.map(lambda rows: lock and rows, backend.arange(size))
        with pytest.raises(treempc.UsageError, match=r"worker cannot import .* 'only_here'"):
            list(backend.survey(import_module("only_here").same, [size]))
        assert mpc.total(np.add, backend.full(size, 2)) == 2 * size


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("format", ["edges", "parquet"])
@pytest.mark.parametrize("theirs", ["a b 1\n", "a b 2\n"])
def test_workers_must_see_the_same_content(cli, client, tmp_path, monkeypatch, format, theirs):
    """Through /proc/self/cwd, one path leads the client and the workers to different files."""
    for folder, text in {"ours": "a b 1\n", "theirs": theirs}.items():
        (tmp_path / folder).mkdir()
        cli("convert", "--to", format, "-o", tmp_path / folder / "tree", input=text)
        os.utime(tmp_path / folder / "tree", (0, 0))
    monkeypatch.chdir(tmp_path / "ours")
    before = next(iter(client.run(os.getcwd).values()))
    client.run(os.chdir, tmp_path / "theirs")
    try:
        command = ("solve", "subtree-sum", "/proc/self/cwd/tree")
        found = cli(*command, "--scheduler", client.scheduler.address)
    finally:
        client.run(os.chdir, before)
    if theirs == "a b 1\n":
        assert (found.exit_code, found.stdout) == (0, cli(*command).stdout)
    else:
        assert found.exit_code == 2 and "other content in /proc/self/cwd/tree" in found.stderr


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_file_behind_a_descriptor(cli, client, tmp_path, is_deleted):
    (copy := tmp_path / "tree").write_bytes(SAMPLE.read_bytes())
    with copy.open() as file:
        if is_deleted:  # as a shell's here-document is
            copy.unlink()
        path = f"/dev/fd/{file.fileno()}"
        found = cli("solve", "depth", path, "--scheduler", client.scheduler.address)
    assert (found.exit_code, found.stdout) == (0, cli("solve", "depth", SAMPLE).stdout)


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
def test_errors_read_as_on_local_and_leave_nothing_behind(cli, client, monkeypatch, text):
    monkeypatch.setattr(tables, "TINY_ROWS", 0)
    before = set(client.who_has())
    found = cli("solve", "maxis", "--scheduler", client.scheduler.address, input=text)
    assert (found.exit_code, found.stderr) == (1, cli("solve", "maxis", input=text).stderr)
    assert soon(lambda: set(client.who_has()) <= before)


def test_the_api_takes_a_client_and_leaves_it_open(client, monkeypatch):
    monkeypatch.setattr(tables, "TINY_ROWS", 0)
    before = set(client.who_has())
    parent = np.array(shape("binary", 7))
    with treempc.from_parents(parent, scheduler=client) as tree:
        assert tree.solve("maxis").value == treempc.from_parents(parent).solve("maxis").value
        assert tree.stats()["backend"] == "dask"
    assert client.status == "running"
    assert soon(lambda: set(client.who_has()) <= before)


def test_a_local_cluster_stays_on_loopback_and_ctrl_c_ends_it_quietly(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    (tree := tmp_path / "tree").write_text("a b\n")
    command = [*TREEMPC, "solve", "maxis", "--backend", "dask", "--jobs", "2", "-o", tree]
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True}
    with subprocess.Popen(command, stdin=PIPE, stderr=PIPE, **options) as run:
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
