import io
import json

import pyarrow.parquet as pq
import pytest

STAFF = "Code,Manager,Title,pay,depth\na,,boss,-2,x\nb,a,=cook,3,y\n"


def test_keep_appends_columns_in_the_order_asked(cli):
    run = cli("solve", "depth", "--keep", "pay, title", "--keep", "depth", input=STAFF)
    assert run.stdout.splitlines() == [
        "node\tdepth\tpay\tTitle\tinput_depth", "a\t0\t-2\tboss\tx", "b\t1\t3\t=cook\ty",
    ]  # fmt: skip
    assert "'depth' is written as 'input_depth'" in run.stderr


def test_keep_gives_the_values_of_any_format(cli):
    run = cli("solve", "depth", "--keep", "value", input="a b 5")
    assert run.stdout == "node\tdepth\tvalue\na\t1\t5\nb\t0\t\n"


@pytest.mark.parametrize(
    ("text", "options", "status", "message"),
    [
        (STAFF, ["titel"], 2, "did you mean 'Title'?"),
        ("a b", ["x"], 2, "there are 'id', 'parent'"),
        (STAFF, ["pay", "--summary"], 2, "this output has none"),
        ('{"x": {"y": 1}, "children": [{}]}', ["x"], 1, "'x' holds objects"),
    ],
)
def test_keep_refuses(cli, text, options, status, message):
    run = cli("solve", "depth", "--keep", *options, input=text)
    assert (run.exit_code, run.stdout) == (status, "")
    assert message in run.stderr


def test_further_columns_go_from_table_to_table(cli):
    expected = "id,parent,value,Title,depth\na,,-2,boss,x\nb,a,3,'=cook,y\n"
    parquet = cli("convert", "--to", "parquet", "--value", "pay", input=STAFF).stdout_bytes
    assert pq.read_table(io.BytesIO(parquet))["value"].to_pylist() == [-2, 3]
    assert cli("convert", "--to", "csv", input=parquet).stdout == expected
    assert cli("convert", "--to", "csv", input=expected).stdout == expected


def test_a_column_that_fits_no_table_is_warned_of(cli):
    run = cli("convert", "--to", "csv", input='{"x": {"y": 1}, "z": 2, "children": [{}]}')
    assert run.stdout == "id,parent,z\n1,,2\n2,1,\n"
    assert "'x' holds objects" in run.stderr


def test_labels_and_values_survive_a_chain_of_formats(cli):
    text = start = "((a:1,'b c':2e-3)d:.5,e)f;\n"
    for format in ("csv", "json", "xml", "tsv", "newick"):
        run = cli("convert", "--to", format, input=text)
        assert not run.stderr
        text = run.stdout
    assert text == start


def test_json_keeps_ids_beside_names(cli):
    run = cli("convert", "--to", "json", input="id,parent,name,value\nx,,Ann,1\ny,x,Bo,007\n")
    child = {"id": "y", "name": "Bo", "value": "007"}
    assert json.loads(run.stdout) == {"id": "x", "name": "Ann", "value": 1, "children": [child]}


def test_json_keeps_the_types_of_its_keys(cli):
    child = {"name": "b", "open": False, "zip": "12", "tags": [], "n": 2}
    top = {"name": "a", "open": True, "zip": "34", "tags": ["x", 1], "n": 0.5, "children": [child]}
    text = json.dumps(top, indent=1)
    assert json.loads(cli("convert", "--to", "json", "--keep", "*", input=text).stdout) == top
    assert json.loads(cli("extract", "--under", "b", input=text).stdout) == child | {"id": "2"}


def test_deep_json_grows_linearly_and_reads_back(cli):
    text = cli("generate", "path", 3000, "--to", "json").stdout
    assert len(text) < 3000 * 80
    assert cli("convert", "--to", "parens", input=text).stdout == "(" * 3000 + ")" * 3000 + "\n"


@pytest.mark.parametrize("bracket", "{[")
@pytest.mark.parametrize("links", [{"id": "a", "parent": "b"}, {"children": []}])
def test_a_string_that_is_one_bracket_is_no_nested_object(cli, bracket, links):
    text = json.dumps([{"x": bracket} | links])
    assert cli("solve", "depth", "--keep", "x", input=text).stdout.count(f"\t{bracket}\n") == 1
    run = cli("convert", "--to", "csv", input=text)
    assert f",{bracket}\n" in run.stdout and "left out" not in run.stderr


def test_a_list_of_objects_fits_no_cell(cli):
    run = cli("solve", "depth", "--keep", "x", input='[{"id": 1, "parent": null, "x": [{}]}]')
    assert run.exit_code == 1 and "'x' holds objects" in run.stderr


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('[{"id": "a", "parent": null}]', (), "id,parent\na,\n"),
        ("id,parent\na,\nb,a\n", ("--root", "b"), "id,parent\na,b\nb,\n"),
        ("id,parent,twin\na,,a\nb,a,b\n", (), "id,parent,twin\na,,a\nb,a,b\n"),
    ],
)
def test_the_columns_that_made_the_tree_are_not_repeated(cli, text, options, expected):
    run = cli("convert", "--to", "csv", *options, input=text)
    assert (run.stdout, run.stderr) == (expected, "")
