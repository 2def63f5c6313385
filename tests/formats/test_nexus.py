import random
import warnings

import dendropy
import pytest

from treempc.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")

NAMES = ["Homo_sapiens", "'two words'", "'it''s; (odd), [very]'", "é", "'end;'", "x9", "'='"]
GAPS = [" ", "\r\n", "\t", " [it's; [a (nested), [deep] ';] comment] ", "[tree t = (a,b);] "]
OTHER = "begin mine; text 'begin trees; tree x = (a,b);' (1,2) [;]; end;"


def content(tree):
    parent, labels, values = tree.backend.collect((tree.parent, tree.labels, tree.values))
    return parent.tolist(), labels.tolist(), values and values.tolist()


def trees(commands, before=""):
    return f"#NEXUS\n{before}begin trees;\n{commands}\nend;\n"


def newick(rng, tips):
    length = rng.choice([[], [":", "0.25"], [":", "1e-2"]])
    if len(tips) == 1:
        return [tips[0], *length]
    at = rng.randrange(1, len(tips))
    inner = [*newick(rng, tips[:at]), ",", *newick(rng, tips[at:])]
    return ["(", *inner, ")", rng.choice(["", "1", "2"]), *length]


def random_file(rng):
    words = ["#nexus", "BEGIN", "TAXA", ";", f"dimensions ntax={len(NAMES)};", "TaxLabels", *NAMES]
    words += [";", "END", ";", OTHER]
    for _ in range(rng.randint(1, 3)):
        names = rng.sample(NAMES, len(NAMES))
        numbers = [str(at + 1) for at in range(len(names))]
        keys = rng.choice([numbers, [f"k{number}" for number in numbers], names])
        words += ["Begin", "trees", ";"]
        if keys is not names and (keys is not numbers or rng.random() < 0.7):
            entries = (word for entry in zip(keys, names, strict=True) for word in (",", *entry))
            words += ["translate", *list(entries)[1:], ";"]
        for _ in range(rng.randint(1, 3)):
            words += [rng.choice(["TREE", "tree *"]), rng.choice(["a", "'b = (c);'"]), "=", "[&R]"]
            words += [*newick(rng, rng.sample(keys, rng.randint(2, 6))), ":3", ";"]
            if words[-4] == ":":
                del words[-2]
        words += [rng.choice(["end", "ENDBLOCK"]), ";"]
    return "".join(word + rng.choice(GAPS) for word in words)


@pytest.mark.parametrize("seed", range(9))
def test_trees_are_those_of_dendropy(read, seed):
    text = random_file(random.Random(seed))
    found = dendropy.TreeList.get(data=text, schema="nexus", preserve_underscores=True)
    nodes = [node for tree in found for node in tree.preorder_node_iter()]
    parent, labels, values = content(read(text, piece=[13, 60, 9999][seed % 3]))
    assert parent == [nodes.index(n.parent_node) if n.parent_node else -1 for n in nodes]
    assert labels == [n.taxon.label if n.taxon else n.label or "" for n in nodes]
    assert [float(value) if value else None for value in values] == [n.edge_length for n in nodes]


@pytest.mark.many_runs
def test_neither_trees_nor_comments_have_a_deepest_level(read):
    deep = "[" * 700 + "'" + "]" * 700
    text = trees(f"translate 1 a; {deep} tree t = {'(' * 900}1{deep}{')' * 900};")
    assert content(read(text, piece=300)) == (list(range(-1, 900)), [""] * 900 + ["a"], None)


def test_annotations_are_columns(read):
    text = trees('tree t [&lnP=-5] = [&R] (a[&r={1,2},s="x,y"]:[&t=[1,2]]1,b)[&r=3];')
    tree = read(text)
    columns = {name: tree.backend.collect(cells).tolist() for name, cells in tree.columns.items()}
    assert columns == {
        "lnP": ["-5", "", ""], "r": ["3", "{1,2}", ""], "s": ["", "x,y", ""], "t": ["", "[1,2]", ""]
    }  # fmt: skip


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("a.nwk", trees("tree t=(a,b);"), "nexus"),
        ("a.tre", "[by hand]" + trees("tree t=(a,b);"), "nexus"),
        ("a.nex", "begin trees; tree t=(a,b); end;", "nexus"),
        ("a.nex", "(a,b);", "newick"),
        ("a", "#NEXUS\nbegin root\n", "edges"),
    ],
)
@pytest.mark.many_runs
def test_detection(read, name, text, format):
    assert read(text, name).format == format


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("#NEXUS\nbegin data; matrix a ACGT; end;", None, "holds no tree"),
        (trees("tree t (a,b);"), 3, "expected TREE, a name and ="),
        (trees("tree t = (a,(b,c);"), 3, "never closed"),
        (trees("translate 1 a\n2 b; tree t = (1,2);"), 3, "a key, a name and a comma"),
        (trees("translate 1 a,\n1 b; tree t = (1,2);"), 4, "the key '1' twice"),
        (trees("[a [b]\ntree t = (1,2);"), 3, "comment is never closed"),
    ],
)
@pytest.mark.many_runs
def test_errors_name_the_line(read, text, line, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("text", "labels", "message"),
    [
        (trees("translate 1 f(x),; tree t = (1,2)1;"), ["1", "f(x)", "2"], "has the tip '2'"),
        (trees("tre s = (c,d); tree t = (a,b);"), ["", "a", "b"], ":3: the command 'tre'"),
        (trees("tree t = (a,b);")[:-5], ["", "a", "b"], "no END"),
    ],
)
@pytest.mark.many_runs
def test_doubts_are_warned_of(read, text, labels, message):
    with pytest.warns(InputWarning, match=message):
        assert content(read(text))[1] == labels


def test_a_file_that_is_cut_short_is_never_read_in_silence(cli):
    text = trees("translate 1 a, 2 b; tree s = (1,2); tree t = (2:1.5,1);").rstrip()
    for size in range(20, len(text) - 1):
        with warnings.catch_warnings(action="default"):
            assert cli("info", input=text[:size]).stderr, text[:size]


@pytest.mark.parametrize("piece", [9, 999])
def test_a_run_of_skipped_trees_gets_one_warning(read, piece):
    text = trees("tree t = (a,b);", before="tree u = (c,d); tree v = (e,f); tree w = (g,h);")
    with pytest.warns(InputWarning, match="'tree' is skipped") as given:
        assert len(read(text, piece=piece)) == 3
    assert len(given) == 1
