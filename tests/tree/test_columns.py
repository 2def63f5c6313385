"""Columns, joins, conditions and names, as the command line offers them."""

import gzip
import json
import random

import pytest

from treempc import formats
from treempc.io.source import Source
from treempc.tree import columns, conditions

STAFF = """\
key,manager_id,name,cost,hours,site
ada,,Ada,9.5,40,Oslo
ben,ada,Ben,6,,Bergen

cy,ada,Cy,7.25,30,Oslo
dee,ben,Dee,4,20,
"""
APES = "((A:1,B:2)AB:1,(C:1,A:3):2);"


def rows(result):
    assert result.exit_code == 0, result.stderr
    return [line.split("\t") for line in result.stdout.splitlines()]


def read(backend, text, side=None, **options):
    side = side and Source.of_bytes(side.encode(), "side.csv")
    options = formats.ReadOptions(join=side, **options)
    return formats.read_tree(Source.of_bytes(text.encode(), "input"), backend, options)


@pytest.fixture
def side(tmp_path):
    def write(text, name="side.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_every_tree_has_the_built_in_columns(cli):
    found = rows(
        cli("solve", "depth", "--keep", "ID,parent,value,line,leaf", input="b a 5\r\n\rc b")
    )
    assert found[0] == ["node", "depth", "id", "parent", "value", "line", "leaf"]
    assert [row[2:] for row in found[1:]] == [
        ["b", "a", "5", "1", "0"], ["c", "b", "", "3", "1"], ["a", "", "", "1", "0"],
    ]  # fmt: skip


def test_lines_agree_with_errors(backend, monkeypatch):
    monkeypatch.setattr("treempc.io.source.PIECE_BYTES", 37)
    rng = random.Random(0)
    tree = read(
        backend, "".join(f"{v} 0" + rng.choice(["\n", "\r\n", "\r\r"]) for v in range(1, 99))
    )
    expected = [tree.source.place(at)[0] for at in backend.collect(tree.offsets).tolist()]
    assert backend.collect(columns.cells(tree, "line", "")).tolist() == expected


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["site=Oslo"], "1010"), (["SITE = Oslo"], "1010"), (["site!=Oslo"], "0101"),
        (["site="], "0001"), (["name~^(A|D)"], "1001"), (["cost>7.25"], "1000"),
        (["cost>=7.25"], "1010"), (["cost<7.251"], "0111"), (["cost<=6"], "0101"),
        (["hours<1e30"], "1011"), (["cost=6.0"], "0000"), (["leaf=1", "site=Oslo"], "0010"),
        (["parent=ada"], "0110"), (["line>3"], "0011"), (["name~^(a*)*b$"], "0000"),
    ],
)  # fmt: skip
def test_conditions(backend, where, expected):
    mask = backend.collect(conditions.meeting(read(backend, STAFF), where))
    assert "".join(map(str, mask.astype(int))) == expected


@pytest.mark.parametrize(
    ("where", "status", "said"),
    [
        ("sit=Oslo", 2, "did you mean 'site'"),
        ("site", 2, "did you mean 'site=TEXT'"),
        ("site==Oslo", 2, "did you mean 'site=Oslo'"),
        ("cost>much", 2, "needs a number"),
        ("name~(", 2, "cannot read the regular expression"),
        ("site>3", 1, "<stdin>:2: the 'site' of node 'ada' ('Ada'), 'Oslo', is not"),
    ],
)
def test_wrong_conditions(cli, where, status, said):
    result = cli("solve", "ancestor", "--where", where, input=STAFF)
    assert result.exit_code == status and said in result.stderr


def test_a_join_by_label_reaches_every_bearer(backend):
    with pytest.warns(
        UserWarning, match="side.csv:4: 1 of the 3 names in --join matches no node: 'Z'"
    ):
        tree = read(backend, APES, "tip,host\nA,bat\nC,cat\nZ,zebu\n")
    assert backend.collect(tree.columns["host"]).tolist() == ["", "", "bat", "", "", "cat", "bat"]


def test_joined_columns_give_values_and_labels(cli, side):
    file = side("town,who,cost,bonus\nRome,ben,0,1.5\nPisa,ada,0,2\n")
    call = ("solve", "subtree-sum", "--join", file, "--on", "who", "--label", "town")
    assert rows(cli(*call, "--value", "bonus", input=STAFF))[1] == ["ada", "Pisa", "3.5"]
    assert rows(cli(*call, "--value", "cost", input=STAFF))[1][2] == "26.75"  # the own one


@pytest.mark.parametrize(
    ("text", "options", "status", "said"),
    [
        ("who,x\nada,1\nben,2\nada,3\n", [], 1, "'ada' is given twice, on lines 2 and 4"),
        ("who,x\nzed,1\n", [], 1, "no name in --join is a node: it has 'zed', and the tree has"),
        ("x,who\n1,ada\n", [], 1, "the key column is 'x', unless --on names another"),
        ("who,COST\nada,1\n", ["--value", "cost"], 0, "the tree keeps its own 'COST'"),
        ("who,x\nada,1\nben,two\n", ["--value", "x"], 1, "side.csv:3: the value 'two'"),
        ("who,x\nada,1\nben,1.5\n", ["--value", "x", "--thousands", "."], 1, "side.csv:3: in the"),
        ("who,x\nada,1\n", ["--on", "wo"], 2, "did you mean 'who'"),
        ("who,x\nada,1\n", ["--value", "y"], 2, "--value 'y' names no column"),
        ("who,x\nada,1\n,2\n,3\n", ["--value", "cost"], 0, "2 of the 3 names"),
    ],
)  # fmt: skip
def test_wrong_joins(cli, side, text, options, status, said):
    result = cli("solve", "subtree-sum", "--join", side(text), *options, input=STAFF)
    assert result.exit_code == status and said in result.stderr


@pytest.mark.parametrize(
    ("text", "options", "root", "said"),
    [
        (APES, ["--root", "C"], "6", ""),
        (APES, ["--root", "2"], "2", ""),
        ("((3,4),(1,2));", ["--root", "2"], "2", "--match label"),
        ("((3,4),(1,2));", ["--root", "2", "--match", "label"], "7", ""),
        (STAFF, ["--root", "Dee"], "dee", ""),
    ],
)
def test_a_root_by_id_or_label(cli, text, options, root, said):
    result = cli("solve", "depth", *options, input=text)
    assert [row[0] for row in rows(result) if row[2] == "0"] == [root]
    assert said in result.stderr and bool(said) == bool(result.stderr)


def test_one_node_cannot_have_a_shared_label(cli):
    result = cli("solve", "depth", "--root", "A", input=APES)
    assert (
        result.exit_code == 1
        and "label of 2 nodes" in result.stderr
        and "'3', '7'" in result.stderr
    )


def test_new_options_take_numeric_labels_and_values_keeps_ids(cli, side):
    tips, file = "((3,4),(1,2));", side("node,value\n1,10\n2,20\n")

    def values(*options):
        return [
            row[3] for row in rows(cli("solve", "depth", "--keep", "value", *options, input=tips))
        ]

    assert values("--join", file)[1:] == ["", "", "", "", "", "10", "20"]
    assert values("--values", file)[1:] == ["10", "20", "", "", "", "", ""]


def test_several_tasks_and_values(cli):
    call = ("solve", "depth,leaves,subtree-sum", "--value", "cost,hours")
    result = cli(*call, "--keep", "*", input=STAFF)
    assert rows(result)[:2] == [
        [
            *("node", "label", "depth", "leaves", "subtree_sum_cost", "subtree_sum_hours"),
            *("parent", "cost", "hours", "site"),
        ],
        ["ada", "Ada", "0", "2", "26.75", "90", "", "9.5", "40", "Oslo"],
    ]
    lines = map(json.loads, cli(*call, "--summary", input=STAFF).stdout.splitlines())
    assert [(line["task"], line.get("of"), line["value"]) for line in lines] == [
        ("depth", None, 2), ("leaves", None, 2),
        ("subtree-sum", "cost", 26.75), ("subtree-sum", "hours", 90),
    ]  # fmt: skip


def test_each_value_stays_with_its_edge_under_a_new_root(cli):
    def lengths(value):
        result = cli(
            "solve", "matching", "--root", "dee", "--summary", "--value", value, input=STAFF
        )
        return [json.loads(line)["value"] for line in result.stdout.splitlines()]

    assert lengths("hours,cost") == lengths("hours") + lengths("cost") == [50, 11.25]


@pytest.mark.parametrize(
    ("call", "header"),
    [
        ("root,depth", "root root_label depth"),
        ("nested-set,path-sum", "nested_set_left nested_set_right path_sum"),
        ("nearest,height --where leaf=1", "nearest nearest_label nearest_distance height"),
    ],
)
def test_the_names_of_joint_columns(cli, call, header):
    assert rows(cli("solve", *call.split(), input=APES))[0][2:] == header.split()


def test_a_comma_in_a_name_and_a_repeated_value(cli):
    text = 'id,parent,a,b,"a,b"\nx,,1,2,4\n'
    assert rows(cli("solve", "subtree-sum", "--value", "a,b", input=text))[1] == ["x", "4"]
    repeated = cli("solve", "subtree-sum", "--value", "a", "--value", "b", input=text)
    assert rows(repeated)[1] == ["x", "2"] and "--value a,b" in repeated.stderr


@pytest.mark.parametrize(
    "call", ["depth,depth", "depth,maxsat", "depth --where a=b", "depth --on x"]
)
def test_wrong_calls(cli, call):
    assert cli("solve", *call.split(), input=STAFF).exit_code == 2


def test_all_kept_columns_read_back_as_the_same_tree(cli):
    text = "code,up,id,parent_name,value\na,,7,x,1\nb,a,8,y,2\nc,b,9,z,3\n"
    call = ("--id", "code", "--parent", "up", "--root", "c")
    kept = cli("solve", "depth", *call, "--keep", "*", input=text).stdout
    assert kept.split("\n")[0] == "node\tdepth\tparent\tvalue\tinput_id\tinput_parent_name"
    again = cli("convert", "--to", "edges", input=kept)
    assert again.stdout == cli("convert", "--to", "edges", *call, input=text).stdout


def test_all_kept_columns_hold_every_value_and_padded_ids(cli):
    kept = cli("solve", "depth", "--value", "leaf,value", "--keep", "*", input='" a" a 5\n').stdout
    assert cli("convert", "--to", "edges", input=kept).stdout == '" a"\ta\t5\n'


def test_a_column_that_is_left_out_says_why(cli):
    said = cli("solve", "depth", "--keep", "*", input='{"name": "a", "meta": {"k": 1}}').stderr
    assert "'meta' holds objects, which fit in no cell; the output leaves it out" in said


def test_convert_goes_by_the_name_and_names_what_it_drops(cli, tmp_path):
    result = cli("convert", "-o", tmp_path / "t.JSON.gz", "--keep", "site", input=STAFF)
    assert json.loads(gzip.decompress((tmp_path / "t.JSON.gz").read_bytes()))["site"] == "Oslo"
    assert "leaves out the columns 'cost', 'hours'" in result.stderr
    assert cli("convert", "-o", tmp_path / "t.csv", input=STAFF).stderr == ""
    assert cli("convert", "--to", "edges", "--keep", "site", input=STAFF).exit_code == 2
    assert cli("convert", "-o", tmp_path / "t.txt", input=STAFF).exit_code == 2


@pytest.mark.parametrize(
    ("call", "name", "said"),
    [
        ("solve depth", "x.csv", "--format"),
        ("convert --to tsv", "x.csv", "--to"),
        ("convert --to tsv", "x.tsv.gz", "not compressed"),
    ],
)
def test_released_calls_write_what_they_did_whatever_the_name(cli, tmp_path, call, name, said):
    result = cli(*call.split(), "-o", tmp_path / name, input="a b")
    assert said in result.stderr and "\t" in (tmp_path / name).read_text()
