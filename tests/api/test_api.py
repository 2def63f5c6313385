import doctest
import io
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from trees import preorder, shape

import treempc
from treempc import InputError, UsageError, api, from_edges, from_parents

ROOT = Path(__file__).parents[2]
MACHINES = "clustering=None, delta=None, backend=None, scheduler=None, jobs=None"
APART = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
COUNTING = treempc.Semiring(np.add, np.multiply, 0, 1, np.int64)

TREE = {
    "solve": "(self, task, values=None, *, mod=None, rules=None, evidence=None, inputs=None)",
    "optimise": "(self, rules, start, edge=None)",
    "inside": "(self, rules, semiring, start, edge=None)",
    "marginals": "(self, rules, semiring, start, edge=None)",
    "accumulate_up": "(self, values, combine, identity)",
    "accumulate_down": "(self, values, combine, identity)",
    "run": "(self, problem, data)",
    "convert": "(self, format)",
    "save_clustering": "(self, path)",
    "stats": "(self)",
    "close": "(self)",
}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_every_public_name_has_a_docstring():
    assert all(getattr(treempc, name).__doc__ for name in treempc.__all__)


def test_importing_is_lazy():
    code = "import sys, treempc; assert 'read' in dir(treempc) and 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_docstrings():
    names = [f"treempc.api.{module.name}" for module in pkgutil.iter_modules(api.__path__)]
    outcomes = [doctest.testmod(import_module(name)) for name in ["treempc", *names]]
    assert sum(o.attempted for o in outcomes) > 20 and not any(o.failed for o in outcomes)


def path():
    return from_parents([-1, 0, 1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: from_parents([]), UsageError, "shape"),
        (lambda: from_parents([[-1]]), UsageError, "shape"),
        (lambda: from_parents([-1, 0.5]), UsageError, "integers"),
        (lambda: from_parents([False]), UsageError, "integers"),
        (lambda: from_parents([None, 0]), UsageError, "numbers"),
        (lambda: from_parents([-1, 2**32]), InputError, r"parent\[1\] is 4294967296"),
        (lambda: from_parents(np.array([2**64 - 1, 0], "u8")), InputError, r"parent\[0\]"),
        (lambda: from_parents([0, 0]), InputError, "a root has -1"),
        (lambda: from_parents(np.ma.array([-1, 0], mask=[0, 1])), UsageError, "masked"),
        (lambda: from_parents([-1], backend="gpu"), UsageError, "unknown backend"),
        (lambda: from_edges([(0, 1, 2)]), UsageError, "shape"),
        (lambda: from_edges([(0, 1), (2,)]), UsageError, "differ in length"),
        (lambda: from_edges([(1, 2)]), InputError, "node 0 is on no edge"),
        (lambda: from_edges([(0, 10**15)]), InputError, "node 1 is on no edge"),
        (lambda: from_edges([(0, 1), (1, 1)]), InputError, r"edges\[1\] .* loop"),
        (lambda: from_edges([(0, 1), (0, 2)]), InputError, "child in both"),
        (lambda: from_edges([(0, 1), (1, 0)]), InputError, "cycle"),
        (lambda: from_edges([(0, 1), (1, 0)], undirected=True), InputError, r"edges\[1\]"),
        (lambda: from_edges([(0, 1)], root=2), InputError, "root is 2"),
        (lambda: treempc.read(b"a b"), UsageError, "path or a file"),
        (lambda: path().solve("xml-validate"), UsageError, "unknown task"),
        (lambda: path().solve("count-matchings", mod=7.5), UsageError, "integer"),
        (lambda: path().solve("maxis", [1, 2]), UsageError, "one per node"),
        (lambda: path().solve("maxis", [1, -(2**63), 1]), InputError, r"values\[1\]"),
        (lambda: path().solve("maxis", [1, 2**70, 1]), UsageError, "64 bits"),
        (lambda: path().solve("maxis", [0.5, 2**60 + 1, 1]), InputError, "exact"),
        (lambda: path().solve("maxis", [1, np.inf, 1]), InputError, "finite"),
        (lambda: path().solve("maxis", [1, 1j, 1]), UsageError, "real"),
        (lambda: path().optimise(APART, {0: np.nan}), InputError, "finite"),
        (lambda: path().optimise(APART, {2: 0}), UsageError, "do not have"),
        (lambda: path().optimise(APART, {0: treempc.Only([0, 1, 2])}), UsageError, "booleans"),
        (lambda: path().optimise(APART, {1: 0}), InputError, "node '1'"),
        (lambda: path().inside(APART, COUNTING, {0: 0.5}), InputError, "does not fit int64"),
        (lambda: path().accumulate_up([1, 2, 3], np.minimum, np.inf), InputError, "fit int64"),
        (lambda: path().accumulate_up([1, 2, 3], np.hypot, 0), UsageError, "returned float64"),
        (lambda: path().accumulate_up((1, 2, 3), np.add, 0), UsageError, "several arrays"),
    ],
)
def test_wrong_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_merge_that_is_not_associative():
    merge = [(0, 0, 0), (0, 1, 1), (0, 2, 2), (1, 1, 2), (2, 2, 1)]
    with pytest.raises(UsageError, match="not associative"):
        path().optimise(treempc.StateRules(3, [(0, 1)], merge), {0: 0})


@pytest.mark.parametrize("dtype", [bool, "i1", "u8", ">i4", "f4", object, str])
def test_types_of_values(dtype):
    values = np.array([1, 0, 1]).astype(dtype)
    assert path().solve("subtree-sum", values)["sum"].tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    "values", [[3, 2, None], [3, 2, np.nan], np.ma.array([3, 2, -(2**63)], mask=[0, 0, 1])]
)
def test_missing_values(values):
    with pytest.warns(treempc.InputWarning, match="1 of 3"):
        assert path().solve("subtree-min", values)["min"].tolist() == [2, 2, None]


def test_arrays_are_not_shared():
    parent, values = np.array([-1, 0, 1], np.int32), np.array([1, 2, 3])
    tree = from_parents(parent, values)
    parent[:], values[:] = 0, 0
    tree.solve("subtree-sum")["sum"][:] = 0
    assert tree.solve("subtree-sum")["sum"].tolist() == [6, 5, 3]
    assert tree.parent.tolist() == [-1, 0, 1] and not tree.parent.flags.writeable


def test_one_clustering_serves_all_values():
    with from_parents(shape("random", 40), backend="simulate") as tree:
        before = tree.stats()["phases"]["cluster"]
        assert tree.solve("subtree-sum", np.arange(40)).value == 780
        assert tree.stats()["phases"]["cluster"] == before
    with pytest.raises(UsageError, match="closed"):
        tree.solve("depth")


@pytest.mark.parametrize("backend", ["local", "simulate"])
@pytest.mark.parametrize("undirected", [False, True])
def test_values_stay_with_their_edges(undirected, backend):
    options = {"undirected": undirected, "root": 2, "nodes": 4, "backend": backend}
    tree = from_edges([(1, 0), (2, 1)], [5, 7], **options)
    assert tree.parent.tolist() == [1, 2, -1, -1]
    assert tree.solve("matching")["selected"].tolist() == [False, True, False, False]


def test_no_edges():
    assert from_edges([], [], nodes=2, undirected=True, root=1).parent.tolist() == [-1, -1]


def test_text_is_not_decoded_twice():
    tree = treempc.read(io.StringIO('<?xml version="1.0" encoding="latin1"?><é><b/></é>'))
    result = tree.solve("depth")
    assert (result.ids.tolist(), result.labels.tolist()) == (["1", "2"], ["é", "b"])


def test_a_model_has_a_row_per_variable():
    model = io.StringIO("MARKOV 2 2 3 1 2 0 1 6 1 1 2 5 5 5")
    found = treempc.read(model, format="uai").solve("marginals", evidence=io.StringIO("1 0 0"))
    assert found.ids.tolist() == ["0", "1"]
    assert found["probabilities"][0].tolist() == [1, 0, None]
    assert found["probabilities"][1].tolist() == pytest.approx([0.25, 0.25, 0.5])


class Height(treempc.OneHole):
    """The heaviest path down, with functions x -> max(x + add, floor)."""

    def empty(self, count):
        return np.zeros(count, np.int64)

    def merge(self, left, right):
        return np.maximum(left, right)

    def function(self, data):
        return data, data

    def hole(self, left, right):
        return left * 0, self.merge(left, right)

    def compose(self, outer, inner):
        return outer[0] + inner[0], self.apply(outer, inner[1])

    def apply(self, function, message):
        return np.maximum(message + function[0], function[1])


@pytest.mark.parametrize(("name", "backend"), [("path", "local"), ("hubs", "simulate")])
def test_a_problem_of_ones_own(name, backend):
    parent, heights = shape(name, 300), [1] * 300
    for v in preorder(parent)[:0:-1]:
        heights[parent[v]] = max(heights[parent[v]], heights[v] + 1)
    tree = from_parents(parent, backend=backend)
    assert tree.run(Height(), np.ones(300, np.int64)).tolist() == heights


@pytest.mark.parametrize(
    ("method", "wrong", "message"),
    [
        ("apply", lambda _, f, x: x + 0.5, "returned float64"),
        ("compose", lambda _, f, g: list(f), "not list"),
        ("compose", lambda _, f, g: (f[0][:1], f[1][:1]), "returned 1 rows"),
        ("merge", lambda _, a, b: np.maximum(a, b, out=a), "read-only"),
        ("empty", lambda _, count: 0, "not int"),
        ("descend", lambda _, f, x, label: label + 1, "types of `top`"),
    ],
)
def test_mistakes_in_a_problem(method, wrong, message):
    problem = type("Wrong", (Height,), {method: wrong})()
    with pytest.raises((UsageError, ValueError), match=message):
        from_parents(shape("caterpillar", 300)).run(problem, np.ones(300, np.int64))
