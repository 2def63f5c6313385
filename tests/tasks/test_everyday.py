"""The tasks about shape, shares, ancestors and distances, each against its definition."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush

import numpy as np
import pytest
from trees import (
    children,
    make_tree,
    preorder,
    shape,
    side_by_side,
    small_trees,
    solve,
    weights,
)

from treempc.errors import InputError, InputWarning
from treempc.mpc import Text, open_backend
from treempc.tasks.lca.range_minima import range_minima
from treempc.tree.names import Names


def downwards(parent, step):
    """`step` takes a node and its parent's result, or `None` at a root."""
    found = [None] * len(parent)
    for v in preorder(parent):
        found[v] = step(v, found[parent[v]] if parent[v] >= 0 else None)
    return found


def upwards(parent, step):
    """`step` takes a node and its children's results."""
    found, below = [None] * len(parent), children(parent)
    for v in reversed(preorder(parent)):
        found[v] = step(v, [found[child] for child in below[v]])
    return found


def with_gaps(values, seed):
    keep = np.random.default_rng(seed).random(len(values)) < 0.3
    return [value if kept else None for value, kept in zip(values, keep, strict=True)]


def with_values(tree, values):
    cells = Text.of("" if value is None else str(value) for value in values)
    return replace(tree, values=tree.backend.distribute(cells), known_clustering=tree.clustering)


def with_marks(tree, share):
    marks = (np.random.default_rng(len(tree)).random(len(tree)) < share).tolist()
    column = tree.backend.distribute(Text.of("yes" if mark else "" for mark in marks))
    return replace(tree, columns={"mark": column}, known_clustering=tree.clustering), marks


def check_shape(tree, parent):
    leaves = upwards(parent, lambda _, below: sum(below) or 1)
    heights = upwards(parent, lambda _, below: max(below, default=-1) + 1)
    assert solve("leaves", tree) == ({"leaves": leaves}, children(parent).count([]))
    assert solve("height", tree) == ({"height": heights}, max(heights))
    below, steps = children(parent), {"left": [0] * len(parent), "right": [0] * len(parent)}
    stack = [("left", v) for v, p in enumerate(parent) if p < 0][::-1]
    for step in range(1, 2 * len(parent) + 1):
        side, v = stack.pop()
        steps[side][v] = step
        if side == "left":
            stack += [("right", v), *(("left", child) for child in below[v][::-1])]
    assert solve("nested-set", tree) == (steps, 2 * len(parent))


def check_shares(tree, parent):
    values = weights(len(parent), low=-50, high=50)
    sums = upwards(parent, lambda v, below: values[v] + sum(below))
    assert solve("own-value", with_values(tree, sums)) == ({"own": values}, sum(values))
    some = [values[0], *with_gaps(values[1:], 1)]
    sums = upwards(parent, lambda v, below: (some[v] or 0) + sum(below))
    counts = upwards(parent, lambda v, below: (some[v] is not None) + sum(below))
    means = [total / count if count else None for total, count in zip(sums, counts, strict=True)]
    given = [value for value in some if value is not None]
    with pytest.warns(InputWarning, match="skip"):
        found = solve("subtree-mean", with_values(tree, some))
    assert found == ({"mean": means}, sum(given) / len(given))


def check_products(tree, parent):
    factors = [(-1, None, 1)[w % 3] for w in weights(len(parent))]
    factors[:: len(parent) // 20] = [3] * len(factors[:: len(parent) // 20])
    products = downwards(parent, lambda v, above: (above or 1) * (factors[v] or 1))
    assert solve("path-product", with_values(tree, factors)) == (
        {"product": products},
        max(products),
    )


def check_ancestors(tree, parent):
    roots = downwards(parent, lambda v, above: v if above is None else above)
    assert solve("root", tree) == ({"root": roots}, parent.count(-1))
    marked, marks = with_marks(tree, 0.2)
    found = downwards(parent, lambda v, above: v if marks[v] else above)
    expected = {"ancestor": found}, len(found) - found.count(None)
    assert solve("ancestor", marked, where=("mark=yes",)) == expected
    words = with_gaps([f"w{v}" for v in range(len(parent))], 2)
    found = downwards(parent, lambda v, above: words[v] or above)
    expected = {"inherited": found}, len(found) - found.count(None)
    assert solve("inherit", with_values(tree, words)) == expected


def check_lineage(tree, parent):
    labels = [label or "" for label in with_gaps([f"é{v}" for v in range(len(parent))], 3)]
    tree = replace(tree, labels=tree.backend.distribute(Text.of(labels)))
    paths = downwards(
        parent, lambda v, above: (above + "; " if above else "") + (labels[v] or str(v))
    )
    most = max(path.count("; ") for path in paths) + 1
    assert solve("lineage", tree, glue="; ") == ({"lineage": paths}, most)


def check_xpath(tree, parent):
    rank = {v: at for at, v in enumerate(preorder(parent))}
    parent = [rank.get(parent[v], -1) for v in rank]
    tags, seen, steps = ["abc"[w % 3] for w in weights(len(parent))], Counter(), []
    for family in zip(parent, tags, strict=True):
        seen[family] += 1
        steps.append(f"/{family[1]}[{seen[family]}]")
    columns = {"tag": tree.backend.distribute(Text.of(tags))}
    tree = replace(make_tree(tree.backend, parent), format="xml", columns=columns)
    paths = downwards(parent, lambda v, above: (above or "") + steps[v])
    assert solve("xpath", tree) == ({"xpath": paths}, max(path.count("/") for path in paths))


def check_nearest(tree, parent):
    """Dijkstra's search from all marked nodes at once. Lengths of 0 make for many ties."""
    lengths, below = weights(len(parent), low=0, high=3), children(parent)
    for share in (0.02, 0.3):
        marked, marks = with_marks(with_values(tree, lengths), share)
        nodes, distances = [None] * len(parent), [None] * len(parent)
        heap = [(0, v, v) for v, mark in enumerate(marks) if mark]
        while heap:
            distance, source, v = heappop(heap)
            if v >= 0 and nodes[v] is None:
                nodes[v], distances[v] = source, distance
                heappush(heap, (distance + lengths[v], source, parent[v]))
                for child in below[v]:
                    heappush(heap, (distance + lengths[child], source, child))
        assert solve("nearest", marked, where=("mark=yes",)) == (
            {"nearest": nodes, "distance": distances},
            max((d for d in distances if d is not None), default=None),
        )


def check_lca(tree, parent):
    random, lengths = np.random.default_rng(4), weights(len(parent))
    depth = downwards(parent, lambda _, above: (above or 0) + 1)
    walk = preorder(parent)
    pairs = random.integers(0, len(parent), (100, 2)).tolist()
    close = range(0, len(walk), len(walk) // 200 + 1)
    pairs += [(walk[at], walk[at - step]) for at in close for step in (0, 1, 3)]
    expected = {"first": [], "second": [], "lca": [], "distance": []}
    for a, b in pairs:
        row, distance = [str(a), str(b)], 0
        while a != b:
            a, b = (a, b) if a >= 0 and (b < 0 or depth[a] >= depth[b]) else (b, a)
            a, distance = parent[a], distance + lengths[a]
        row += [None, None] if a < 0 else [a, distance]
        for column, cell in zip(expected.values(), row, strict=True):
            column.append(cell)
    assert solve("lca", with_values(tree, lengths), pairs=named(tree, pairs)) == (
        expected,
        len(pairs),
    )


def named(tree, pairs):
    cells = tuple(Text.of(map(str, names)) for names in zip(*pairs, strict=True))
    return Names(tree.backend.distribute(cells), None)


CHECKS = [check for name, check in list(globals().items()) if name.startswith("check_")]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.many_runs
def test_all_small_trees_side_by_side(backend, check):
    parent = side_by_side(small_trees(6))[0]
    check(make_tree(backend, parent), parent)


@pytest.mark.parametrize("name", ["path", "star", "caterpillar", "random", "hubs", "forest"])
@pytest.mark.parametrize("check", CHECKS)
def test_many_layers(name, check):
    parent = shape(name, 400)
    check(make_tree(open_backend("local", 0.1), parent), parent)


@pytest.mark.parametrize("name", ["path", "star", "caterpillar"])
@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.slow
def test_large_trees(name, check):
    spelt_out = check in (check_lineage, check_xpath) and name != "star"
    parent = shape(name, 2000 if spelt_out else 10_000)
    check(make_tree(open_backend("local"), parent), parent)


@pytest.fixture
def rows(cli):
    """The cells that `solve` prints after `node`, with a blank between them."""

    def run(text, *words):
        done = cli("solve", *words, input=text)
        assert done.exit_code == 0, done.stderr
        return [" ".join(line.split("\t")[1:]) for line in done.stdout.splitlines()]

    return run


@pytest.fixture
def pairs(tmp_path):
    def file(text):
        (tmp_path / "pairs").write_text(text)
        return "--pairs", tmp_path / "pairs"

    return file


def chain(*values):
    return "".join(f"n{v} {f'n{v - 1}' if v else '-'} {value}\n" for v, value in enumerate(values))


def test_decimals_are_exact(rows, pairs):
    text = chain("0.3", "0.1", "0.2")
    assert rows(text, "own-value") == ["own", "0.2", "-0.1", "0.2"]
    assert rows(text, "subtree-mean") == ["mean", "0.2", "0.15", "0.2"]
    assert rows(text, "path-product") == ["product", "0.3", "0.03", "0.006"]
    assert rows(text, "nearest", "--where", "id=n0")[1:] == ["n0 0", "n0 0.1", "n0 0.3"]
    assert rows(text, "lca", *pairs("n2 n0\n"))[1:] == ["n0 n0 0.3"]


@pytest.mark.many_runs
def test_a_mean_takes_integers_whose_sum_would_wrap(backend):
    assert solve("subtree-mean", make_tree(backend, [-1, 0, 0], [2**62] * 3))[1] == 2**62


@pytest.mark.many_runs
def test_products_of_integers_are_exact_until_they_are_floats(backend):
    largest = make_tree(backend, [-1, 0], [-(7**2), (2**63 - 1) // 7**2])
    assert solve("path-product", largest) == ({"product": [-49, 1 - 2**63]}, -49)
    with pytest.warns(InputWarning, match="node '1' is too large for 64-bit integers"):
        assert solve("path-product", make_tree(backend, [-1, 0], [2**32, 2**31]))[1] == 2.0**63


@pytest.mark.parametrize("first", [1e-300, 0.0])
def test_a_product_overflows_only_where_a_node_does(first):
    backend, values = open_backend("local", 0.1), [first, *[1e10] * 60]
    found = solve("path-product", make_tree(backend, list(range(-1, 60)), values))[0]["product"]
    exact = [float(math.prod(map(Fraction, values[: v + 1]))) for v in range(61)]
    assert found == pytest.approx(exact, rel=1e-13, abs=0)
    with pytest.raises(InputError, match="node '31' is too large for floating point"):
        solve("path-product", make_tree(backend, list(range(-1, 60)), [1.0, *values[1:]]))


@pytest.mark.many_runs
def test_short_distances_far_from_the_root_are_not_rounded_away(backend):
    tree = make_tree(backend, [-1, 0, 1, 1], [0, 1e15 / 3, 1e-7 / 3, 2e-7 / 3])
    distance = pytest.approx(1e-7, rel=1e-9)
    assert solve("lca", tree, pairs=named(tree, [(2, 3)]))[0]["distance"] == [distance]
    assert solve("nearest", tree, where=("id=2",))[0]["distance"][3] == distance


def test_columns_of_ids_are_followed_by_labels(rows, pairs):
    text = "((A:1,'B b':2)X:3,C:4)Y;(D:1)Z;"
    assert rows(text, "root")[::6] == ["label root root_label", "Z 6 Z"]
    found = rows(text, "ancestor,nearest", "--where", "label=X")
    assert found[0] == "label ancestor ancestor_label nearest nearest_label nearest_distance"
    assert found[4:7] == ["B b 2 X 2 X 2", "C   2 X 7", "Z     "]
    assert rows(text, "lca", *pairs("A\tB b\nC\tA\nA\tD\n")) == [
        *("second lca lca_label distance", "B b 2 X 3", "A 1 Y 8", "D   ")
    ]


def test_ids_are_text_in_json(cli):
    done = cli("solve", "root", "--format", "jsonl", input="2 1\n")
    assert '{"node": "2", "root": "1"}\n' in done.stdout


def test_xpaths_select_their_elements(cli):
    from lxml import etree

    text = '<a xmlns:p="u"><b/><p:b><node label="x"/></p:b><!-- --><b n="1"><c/>t<c/></b></a>'
    lines = cli("solve", "xpath", "--label", "@n", input=text).stdout.splitlines()[1:]
    document = etree.fromstring(text)
    found = [document.xpath(line.split("\t")[-1], namespaces={"p": "u"}) for line in lines]
    assert found == [[element] for element in document.iter(etree.Element)]


@pytest.mark.parametrize(
    ("text", "words", "status", "message"),
    [
        ("a b\n", "xpath", 2, "xpath needs XML"),
        ("<a><b/></a>", "xpath --root 2", 2, "leave out --root"),
        ("a b\n", "nearest", 2, "nearest needs --where"),
        (
            "a b 1\nc b -0.5\n",
            "nearest --where id=a",
            1,
            ":2: the edge above node 'c' has the value -0.5",
        ),
        (chain(*[1] * 12_000), "lineage", 1, ":12000: the lineage column would take"),
        ("a b\n", "ancestor --where id=c", 0, "no node meets --where 'id=c'"),
        ("a b\n", "inherit", 0, "no values to inherit"),
    ],
    ids=range(7),
)
def test_what_cannot_be_answered(cli, text, words, status, message):
    done = cli("solve", *words.split(), input=text)
    assert done.exit_code == status and message in done.stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a b\nb a\na z\n", "pairs:3: --pairs 'z' is not a node"),
        ("x\ty\na\tb\n", "if this row is a header, remove it"),
        ("a\t\tb\n", "pairs:1:4: a field is empty; each line needs all its names"),
        ("a b\na\tb\n", "pairs:1: expected 2 names but found 1; this file is split at tabs"),
    ],
)
def test_a_wrong_pair_is_placed(cli, pairs, text, said):
    done = cli("solve", "lca", *pairs(text), input="a b\n")
    assert done.exit_code == 1 and said in done.stderr


def test_pairs_are_named_once_for_several_values(cli, pairs):
    text = "id,parent,km,min\na,,,\nb c,a,2,3\n"
    done = cli("solve", "lca", *pairs('"a"\t"b c"\n'), "--value", "km,min", input=text)
    assert done.stdout.split("\n")[:2] == [
        "first\tsecond\tlca_km\tlca_distance_km\tlca_min\tlca_distance_min",
        "a\tb c\ta\t2\ta\t3",
    ]


@pytest.mark.parametrize("longest", [3, 3000])
@pytest.mark.many_runs
def test_range_minima(make_backend, longest):
    backend, random = make_backend(0.2), np.random.default_rng(0)
    values, first = random.permutation(3000), random.integers(0, min(5 * longest, 3000), 1000)
    last = np.minimum(first + random.integers(0, longest, 1000), 2999)
    found = backend.collect(range_minima(*backend.distribute((values, first, last))))
    assert found.tolist() == [values[a : b + 1].min() for a, b in zip(first, last, strict=True)]


def test_many_pairs_on_a_few_nodes_fit_the_machines():
    tree = make_tree(open_backend("simulate"), list(range(-1, 499)))
    found, _ = solve("lca", tree, pairs=named(tree, [(7, 9), (499, 3)] * 5000))
    assert (found["lca"], found["distance"]) == ([7, 3] * 5000, [2, 496] * 5000)


def test_lineages_in_the_ncbi_taxonomy(cli, data):
    done = cli(
        "solve", "lineage", data / "nodes.dmp", "--join", data / "names.dmp", "--label", "name"
    )
    lineages = dict(line.split("\t")[::2] for line in done.stdout.splitlines())
    assert len(lineages) == 1 + 16_388
    assert lineages["561"] == (
        "root/cellular organisms/Bacteria/Proteobacteria/Gammaproteobacteria/Enterobacterales/"
        "Enterobacteriaceae/Escherichia"
    )
