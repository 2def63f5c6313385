import random
from pathlib import Path

import pytest

from treempc.errors import InputWarning
from treempc.formats import READABLE, WRITABLE, write_tree
from treempc.io.chunks import fetched


def written(tree, format):
    return b"".join(fetched(write_tree(tree, format).chunks)).decode()


@pytest.mark.parametrize(
    ("text", "format", "expected"),
    [
        ("1 4\n2 3\n5 4\n4 3", "parents", "4 3 - 3 4"),
        ("1 4\n2 3\n5 4\n4 3", "dfs", "- 1 1 3 3"),
        ("1 4\n2 3\n5 4\n4 3", "parens", "(()(()()))"),
        ("((()())())", "dfs", "- 1 2 2 1"),
        ("((()())())", "bfs", "- 1 1 2 2"),
    ],
)
def test_the_papers_examples(read, text, format, expected):
    assert written(read(text), format) == expected.replace(" ", "\n") + "\n"


@pytest.mark.filterwarnings("ignore:parens cannot hold")
@pytest.mark.parametrize(("size", "trees"), [(1, 1), (40, 1), (25, 4)])
@pytest.mark.many_runs
def test_round_trips_keep_the_tree_and_the_order_of_siblings(read, parent_of, backend, size, trees):
    rng = random.Random(size)
    lines = [f"n{i} " + (f"n{rng.randrange(i)}" if i >= trees else "-") for i in range(size)]
    tree = read("\n".join(rng.sample(lines, size)))
    pairs, shape = parent_of(tree), written(tree, "parens")
    for format in WRITABLE:
        if format == "dot" or (format == "xml" and trees > 1):
            continue
        chunks, new_ids = write_tree(tree, format)
        again = read(
            b"".join(fetched(chunks)), format=format if format in READABLE else "table", piece=50
        )
        old = [node for node, _ in pairs]
        new = old if new_ids is None else map(str, backend.collect(new_ids).tolist())
        renamed = dict(zip(old, new, strict=True))
        assert dict(parent_of(again)) == {renamed[c]: renamed.get(p) for c, p in pairs}
        if format != "edges" or trees == 1:  # roots without a row move to the end
            assert written(again, "parens") == shape


def test_edges_keep_text(read):
    text = '"a b"\t"-"\t1.50\n"#"\t"say ""x"""\n"x\ny"\t"-"\t007\n"-"\t-\t"1,5"\nalone\t-\n'
    assert written(read(text), "edges") == text


def test_a_root_with_children_and_no_value_has_no_row(read):
    assert written(read("2 1\n1 -"), "edges") == "2\t1\n"


def test_written_values_follow_their_edges(read):
    assert written(read("a b 1\na c 2", undirected=True), "edges") == "b\ta\t1\nc\ta\t2\n"


def test_written_values_of_nodes_stay(read):
    assert written(read("a b", values="a 5", root="a"), "edges") == "a\t-\t5\nb\ta\n"


def test_lost_values_warn_once(read):
    with pytest.warns(InputWarning, match="parens cannot hold the input's values") as caught:
        written(read("a b 1"), "parens")
    assert len(caught) == 1


@pytest.mark.parametrize("format", ["parents", "bfs", "dfs", "parens"])
def test_samples(read, format):
    path = Path(__file__).parents[2] / "samples" / f"small.{format}"
    assert written(read(path.read_bytes(), path.name), format).split() == path.read_text().split()
