"""The benchmark harness still runs, enforces its caps and notices wrong answers."""

import json
import sys
from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return import_module("harness")


def test_caps_and_failures(harness):
    def failure(code, **caps):
        return harness.measure([sys.executable, "-c", code], harness.Caps(**caps)).failure

    assert failure("import time; time.sleep(60)", seconds=0.1) == "over 0.1 s"
    assert failure("raise SystemExit('no')") == "exit 1: no"
    if sys.platform == "linux":
        assert failure("import time; time.sleep(60)", memory=1e6) == "over 0.001 GB"


def test_the_peer_agrees_with_treempc_and_a_lazy_solver_does_not(harness, cli, tmp_path):
    compare, tree = import_module("compare"), tmp_path / "tree.edges"
    cli("generate", "random", 500, "--shuffle", "-o", tree)
    empty = tmp_path / "empty-set"
    empty.write_text("node\tselected\n" + "".join(f"{node + 1}\t0\n" for node in range(500)))
    solvers = {
        "peer": compare.solvers("maxis", None)["plain Python"],
        "lazy": lambda _, out: ("cp", empty, out),
    }
    with pytest.raises(SystemExit, match="differ") as difference:
        harness.race(solvers, tree, compare.set_size, harness.Caps())
    best = json.loads(cli("solve", "maxis", tree, "--summary").stdout)["value"]
    assert str({"peer": best, "lazy": 0}) in str(difference.value)
