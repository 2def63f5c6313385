"""Every task, format and command gives on a real two-worker cluster what it gives on `local`."""

import json
from functools import cache

import numpy as np
import pytest
from inputs import SOLVABLE, format_for, options_for, text_of

from treempc import formats, mpc, tasks
from treempc.formats.output import results
from treempc.io.chunks import fetched
from treempc.io.source import Source
from treempc.mpc.dask import Dask, tables
from treempc.mpc.local import Local

NODES = 40


@pytest.fixture(scope="module")
def read(client):
    """A tree on the cluster, with two partitions to a column, and on `local`. Tests share them."""
    with Dask(0.95, None, client, least=NODES - 10) as cluster, Local(0.95) as local:

        @cache
        def trees(format):
            source = Source.of_bytes(text_of(format, "binary", NODES), "input")
            options = formats.ReadOptions(format)
            return [formats.read_tree(source, backend, options) for backend in (cluster, local)]

        yield trees


@pytest.fixture
def both(cli, client):
    """Run a command on the cluster, and then on `local`."""

    def run(*command, input=None, status=0):
        wheres = (("--scheduler", client.scheduler.address), ())
        found, expected = (cli(*command, *where, input=input) for where in wheres)
        assert (found.exit_code, found.stderr) == (status, expected.stderr)
        return found.stdout_bytes, expected.stdout_bytes

    return run


def printed(names, columns, missing):
    fields = results.node_fields(*names)
    fields |= {name: results.Field(cells, missing.get(name)) for name, cells in columns.items()}
    return b"".join(fetched(results.write_rows(fields)))


def near(value):
    is_nested = isinstance(value, dict)
    return {key: near(each) for key, each in value.items()} if is_nested else pytest.approx(value)


@pytest.mark.parametrize("format", formats.READABLE)
@pytest.mark.slow
def test_reading(read, format):
    found, expected = (printed((t.ids, t.labels), {"parent": t.parent}, {}) for t in read(format))
    assert found == expected and found.count(b"\n") > NODES


@pytest.mark.parametrize("task", SOLVABLE)
@pytest.mark.slow
def test_tasks(read, task):
    def answer(tree):
        result = tasks.solve(task, tree, **options_for(task))
        return printed(result.names(tree), result.columns, result.missing), result.value

    found, expected = map(answer, read(format_for(task)))
    assert found == (expected[0], near(expected[1]))


@pytest.mark.filterwarnings("ignore::treempc.errors.InputWarning")
@pytest.mark.parametrize("format", formats.WRITABLE)
@pytest.mark.slow
def test_writing(read, format):
    written = (formats.write_tree(tree, format).chunks for tree in read("edges"))
    found, expected = (b"".join(fetched(chunks)) for chunks in written)
    assert found == expected


@pytest.mark.parametrize("command", [("info",), ("show", "--task", "depth")])
def test_other_commands(both, command):
    found, expected = both(*command, "--undirected", input=text_of("edges", "path", 3))
    assert found == expected


def test_saved_clusterings(cli, both, tmp_path):
    text = text_of("edges", "binary", 7)
    found, expected = both("cluster", "--save", "-", input=text)
    assert found == expected
    (tmp_path / "saved").write_bytes(found)
    found, expected = both("solve", "maxis", "--clustering", tmp_path / "saved", input=text)
    assert found == expected


def test_check_with_relative_paths(both, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.dtd").write_text("<!ELEMENT a (b, b)><!ELEMENT b EMPTY>")
    for name, body in {"good": "<b/><b/>", "invalid": "<b/>", "broken": "<b>"}.items():
        (tmp_path / f"{name}.xml").write_text(f'<!DOCTYPE a SYSTEM "a.dtd"><a>{body}</a>')
    found, expected = both("check", "--valid", ".", status=1)
    assert found == expected and found.count(b"error") == 2


@pytest.mark.parametrize("visible", [True, False])
def test_workers_write_their_own_parts_if_they_can(cli, client, tmp_path, monkeypatch, visible):
    monkeypatch.setattr(tables, "LEAST_ROWS", 3)
    if visible:
        monkeypatch.setattr(tables._Rendered, "__iter__", None)
    else:
        real = tables._Rendered.write_into
        monkeypatch.setattr(tables._Rendered, "write_into", lambda r, to, at: real(r, f"{to}-", at))
    command, text = ("convert", "--to", "xml"), text_of("edges", "star", 4)
    out, stats = tmp_path / "out", tmp_path / "stats"
    cli(*command, "--scheduler", client.scheduler.address, "-o", out, "--stats", stats, input=text)
    assert out.read_bytes() == cli(*command, input=text).stdout_bytes
    traffic = json.loads(stats.read_text())
    assert traffic["bytes_shuffled"] > 0 and traffic["shuffles"] > 0


@pytest.mark.parametrize("whole", [10, 1000])
@pytest.mark.parametrize("questions", [3, 15, 100])
def test_a_lookup_is_one_shuffle_by_either_route(client, whole, questions):
    rng = np.random.default_rng(0)
    table, index = (rng.random((40, 2)), np.arange(40)), rng.integers(-1, 40, questions)
    with Dask(0.5, None, client, least=10, whole=whole) as backend:
        found = mpc.lookup(*backend.distribute((table, index)), missing=(0.5, -1))
        pairs, positions = backend.collect(found)
        assert backend.stats()["shuffles"] == 1
    assert positions.tolist() == index.tolist()
    assert (pairs == np.where(index[:, None] < 0, 0.5, table[0][index])).all()
