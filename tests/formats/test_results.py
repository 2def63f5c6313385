"""Every result format, read back by an independent reader."""

import csv
import io
import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from treempc.formats.output import parquet_rows, results
from treempc.formats.output.summary import json_line
from treempc.io.chunks import fetched
from treempc.mpc import Text
from treempc.mpc.local import Local

LABELS = ["a\tb", 'say "hi"', "", "x,y", "two\nlines", "\r", "é\x1b[0m\\"] * 9
ROWS = [
    {
        "node": str(at),
        "label": label,
        "sum": 2**62 + at,
        "min": at + 0.5 if at % 3 else None,
        "selected": at % 2,
        "variance": [[at, 1], [2, 3]] if at % 5 else None,
    }
    for at, label in enumerate(LABELS)
]


def written(backend, format):
    at, spread = np.arange(len(ROWS)), backend.distribute
    columns = {
        "sum": spread(2**62 + at),
        "min": spread(at + 0.5),
        "selected": spread(at % 2 == 1),
        "variance": spread(np.array([[[a, 1], [2, 3]] for a in at])),
    }
    missing = {"min": spread(at % 3 == 0), "variance": spread(at % 5 == 0)}
    fields = results.node_fields(spread(at), spread(Text.of(LABELS)))
    fields |= {name: results.Field(cells, missing.get(name)) for name, cells in columns.items()}
    return b"".join(fetched(results.write_rows(fields, format)))


@pytest.mark.parametrize(("format", "separator"), [("tsv", "\t"), ("csv", ",")])
def test_delimited(backend, format, separator):
    text = io.StringIO(written(backend, format).decode(), newline="")
    rows = [
        {k: v if k in ("node", "label") else json.loads(v or "null") for k, v in row.items()}
        for row in csv.DictReader(text, delimiter=separator)
    ]
    if format == "csv":
        for row in rows:
            row["label"] = row["label"].replace("'\r", "\r")  # the guard against formulas
    assert rows == ROWS
    assert list(rows[0]) == list(ROWS[0])


def test_json_lines(backend):
    assert list(map(json.loads, written(backend, "jsonl").splitlines())) == ROWS


def test_parquet_has_the_same_bytes_wherever_partitions_end(backend, monkeypatch):
    monkeypatch.setattr(parquet_rows, "ROW_GROUP", 21)
    content = written(backend, "parquet")
    file = pq.ParquetFile(io.BytesIO(content))
    assert file.read().to_pylist() == ROWS
    assert file.num_row_groups == 3
    assert content == written(Local(jobs=1, block=4), "parquet") == written(Local(), "parquet")


def test_summary_is_strict_json_with_exact_integers():
    line = json_line({"value": [np.int64(2**62 + 1), 10**30, np.inf, np.array([np.nan])]})
    assert line == b'{"value": [%d, %d, null, [null]]}\n' % (2**62 + 1, 10**30)
