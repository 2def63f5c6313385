"""Text stays text, in every writer of the registry and in every format of results."""

import csv
import html
import io
import json
import random
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from treempc.errors import InputError
from treempc.formats import READABLE, WRITABLE, write_tree
from treempc.formats.output import results
from treempc.formats.registry import FORMATS
from treempc.io.chunks import fetched
from treempc.io.output import Output
from treempc.mpc import Text
from treempc.tree import Tree
from treempc.tree.cells import render

PARTS = [
    *"\t\n\r\"' ,;|#()[]{}<&\\:=+-@é\xa0\ufeff", "a", "1", ".0", "-1", "NULL", "[bold]", "&#27;",
    "=1+1", "\x1b[2J", "\x9b", "\u202e",
]  # fmt: skip
ACTIVE = re.compile("[\0\r\x1b\x9b\u202e]")

pytestmark = pytest.mark.filterwarnings("ignore:.* cannot hold")


def texts(rng, count, parts=PARTS):
    found = {}
    while len(found) < count:
        text = "".join(rng.choices(parts, k=rng.randint(1, 3)))
        found[re.sub("(?<=[\r\n])\ufeff", "", text)] = None  # which is refused, as tested below
    return list(found)


def strings(tree, column):
    return [str(cell) for cell in tree.backend.collect(column).tolist()]


def from_dot(text):
    def plain(string):
        string = re.sub(r"\\(.)", lambda match: match[1].replace("n", "\n"), string)
        return re.sub(
            r"&#(\d+);|&amp;", lambda m: chr(int(m[1])) if m[1] else html.unescape(m[0]), string
        )

    lines = text.split("\n")[2:-2]
    return [[plain(s) for s in re.findall(r'"((?:\\.|[^"\\])*)"', line)] for line in lines]


def assert_no_formula(output):
    for row in csv.reader(io.StringIO(output, newline="")):
        for cell in row:
            assert not cell.startswith(tuple("=+-@\t\r")) or re.fullmatch(r"[+-][\d.]+\s*", cell)


@pytest.mark.parametrize("format", WRITABLE)
@pytest.mark.parametrize("seed", range(3))
def test_every_writer_keeps_text(read, backend, format, seed):
    rng, size, holds = random.Random(seed), 30, FORMATS[format].holds
    parts = PARTS if seed else PARTS[:-3]  # XML refuses control characters
    ids, labels = texts(rng, size, parts), texts(rng, size, parts) if seed % 2 == 0 else None
    values = rng.choices(["-1", "2.5", "-0.001", ""], k=size)
    parent = [-1] + [rng.randrange(node) for node in range(1, size)]
    columns = np.array(parent), Text.of(ids), labels and Text.of(labels), Text.of(values)
    tree = Tree(*backend.distribute(columns))
    if format == "xml" and re.search("\x1b", "".join(labels or [])):
        with pytest.raises(InputError, match="XML does not allow"):
            write_tree(tree, format)
        return
    chunks, new_ids = write_tree(tree, format)
    output = b"".join(fetched(chunks))
    if format == "dot":
        nodes = [list(row) for row in zip(*filter(None, (ids, labels, values)), strict=True)]
        edges = [[ids[parent[node]], ids[node]] for node in range(1, size)]
        assert from_dot(output.decode()) == nodes + edges
        return
    if format == "csv":
        assert_no_formula(output.decode())
    again = read(output, f"out.{format}", format=format if format in READABLE else None, piece=200)
    position = {name: at for at, name in enumerate(strings(again, again.ids))}
    at = [position[name] for name in (ids if new_ids is None else strings(tree, new_ids))]

    def in_order(column):
        cells = strings(again, column)
        return [cells[node] for node in at]

    assert in_order(again.parent) == [str(at[above] if above >= 0 else -1) for above in parent]
    if "values" in holds:
        assert in_order(again.values) == values
    if "labels" in holds and labels:
        assert in_order(again.labels) == labels
    elif format in ("newick", "json", "sexpr"):
        assert in_order(again.labels) == ids


@pytest.mark.parametrize("format", ["edges", "sexpr", "newick", "csv", "tsv"])
@pytest.mark.parametrize(("name", "fault"), [("a\0", "zero byte"), ("a\n\ufeff", "order mark")])
def test_text_that_would_not_read_back_is_refused(read, format, name, fault):
    tree = read(json.dumps([{"id": "b", "parent": None}, {"id": name, "parent": "b"}]))
    with pytest.raises(InputError, match=f"{fault}.* which {format} cannot"):
        write_tree(tree, format)
    assert json.loads(b"".join(fetched(write_tree(tree, "json").chunks)))["children"] == [
        {"name": name}
    ]


def test_cells_are_joined_row_by_row():
    words = texts(random.Random(1), 30)
    parts = b"<", np.arange(30) - 5, Text.of(["x", *words])[1:], b"\0", np.arange(30) + 0.5, b"\n"
    expected = [f"<{row - 5}{word}\0{row}.5\n" for row, word in enumerate(words)]
    assert render.join_cells(*parts).tolist() == expected
    assert render.join_rows(*parts) == "".join(expected).encode()


def rows_of(output, format):
    if format == "parquet":
        return pq.read_table(io.BytesIO(output)).to_pylist()
    if format == "jsonl":
        return list(map(json.loads, output.splitlines()))
    text = output.decode()
    rows = csv.DictReader(io.StringIO(text, newline=""), delimiter="," if format == "csv" else "\t")
    if format == "tsv":
        return list(rows)
    assert_no_formula(text)
    guard = re.compile(r"\A'(?='*[=+\-@\t\r])(?!'*[+-](\d+\.?\d*|\.\d+)\s*\Z)")
    return [{name: guard.sub("", cell) for name, cell in row.items()} for row in rows]


def hostile_rows():
    ids = texts(random.Random(7), 60)
    rows = [{"id": name, "parent": ids[0], "note": name * 2} for name in ids]
    return ids, json.dumps(rows)


@pytest.mark.parametrize("format", results.FORMATS)
def test_results_keep_text(cli, format):
    ids, text = hostile_rows()
    solved = cli("solve", "depth", "--format", format, "--keep", "note", input=text).stdout_bytes
    found = [(row["node"], row["note"]) for row in rows_of(solved, format)]
    assert found == [(name, name * 2) for name in ids]
    clustered = rows_of(cli("cluster", "--format", format, input=text).stdout_bytes, format)
    assert [row["element"] for row in clustered[: len(ids)]] == ids


@pytest.mark.parametrize(
    "call",
    [f"convert --id-map - --to {format}" for format in WRITABLE]
    + [f"solve depth --format {format}" for format in results.FORMATS]
    + [f"cluster --format {format}" for format in (*results.FORMATS, "dot")],
)
def test_a_terminal_gets_no_control_characters(cli, monkeypatch, call):
    monkeypatch.setattr(Output, "is_terminal", lambda self: True)
    run = cli(*call.split(), input=hostile_rows()[1])
    assert run.exit_code == (2 if "parquet" in call else 0)
    assert not ACTIVE.search(run.stdout_bytes.decode() + run.stderr)
