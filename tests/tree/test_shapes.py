"""The generated shapes."""

import numpy as np
import pytest

from treempc.errors import UsageError
from treempc.tree.shapes import SHAPES, parent_array, shuffled


def depths(parent):
    def depth(node):
        return 0 if parent[node] < 0 else 1 + depth(parent[node])

    return sorted(map(depth, range(len(parent))))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_size_is_one_tree_and_shuffling_keeps_its_depths(shape):
    for nodes in range(1, 30):
        parent = parent_array(shape, nodes, seed=nodes)
        assert len(parent) == nodes and parent[0] == -1
        assert all(0 <= parent[node] < node for node in range(1, nodes))
        assert depths(shuffled(parent, np.random.default_rng(0))) == depths(parent)


@pytest.mark.parametrize(
    ("shape", "parents"),
    [
        ("path", [0, 1, 2, 3, 4, 5]),
        ("star", [0, 0, 0, 0, 0, 0]),
        ("binary", [0, 0, 1, 1, 2, 2]),
        ("caterpillar", [0, 1, 2, 0, 1, 2]),
        ("broom", [0, 1, 2, 3, 3, 3]),
        ("spider", [0, 0, 1, 2, 3, 4]),
    ],
)
def test_fixed_shapes(shape, parents):
    assert parent_array(shape, 7).tolist() == [-1, *parents]


def test_layered_trees_have_exactly_their_height():
    for height in range(1, 20):
        assert depths(parent_array("layered", 20, height=height))[-1] == height
    for shape, height in [("layered", 0), ("layered", 20), ("path", 19)]:
        with pytest.raises(UsageError, match="height"):
            parent_array(shape, 20, height=height)
