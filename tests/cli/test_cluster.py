import csv
import io
import json
import struct
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from trees import SHAPES, shape

import treempc
from treempc.tree import saved

FIXTURES = Path(__file__).parents[1] / "released" / "inputs"
TREE, VERSION_1 = FIXTURES / "version1.edges", FIXTURES / "version1.clustering"


def edge_list(parent):
    return "".join(f"{v} {p if p >= 0 else '-'}\n" for v, p in enumerate(parent))


@pytest.mark.parametrize("name", SHAPES)
def test_rows_obey_the_definitions(cli, name):
    parent = shape(name, 300)
    printed = cli("cluster", "--delta", 0.3, input=edge_list(parent)).stdout
    header, *rows = csv.reader(io.StringIO(printed), delimiter="\t")
    assert header == ["element", "parent", "cluster", "layer"]
    above, holder, layer = ({row[0]: row[at] for row in rows} for at in (1, 2, 3))
    assert len(above) == len(rows)
    for v, p in enumerate(parent):
        real = above[str(v)]
        while real.startswith("aux:"):
            real = above[real]
        assert real == (str(p) if p >= 0 else "")
    assert all(int(layer[e]) < int(layer[c]) for e, c in holder.items() if c)
    assert max(Counter(filter(None, holder.values())).values()) <= 12
    assert list(holder.values()).count("") == parent.count(-1)

    def around(element):
        return {c, *around(c)} if (c := holder.get(element)) else set()

    outgoing, incoming = Counter(), Counter()
    for element in (e for e in above if layer[e] == "0"):
        outgoing.update(around(element) - around(above[element]))
        incoming.update(around(above[element]) - around(element))
    assert outgoing == {e: 1 for e in above if e.startswith("cluster:")}
    assert set(incoming.values()) <= {1}


def test_backends_print_and_save_the_same(cli, tmp_path):
    def run(backend):
        file = tmp_path / backend
        rows = cli("cluster", TREE, "--backend", backend, "--save", file, "--format", "tsv")
        return rows.stdout, file.read_bytes()

    assert run("local") == run("simulate")


def test_summary_and_drawing(cli):
    rows = cli("cluster", TREE).stdout.splitlines()
    clusters = sum(row.startswith("cluster:") for row in rows)
    summary = cli("cluster", TREE, "--format", "layers").stdout.splitlines()
    assert sum(int(line.split()[3]) for line in summary[3:]) == clusters
    drawing = cli("cluster", TREE, "--format", "dot").stdout
    assert drawing.count("subgraph") == clusters == drawing.count("}") - 1


def test_a_drawing_keeps_ids_as_text_and_refuses_large_trees(cli):
    drawing = cli("cluster", "--format", "dot", input='"a""\\N\x1b&" b').stdout
    assert r'label="a\"\\N\\x1b&amp;"' in drawing
    refused = cli("cluster", "--format", "dot", input=edge_list(shape("path", 2001)))
    assert refused.exit_code == 2 and "up to 2000 nodes" in refused.stderr


@pytest.mark.parametrize("task", ["maxis", "median", "path-sum", "edge-coloring", "matching"])
def test_version_1_keeps_opening(cli, task):
    reused = cli("solve", task, TREE, "--clustering", VERSION_1)
    assert reused.exit_code == 0
    assert reused.stdout == cli("solve", task, TREE, "--delta", 0.4).stdout


def test_reuse_skips_the_clustering(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "_BLOCK", 64)
    file, stats, values = tmp_path / "saved", tmp_path / "stats", tmp_path / "values"
    assert cli("cluster", TREE, "--delta", 0.7, "--save", file).stdout == ""
    values.write_text("2\n" * 146)
    options = ("--values", values, "--backend", "simulate", "--stats", stats, "--summary")
    result = cli("solve", "subtree-sum", TREE, "--clustering", file, *options)
    figures = json.loads(stats.read_text())
    assert json.loads(result.stdout)["value"] == 292
    assert (figures["delta"], figures["phases"]["cluster"]["rounds"]) == (0.7, 0)


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ((), "a b", "it has 146 nodes, but the input has 2"),
        ((), TREE.read_text().replace("leaf1\t7", "leaf1\t8"), "other edges"),
        (("--root", "7"), TREE.read_text(), "another root"),
        (("--delta", 0.5), TREE.read_text(), "saved with delta 0.4"),
    ],
    ids=["size", "edge", "root", "delta"],
)
def test_another_tree_is_refused(cli, options, text, message):
    result = cli("solve", "depth", "--clustering", VERSION_1, *options, input=text)
    assert (result.exit_code, result.stdout) == (1, "") and message in result.stderr


def test_damage_is_refused(cli, tmp_path):
    whole, file = VERSION_1.read_bytes(), tmp_path / "saved"
    cases = [(whole[:20] + struct.pack("<I", 2) + whole[24:], "version 2, from a newer")]
    cases += [(b"", "not a saved clustering"), (TREE.read_bytes(), "not a saved clustering")]
    for at in [*range(24, len(whole), 197), len(whole) - 1]:
        flipped = whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        cases += [(whole[:at], "truncated or damaged"), (flipped, "truncated or damaged")]
    for content, message in cases:
        file.write_bytes(content)
        result = cli("solve", "depth", TREE, "--clustering", file)
        assert result.exit_code == 1 and message in result.stderr


def test_a_failed_run_keeps_the_saved_file(cli, tmp_path):
    file = tmp_path / "saved"
    file.write_text("old")
    assert cli("cluster", "--save", file, input="a b\nb a\n").exit_code == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_api_saves_and_reuses(tmp_path):
    parent, file = np.array(shape("hubs", 500)), tmp_path / "saved"
    first = treempc.from_parents(parent, delta=0.3)
    first.save_clustering(file)
    again = treempc.from_parents(parent, clustering=file)
    assert again.stats()["phases"]["cluster"]["seconds"] == 0
    assert again.solve("maxis")["selected"].tolist() == first.solve("maxis")["selected"].tolist()
