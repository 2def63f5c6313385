"""The forms in which people save a tree give what the clean file gives."""

import pytest

from treempc.errors import InputError, InputWarning
from treempc.formats import write_tree
from treempc.formats.text import pieces
from treempc.io.chunks import fetched
from treempc.tree.values import node_numbers

pytestmark = pytest.mark.filterwarnings("error")
TREE = [("1", None), ("2", "1"), ("3", "2")]
ROWS = "1,-,1.5\n2,1,2\n3,2,-0.25\n"


def delimited(mark, text=ROWS):
    return text.replace(",", mark).replace(".", ",")


@pytest.fixture
def numbers(backend):
    return lambda tree: backend.collect(node_numbers(tree).floats()).tolist()


@pytest.mark.parametrize("name", ["input", "input.edges"])
@pytest.mark.parametrize(
    "text",
    [
        "child parent weight\n" + ROWS.replace(",", " "),
        '"Source","Target","Weight"\r\n' + ROWS.replace("\n", "\r\n,,\r\n\r\n"),
        "parent,child,value\n-,1,1.5\n1,2,2\n2,3,-0.25",
        "The tree that we have\n\nsource;target;value\n" + delimited(" ; "),
        "sep=;\n" + delimited(";"),
        delimited(";") + ";;\n",
        delimited("|"),
        delimited("\t"),
        delimited(" "),
    ],
)
def test_edges(read, parent_of, numbers, text, name):
    tree = read(text, name)
    assert (parent_of(tree), numbers(tree)) == (TREE, [1.5, 2, -0.25])


@pytest.mark.parametrize("name", ["input", "input.csv"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        'Staff, 5" high\n,,\nID,Parent ID,Value\n' + ROWS,
        "Staff;;\nid;manager_id;value\n" + delimited(";"),
        "sep=|\nid | parent | value\n" + delimited(" | "),
        ",parent,value\n" + ROWS.replace("\n", ",,\n"),
        '"parent","value"\n"1",NA,1.5\n"2",1,2\n"3",2,-0.25',
        ',id,parent,value\n0,1,-1.0,"1,5"\n1,2,1.0,2\n2,3,2.0,"-0,25"',
        "id,\tparent,\tvalue\n" + ROWS.replace(",", ",\t"),
        *(f"id,parent,value\n1,{root}{ROWS[3:]}" for root in ("", "NULL", "None", "-1", "1")),
    ],
)
def test_tables(read, parent_of, numbers, text, encoding, name):
    tree = read(text.encode(encoding), name, piece=23)
    assert (parent_of(tree), numbers(tree)) == (TREE, [1.5, 2, -0.25])


@pytest.mark.parametrize(
    "text",
    [
        "node value\n1 1,5\n2 2\n3 -0,25",
        "id;score\n1;1,5\n;\n2;2\n3;-0,25",
        "value\n1,5\n2\n-0,25",
        "1|1.5\n2|2\n3|-.25",
    ],
)
def test_values(read, numbers, text):
    assert numbers(read("1 -\n2 1\n3 2", values=text)) == [1.5, 2, -0.25]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-;1;2", TREE),
        ("parent\n-\n1\n2", TREE),
        ('1\t|\t1\t|\tno rank\t|\n2\t|\t1\t|\t5" \t|\n3\t|\t2\t|\tgenus\t|\n', TREE),
        ('[{"id":1,"parent":"NA"},{"id":2,"parent":1.0},{"id":3,"parent":2.0}]', TREE),
        ("id,parent\n1,\n1.0,1\n2,1.0", [("1", None), ("1.0", "1"), ("2", "1.0")]),
        ("id,parent\n'=a,\nb,'=a", [("=a", None), ("b", "=a")]),
        ("child,parent\na,b", [("a", "b"), ("b", None)]),
        ("child parent\na NA", [("a", "NA"), ("NA", None)]),
        ("gi|1 gi|2\ngi|2 r", [("gi|1", "gi|2"), ("gi|2", "r"), ("r", None)]),
        ("New York;US\nUS;-", [("New York", "US"), ("US", None)]),
    ],
)
def test_ids(read, parent_of, text, expected):
    if text.startswith("gi"):  # either reading is possible, and the warning names the other
        with pytest.warns(InputWarning, match="--delimiter"):
            assert parent_of(read(text)) == expected
    else:
        assert parent_of(read(text)) == expected


def test_a_header_that_names_nodes_is_an_edge(read, parent_of):
    with pytest.warns(InputWarning, match="read as an edge"):
        assert parent_of(read("child parent\nparent -")) == [("child", "parent"), ("parent", None)]


def test_a_header_in_another_order_gets_a_warning(read):
    with pytest.warns(InputWarning, match="--from table"):
        read("value,parent,child\n1,b,a", "input.edges")


def test_commas_that_may_group_thousands_need_the_option(read, numbers):
    text = 'id,parent,value\na,,"1,250"'
    with pytest.raises(InputError, match="--decimal-comma"):
        numbers(read(text))
    assert numbers(read(text, decimal_comma=True)) == [1.25]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("path\n/a/b.c\n/a/\n", {}, [("/a/b.c", "/a/"), ("/a/", "/"), ("/", None)]),
        ("Where,What\npath,value\na/b,1", {}, [("a/b", "a"), ("a", None)]),
        ("id\na\na.b\na.c", {}, [("a", None), ("a.b", "a"), ("a.c", "a")]),
        ("c\nA > B > C", {"path": "c"}, [("A > B > C", "A > B"), ("A", None), ("A > B", "A")]),
        ("c,d\na:b::c,", {"path": "c", "separator": "::"}, [("a:b::c", "a:b"), ("a:b", None)]),
    ],
)
def test_paths(read, parent_of, text, options, expected):
    assert parent_of(read(text, "input.csv", **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("path\na/b>c", {}, "--separator"),
        ("Title\nid,parent\na,\na,", {}, "lines 3 and 4"),
        ("id,boss\na,", {"parent": "bos"}, "did you mean 'boss'"),
        ("id,parent\n" + "a" * 21 + ",", {}, "csv:2: a token is longer"),
        ("(" + "a" * 21 + ")", {"format": "sexpr"}, "a token is longer"),
        ("1\t|\tall\t|\n", {"format": "ncbi"}, "expected a tax id"),
    ],
)
def test_errors(read, monkeypatch, text, options, message):
    monkeypatch.setattr(pieces, "LONGEST_TOKEN", 20)
    with pytest.raises(InputError, match=message):
        read(text, "input.csv", **options)


def test_labels_survive(read):
    tree = read("id,parent,Name\n1,,top\n2,1,leaf")
    assert b"".join(fetched(write_tree(tree, "sexpr").chunks)) == b"(top leaf)\n"


@pytest.mark.parametrize(
    "row",
    ["<a>,b", "(a,b", "{a,b", "[a,b", "child,parent", "a,parent", "source,target", "a;b,c;d",
     "a b,parent", "Child ID,Parent ID", "sep=;,a", "a|b,", "source,target id"],
)  # fmt: skip
def test_written_edges_read_back(read, parent_of, row):
    with pytest.warns(InputWarning, match="no row of"):
        tree = read(f"id,parent\n{row}\nx|1,y|1", "input.csv", delimiter=",")
    assert parent_of(read(b"".join(fetched(write_tree(tree, "edges").chunks)))) == parent_of(tree)
