import numpy as np
import pytest
from trees import SHAPES, preorder, shape

from treempc import mpc
from treempc.mpc.local import Local
from treempc.mpc.pointers import climb, rank_chains
from treempc.mpc.subtrees import small_subtrees


def both_routes(function, pointer, *arguments):
    """The result on `local`, after checking that the primitives alone give the very same."""
    with Local(jobs=2, block=100) as local:
        column = local.distribute(np.array(pointer, np.int32))
        if function is small_subtrees:
            arguments = (mpc.histogram(column, len(column)), *arguments)
        fast = np.array(local.collect(function(column, *arguments)))
        plain = np.array(local.collect(function.__wrapped__(column, *arguments)))
        if function is rank_chains:
            plain = np.array(local.collect(climb.__wrapped__(column)))
    np.testing.assert_array_equal(fast, plain, strict=True)
    return fast.tolist()


@pytest.mark.parametrize("name", SHAPES)
def test_climb_and_small_subtrees(name):
    parent = shape(name, 1500)
    top, depth, size = list(range(1500)), [0] * 1500, [1] * 1500
    edges = [(v, parent[v]) for v in preorder(parent) if parent[v] >= 0]
    for v, p in edges:
        top[v], depth[v] = top[p], depth[p] + 1
    height = [1] * 1500
    for v, p in reversed(edges):
        size[p], height[p] = size[p] + size[v], max(height[p], height[v] + 1)
    assert both_routes(climb, parent) == [top, depth]
    for most, levels in ((4, 8), (5, 2), (8, 4), (33, 16), (1500, 4)):
        top = [v if size[v] <= most and height[v] <= levels else -1 for v in range(1500)]
        depth = [0] * 1500
        for v, p in edges:
            if top[p] >= 0:
                top[v], depth[v] = top[p], depth[p] + 1
        assert both_routes(small_subtrees, parent, most, levels) == [top, depth]


@pytest.mark.parametrize("seed", range(5))
def test_chains_and_cycles(seed):
    rng = np.random.default_rng(seed)
    pointer = rng.permutation(3000)
    pointer[rng.integers(3000, size=seed**2)] = -1
    top, distance = both_routes(rank_chains, pointer)
    assert -1 in top
    for v, p in enumerate(pointer):
        if p < 0:
            assert (top[v], distance[v]) == (v, 0)
        else:
            assert (top[v], distance[v]) == (top[p], distance[p] + 1 if top[p] >= 0 else 0)
