from statistics import median_low

import numpy as np
import pytest
from trees import (
    DELTAS,
    SHAPES,
    children,
    make_tree,
    preorder,
    shape,
    side_by_side,
    small_trees,
    solve,
    weights,
)

from treempc.errors import InputWarning
from treempc.mpc.local import Local


def check(backend, parent, values):
    below, expected = children(parent), list(values)
    for v in reversed(preorder(parent)):
        if below[v]:
            known = [expected[child] for child in below[v] if expected[child] is not None]
            expected[v] = median_low(known) if known else None
    at_roots = [expected[v] for v, p in enumerate(parent) if p < 0]
    tree = make_tree(backend, parent, ["" if x is None else str(x) for x in values])
    assert solve("median", tree) == (
        {"median": expected},
        at_roots if at_roots[1:] else at_roots[0],
    )


def test_all_small_trees(make_backend):
    forest = side_by_side(small_trees())[0]
    check(make_backend(0.1), forest, weights(len(forest)))


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.many_runs
@pytest.mark.slow
def test_shapes(make_backend, name, delta):
    check(make_backend(delta), shape(name, 200), weights(200, low=-99, high=99))


@pytest.mark.parametrize("name", SHAPES)
def test_large_shapes(name):
    check(Local(block=1000), shape(name, 20_000), [w / 2 for w in weights(20_000, high=9999)])


@pytest.mark.parametrize("seed", range(20))
def test_hubs_whose_children_are_found_on_different_layers(seed):
    rng, parent, hubs = np.random.default_rng(seed), [-1], [0]
    while len(parent) < 1500:
        parent.append(hubs[-min(int(rng.geometric(0.5)), len(hubs))])
        parent += range(len(parent) - 1, len(parent) - 1 + rng.choice([0, 0, 0, 1, 5, 30]))
        if rng.random() < 0.08:
            hubs.append(len(parent) - 1)
    check(Local(0.1 + seed / 40), parent, weights(len(parent), seed, high=999))


@pytest.mark.many_runs
def test_missing_leaves_are_skipped(backend):
    values = [None if w < 0 else w for w in weights(200, low=-50, high=50)]
    with pytest.warns(InputWarning, match="leaves"):
        check(backend, shape("random", 200), values)


def test_inner_nodes_need_no_value_and_extremes_are_values():
    check(Local(), [-1, 0, 0, 0, 1], [None, None, 2**63 - 1, 1 - 2**63, 2**63 - 1])
