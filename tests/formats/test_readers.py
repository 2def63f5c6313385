import random
import re
import warnings

import pytest

from treempc.errors import InputError, InputWarning, UsageError
from treempc.formats import write_tree

PAPER = [("1", "4"), ("2", "3"), ("5", "4"), ("4", "3"), ("3", None)]


@pytest.mark.parametrize(
    "text",
    [
        "1 4\n2 3\n5 4\n4 3\n",
        '# a "tree\n\n1,4,\n,,\n 2 , 3 # two\n"5"\t4\n4 3\n3 -',
        "1 4\n2 3\n5 4\n4 3\n3 3\n",
        "[(1,4), (2,3), (5,4), (4,3)]",
        "[\n ('1', '4'),\n ('2', '3'), # (\n ('5', '4'), ('4', '3'),\n]\n",
    ],
)
def test_edges(read, parent_of, text):
    assert parent_of(read(text)) == PAPER


def test_parent_first(read, parent_of):
    assert parent_of(read("4 1\n3 2\n4 5\n3 4\n- 3", parent_first=True)) == PAPER


def test_ids_are_text(read, parent_of):
    tree = read('7 1\n007 1\n+7 7\nNA "-"\n-0 0\n99999999999999999999 7')
    assert [node for node, _ in parent_of(tree)] == [
        "7", "007", "+7", "NA", "-0", "99999999999999999999", "1", "-", "0"
    ]  # fmt: skip
    assert not read("1 -4\n1234567890123456789 1").ids.is_text


@pytest.mark.parametrize(
    ("text", "base", "first"),
    [
        ("4 3 - 3 4", None, 1),
        ("[4, 3, 0,\n3, 4]", None, 1),
        ("3\n2\n-1\n2\n3", None, 0),
        ("3 2 2 2 3", 0, 0),
        ("4 3 3 3 4", 1, 1),
    ],
)
def test_arrays(read, parent_of, text, base, first):
    above = [None if p is None else str(p + first) for p in (3, 2, None, 2, 3)]
    assert parent_of(read(text, base=base)) == [(str(i + first), p) for i, p in enumerate(above)]


@pytest.mark.parametrize("text", ["- - 1 2 3", "- 1 1 - 4"])
def test_a_bfs_forest_goes_by_level_or_by_tree(read, text):
    assert len(read(text, format="bfs")) == 5


@pytest.mark.parametrize(
    ("text", "format"),
    [("( ) ()", "parens"), ("-", "parents"), ("- 1", "parents"), ("2 1", "edges"),
     ("2 1 5", "edges"), ("0\n1", "parents"), ("[0]", "parents"), (" <a/>", "xml")],
)  # fmt: skip
def test_detection(read, text, format):
    assert read(text).format == format


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("", "x", "x: the input is empty"),
        ("# nothing\n \n", "x", "empty"),
        ("[]", "x", "empty"),
        ("a b\nc d\na e\nf b", "x", "x:3: node 'a' has two parents, 'b' on line 1 and 'e' on "
         "line 3; if the edges have no direction, use --undirected (read as edges"),
        ("r a\nr b", "x", "use --parent-first"),
        ("a b\na c\nb c", "x", "on line 2 (read as"),
        ("a b\na b", "x", "same row twice, on line 1 and line 2"),
        ("a -\na b", "x", "is a root on line 1 but has the parent 'b' on line 2"),
        ("x r\na b\nb a", "x", "x:2: not a tree: the parents form a cycle, 'a' -> 'b' -> 'a'"),
        ("a b\nc\n", "x", "x:2: expected `child parent [value]` but found 1 field, 'c'"),
        ("a b\nc b 1 5", "x", "x:2: expected `child parent [value]` but found 4 fields"),
        ("a,b\nb,,5", "x", "x:2:4: a field is empty"),
        ("a,b\n,b,5", "x", "x:2:2: a field is empty"),
        ('a b\nb ""', "x", "x:2: an id is empty"),
        ("a b\n- b", "x", "x:2: - stands for no parent"),
        ('a b\nc "d\ne f', "x", "x:2:3: this quote is never closed"),
        ('a b\n5" b\n6" b', "x", "x:2:2: a quote in the middle"),
        ("[(1,2), (3,2)", "x", "the list ends too early"),
        ("[(1,2), 3, (4,2)]", "x", "x:1:9: the list is broken"),
        ("- 1 1 9", "x", "x:1:7: the parent of node 4 is 9, which is out of range"),
        ("- 1 1 x", "x", "position or -, but found 'x' (read as parents"),
        ("1 1 1 2", "x", "give --base"),
        ("[0,1,,1]", "x", "a field is empty"),
        ("[[0,1],[1,1]]", "x", "x:1:2: unexpected ["),
        ("[0,1", "x", "never closed"),
        ("- 1 2 1", "x.bfs", "x.bfs:1:7: not in BFS order: node '4', a child of '1', must come"),
        ("- 1 1 2", "x.dfs", "x.dfs:1:7: not in DFS order: node '4', a child of '2', must come"),
        ("2 -", "x.dfs", "comes before its parent"),
        ("(()\n))", "x", "x:2:2: unbalanced parentheses: this ) closes nothing"),
        ("()(()", "x", "x:1:3: unbalanced parentheses: this ( is never closed"),
        ("\ufeff(é)", "x.parens", "x.parens:1:2: expected ( or ) but found 'é'"),
        ("(a,b))c;", "x", "newick"),
        ("(a b", "x", "read as sexpr"),
        ('[{"id": 1}', "x", "read as json"),
        ("id,Parent_ID\n1,2\n1,3", "x", "read as table"),
        ("1,2", "x.CSV", "table"),
    ],
)  # fmt: skip
def test_bad_input(read, text, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        write_tree(read(text, name), "edges")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 0 1", "--base"),
        ("a b\nF C#", "input:2: # begins"),
        ("source,target\na,source", "header"),
    ],
)
def test_warnings(read, text, message):
    with pytest.warns(InputWarning, match=message) as caught:
        read(text)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "option"),
    [("()", {"parent_first": True}), ("a b", {"base": 0}), ("-", {"id": "v"})],
)
def test_an_option_of_another_format_is_refused(read, text, option):
    with pytest.raises(UsageError, match="applies to"):
        read(text, **option)


def test_undirected_nodes_follow_their_edges(read, parent_of):
    text = "b a\nc b\nc d\nx y\nz -"
    assert parent_of(read(text, undirected=True)) == [
        ("a", "b"), ("c", "b"), ("d", "c"), ("y", "x"), ("z", None), ("b", None), ("x", None)
    ]  # fmt: skip
    assert parent_of(read(text, undirected=True, root="d"))[:3] == [
        ("a", "b"), ("b", "c"), ("c", "d")
    ]  # fmt: skip
    assert parent_of(read("r -\na r", undirected=True)) == [("r", None), ("a", "r")]


def test_rooting_other_formats(read, parent_of):
    assert parent_of(read("(()())", root="3")) == [("1", "3"), ("2", "1"), ("3", None)]
    assert parent_of(read("[2, 3, 0]", undirected=True)) == [("1", None), ("2", "1"), ("3", "2")]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2", {"root": "02"}, "--root '02' is not a node"),
        ("a b\nb a", {"undirected": True}, "repeated or on a cycle"),
        ("a b\nb a", {"root": "a"}, "'a' -> 'b' -> 'a'"),
        ("[2, 3, 1, 1]", {"undirected": True}, "'1' -> '2' -> '3' -> '1'"),
    ],
)
def test_bad_rooting(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.many_runs
def test_damaged_input_is_read_or_refused(read):
    rng = random.Random(2)
    samples = ['a b 1\n"c d",b\nb -\n', "[(1,4), (2,4)]", "[0, 1, 1, 2]", "(()())"]
    refused = 0
    for _ in range(200):
        text = list(rng.choice(samples))
        for _ in range(2):
            text[rng.randrange(len(text))] = rng.choice(["", *"[](),-#\"' \n019é"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                assert len(read("".join(text)))
            except InputError:
                refused += 1
    assert 0 < refused < 200
