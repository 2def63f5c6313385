"""Paths in tables and in listings, against plain splitting."""

import random
import re
from collections import Counter
from decimal import Decimal

import pytest

from treempc.errors import InputError, InputWarning, UsageError

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")


def listed(column):
    return [str(cell) for cell in column.backend.collect(column).tolist()]


def values_of(tree):
    return dict(zip(listed(tree.ids), listed(tree.values), strict=True))


def parts(path, mark):
    """The empty first part of an absolute path is its root."""
    first, *rest = (part.rstrip() if mark == "/" else part.strip() for part in path.split(mark))
    return (first, *filter(None, rest))


@pytest.mark.parametrize("mark", ["/", ";", "::"])
def test_random_spellings_make_the_tree_of_their_parts(read, parent_of, mark):
    chance, rows = random.Random(mark), []
    for _ in range(120):
        gaps = [mark] * 4 + [mark * 2, f" {mark}", f"{mark} ", f" {mark} {mark}"]
        names = chance.choices(["a", "b c", "é"], k=chance.randint(1, 4))
        path = "".join(chance.choice(gaps) + name for name in names).lstrip()
        path = path if chance.random() < 0.3 else path.lstrip(f" {mark}")
        rows.append((path + chance.choice(["", mark]), Decimal(chance.randint(-999, 999)) / 100))
    sums, spelt = Counter(), {}
    for path, value in rows:
        sums[parts(path, mark)] += value
        spelt.setdefault(parts(path, mark), path)
    text = "path\tvalue\n" + "".join(f"{path}\t{value}\n" for path, value in rows)
    tree = read(text, "t.tsv", piece=200, separator=mark)
    links = [(parts(node, mark), above and parts(above, mark)) for node, above in parent_of(tree)]
    nodes = {path[:end] for path in sums for end in range(1, len(path) + 1)}
    assert sorted(links, key=str) == sorted(((n, n[:-1] or None) for n in nodes), key=str)
    assert listed(tree.ids)[: len(spelt)] == [*spelt.values()]
    assert {parts(n, mark): Decimal(v) for n, v in values_of(tree).items() if v} == sums


@pytest.mark.parametrize(
    ("cells", "options", "total"),
    [
        (["3", "4"], {}, "7"),
        (["0.10", "0.20"], {}, "0.3"),
        (["0,5", "1,125"], {}, "1.625"),
        (["1.200", "0,5"], {"thousands": "."}, "1200.5"),
        (["1,200.50", "1"], {}, "1201.5"),
        (["NA", "2", ""], {}, "2"),
        (["", ""], {}, ""),
        (["1e300", "2e300", "1e-300"], {}, "3e+300"),
        ([str(2**62), "1"], {}, str(2**62 + 1)),
    ],
)
def test_rows_with_one_path_add_up(read, cells, options, total):
    text = "path\tvalue\nA\t\n" + "".join(f"A/B\t{cell}\n" for cell in cells)
    assert values_of(read(text, "t.tsv", **options)) == {"A": "", "A/B": total}


def test_each_of_several_values_adds_up_and_other_cells_are_the_first(read):
    tree = read("path,x,y,note\na,1,10,p\na/b,2,20,q\na/,4,40,r\n", "t.csv", value="x,y")
    assert [listed(tree.valued[name].values) for name in "xy"] == [["5", "2"], ["50", "20"]]
    with pytest.warns(InputWarning, match="csv:4: .* only its 'note' is kept"):
        assert listed(tree.columns["note"]) == ["p", "q"]


def test_a_path_over_several_columns(read, parent_of):
    text = "Menu\nL1,L2,L3,value\nFood,Fruit,Apple,1\nFood,A/B,,2\nFood,Fruit,Apple,4\n"
    tree = read(text, "t.csv", path="L1, l2,L3")
    assert parent_of(tree) == [
        ("Food/Fruit/Apple", "Food/Fruit"), ("Food/A\\/B", "Food"), ("Food", None),
        ("Food/Fruit", "Food"),
    ]  # fmt: skip
    assert listed(tree.values) == ["5", "2", "", ""]
    with pytest.warns(InputWarning, match=":2: an empty cell ends"):
        assert parent_of(read("a,b,c\nx,,z\n", "t.csv", path="a,b,c")) == [("x", None)]
    assert len(read('"a,b",a,b\nx/y/z,p,q\n', "t.csv", path="a,b")) == 3


@pytest.mark.parametrize(
    ("text", "options", "links"),
    [
        (".\n./a\n./a/b c\n./c\n", {}, {".": None, "./a": ".", "./a/b c": "./a", "./c": "."}),
        ('x\n"\\303\\251/m"\né/n\n', {}, {"x": None, "é/m": "é", "é/n": "é", "é": None}),
        ("C:\\a\r\nC:\\a\\b\r\n", {}, {"C:\\a": "C:", "C:\\a\\b": "C:\\a", "C:": None}),
        ("a.b\na.c\n", {"separator": "."}, {"a.b": "a", "a.c": "a", "a": None}),
        ("path\na/b\na/c\n", {}, {"a/b": "a", "a/c": "a", "a": None}),
        ("path\npath/b\n", {}, {"path": None, "path/b": "path"}),
    ],
)  # fmt: skip
def test_a_list_of_paths(read, parent_of, text, options, links):
    assert dict(parent_of(read(text, **options))) == links


@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("8\t./a/b\n12\t./a\n20\t.\n", {"./a/b": 8, "./a": 4, ".": 8}),
        ("8\tx/a/b/c d\n20\tx/a\n", {"x/a/b/c d": 8, "x/a": 12, "x": 0, "x/a/b": 0}),
        ("  8  /a\n 20  /\n", {"/a": 8, "/": 12}),
    ],
)
def test_du_gives_each_path_its_own_size(read, text, own):
    tree = read(text, format="du")
    assert values_of(tree) == {path: str(size) for path, size in own.items()}
    assert listed(tree.columns["size"])[:2] == re.findall(r"\d+", text)[:2]


def test_folded_stacks(read):
    tree = read("main;f(a, b) 10\nmain;run 20\nidle 5\nmain; run 1\n", "cpu.folded")
    assert values_of(tree) == {"main;f(a, b)": "10", "main;run": "21", "idle": "5", "main": "0"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("8\t./a\n1.2M\t.\n", {"format": "du"}, ":2: .*du -h rounds"),
        ("8\t./a\n20\n", {"format": "du"}, ":2: expected a size, a tab and a path"),
        ("8\t2024-01-02 10:00\t./a\n", {"format": "du"}, "without --time"),
        ("a;b 1\na;c\n", {"format": "folded"}, ":2: expected a stack"),
        ("a;b 1\na;c d\n", {"format": "folded"}, ":2: expected a stack"),
        (
            "path,value\na/b,1\na/b,x\n",
            {"format": "table"},
            ":3: rows with one path add up, but 'x'",
        ),
        ("a,b\nx,y\n,z\n", {"path": "a,b"}, ":3: this row has no path"),
        ("a,b\nx\\,y\nx/y,\n", {"path": "a,b"}, "given twice"),
        ("a,b\nx,y\n", {"path": "a,c"}, "--path 'c' names no column"),
        ("a,b\nx,y\n", {"path": "a,b", "separator": "/"}, "--path names several"),
    ],
)
def test_errors(read, text, options, message):
    with pytest.raises((InputError, UsageError), match=message):
        read(text, **options)
