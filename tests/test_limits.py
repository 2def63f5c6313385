"""Every format, conversion and task stays within the simulator's limit, and agrees with `local`.

The cases come from the registries, so a new format needs a writer or a line in `inputs.TEXTS`.
TREEMPC_LIMIT_NODES sets one size for all of them.
"""

import json
import os
from functools import cache

import numpy as np
import pytest
from inputs import SOLVABLE, format_for, lines, options_for, text_of

from treempc import formats, mpc, tasks
from treempc.formats import ReadOptions
from treempc.formats.output import hierarchy, results
from treempc.io.chunks import fetched
from treempc.io.source import Source
from treempc.mpc import rows
from treempc.mpc.simulate import MachineLimitError
from treempc.mpc.simulate.machines import Machines
from treempc.tree import saved
from treempc.tree.orientation import ROOTINGS

NODES = {0.25: (1200, 400), 0.5: (2048, 512), 0.75: (512, 512)}
"""For a star, which tempts an algorithm to gather, and for the deep shapes, which cost more."""

pytestmark = [
    pytest.mark.parametrize("delta", NODES),
    pytest.mark.parametrize("shape", ["star", "path", "caterpillar"]),
    pytest.mark.filterwarnings("ignore::treempc.errors.InputWarning"),
]


@pytest.fixture(autouse=True)
def few_rows_in_one_place(monkeypatch):
    """The usual limit on rows exceeds most of these inputs, so it would let a gathering pass."""
    monkeypatch.setattr(Machines, "narrow_limit", property(lambda machines: 4 * machines.capacity))


def size_of(shape, delta):
    return int(os.environ.get("TREEMPC_LIMIT_NODES", NODES[delta][shape != "star"]))


def read(format, shape, delta, **options):
    """The tree on the simulator, and on `local`."""
    source = Source.of_bytes(text_of(format, shape, size_of(shape, delta)), "input")
    backends = (mpc.open_backend(name, delta, 1) for name in ("simulate", "local"))
    return [formats.read_tree(source, each, ReadOptions(format, **options)) for each in backends]


_read_once = cache(read)


def shared(format, shape, delta):
    """As `read`, but with one clustering for all tests. None profits from another's wide rows."""
    trees = _read_once(format, shape, delta)
    trees[0].backend.machines.row_words = 0
    return trees


def assert_agree(trees, work):
    """`work` makes a table from a tree."""
    found, expected = (rows.leaves(tree.backend.collect(work(tree))) for tree in trees)
    assert found
    for ours, theirs in zip(found, expected, strict=True):
        if ours.dtype.kind == "f":
            np.testing.assert_allclose(ours, theirs, rtol=1e-9)
        else:
            assert ours.tolist() == theirs.tolist()


def content(tree):
    return tree.parent, tree.ids, tree.labels, tree.values, tree.edge_values


def test_gathering_the_tree_is_caught(shape, delta):
    tree, _ = shared("edges", shape, delta)
    tree.backend.reserve(1000)
    with pytest.raises(MachineLimitError, match="driver"), tree.backend.phase("solve"):
        list(tree.backend.write(np.copy, (tree.parent,)))
    with pytest.raises(MachineLimitError, match="receive"):
        mpc.apply_to_groups(lambda parent: (parent,), (tree.parent * 0, tree.parent))


@pytest.mark.parametrize("format", formats.READABLE)
@pytest.mark.slow
def test_reading(format, shape, delta):
    assert_agree(shared(format, shape, delta), content)


@pytest.mark.parametrize("rooting", ROOTINGS)
@pytest.mark.slow
def test_rooting(rooting, shape, delta):
    assert_agree(read("edges", shape, delta, undirected=True, rooting=rooting), content)


def test_another_root_and_a_file_of_values(shape, delta):
    values = Source.of_bytes(
        lines(f"n{v} {v}" for v in range(size_of(shape, delta))).encode(), "values"
    )
    assert_agree(
        read("edges", shape, delta, root=f"n{size_of(shape, delta) - 1}", values=values), content
    )


@pytest.mark.parametrize("format", formats.WRITABLE)
@pytest.mark.slow
def test_writing(format, shape, delta):
    trees = shared("edges", shape, delta)
    found, expected = (b"".join(fetched(formats.write_tree(tree, format).chunks)) for tree in trees)
    assert found == expected


@pytest.mark.parametrize("name", SOLVABLE)
@pytest.mark.slow
def test_solving(name, shape, delta):
    trees, options = shared(format_for(name), shape, delta), options_for(name)
    assert_agree(trees, lambda tree: tuple(tasks.solve(name, tree, **options).columns.values()))


def test_printing_the_clustering(shape, delta):
    trees = shared("edges", shape, delta)
    found, expected = (
        b"".join(fetched(results.write_rows(hierarchy.fields(t), "tsv"))) for t in trees
    )
    assert found == expected


def test_a_saved_clustering(shape, delta):
    file = b"".join(saved.write(shared("edges", shape, delta)[0].clustering))
    clustering = saved.Saved.open(Source.of_bytes(file, "saved"))
    trees = [clustering.attached(tree) for tree in read("edges", shape, delta)]
    assert_agree(trees, lambda tree: tasks.solve("depth", tree).columns["depth"])
    assert trees[0].backend.stats()["phases"]["cluster"]["rounds"] == 0


def test_tags_are_matched_between_machines(cli, tmp_path, shape, delta):
    """A lexer that took the whole document would need only a handful of rounds."""
    file, stats = tmp_path / "tree.xml", tmp_path / "stats.json"
    file.write_bytes(text_of("xml", shape, size_of(shape, delta)))
    run = cli("check", file, "--backend", "simulate", "--delta", delta, "--stats", stats)
    assert run.exit_code == 0
    assert json.loads(stats.read_text())["phases"]["parse"]["rounds"] > 10


@pytest.mark.slow
def test_validating(cli, tmp_path, shape, delta):
    body = (
        text_of("xml", shape, size_of(shape, delta))
        .partition(b"\n")[2]
        .replace(b"<node/>", b"<odd/>", 1)
    )
    file = tmp_path / "tree.xml"
    file.write_bytes(b"<!DOCTYPE node [<!ELEMENT node (node*)><!ELEMENT odd EMPTY>]>" + body)
    found, expected = (
        cli("check", "--valid", file, "--backend", name, "--delta", delta)
        for name in ("simulate", "local")
    )
    assert "'odd' is not allowed" in found.stdout
    assert (found.exit_code, found.stdout) == (1, expected.stdout)
