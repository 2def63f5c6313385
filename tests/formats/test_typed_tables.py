"""Arrow tables, folders of Parquet files, and the tables that `--join` reads."""

import json
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from treempc.errors import InputError, UsageError
from treempc.formats import ReadOptions, open_input, read_tree
from treempc.formats.table import arrow_records
from treempc.formats.table.reader import side_table
from treempc.io.source import Source

KEY = uuid.UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")


def cells(records, backend):
    columns = backend.collect(records.cells(*records.names)[1:])
    return dict(zip(records.names, (column.tolist() for column in columns), strict=True))


def test_typed_cells_become_the_text_of_a_csv_file(backend, monkeypatch):
    monkeypatch.setattr(arrow_records, "_ROWS", 2)
    lists = [["a,b", 'c"'], None, ["a", None]]
    table = pa.table({
        "integers": [2**60 + 1, None, -1],
        "decimals": pa.array([Decimal(0), None, Decimal("1.5e-7")], pa.decimal128(38, 8)),
        "uuids": pa.array([None, KEY.bytes, KEY.bytes], pa.uuid()),
        "kinds": pa.array(["x", None, "x"]).dictionary_encode(),
        "floats": pa.array([1e10, float("nan"), 0.5]).dictionary_encode(),
        "vectors": [[1.0, 2.5], [], None],
        "lists": lists,
    })  # fmt: skip
    records = arrow_records.records(table, backend, "<table>")
    found = cells(records, backend)
    assert records.glimpse() == {name: column[:2] for name, column in found.items()}
    assert [json.loads(cell or "null") for cell in found.pop("lists")] == lists
    assert found == {
        "integers": [str(2**60 + 1), "", "-1"],
        "decimals": ["0.00000000", "", "0.00000015"],
        "uuids": ["", str(KEY), str(KEY)],
        "kinds": ["x", "", "x"],
        "floats": ["10000000000", "", "0.5"],
        "vectors": ["[1,2.5]", "[]", ""],
    }


def test_a_folder_of_parquet_files_is_one_table(backend, parent_of, tmp_path):
    parts = {
        "year=2020/part-10": ("c", "b"),
        "year=2020/part-2": ("b", "a"),
        "year=1/x": ("a", None),
    }
    for name, (node, above) in parts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        pq.write_table(pa.table({"id": [node], "parent": [above]}), tmp_path / f"{name}.parquet")
    (tmp_path / "_SUCCESS").touch()
    tree = read_tree(open_input(str(tmp_path)), backend, ReadOptions())
    assert parent_of(tree) == [("a", None), ("b", "a"), ("c", "b")]
    assert backend.collect(tree.columns["year"]).tolist() == ["1", "2020", "2020"]
    pq.write_table(pa.table({"id": ["d"]}), tmp_path / "year=1" / "y.parquet")
    with pytest.raises(InputError, match=r"y\.parquet: only one .* column 'parent'"):
        read_tree(open_input(str(tmp_path)), backend, ReadOptions())


def test_a_folder_without_parquet_files_is_refused(tmp_path):
    (tmp_path / "tree.csv").write_text("id,parent\n")
    with pytest.raises(UsageError, match="holds no Parquet files"):
        open_input(str(tmp_path))


@pytest.mark.parametrize(
    "text",
    [
        "key,name\n2,manager\n",
        "Who is who\n\nkey;name\n2;manager\n",
        "2\t|\tboss\t|\t\t|\tsynonym\t|\n2\t|\tmanager\t|\t\t|\tscientific name\t|\n",
    ],
)
def test_a_side_table_needs_no_parents(backend, text):
    found = cells(side_table(Source.of_bytes(text.encode(), "side"), backend), backend)
    assert [*found.values()] == [["2"], ["manager"]]
    assert [*found][1] == "name"


@pytest.mark.parametrize(
    "text",
    ["id,parent,n\n1,,\n2,1,5\n", '[{"id": 1, "parent": null}, {"id": 2, "parent": 1, "n": 5}]'],
)
def test_a_glimpse_shows_the_first_cells(read, text):
    assert read(text).glimpse() == {"id": ["1", "2"], "parent": ["", "1"], "n": ["", "5"]}
