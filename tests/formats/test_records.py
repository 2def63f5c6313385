"""The table and json readers, against Python's own csv and json."""

import csv
import io
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from treempc.errors import InputError, InputWarning
from treempc.formats import ReadOptions, read_tree
from treempc.formats.json import nesting as json_nesting
from treempc.io.source import Source
from treempc.mpc.local import Local

IDS = ["007", "7", "NA", 'a "b"', "x,y", "two\nlines", "é}{", "\\", '\\"}', "[1", "😀", "9" * 30]
PARENTS = [-1, 0, 1, 2, 2, 4, 5, 6, 7, -1, 9, 3]
ROWS = [
    {"id": name, "parent": IDS[p] if p >= 0 else None, "value": v, "note": f"{v};\t"}
    for v, (name, p) in enumerate(zip(IDS, PARENTS, strict=True))
]


def read(content, name, backend=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_tree(Source.of_bytes(content, name), backend or Local(), ReadOptions(**options))


def listed(column):
    return column.backend.collect(column).tolist()


def as_csv(separator):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(ROWS[0]), delimiter=separator)
    writer.writeheader()
    writer.writerows(ROWS)
    return out.getvalue()


def as_parquet(rows):
    out = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), out, row_group_size=5)
    return out.getvalue()


@pytest.mark.parametrize("piece", [1, 7, 1 << 20])
@pytest.mark.parametrize(
    "content",
    [*map(as_csv, ",\t;|"), json.dumps(ROWS), json.dumps(ROWS, indent=1), as_parquet(ROWS)],
    ids=["comma", "tab", "semicolon", "pipe", "json", "indented", "parquet"],
)
def test_rows_in_every_form(content, piece, monkeypatch):
    monkeypatch.setattr("treempc.io.source.PIECE_BYTES", piece)
    tree = read(content, "<stdin>", Local(block=3))
    assert (listed(tree.ids), listed(tree.parent)) == (IDS, PARENTS)
    assert listed(tree.values) == [str(row["value"]) for row in ROWS]
    assert listed(tree.columns["note"]) == [row["note"] for row in ROWS]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Parent ID,ID\n,a\na,b", {}),
        ("employee_id,name,manager_id\na,x,NULL\n\n,,\n b , y , a \n", {}),
        ("id,code,parent_code\n1,a,a\n2,b,a\n", {}),
        ("who,boss,parent\na,-,b\nb,a,\n", {"id": "who", "parent": "boss"}),
    ],
)
def test_headers(text, options):
    tree = read(text, "t.csv", **options)
    assert (listed(tree.ids), listed(tree.parent)) == (["a", "b"], [-1, 0])


def test_a_parent_without_a_row_is_a_root(backend):
    with pytest.warns(InputWarning, match="t.csv:3: the parent '0' has no row"):
        tree = read("id,parent,value\n2,1,5\n1,0,6\n", "t.csv", backend)
    assert (listed(tree.ids), listed(tree.parent)) == ([2, 1, 0], [1, 2, -1])
    assert listed(tree.values) == listed(tree.columns["value"]) == ["5", "6", ""]


def test_parquet_floats_and_lists():
    rows = [{"id": 10**15, "parent": None, "Q": [[1.5, 0]]}, {"id": 2, "parent": 1e15, "Q": None}]
    tree = read(as_parquet(rows), "t.parquet")
    assert (listed(tree.parent), listed(tree.columns["Q"])) == ([-1, 0], ["[[1.5,0]]", ""])


def test_nested_objects(backend):
    text = """[{"children": [{"name": "b", "about": {"name": "no", "children": [{"value": 9}]}},
        {"value": 2.5, "children": null}], "name": "a", "tags": [[{}], 1]}, {"children": []}]"""
    tree = read(text, "t.json", backend)
    assert (listed(tree.parent), listed(tree.ids)) == ([-1, 0, 0, -1], [1, 2, 3, 4])
    assert (listed(tree.labels), listed(tree.values)) == (["a", "b", "", ""], ["", "", "2.5", ""])


def test_depth_is_no_limit():
    tree = read('{"children":[' * 100_000 + "]}" * 100_000, "t.json")
    assert listed(tree.parent) == list(range(-1, 99_999))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "t.csv",
            'id,parent\na,\n"b\nc",a\na,b',
            ":5: the id 'a' is given twice, on lines 2 and 5",
        ),
        ("t.csv", "id,parent\na,\nb,a,3", ":3: this row has 3 cells"),
        ("t.csv", "id,parent\na,\n,a", ":3: this row has no id"),
        ("t.csv", 'id,parent\na,\n"b,a', ":3:1: this quote is never closed"),
        ("t.csv", 'id,parent\na,\nb"c,a', ":3:2: a quote in the middle"),
        ("t.csv", "id,boss\na,", "name it with --parent"),
        ("t.csv", "x,y,parent\na,b,", "name it with --id"),
        ("t.csv", "id,parent,id\na,,b", "more than once"),
        ("t.csv", "id,parent\n", "no rows"),
        ("t.parquet", b"PAR1 torn", "cannot read this as Parquet"),
        ("t.parquet", as_parquet(ROWS + ROWS), "in rows 1 and 13"),
        ("t.json", '[{"id":1,"parent":null},\n{"id":"1"}]', "on lines 1 and 2"),
        ("t.json", '[{"id":1,"boss":2},{"id":2}]', "name it with --parent"),
        ("t.json", '[{"id":[1],"parent":null}]', "a string or a number"),
        ("t.json", '{"value":1,\n"value":2}', ":2:9: this object has the key 'value' twice"),
        ("t.json", '{"children":[1]}', "list of objects"),
        ("t.json", '{"children":[{},1]}', "must be an object"),
        ("t.json", '{"value":NaN}', "'NaN' is not a number"),
        ("t.json", '{"name":"\\ud800"}', "surrogate"),
        ("t.json", " ", "ends where a value"),
    ],
    ids=lambda part: part if isinstance(part, str) else "bytes",
)
def test_errors(name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_json_is_accepted_exactly_when_python_accepts_it(monkeypatch):
    rng, verdicts = random.Random(0), []
    sound = r'[{"a":[[1,-2.5e3],[]],"b\"":{"c":[true,{},"\\"]}}, {"d":null,"e":"\u00e9}"},0]'
    for _ in range(500):
        monkeypatch.setattr("treempc.io.source.PIECE_BYTES", rng.choice([30, 1000]))
        text = list(sound)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 3)] = rng.choice(["", '"k":', *'{}[]:,"\\ 01e.-\n'])
        text = "".join(text)
        try:
            json.loads(text)
        except ValueError:
            verdicts.append(False)
            with pytest.raises(InputError, match="broken JSON"):
                read(text, "t.json")
        else:
            verdicts.append(True)
            json_nesting.parse(Source.of_bytes(text.encode(), "t.json"), Local())
    assert 20 < sum(verdicts) < 400


def test_public_files(data):
    flare = read_tree(Source.open(str(data / "flare.json")), Local())
    assert (len(flare), sum(int(v or 0) for v in listed(flare.values))) == (252, 956_129)
    assert len(read_tree(Source.open(str(data / "kraken_reads.csv")), Local())) == 228
