"""Published files in the nested formats. The shapes come from NLTK, DendroPy and Biopython."""

import json

import pytest


@pytest.mark.parametrize(
    ("name", "format", "shape", "total"),
    [
        ("gum.ptb", None, [2509, 42, 887, 21], 2509),
        ("gum.ptb", "treebank", [2509, 42, 887, 21], 2509),
        ("bird_orders.nex", None, [45, 1, 23, 11], 537.1),
        ("bcl_2.xml", "phyloxml", [299, 1, 150, 18], 53.90105),
    ],
)
def test_shapes(cli, data, name, format, shape, total):
    given = [data / name, *(["--from", format] if format else [])]
    run = cli("info", "--format", "json", *given)
    assert [json.loads(run.stdout)[key] for key in ("nodes", "roots", "leaves", "height")] == shape
    assert run.stderr == ""
    sums = json.loads(cli("solve", "subtree-sum", "--summary", *given).stdout)
    assert sums["value"] == pytest.approx(total, abs=1e-9)
