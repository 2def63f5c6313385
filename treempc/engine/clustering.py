"""The hierarchical clustering: section 4 of the paper.

Once no node has more than t children, two steps alternate. Light subtrees become closed clusters,
after which few elements are uncoloured leaves, so few branch. The paths between those are cut into
fragments, which become open clusters. Each pair of steps divides the number of uncoloured elements
by about t = n^(δ/2) or more, and the last leaves one closed cluster per tree. A step is left out
if the forest already is what it would make it.

An element is coloured when it is a leaf below some other element: an input leaf, or a closed
cluster. It joins whichever cluster takes its parent.

O(1/δ) layers, O(log D) rounds, O(n) words.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine.contraction import Contracted, Forest, contract
from treempc.engine.cycles import CycleError
from treempc.engine.degree import reduce_degree
from treempc.engine.grouping import Grouping, light_subtrees, most_levels, path_fragments, threshold
from treempc.engine.layer import AUXILIARY, CLOSED, NODE, OPEN, Layer
from treempc.mpc import Backend, Column
from treempc.mpc.local import Local
from treempc.mpc.rows import Rows, index_type

BYTES_PER_NODE = 40
"""No run takes less: beside its input, the clustering alone peaks at 41 to 62, by shape."""


@dataclass(frozen=True, eq=False)
class Clustering:
    parent: Column
    """The forest that was clustered."""
    capacity: int
    layers: tuple[Layer, ...]
    roots: Column
    """The roots, ascending."""
    tops: Column
    """For each root, the closed cluster that holds its whole tree."""

    @property
    def backend(self) -> Backend:
        return self.parent.backend

    def clusters(self, kind: int) -> int:
        return sum(layer.size for layer in self.layers if layer.kind == kind)

    def largest_cluster(self) -> int:
        return max(mpc.total(np.maximum, layer.sizes()) for layer in self.layers)


def build_clustering(parent: Column) -> Clustering:
    """Cluster a forest of at least one node. Raises `CycleError` if it is none."""
    backend = parent.backend
    with backend.phase("cluster"):
        backend.require_memory(len(parent) * BYTES_PER_NODE, f"a tree of {len(parent):,} nodes")
        backend.size_for(len(parent))
        capacity = backend.capacity(len(parent))
        forest = _first_forest(parent.astype(index_type(len(parent))), threshold(capacity))
        kind, made, layers, finished = OPEN, {CLOSED: 0, OPEN: 0}, [], []
        while len(forest.parent):
            on_path = _paths_to_cut(forest, capacity, after=kind)
            kind = CLOSED if on_path is None else OPEN
            step = _step_on_one_machine if len(forest.parent) <= 2 * capacity else _step
            rows, numbers, forest, whole = step(capacity, made[kind], forest, on_path)
            layers.append(Layer.of(kind, made[kind], len(numbers), *rows))
            made[kind] += len(numbers)
            if len(whole[0]):
                finished.append(whole)
        roots, tops = finished[0]
        if len(finished) > 1:
            roots, tops = mpc.concat(*finished)
            roots, tops = mpc.lookup((roots, tops), mpc.order(roots))
        return Clustering(parent, capacity, tuple(layers), roots, tops)


def _first_forest(parent: Column, t: int) -> Forest:
    backend, nodes = parent.backend, len(parent)
    children, node = mpc.histogram(parent, nodes), backend.arange(nodes)
    if mpc.total(np.maximum, children) <= t:
        return Forest(parent, children, backend.full(nodes, NODE, np.int8), node, node)
    del children, node
    parent, owner = reduce_degree(parent, t)
    position = backend.arange(len(parent))
    is_node = position < nodes
    kind = mpc.where(is_node, np.int8(NODE), np.int8(AUXILIARY))
    element = mpc.where(is_node, position, position - nodes)
    return Forest(parent, mpc.histogram(parent, len(parent)), kind, element, owner)


def _paths_to_cut(forest: Forest, capacity: int, after: int) -> Column | None:
    """The elements with one uncoloured child, or `None` if it is the turn of light subtrees."""
    has_children = forest.children > 0
    coloured = mpc.histogram(mpc.where(has_children, -1, forest.parent), len(forest.parent))
    onward = forest.children - coloured
    on_path = (onward == 1) & (forest.parent >= 0)
    uncoloured, tall = mpc.count(has_children), min(most_levels(capacity), capacity)
    if uncoloured > tall * mpc.count(has_children & (onward == 0)):
        return on_path  # there are few uncoloured leaves already
    if after == CLOSED and uncoloured > tall and 2 * mpc.count(on_path) > uncoloured:
        return on_path
    return None


def _step(capacity: int, first: int, forest: Forest, on_path: Column | None) -> Contracted:
    kind = CLOSED if on_path is None else OPEN
    return contract(forest, _grouping(capacity, forest, on_path), kind, first)


def _grouping(capacity: int, forest: Forest, on_path: Column | None) -> Grouping:
    if on_path is None:
        grouping = light_subtrees(forest.parent, forest.children, capacity)
    else:
        try:
            grouping = path_fragments(forest.parent, forest.children, on_path, capacity)
        except CycleError as cycle:
            raise CycleError(mpc.row(forest.top, cycle.node)) from None
    return grouping._replace(
        level=grouping.level.astype(np.int16 if capacity < 2**15 else np.int32)
    )


def _step_on_one_machine(
    capacity: int, first: int, forest: Forest, on_path: Column | None
) -> Contracted:
    """The same step, for a forest so small that one machine takes it without asking any other."""
    together = forest.parent.backend.full(len(forest.parent), 0)
    step = partial(_at_home, capacity, first)
    return Contracted(*mpc.apply_to_groups(step, (together, (forest, on_path))))


def _at_home(capacity: int, first: int, arrays: Rows) -> Rows:
    home = Local(jobs=1)
    return home.collect(_step(capacity, first, *home.distribute(arrays)))
