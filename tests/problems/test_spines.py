"""Open clusters whose spines are many sections long, against sequential twins."""

from statistics import median_low

import numpy as np
import pytest
from trees import children, make_tree, preorder, solve, weights

from treempc.engine.layer import OPEN
from treempc.mpc.local import Local
from treempc.problems.traversal import traverse
from treempc.tree.shapes import shuffled


@pytest.fixture(params=[0.5, 0.7, 0.95], scope="module")
def tall(request):
    """A path with leaves, small subtrees and some hubs on either side, and values with ties."""
    rng, nodes, spine = np.random.default_rng(0), 6000, 3000
    parent = np.arange(-1, nodes - 1)
    parent[spine:] = rng.integers(spine, size=nodes - spine)
    parent[-600:-200], parent[-200:] = np.arange(spine, spine + 400), rng.integers(3, size=200) * 99
    parent, values = shuffled(parent, rng).tolist(), weights(nodes, low=0, high=3)
    tree = make_tree(Local(request.param, jobs=1, block=300), parent, values)
    spines = [
        layer.shape.level.data.max() for layer in tree.clustering.layers if layer.kind == OPEN
    ]
    assert max(spines) > 32
    return tree, parent, values


def test_siblings_keep_their_order(tall):
    tree, parent, _ = tall
    assert np.argsort(traverse(tree.clustering).preorder.data).tolist() == preorder(parent)


def test_ties_are_broken_alike_on_both_sides_of_a_cut(tall):
    tree, parent, values = tall
    taken, left = list(values), [0] * len(parent)
    for v in reversed(preorder(parent)[1:]):
        taken[parent[v]] += left[v]
        left[parent[v]] += max(taken[v], left[v])
    columns, value = solve("maxis", tree)
    chosen, root = columns["selected"], parent.index(-1)
    assert not any(chosen[v] and chosen[p] for v, p in enumerate(parent) if p >= 0)
    assert value == np.dot(chosen, values) == max(taken[root], left[root])


def test_medians(tall):
    tree, parent, _ = tall
    below, expected = children(parent), weights(len(parent), low=-999, high=999)
    found = solve("median", make_tree(tree.backend, parent, expected))[0]["median"]
    for v in reversed(preorder(parent)):
        if below[v]:
            expected[v] = median_low(expected[child] for child in below[v])
    assert found == expected
