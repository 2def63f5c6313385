import json
import random
import re
import warnings

import dendropy
import pytest

from treempc.errors import InputError, InputWarning
from treempc.formats import write_tree
from treempc.io.chunks import fetched

pytestmark = pytest.mark.filterwarnings("ignore:the output leaves out")

NAMES = ["", "a", "Homo_sapiens", "two words", "it's", "(x,y):z;", "[no comment]", "é\n", "''"]
GAPS = ["", "", " ", "\r\n", "\t", "[it's (a, b); c:d]", "[&&NHX:S=human:B=90]\n"]


def content(tree):
    parent, labels, values = tree.backend.collect((tree.parent, tree.labels, tree.values))
    return parent.tolist(), labels.tolist(), values and values.tolist()


def written(tree):
    return b"".join(fetched(write_tree(tree, "newick").chunks)).decode()


def forest(rng):
    """Random text, and the parents, labels and values that it stands for."""
    parent, labels, values, tokens = [], [], [], []

    def node(above, depth):
        me, label = len(parent), rng.choice(NAMES[above < 0 :])
        value = rng.choice(["", "1", "-2.5E-3"]) if me else "0.5"
        parent.append(above), labels.append(label), values.append(value)
        for child in range(children := rng.randrange(4) if depth < 3 else 0):
            tokens.append("," if child else "(")
            node(me, depth + 1)
        plain = re.fullmatch(r"[\w ]*", label) and rng.random() < 0.7
        tokens.extend([")" * (children > 0), label if plain else "'%s'" % label.replace("'", "''")])  # noqa: UP031
        tokens.extend([":", value] * (bool(value) or rng.random() < 0.2))

    for _ in range(rng.randint(1, 3)):
        node(-1, 0)
        tokens.append(";")
    return "".join(rng.choice(GAPS) + t for t in [*tokens, ""]), (parent, labels, values)


@pytest.mark.parametrize("seed", range(12))
def test_any_spelling_reads_and_writes_back(read, seed):
    text, expected = forest(random.Random(seed))
    tree = read(text, "tree.nwk", piece=[3, 11, 999][seed % 3])
    assert content(tree) == expected
    assert content(read(written(tree), "tree.nwk", piece=40)) == expected


@pytest.mark.many_runs
def test_depth_is_no_limit(read):
    text = "(" * 3000 + "a" + ")" * 3000 + ";\n"
    tree = read(text, piece=1000)
    assert content(tree) == (list(range(-1, 3000)), [""] * 3000 + ["a"], None)
    assert written(tree) == text


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("(a,\n(b,c);", (1, 1), "never closed"),
        ("(a,b));", (1, 6), "closes nothing"),
        ("(a;b);", (1, 2), "still open"),
        ("(a,b),c;", (1, 5), "outside all parentheses"),
        ("(a,b)\n(c,d);", (2, 1), "expected a comma or a semicolon"),
        ("(a(b));", (1, 3), "expected a comma or a semicolon"),
        ("(a\nb,c);", (2, 1), "expected a comma"),
        ("(a:1:2);", (1, 5), "second colon"),
        ("(a,\n b:x1);", (2, 4), "'x1' is not a number"),
        ("(a:1 2);", (1, 4), "'1 2' is not a number"),
        ("(a,'Bob,c);", (1, 4), "quote is never closed"),
        ("(Bob 's,Al's);", (1, 6), "only a part"),
        ("('a' 'b');", (1, 2), "only a part"),
        ("(a[x,b);", (1, 3), "comment is never closed"),
        ("(a],b);", (1, 3), "closes no comment"),
        ("(a,b);\nhello", (2, 1), "ends with a semicolon"),
        ("[nothing];", (None, None), "empty"),
    ],
)
def test_errors_name_line_and_column(read, text, place, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text, "tree.nwk", piece=3)
    assert (caught.value.line, caught.value.column) == place


@pytest.mark.parametrize("piece", [3, 100])
def test_a_name_that_double_quotes_do_not_hold_together_is_warned_of(read, piece, recwarn):
    assert len(read("""("a b":1,'"c',d"e)[,"x,];""", "tree.nwk", piece=piece)) == 4
    assert not recwarn.list
    with pytest.warns(InputWarning, match="tree.nwk:1:4: double quotes"):
        assert len(read('(a,"Homo, sp":1);', "tree.nwk", piece=piece)) == 4


def test_a_missing_last_semicolon_is_warned_of(read):
    with pytest.warns(InputWarning, match="no semicolon"):
        assert content(read("(a,b)", "tree.nwk")) == ([-1, 0, 0], ["", "a", "b"], None)


@pytest.mark.many_runs
def test_damaged_text_is_refused_or_read_alike_in_any_pieces(read):
    rng = random.Random(0)
    for _ in range(40):
        text, outcomes = list(forest(rng)[0][:80] + ");"), []
        text[rng.randrange(len(text))] = rng.choice(["", *"(),:;'[] x\0"])
        for piece in (5, 999):
            try:
                with warnings.catch_warnings(action="ignore"):
                    outcomes.append(content(read("".join(text), "tree.nwk", piece=piece)))
            except InputError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1]


def test_lengths_stay_with_their_branches_under_a_new_root(read):
    assert written(read("((a:1,b:2)c:3)d:0;", root="3")) == "((d:3,b:2)c:1)a;\n"


def test_ids_become_names_and_only_numbers_become_lengths(read):
    with pytest.warns(InputWarning, match="leaves out 1, first 'x' of node 'b'"):
        assert written(read("a r 1.50\nb r x")) == "(a:1.50,b)r;\n"


def test_no_values_gives_unit_weights(cli):
    for options, value in (([], 7), (["--no-values"], 2)):
        run = cli("solve", "longest-path", "--summary", *options, input="(a:3,b:4);")
        assert f'"value": {value}}}' in run.stdout


def columns(tree):
    return {name: tree.backend.collect(cells).tolist() for name, cells in tree.columns.items()}


@pytest.mark.parametrize("piece", [1, 4, 99])
def test_a_quote_within_a_name_is_an_apostrophe(read, piece):
    tree = read("(d'Azur:1,'x,''y':2,Hawai'i [it's],5')O'Neil's;", piece=piece)
    assert content(tree)[1] == ["O'Neil's", "d'Azur", "x,'y", "Hawai'i", "5'"]


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("input", "[&R] ((a:1,b:2):1,c:3);", "newick"),
        ("input", "[(a comment)]\n[another]\n(a,b);[the end]", "newick"),
        ("input", "[(1,2), (3,2)]", "edges"),
        ("a.treefile", "(a,b); [the end]", "newick"),
        ("a.nw", "a;\n", "newick"),
        ("a.tre", "(a,b (c d))", "sexpr"),
        ("a.tre", "a b\n", "edges"),
    ],
)
@pytest.mark.many_runs
def test_detection(read, name, text, format):
    assert read(text, name).format == format


@pytest.mark.parametrize("piece", [5, 999])
def test_annotations_are_columns(read, piece):
    text = (
        '[&R] [&w=1] (a:1[&&NHX:S=x y:GO=GO:42:E=],[&S = "p,q" ,flag, r={{1,2},3}]b[no=note]:2,'
        "(c:[&r=5]3)'[&in=name]'[&&NHX:S=a=b%3A%41]);[&late=1]"
    )
    tree = read(text, piece=piece)
    assert columns(tree) == {
        "w": ["1", "", "", "", ""],
        "S": ["", "x y", "p,q", "a=b:%41", ""],
        "GO": ["", "GO:42", "", "", ""],
        "E": [""] * 5,
        "r": ["", "", "{{1,2},3}", "", "5"],
    }


@pytest.mark.many_runs
def test_annotations_are_read_only_when_used(read, monkeypatch):
    monkeypatch.delattr("treempc.formats.newick.nhx.read")
    assert len(read("(a[&x=1],b);")) == 3
    assert not read("[&R] (a[x=1],b);").columns


@pytest.mark.many_runs
def test_a_repeated_key_is_warned_of(read):
    with pytest.warns(InputWarning, match="input:2: this node has 'x' more than once"):
        assert columns(read("(a,\nb[&x=1]:2[&x=3]);")) == {"x": ["", "", "1"]}


def test_any_text_is_kept_as_nhx_and_reads_back(read):
    cells = ["plain words", "", "a:b=c,(d);[e]\\", "50% %3A %25 %", " é\r\n\0'\" "]
    nodes = [{"name": "n", "k:=": cell, "x": "1" * bool(cell)} for cell in cells]
    tree = read(json.dumps(nodes[0] | {"children": nodes[1:]}))
    text = b"".join(fetched(write_tree(tree, "newick", ["*"]).chunks)).decode()
    assert text.endswith(")n[&&NHX:k%3A%3D=plain words:x=1];\n")
    assert columns(read(text, piece=20)) == {"k:=": cells, "x": ["1", "", "1", "1", "1"]}
    theirs = dendropy.Tree.get(data=text, schema="newick", suppress_leaf_node_taxa=True)
    assert [node.annotations.get_value("x") for node in theirs] == ["1", None, "1", "1", "1"]


def test_a_numeric_annotation_is_offered_as_the_values(cli):
    text = "(a[&&NHX:n=2],b[&&NHX:n=3])[&&NHX:n=4];"
    assert "--value n" in cli("solve", "subtree-sum", input=text).stderr
    run = cli("solve", "subtree-sum", "--value", "n", "--summary", input=text)
    assert (json.loads(run.stdout)["value"], run.stderr) == (9, "")


def test_support_stays_with_its_branch_only_if_asked(read):
    text = "((C,D)10,(A,(B,X)30)20,E);"
    with pytest.warns(InputWarning, match="such as '20'.*--support"):
        assert written(read(text, root="9")) == "(((((C,D)10,E),A)20,B)30)X;\n"
    with warnings.catch_warnings(action="error"):
        assert written(read(text, root="9", support=True)) == "(((((C,D)10,E)20,A)30,B))X;\n"
        read(text, root="E")
        read("((C,D)10,(A,B)Apes,E);", root="C")
        read("((3,4)2,5)1;", root="3")
    with pytest.warns(InputWarning, match="root's label 'R'"):
        assert written(read("((a,b)9,c)R;(d)S;", root="2", support=True)) == "((c)9,a,b);\n(d)S;\n"


@pytest.mark.parametrize("length", [".", "1.2.3", "1e", "-", "1" * 20 + "e999"])
def test_what_only_looks_like_a_length_is_left_out(cli, length):
    run = cli("convert", "--to", "newick", input=f"a r {length}\nb r .5\nc r 1e-3")
    assert run.stdout == "(a,b:.5,c:1e-3)r;\n"
