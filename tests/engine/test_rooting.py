"""Rooting and re-rooting, against a sequential search."""

from itertools import combinations, product

import numpy as np
import pytest

from treempc.engine.cycles import CycleError
from treempc.engine.rooting import EdgeCycleError, orient, reroot
from treempc.mpc.simulate import Simulator

SHAPES = {
    "path": lambda v, rng: v - 1,
    "star": lambda v, rng: 0,
    "caterpillar": lambda v, rng: (v - 1) // 2 * 2,
    "random": lambda v, rng: rng.integers(v),
    "forest": lambda v, rng: -1 if rng.random() < 0.1 else rng.integers(max(v - 3, 0), v),
}


def shuffled_forest(shape, nodes, rng):
    name = rng.permutation(nodes)
    parent = np.full(nodes, -1, np.int32)
    for v in range(1, nodes):
        above = SHAPES[shape](v, rng)
        parent[name[v]] = name[above] if above >= 0 else -1
    return parent


def shuffled_edges(parent, rng):
    edges = np.array([(v, p) for v, p in enumerate(parent) if p >= 0]).reshape(-1, 2)
    return rng.permuted(rng.permutation(edges), axis=1).tolist()


def search(edges, roots):
    """The parent of each node that can be reached, trying `roots` in order."""
    neighbours, parent = {}, {}
    for a, b in edges:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    for root in roots:
        waiting = [(root, -1)]
        while waiting:
            node, above = waiting.pop()
            if node not in parent:
                parent[node] = above
                waiting += [(other, node) for other in neighbours.get(node, [])]
    return parent


def check(backend, edges, nodes):
    def on_cycle(row):
        return edges[row][1] in search(edges[:row] + edges[row + 1 :], [edges[row][0]])

    a, b = backend.distribute(tuple(np.array(edges, np.int32).reshape(-1, 2).T))
    parent = search(edges, [node for edge in edges for node in edge])
    if len(edges) == sum(above >= 0 for above in parent.values()):
        assert backend.collect(orient(a, b, nodes)).tolist() == [parent[a] == b for a, b in edges]
    else:
        with pytest.raises(EdgeCycleError) as caught:
            orient(a, b, nodes)
        assert on_cycle(caught.value.edge)
        del caught  # its traceback keeps columns, which simulated machines are charged for


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("nodes", "delta"), [(1, 0.5), (2, 0.5), (150, 0.25), (400, 0.5)])
def test_trees_are_rooted_at_their_first_node(make_backend, shape, nodes, delta):
    rng = np.random.default_rng(nodes)
    backend = make_backend(delta)
    backend.size_for(nodes)
    check(backend, shuffled_edges(shuffled_forest(shape, nodes, rng), rng), nodes)


@pytest.mark.many_runs
def test_every_list_of_three_edges_on_three_nodes(backend):
    for size in 1, 2, 3:
        for edges in product([(0, 0), (0, 1), (1, 0), (1, 2), (2, 0)], repeat=size):
            check(backend, list(edges), 3)


@pytest.mark.many_runs
def test_every_graph_on_four_nodes(backend):
    for size in range(7):
        for edges in combinations(combinations(range(4), 2), size):
            check(backend, list(edges), 4)


@pytest.mark.parametrize(
    "edges",
    [
        [(5, 0), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4), (4, 6)],
        [(5, 6), (2, 0), (0, 1), (0, 1), (0, 1), (1, 3)],
    ],
)
def test_cycles_that_leave_a_component_with_a_single_tour(backend, edges):
    check(backend, edges, 7)


@pytest.mark.parametrize("seed", range(12))
def test_the_named_edge_lies_on_a_cycle(backend, seed):
    rng = np.random.default_rng(seed)
    edges = shuffled_edges(shuffled_forest("random", 30, rng), rng)
    edges += rng.integers(0, 30, (1 + seed % 3, 2)).tolist()
    check(backend, rng.permutation(edges).tolist(), 30)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("nodes", [1, 2, 8, 65])
def test_reroot(backend, shape, nodes):
    rng = np.random.default_rng(nodes)
    old = shuffled_forest(shape, nodes, rng)
    for root in rng.permutation(nodes)[:8].tolist():
        new = search(shuffled_edges(old, rng), [root, *np.flatnonzero(old < 0)])
        parent, edge = backend.collect(reroot(backend.distribute(old), root))
        assert parent.tolist() == [new[v] for v in range(nodes)]
        owners = [-1 if p < 0 else v if old[v] == p else p for v, p in enumerate(parent)]
        assert edge.tolist() == owners


@pytest.mark.parametrize(
    ("parent", "cycle"), [([0], {0}), ([1, 0], {0, 1}), ([1, 2, 3, 4, 5, 6, 5, -1], {5, 6})]
)
def test_reroot_names_a_node_on_a_cycle_above(backend, parent, cycle):
    with pytest.raises(CycleError) as caught:
        reroot(backend.distribute(np.int32(parent)), 0)
    assert caught.value.node in cycle


def test_the_rounds_of_reroot_depend_on_the_depth_alone():
    def rounds(nodes, depth):
        backend = Simulator()
        backend.size_for(nodes)
        reroot(backend.distribute(np.minimum(np.arange(nodes), depth) - 1), depth)
        return backend.machines.rounds

    assert rounds(2**14, 15) <= rounds(2**10, 15) < rounds(2**10, 255) < 2.5 * rounds(2**10, 15)
