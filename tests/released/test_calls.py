"""Calls of release 0.1.0 that have one right answer, and what it printed for them.

`calls.txt` is only ever added to. In it, `$` begins a call, `<` its standard input, `?` its exit
status if that is not 0, and `|` each line of its standard output. The files are in `inputs/`.
"""

import shlex
from pathlib import Path

import numpy as np
import pytest

import treempc

HERE = Path(__file__).parent


def calls():
    for block in (HERE / "calls.txt").read_text("utf-8").split("\n\n"):
        parts = {mark: [] for mark in "$<?|"}
        for line in filter(None, block.split("\n")):
            parts[line[0]].append(line[2:] + "\n")
        call, given, status, printed = map("".join, parts.values())
        yield pytest.param(shlex.split(call), given, int(status or 0), printed, id=call.strip())


@pytest.fixture(autouse=True)
def beside_the_inputs(monkeypatch):
    monkeypatch.chdir(HERE / "inputs")


@pytest.mark.parametrize(("call", "given", "status", "printed"), list(calls()))
def test_a_call_prints_what_it_did(cli, call, given, status, printed):
    result = cli(*call, input=given)
    assert (result.exit_code, result.stdout) == (status, printed)


@pytest.mark.parametrize("task", ["subtree-sum", "path-sum", "median", "edge-coloring"])
def test_a_version_1_clustering_gives_the_answers_of_a_new_one(task):
    """The file has 7 layers, of closed and of open clusters, and 14 auxiliary nodes."""
    with treempc.read("version1.edges", clustering="version1.clustering") as old:
        (saved,), (fresh,) = (
            tree.solve(task).columns.values() for tree in (old, treempc.read("version1.edges"))
        )
    assert saved.tolist() == fresh.tolist()


@pytest.mark.filterwarnings("ignore::treempc.InputWarning")
def test_the_api_returns_what_it_did():
    tree = treempc.read("staff.csv", id="id", parent="parent", label="title", value="value")
    assert tree.ids.tolist() == ["ada", "ben", "cleo", "dev", "eli", "fay"]
    assert (tree.parent.tolist(), tree.labels[3]) == ([-1, 0, 0, 1, 1, 2], "Surveyor")
    sums = tree.solve("subtree-sum")
    assert (sums.value, sums["sum"].tolist()) == (34, [34, 13, 12, 4, 3, 5])
    assert sums.columns["sum"].dtype == np.int64 and sums.ids is tree.ids
    halves = tree.solve("subtree-max", [0.5, None, 1.5, 2.5, None, None])["max"]
    assert (halves.dtype, halves.tolist()) == (np.float64, [2.5, 2.5, 1.5, 2.5, None, None])
    assert tree.solve("count-matchings", mod=7).value == 4
    assert tree.solve("lcl", rules="3-coloring.lcl", mod=None, inputs=None).value is True
    assert tree.convert("parens") == b"((()())(()))\n"
    assert {"nodes", "capacity", "layers", "largest_cluster", "phases"} <= set(tree.stats())
    roads = treempc.from_edges([(0, 1), (2, 1)], [5, 7], undirected=True, root=2, rooting="logd")
    assert (roads.parent.tolist(), roads.solve("longest-path").value) == ([1, 2, -1], 12)


def test_errors_are_caught_as_they_were():
    with pytest.raises(treempc.InputError) as caught:
        treempc.read("order.xsd", format="parens")
    assert (caught.value.file, caught.value.line, caught.value.column) == ("order.xsd", 1, 1)
    with pytest.raises(treempc.UsageError):
        treempc.read("company.edges", base=1)
    with pytest.raises(TypeError):
        treempc.read("company.edges", no_such_option=1)
    with pytest.raises(TypeError):
        treempc.from_parents([-1]).solve("depth", no_such_option=1)
    with pytest.raises(KeyError):
        treempc.from_parents([-1]).solve("depth")["size"]
