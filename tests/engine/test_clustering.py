from collections import Counter, defaultdict

import numpy as np
import pytest
from trees import DELTAS, SHAPES, children, shape, side_by_side, small_trees

from treempc.engine.clustering import build_clustering
from treempc.engine.cycles import CycleError
from treempc.engine.degree import reduce_degree
from treempc.engine.grouping import threshold
from treempc.engine.layer import AUXILIARY, CLOSED, NODE, OPEN
from treempc.mpc.local import Local
from treempc.tree import shapes


def column(backend, parent):
    return backend.distribute(np.array(parent, np.int32))


def check_definitions(backend, parent):
    """Replay the layers on the degree-reduced forest, trusting nothing but who is in what."""
    clustering, n = build_clustering(column(backend, parent)), len(parent)
    reduced, _ = backend.collect(reduce_degree(clustering.parent, threshold(clustering.capacity)))
    names = [(NODE, v) if v < n else (AUXILIARY, v - n) for v in range(len(reduced))]
    above = {name: names[p] if p >= 0 else None for name, p in zip(names, reduced, strict=True)}
    largest = 0
    for layer in clustering.layers:
        holder, kinds = {}, (NODE, CLOSED, OPEN, AUXILIARY)
        for kind, members in zip(kinds, (*layer.members, layer.auxiliary), strict=True):
            for cluster, element in zip(*backend.collect(members), strict=True):
                assert (kind, element) in above and (kind, element) not in holder  # Definition 3
                holder[kind, element] = (layer.kind, layer.first + cluster)
        outgoing, incoming = defaultdict(list), Counter()
        for element, over in above.items():
            ours, theirs = holder.get(element, element), holder.get(over, over)
            if ours != theirs:
                outgoing[ours].append(theirs)
                incoming[theirs] += 1
        sizes = Counter(holder.values())
        assert len(sizes) == layer.size
        for cluster, size in sizes.items():  # Definition 2
            assert size <= clustering.capacity
            assert len(outgoing[cluster]) == 1
            assert incoming[cluster] == (layer.kind == OPEN)
        above = {element: over for element, (over,) in outgoing.items()}
        largest = max(largest, *sizes.values())
    assert above == {(CLOSED, top): None for top in backend.collect(clustering.tops)}
    assert backend.collect(clustering.roots).tolist() == [v for v in range(n) if parent[v] < 0]
    assert clustering.largest_cluster() == largest
    return clustering


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.many_runs
def test_definitions_hold_on_every_shape(make_backend, name, delta):
    clustering = check_definitions(make_backend(delta), shape(name, 600))
    assert len(clustering.layers) <= 8 / delta + 2


@pytest.mark.many_runs
def test_definitions_hold_on_all_small_trees(make_backend):
    check_definitions(make_backend(0.1), side_by_side(small_trees(8))[0])


@pytest.mark.parametrize("parent", [[-1], [-1, -1, -1], [1, -1]])
def test_the_smallest_forests_take_one_layer(backend, parent):
    assert len(check_definitions(backend, parent).layers) == 1


@pytest.mark.parametrize("delta", [0.01, 0.99])
def test_extreme_deltas(delta):
    check_definitions(Local(delta), shape("hubs", 2000))


def test_threshold_is_the_largest_that_fits():
    for capacity in range(12, 500):
        t = threshold(capacity)
        assert t * (t + 1) <= capacity < (t + 1) * (t + 2)


def test_degree_reduction_keeps_the_order_of_siblings(backend):
    parent = shape("hubs", 300)
    reduced, owner = (
        a.tolist() for a in backend.collect(reduce_degree(column(backend, parent), 3))
    )
    below = children(reduced)
    assert max(map(len, below)) <= 3
    for v, expected in enumerate(children(parent)):
        found = below[v]
        while any(c >= len(parent) for c in found):
            assert {owner[c] for c in found} == {v}
            found = [grandchild for c in found for grandchild in below[c]]
        assert found == expected


@pytest.mark.parametrize("length", [1, 2, 7, 200])
def test_a_cycle_is_named_by_a_node_on_it(backend, length):
    rng = np.random.default_rng(length)
    ring = [(v + 1) % length for v in range(length)]
    hanging = [int(rng.integers(v)) if v % 2 else 0 for v in range(length, length + 100)]
    parent = np.array([*ring, *hanging, -1])
    backwards = np.where(parent < 0, -1, len(parent) - 1 - parent)[::-1]
    with pytest.raises(CycleError) as caught:
        build_clustering(column(backend, backwards))
    assert len(parent) - 1 - caught.value.node < length


@pytest.mark.parametrize("name", shapes.SHAPES)
def test_clusters_are_full_and_layers_few(name):
    parent = shapes.shuffled(shapes.parent_array(name, 2**16), np.random.default_rng(0))
    clustering = build_clustering(column(Local(), parent))
    assert len(clustering.layers) <= 5
    assert 256 / 2 <= clustering.largest_cluster() <= 256


def test_auxiliary_nodes_are_numbered_step_by_step_and_hub_by_hub(backend):
    """Saved clusterings name them by these numbers."""
    reduced, owner = backend.collect(reduce_degree(column(backend, [-1, 0, *[1, 0] * 3, 0]), 2))
    assert reduced.tolist() == [-1, 9, 12, 9, 12, 10, 13, 10, 11, 14, 14, 15, 1, 1, 0, 0]
    assert owner.tolist()[9:] == [0, 0, 0, 1, 1, 0, 0]
