"""Runs that are refused at once: too large for memory, or about to overwrite their input."""

import resource
import subprocess
import sys
import tracemalloc

import pytest

from treempc.engine.clustering import BYTES_PER_NODE, build_clustering
from treempc.mpc import memory
from treempc.mpc.local import Local
from treempc.tree.shapes import parent_array


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "5000"}, 5000),
        ("0::/", {"memory.max": "6000"}, 6000),
        ("4:memory:/elsewhere\n1:cpu:/", {"memory/memory.limit_in_bytes": "7000"}, 7000),
        ("0::/", {"memory.max": "max"}, 30 * 1024),
    ],
)
def test_the_ceiling_is_the_tightest_limit(tmp_path, groups, files, limit):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {
        "proc/self/cgroup": groups,
        "proc/self/status": "RssAnon:\t10 kB",
        "proc/meminfo": "MemTotal: 99 kB\nMemAvailable: 20 kB",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory.ceiling(str(tmp_path))[0] == limit


@pytest.mark.parametrize("shape", ["path", "star", "binary", "random", "spider"])
def test_no_tree_takes_less_than_is_asked_for(shape):
    tracemalloc.start()
    try:
        build_clustering(Local(jobs=1, block=1024).distribute(parent_array(shape, 50_000)))
        assert tracemalloc.get_traced_memory()[1] > 50_000 * BYTES_PER_NODE
    finally:
        tracemalloc.stop()


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "ceiling", lambda: (25_000_000, "the available memory"))


@pytest.mark.parametrize(
    ("format", "node"), [("edges", "a b\n"), ("parens", "()"), ("xml", "<a/>"), ("parents", "1 ")]
)
@pytest.mark.parametrize("backend_name", ["local", "simulate"])
def test_a_large_input_is_refused_unparsed(cli, small_machine, format, node, backend_name):
    result = cli("info", "--from", format, "--backend", backend_name, input=node * 10**6)
    assert result.exit_code == 1
    assert "not enough memory: a tree of about 1,000,000 nodes needs at least" in result.stderr


def test_a_large_input_with_few_nodes_is_not(cli, small_machine):
    assert cli("show", "--from", "edges", input="# a b\n" * 10**6 + "a b\n").stdout == "b\n└── a\n"


def test_a_wide_task_is_refused(cli, small_machine):
    model = "MARKOV 1000 200 " + "2 " * 999 + "0"
    result = cli("solve", "marginals", input=model)
    assert result.exit_code == 1 and "with up to 200 states needs at least" in result.stderr


def test_generate_heeds_the_address_space_limit():
    done = subprocess.run(
        [sys.executable, "-m", "treempc", "generate", "path", "1000000000"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert done.returncode == 1 and b"40.0 GB, but what 'ulimit -v' leaves" in done.stderr


@pytest.mark.parametrize(
    "call",
    ["a.xml -o a.xml", ". -o a.xml", "a.xml -o link", "a.xml --stats a.xml", "a.xml --dtd d -o d"],
)
def test_check_does_not_overwrite_its_input(cli, tmp_path, monkeypatch, call):
    monkeypatch.chdir(tmp_path)
    files = {"a.xml": "<a/>", "d": "<!ELEMENT a EMPTY>"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link").symlink_to("a.xml")
    result = cli("check", *call.split())
    assert result.exit_code == 2 and "is an input" in result.stderr
    assert {name: (tmp_path / name).read_text() for name in files} == files
    assert cli("check", "a.xml", "-o", "d").exit_code == 0
