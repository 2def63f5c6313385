"""Rows in preorder: outlines, Kraken reports and `--level`. And neurons."""

import random

import numpy as np
import pytest

from treempc.errors import InputError, InputWarning
from treempc.formats.records import levels

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")


def listed(column):
    return column.backend.collect(column).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_the_parent_is_the_last_row_that_is_less_deep(backend, seed):
    chance, depths = random.Random(seed), [0]
    for _ in range(400):
        depths.append(max(depths[-1] + chance.choice([-5, -1, 0, 1, 1, 1 + seed]), 0))
    expected = [
        next((j for j in reversed(range(i)) if depths[j] < depth), -1)
        for i, depth in enumerate(depths)
    ]
    backend.size_for(len(depths))
    assert listed(levels.parents(backend.distribute(np.array(depths)))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "a\n  b c\n    d\n  e\nf\n",
        "\ta\r\n\t\tb c \r\n\r\n\t\t\td\r\n\t\te\r\n\tf",
        "a\n   b c\n       d\n   e\n \nf\n",
        "a\n\tb c\n\t  d\n\te\nf\n",
    ],
)
def test_an_outline_may_indent_by_anything(read, text):
    tree = read(text, "plan.outline")
    assert (listed(tree.parent), listed(tree.ids)) == ([-1, 0, 1, 0, -1], [1, 2, 3, 4, 5])
    assert listed(tree.labels) == ["a", "b c", "d", "e", "f"]


def test_an_outline_without_indentation_gets_a_warning(read):
    with pytest.warns(InputWarning, match="no line is indented"):
        read("a\nb\n", format="outline")


@pytest.mark.parametrize("extra", ["", "\t70\t60"])
@pytest.mark.parametrize("top", ["", "# run 1\n", "pct\tall\town{}\trank\ttaxid\tname\n"])
def test_a_kraken_report(read, parent_of, top, extra):
    rows = [
        " 10.00\t1\t1{}\tU\t0\tunclassified",
        " 90.00\t9\t2{}\tR\t1\troot",
        ' 70.00\t7\t3{}\tD\t2\t  "Bacteria" #1',
        " 40.00\t4\t4{}\tP\t1224\t    Pseudomonadota",
    ]
    tree = read("".join([top, *(f"{row}\n" for row in rows)]).replace("{}", extra), piece=50)
    assert parent_of(tree) == [("0", None), ("1", None), ("2", "1"), ("1224", "2")]
    assert (listed(tree.labels)[2], listed(tree.values)) == ('"Bacteria" #1', [*"1234"])
    assert [listed(tree.columns[name]) for name in ("clade_reads", "rank")] == [
        [*"1974"],
        [*"URDP"],
    ]


@pytest.mark.parametrize("first", [0, 1])
def test_a_column_of_levels(read, parent_of, first):
    parts = [(0, "table"), (1, "leg"), (2, "screw"), (1, "top"), (0, "chair")]
    text = "Bill\nLevel,Part\n" + "".join(f"{level + first},{part}\n" for level, part in parts)
    assert listed(read(text, level="level").parent) == [-1, 0, 1, 0, -1]
    assert parent_of(read(text, level="Level", id="Part"))[2] == ("screw", "leg")
    rows = f'[{{"d": {first}}}, {{"d": {first + 1}.0}}]'
    assert parent_of(read(rows, level="d")) == [("1", None), ("2", "1")]


@pytest.mark.parametrize(
    "text",
    [
        "# cell\n7 3 3 4 12.5 1 5 # tip\n1 1 0 0 0.5 2.5 -1\n5 3 3.0 4e0 0.5 1 1\n",
        "n,type,x,y,z,r,parent\n7.0,3,3,4,12.5,1,5e0\n1.0,1,0,0,.5,2.5,0\n5.0,3,3,4,.5,1,1.0\n",
    ],
)
def test_a_neuron_has_the_lengths_of_its_segments(read, parent_of, text):
    tree = read(text, "cell.swc")
    assert parent_of(tree) == [("7", "5"), ("1", None), ("5", "1")]
    assert (listed(tree.values), listed(tree.columns["radius"])) == ([12, 0, 5], ["1", "2.5", "1"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a\n    b\n  c\n", {"format": "outline"}, ":3: this line is indented less"),
        ("  a\nb\n", {"format": "outline"}, ":2: this line is indented less"),
        ("a\n\tb\n  c\n", {"format": "outline"}, ":3: .*(tab|indented less)"),
        (" \n", {"format": "outline"}, "empty"),
        ("9\t9\t1\tR\t1\tr\n9\t8\t8\tS\t2\t    s\n", {}, ":2: this row's parent is missing"),
        ("9\t9\t1\tR\t1\tr\n9\t8\t8\tS\t1\t  s\n", {}, "given twice"),
        ("9\t9\t1\tR\t1\tr\n9\t8\t8\tS", {"format": "kraken"}, ":2: expected a row of a Kraken"),
        ("d,n\n0,a\n2,b\n", {"level": "d"}, ":3: the level '2' cannot follow '0'"),
        ("d,n\n1,a\n0,b\n", {"level": "d"}, ":3: the level '0' cannot follow '1'"),
        ("d,n\n2,a\n", {"level": "d"}, ":2: .* not 0 or 1"),
        ("d,n\n0,a\n,b\n", {"level": "d"}, ":3: the level '' is no whole number"),
        ("1 1 0 0 0 1 -1\n2 1 0 0 0 1 3\n", {"format": "swc"}, ":2: the parent 3 is no point"),
        ("1 1 0 0 0 1 -1\n2 1 0 NaN 0 1 1\n", {"format": "swc"}, ":2: expected a number as y"),
        ("1 1 0 0 0 1 -1\n2 1 0 0\n", {"format": "swc"}, ":2: expected .* but found 4"),
        ("1.5 1 0 0 0 1 -1\n", {"format": "swc"}, "no whole number"),
    ],
)
def test_errors(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("file", "shape", "total"),
    [
        ("kraken2.report.txt", (61, 2, 15, 10), 1_360_552),
        ("neuron.swc", (847, 1, 45, 111), 841.02664),
        ("java.folded", (273, 4, 29, 69), 45),
    ],
)
def test_public_files(read, data, file, shape, total):
    tree = read((data / file).read_bytes(), file, piece=5000)
    parent, level, height = listed(tree.parent), {-1}, -2
    while level:
        level, height = {node for node, above in enumerate(parent) if above in level}, height + 1
    assert (len(parent), parent.count(-1), len({*range(len(parent))} - {*parent}), height) == shape
    assert sum(map(float, listed(tree.values))) == pytest.approx(total, rel=1e-8)
