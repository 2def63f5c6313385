"""Decimals are exact, against Python's `Decimal`."""

import io
import json
import random
import re
import shlex
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treempc import tasks
from treempc.errors import InputError
from treempc.mpc import Text
from treempc.mpc.local import Local
from treempc.tree import Tree
from treempc.tree.cells import fixed_point
from treempc.tree.numbers import numbers_of

MONEY = (
    "id,parent,value\nall,,0\nrent,all,0.10\ntea,all,0.20\nnet,,0\nsale,net,1100.10\n"
    "cost,net,-1000.05\nfee,net,-100.05\nbig,,0\nx,big,6000000000.00\ny,big,4000000000.00\n"
)


def numbers(*cells):
    backend = Local()
    found = numbers_of(backend.distribute(Text.of(cells)), lambda row, fault: InputError(fault))
    return backend.collect(found.values).tolist(), found.places


def column(printed, at=1):
    return [line.split("\t")[at] for line in printed.stdout.splitlines()[1:]]


def table(*values, mark=","):
    rows = (f'n{at}{mark}{"n0" * (at > 0)}{mark}"{value}"\n' for at, value in enumerate(values))
    return f"id{mark}parent{mark}value\n" + "".join(rows)


@given(
    st.lists(
        st.from_regex(r" ?[+-]?[0-9]{0,5}\.?[0-9]{0,5}0{0,25}([eE][+-]?[0-3])?", fullmatch=True),
        min_size=1,
    )
)
def test_any_spelling_is_exact_or_refused(cells):
    try:
        expected = [Decimal(cell) if cell.strip() else 0 for cell in cells]
    except ArithmeticError:
        with pytest.raises(InputError):
            numbers(*cells)
        return
    if max(map(abs, expected)) < 10**7:
        values, places = numbers(*cells)
        assert [Decimal(value).scaleb(-places) for value in values] == expected


@pytest.mark.parametrize("cell", [".", "-.", ".-5", "1.-5", "1..2", "1e", "e5", "1e1.5", "1.5e+-1"])
def test_what_is_no_number(cell):
    with pytest.raises(InputError, match="not a finite number"):
        numbers("1.5", cell)


@given(st.lists(st.integers(-(2**63) + 1, 2**63 - 1), min_size=1), st.integers(1, 40))
def test_printing_and_rounding(digits, places):
    exact = [Decimal(f"{each}e-{places}") for each in digits]
    printed = fixed_point.to_text(places, np.array(digits)).tolist()
    assert printed == [f"{each:f}".rstrip("0").rstrip(".") for each in exact]
    assert fixed_point.to_floats(places, np.array(digits)).tolist() == list(map(float, exact))


def test_beyond_63_bits_they_are_floats():
    assert numbers("461168601842738790.3", "461168601842738790.4")[1] == 1
    assert numbers("461168601842738790.4", "461168601842738790.4") == ([2.0**62 / 10] * 2, 0)
    assert numbers("1e-300", "2") == ([1e-300, 2], 0)


def test_a_ledger_adds_up_to_the_cent(make_backend):
    rng, backend = random.Random(1), make_backend(0.3)
    parent = [-1] + [rng.randrange(node) for node in range(1, 400)]
    sums = [Decimal(rng.randrange(-(10**12), 10**12)) / 100 for _ in parent]
    cells = Text.of(map(str, sums))
    for node in range(399, 0, -1):
        sums[parent[node]] += sums[node]
    tree = Tree(*backend.distribute((np.array(parent), np.arange(400), None, cells)))
    result = tasks.solve("subtree-sum", tree)
    assert backend.collect(result.columns["sum"]).tolist() == [each * 100 for each in sums]
    assert result.value == sums[0]


def test_every_output_of_decimals(cli):
    def solve(*options):
        return cli("solve", "subtree-sum", *options, input=MONEY)

    assert column(solve())[::3] == ["0.3", "0", "-100.05", "4000000000"]
    assert '"sum": 10000000000}' in solve("--format", "jsonl").stdout
    assert "fee,-100.05\n" in solve("--format", "csv").stdout
    assert '"value": 10000000000.3}' in solve("--summary").stdout
    stored = pq.read_table(io.BytesIO(solve("--format", "parquet").stdout_bytes))["sum"]
    assert (stored.type, stored[0].as_py(), stored[3].as_py()) == (pa.float64(), 0.3, 0)
    assert "sum: 0.3\n" in cli("show", "--task", "subtree-sum", input=MONEY).stdout


@pytest.mark.parametrize(
    ("task", "value"),
    [
        *(("path-sum", 0.9), ("maxis", 0.3), ("matching", 0.7), ("longest-path", 0.8)),
        *(("vertex-cover", 0.2), ("dominating-set", 0.2), ("median", 0.7), ("subtree-min", 0.1)),
    ],
)
def test_every_task_that_adds_and_compares(cli, task, value):
    text = "a - 0.1\nb a 0.1\nc b 0.7\n" if task != "maxis" else "a - 0.1\nb a 0.1\nc b 0.2\n"
    text = text.replace("b a 0.1", "b a 0.2") if "-cover" in task or "-set" in task else text
    assert json.loads(cli("solve", task, "--summary", input=text).stdout)["value"] == value


@pytest.mark.parametrize(
    ("values", "mark", "options", "total"),
    [
        (["1,200.50", "30", "1,000"], ",", [], "2230.5"),
        (["1.200,50", "3,5", "1.000"], ";", [], "2204"),
        (["1,200,300", "1,000"], ",", [], "1201300"),
        (["12,34,567.5", "1"], ",", [], "1234568.5"),
        (["1.200", "30"], ";", ["--thousands", "."], "1230"),
        (["1,200", "30"], ";", ["--thousands", ","], "1230"),
        (["1'200.5", "30"], ",", ["--thousands", "'"], "1230.5"),
        (["1\xa0200,5", "1 000"], ";", ["--thousands", " "], "2200.5"),
        (["1,500", "2"], ",", ["--thousands", "."], "3.5"),
        (["1.200", "2.125"], ",", [], "3.325"),
        (["1,200", "1,200,300"], ";", [], "1201500"),
        (["1\u2019200", "3"], ";", ["--thousands", "'"], "1203"),
    ],
)
def test_grouped_digits(cli, values, mark, options, total):
    result = cli("solve", "subtree-sum", *options, input=table(*values, mark=mark))
    assert (column(result)[0], result.stderr) == (total, "")


@pytest.mark.parametrize(
    ("values", "mark", "options", "status", "said"),
    [
        (["1.200", "30"], ";", [], 0, ":2: '1.200' is read as a fraction; if . groups"),
        (["1,200", "30"], ",", [], 1, "--thousands ,"),
        (["1,200.50", "1,5"], ",", [], 1, "'1,200.50' of node 'n0' is not a finite number"),
        (["1.200", "1.5"], ";", ["--thousands", "."], 1, ":3: in the value '1.5', '.' does"),
        (["1,5", "N.A."], ";", [], 1, ":3: the value 'N.A.'"),
        (["12.10.200"], ",", [], 1, "not a finite number"),
        (["1"], ",", ["--thousands", "12"], 2, "one mark"),
        (["NA", " n/a", "NaN", "Null", "30"], ",", [], 0, "4 of 5 nodes have no value"),
    ],
)
def test_values_in_doubt(cli, values, mark, options, status, said):
    result = cli("solve", "subtree-sum", *options, input=table(*values, mark=mark))
    assert result.exit_code == status and said in result.stderr


@pytest.mark.parametrize(
    ("values", "totals"),
    [
        (["1.200", "1,5"], ["1201.5"]),
        (["1,200", "1.5"], ["1201.5"]),
        (["1,200", "30"], ["31.2", "1230"]),
        (["1 200,5", "1"], ["1201.5"]),
        (["1'200", "1"], ["1201"]),
        (["1.5", "1,5"], []),
        (["$1,200.50"], []),
    ],
)
@pytest.mark.parametrize("format", ["table", "xml"])
def test_exactly_the_options_that_work_are_offered(cli, format, values, totals):
    text = table(*values)
    if format == "xml":
        text = "".join(f'<a value="{value}">' for value in values) + "</a>" * len(values)
    refusal = cli("solve", "subtree-sum", input=text)
    offered = re.findall(r"(--(?:decimal|thousands).*?) if ", refusal.stderr)
    tries = (cli("solve", "subtree-sum", *shlex.split(each), input=text) for each in offered)
    assert (refusal.exit_code, [column(each, -1)[0] for each in tries]) == (1, totals)


def test_a_stray_mark_in_an_edge_list_has_its_line(cli):
    result = cli("solve", "subtree-sum", "--thousands", ".", input="a -\nb a 1.200\nc a 1.5\n")
    assert ":3: in the value '1.5'" in result.stderr


def test_grouped_digits_in_rows_that_add_up(cli):
    text = "path,value\na/b,1.100\na/b,1.100\na,2.000.000\n"
    assert column(cli("solve", "subtree-sum", "--path", "path", input=text)) == ["2200", "2002200"]


@pytest.mark.parametrize(
    ("text", "call", "said"),
    [
        ("(a:1,b:2);", "path-sum", ""),
        ("(a:1,b:2);", "path-sum --root 1", ""),
        ("(a:1,b);", "subtree-sum", "2 of 3 nodes have no value"),
        ("(a:1,b:2):0;", "path-sum --root a", "treempc convert --root"),
        ("(a:1,b:2):0;", "longest-path --root a", ""),
        ("a r 1\nb r 2\n", "subtree-sum,subtree-max,subtree-mean", ""),
        ("a r 1\nb r 2\n", "maxis", "1 of 3 nodes has no value"),
        ("a r 1\nb r\n", "subtree-sum", "2 of 3 nodes have no value"),
        ("r - NA\na r 1\n", "subtree-sum", "1 of 2 nodes has no value"),
    ],
)
def test_only_unusual_values_get_a_warning(cli, text, call, said):
    result = cli("solve", *call.split(), input=text)
    assert result.exit_code == 0 and said in result.stderr and bool(said) == bool(result.stderr)


def test_convert_copies_what_tasks_interpret(cli):
    assert column(cli("convert", "--to", "tsv", input=table("NA", "1,200.50")), 2) == [
        "NA",
        "1,200.50",
    ]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("id,parent,dept_id,amount\na,,1,100\nb,a,2,250\n", "amount"),
        ("id;parent;year;cost\na;;2020;5,5\nb;a;2021;1.200,50\n", "cost"),
        ('{"name": "a", "children": [{"name": "b", "size": 2.5}]}', "size"),
        ('<a version="1.0"><b price="3"/></a>', "@price"),
    ],
)
def test_counting_ones_beside_numbers_gets_a_warning(cli, text, name):
    assert f"--value {name} " in cli("solve", "subtree-sum", input=text).stderr
    assert cli("solve", "subtree-sum", "--no-values", input=text).stderr == ""
    assert cli("solve", "depth", input=text).stderr == ""


@pytest.mark.parametrize("odd", ["", "7", "NA", "1e999", str(2**63), "1.2.3"])
def test_many_floats_are_read_like_few(odd):
    cells = [repr(each) for each in np.random.default_rng(0).normal(size=30_000).tolist()]
    if odd in ("", "7", "NA"):
        assert numbers(*cells, odd) == ([*map(float, cells), 7 * (odd == "7")], 0)
    else:
        with pytest.raises(InputError):
            numbers(*cells, odd)
