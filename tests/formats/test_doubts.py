"""Files that could be misread: each gets the right tree, or words that name the way to it."""

import io
import warnings
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from treempc.errors import InputError, InputWarning, UsageError
from treempc.formats import write_tree
from treempc.io.chunks import fetched

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")

TWO = [("1", None), ("2", "1")]
FRAME = pd.DataFrame({"parent": [None, 1], "value": [5, 6]}, range(1, 3))
SWALLOWED = 'id\tparent\tname\n1\t\tAll\n2\t1\t"Big oak\n3\t1\tElm\n4\t1\tPipe 3"\n'


def listed(column):
    return column.backend.collect(column).tolist()


def parquet(table):
    pq.write_table(pa.table(table), saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        ("taxonID\tdatasetID\tparentNameUsageID\n1\td\t\n2\td\t1\n", "x", {}),
        ("col:ID\tcol:parentID\tcol:scientificName\n1\t\tPlantae\n2\t1\tRosa\n", "x", {}),
        ("Account,Parent Account,Code\n1,,x\n2,1,y\n", "x.csv", {}),
        ("pid,ppid,command\n1,,init\n2,1,sh\n", "x", {}),
        ("id,parent\n1,1\n2,1\n", "x", {}),
        ("id\tparent\ta\tb\tc\td\n1\t1\t5\tS\t9\tx\n2\t1\t5\tS\t9\ty\n", "x", {}),
        ('id,parent,note\n1,,"a, b\nc"\n2,1,"d\ne, f, g"\n', "x", {}),
        ("id,parent\n1.0,\n2.0,1\n", "x", {}),
        (parquet({"id": [Decimal("1.000"), Decimal(2)], "parent": [None, 1]}), "x", {}),
        (parquet(FRAME.rename_axis("id")), "x", {}),
        (parquet(FRAME), "x", {"id": "index"}),
        ('{"meta": {}, "tree": {"name": "r", "children": [{"name": "a"}]}}', "x", {}),
        ('{"roots": [{"children": [{}]}], "page": {"next": [{}]}}', "x", {}),
        ('{"old": {"children": []}, "new": {"children": [{}]}}', "x", {"at": "new"}),
        ('{"n": 2, "rows": [{"id": 1}, {"id": 2, "parent": 1}]}', "x", {"at": "rows"}),
        ('{"data": {"kids": [{"children": 3}]}}', "x", {"children": "kids"}),
        ('{"children": [{}], "extra": {"children": [{}, {}]}}', "x", {}),
        ("1 -\n2 1\n", "x.folded", {}),
        ("1 -\n2 1\n", "x.outline", {}),
        ("1 -\n2 1\n", "x.swc", {}),
        ("1 -\n2 1\n", "x.kreport", {}),
        ("1 -\n2 1\n", "x.yaml", {}),
        ('{\n  "children": [\n    {}]}', "x.outline", {}),
        ("id,parent\n1,\n2,1\n", "x.xlsx", {}),
        ("90\t9\t1\tR\t1\troot\n80\t8\t8\tD\t2\t  Bacteria\n", "x.tsv", {}),
        ("1 1 0 0 0 NaN -1\n2 3 3 4 0 NA 1\n", "x.swc", {}),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)  # fmt: skip
def test_read_rightly_and_silently(read, parent_of, content, name, options):
    assert parent_of(read(content, name, piece=40, **options)) == TWO


@pytest.mark.parametrize(
    ("text", "nodes", "message"),
    [
        (SWALLOWED, 2, ":3: .* --no-quotes"),
        (SWALLOWED.replace("\t", ","), 2, ":3: .* --no-quotes"),
        ("thread owner\n1 0\n20 1\n", 5, "'thread owner', is read as an edge"),
        ("8\t./a/b\n12\t./a\n20\t.\n", 6, "--from du"),
        ("main;parse 10\nmain;run 20\nidle 5\n", 6, "--from folded"),
        ("id,parent\nlife,\nplant,life\nfam,fam\ngen,fam\n", 4, ":4: 'fam' is its own parent"),
        ("id,parent,value\na,,1\nb,a,2\nTotal,,3\n", 3, ":4: the row 'Total'"),
        ("name,parent,no\na,7,1\nb,1,2\n", 4, "if 'name' does not hold the ids, give --id"),
        ('{"a": {"children": []}, "b": {"children": []}}', 1, "--children or --at"),
        ("<graphml><graph/></graphml>", 2, "GraphML"),
        ('<?xml version="1.0"?><nex:nexml xmlns:nex="n"/>', 1, "NeXML"),
        ("name: a\nsize: b\n", 4, "YAML"),
        ("parent,w\n-1,1\n0,2\n0,3\n", 4, "if 'w' does not hold the ids, give --id"),
        ("id,parent,name\n1,,a\n2,1,b\n9,,Total\n", 3, ":4: the row 'Total'"),
        ("path,value\na,1\na/b,2\n", 6, "--from table"),
        ("Music/a b.mp3\nMusic/c d.mp3\n", 4, "--from paths"),
        ('(S (Q "a) (N b) (Q c"))', 3, "--from treebank"),
        ("90\t9\t1\tR\t1\troot\n80\t8\t4\tD\t2\ta\n40\t4\t4\tP\t3\tb\n", 3, "no name is indented"),
    ],
)
def test_read_as_before_with_one_warning(read, text, nodes, message):
    with pytest.warns(InputWarning, match=message) as given:
        assert len(read(text, piece=1000)) == nodes
    assert len(given) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Big item 1;Item 0\nBig item 2;Item 0\n",
        "a/b a\na/c a\n",
        "a/b a\nc/d c\n",
        "a/b -\nc/d e\n",
        "a;b r 1\nc r 2\nd r 3\n",
        "path root\nlineage path\n",
        "sep=;\nAnn;Team 1\nBob;Team 1\n",
        "r -\n1 r\n2 1\n",
        "a b\n1 a\n2 a\n",
    ],
)
def test_plain_edges_raise_no_doubt(read, text):
    with warnings.catch_warnings(record=True, action="always") as given:
        assert read(text).format == "edges"
    assert not [each for each in given if "--from" in str(each) or "header" in str(each)]


@pytest.mark.parametrize(
    ("text", "name", "ids"),
    [
        ("Music\nMusic/a b\nMusic/c, d\n", "x", ["Music", "Music/a b", "Music/c, d"]),
        ('"C:\\temp\\new"\n"C:\\Users"\n', "x", ["C:\\temp\\new", "C:\\Users", "C:", "C:\\temp"]),
        ("# by find\n#a/b\nc/d\n", "x", ["#a/b", "c/d", "#a", "c"]),
        ("# by perf 6\nmain;f 1\n", "x.folded", ["main;f", "main"]),
        ("path,size,owner,mode\na/b,1,me,x\n", "x", ["a/b", "a"]),
    ],
)
def test_listings_as_they_come(read, text, name, ids):
    assert listed(read(text, name, piece=40).ids) == ids


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        ("8\ta/b\n4\ta\n", "du", ":2: 'a' is smaller than what it holds.* --value size"),
        ("(S x)\nCopyright\n", "treebank", ":2:1: this word is outside"),
    ],
)
def test_a_named_format_may_still_be_in_doubt(read, text, format, message):
    with pytest.warns(InputWarning, match=message):
        read(text, format=format)


def test_quoted_edges_are_no_stacks(read):
    assert read('"north east" sales 2\nsouth sales 3\n', "x.folded").format == "edges"


def test_the_header_of_ps(read, parent_of):
    assert parent_of(read("  PID  PPID\n    1     0\n")) == [("1", "0"), ("0", None)]


def test_quotes_as_ordinary_characters(read):
    assert listed(read('5" "a # c\n', no_quotes=True).ids) == ['5"', '"a']
    labels = listed(read(SWALLOWED, no_quotes=True).labels)
    assert labels == ["All", '"Big oak', "Elm", 'Pipe 3"']
    text = 'id\tparent\tname\n1\t\t"All"\n2\t1\t"Big" oak\n3\t1\t5" pipe\n'
    assert listed(read(text).labels) == ['"All"', '"Big" oak', '5" pipe']


@pytest.mark.parametrize(
    ("content", "name", "options", "message"),
    [
        ("L1,L2,L3\nFood,Fruit,Apple\n", "x.csv", {}, "--path L1,L2,L3"),
        ("Store,Store Manager\nLeeds,Ann\n", "x.csv", {}, "name it with --parent"),
        ("Level,Part,Qty\n0,table,1\n", "x.csv", {}, "--level Level"),
        ("parent,child,qty\nt,leg,4\nleg,screw,4\nt,top,1\ntop,screw,2\n", "x.csv", {}, "twice"),
        ("parent,value\n,5\n0,6\n0,7\n1,8\n", "x.csv", {}, "no parent has a row .* --id"),
        ('id,parent\na"b,\n', "x.csv", {}, "--no-quotes"),
        ("4\t./a\n4\t./b\n12\t.\n", "x", {}, "--from du"),
        ("1 1 0 0 0 1 -1\n2 1 0 0 0 1 1\n", "x", {}, "--from swc"),
        ("My Files/a b c\nMy Files/d\n", "x", {}, "--from paths"),
        ("Plan\n  First step\n", "x", {}, "--from outline"),
        ("Plan\n  Step\n", "x", {}, "--from outline"),
        ("2\n(a,b);\n(c,d);\n", "x.tre", {}, "name suggests --from newick"),
        ("[vdso];f 1\n[vdso];g 2\n", "x", {}, "--from folded"),
        ("path,value\na/b,1\na/b,2\n", "x", {}, "--from table"),
        ("a\n\xa0\xa0b\n  c\n", "x.outline", {}, ":2: expected an indentation of plain"),
        (".\n└── a\n    └── b\n", "x.outline", {}, ":2: expected an indentation of plain"),
        ("1 1 0,5 0,5 0 1 -1\n2 3 3,5 4,5 0 1 1\n", "x.swc", {}, ":1: the decimal mark"),
        ("id parent x y z r type\n1 -1 0 0 0 1 1\n", "x", {"format": "swc"}, "in the order"),
        ('{"id": 1}\n{"id": 2}\n', "x", {}, "JSON Lines"),
        ("# text = Hi\n1\tHi\thi\tINTJ\t_\t_\t0\troot\t_\t_\n", "x", {}, "CoNLL-U"),
        ("name: root\nchildren:\n  - name: a b c\n", "x", {}, "YAML"),
        ("- a\n- b c d\n", "x.yml", {}, "YAML"),
        ("digraph tree {\n  a -> b\n}\n", "x", {}, "DOT"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "x.csv", {}, r"\.xls\)"),
        ('{"tree": {"children": []}}', "x", {"at": "tre"}, "did you mean 'tree'"),
        ('{"tree": 3}', "x", {"at": "tree"}, ":1:10: --at must name an object"),
        ('{"kids": []}', "x", {"children": "kid"}, "did you mean 'kids'"),
        ("a b\n", "x", {"encoding": "klingon"}, "no encoding"),
        ("a b\n", "x", {"encoding": "hex"}, "no encoding"),
        (b"a \x81\n", "x", {"encoding": "utf-8"}, "byte 3 is not UTF-8"),
        ("\ufeffa é\n", "x", {"encoding": "latin-1"}, "marked as UTF-8"),
        ("東京、日本 a\n".encode("cp932"), "x", {}, "--encoding"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_an_error_names_the_cause_or_the_option(read, content, name, options, message):
    with pytest.raises((InputError, UsageError), match=message):
        read(content, name, **options)


@pytest.mark.parametrize("encoding", ["cp932", "gb18030", "iso2022_jp", "utf-16", "utf-8-sig"])
@pytest.mark.parametrize(
    "text",
    [
        "id,parent,name\n1,,日本\n2,1,東京\n",
        '<?xml version="1.0" encoding="x"?><日本><東京/></日本>',
    ],
)
def test_any_encoding_that_is_named(read, text, encoding):
    assert listed(read(text.encode(encoding), piece=50, encoding=encoding).labels) == [
        "日本",
        "東京",
    ]


def test_dot_draws_an_id_that_begins_with_a_percent_sign(read):
    drawn = b"".join(fetched(write_tree(read("%share 5%\n"), "dot").chunks)).decode()
    assert '"5%" -> "&#37;share"' in drawn
