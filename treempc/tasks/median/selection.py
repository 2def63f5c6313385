"""Each node takes the k-th smallest of its children's values: section 6.1 of the paper.

A node with one unknown child clamps that child's value between two known ones, and clamps compose,
so a path fragment is a clamp. But children do not merge in O(1) words, and a node may have more of
them than a machine holds. So one sort before each layer ranks the values known so far: if a node
has u unknown children, only the u + 1 known values around rank k can matter, and its cluster is
sent just those.

O(1) rounds per layer, O(n) words.
"""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import passes
from treempc.engine.clustering import Clustering
from treempc.engine.layer import CLOSED, NODE, OPEN, ByKind, Layer, Shape
from treempc.mpc import Column, Made, Table, rows
from treempc.mpc.rows import Array, Rows, extremes


class _Part(NamedTuple):
    """A node or an open cluster: it selects for one node, clamps that, and gives it to another."""

    selects: Any
    """-1 for a leaf, and for what only passes values on: auxiliary nodes, and clusters of them."""
    rank: Any
    low: Any
    high: Any
    gives_to: Any


def select_up(clustering: Clustering, values: Column, rank: Column) -> Column:
    """A leaf keeps its value; any other node takes its children's value of `rank`, from 0."""
    parent, (least, most) = clustering.parent, extremes(values.dtype)
    degree = mpc.histogram(parent, len(parent))
    is_leaf = degree == 0
    selects = mpc.where(is_leaf, -1, parent.backend.arange(len(parent)))
    low, high = mpc.where(is_leaf, values, least), mpc.where(is_leaf, values, most)
    known = mpc.select(is_leaf & (parent >= 0), (parent, values))
    parts = _Part(selects, rank, low, high, parent)
    clustering.backend.reserve(3 * rows.width(parts))
    return passes.solve(clustering, _Selection(degree, rank, known), parts)


class _Selection(passes.Problem):
    """An open cluster's label is the value that it selects. A closed cluster needs none."""

    def __init__(self, degree: Column, rank: Column, known: tuple[Column, Column]) -> None:
        self.degree, self.rank = degree, rank
        self.known = known  # (parent, value) for the children whose values have been found
        self.middles: list[tuple[Column, Table]] = []

    def summarise(self, layer: Layer, members: ByKind[Made]) -> Made:
        self.middles.append(self._middles(layer, members))
        if layer.kind == OPEN:
            return layer.apply(_clamps, members, beside=[self.middles[-1]])[0]
        summaries, found = layer.apply(_values, members, beside=[self.middles[-1]])
        self.known = mpc.concat(self.known, found)
        return summaries

    def label_top(self, summaries: Table) -> Made:
        return summaries

    def label(self, layer: Layer, members: ByKind[Made], labels: Table) -> ByKind[Made]:
        function = partial(_label, layer.kind)
        return ByKind(*layer.apply(function, members, labels, beside=[self.middles.pop()]))

    def _middles(self, layer: Layer, members: ByKind[Made]) -> tuple[Column, Made]:
        """The known values that can matter to this layer, by cluster."""
        home = self.degree.backend.full(len(self.degree), -1, layer.cluster.dtype)
        for kind in (NODE, OPEN):
            if members[kind] is not None:
                home = mpc.scatter(layer.members[kind].cluster, members[kind].selects, into=home)
        known = mpc.select(mpc.lookup(home, self.known[0]) >= 0, self.known)
        parent, value = mpc.lookup(known, mpc.order(*known))
        place = mpc.run_ranks(mpc.run_starts(parent))
        unknown = self.degree - mpc.histogram(parent, len(home))
        home, rank, unknown = mpc.lookup((home, self.rank, unknown), parent)
        matters = (rank - unknown <= place) & (place <= rank)
        if layer.kind == OPEN:
            matters &= unknown == 1  # the lowest node of a fragment selects later
        home, *middles = mpc.select(matters, (home, parent, value))
        return mpc.lookup((home, tuple(middles)), mpc.order(home))


class _Batch:
    """Some clusters, reduced to the rows that select."""

    def __init__(self, shape: Shape, nodes: _Part, open_: _Part | None, middles: Rows) -> None:
        self.shape, self.parts = shape, rows.blank(nodes, len(shape.up))
        self.parts.selects[:] = -1
        for kind, parts in ((NODE, nodes), (OPEN, open_)):
            if parts is not None:
                rows.put(self.parts, np.flatnonzero(shape.kind == kind), parts)
        self.cluster = np.cumsum(shape.level == 0) - 1
        self.active = np.flatnonzero(self.parts.selects >= 0)

        parent = np.where(shape.level == 0, -1, np.arange(len(shape.up)) + shape.up)
        taker = parent[self.active]
        while (passing := (taker >= 0) & (self.parts.selects[taker] < 0)).any():
            taker[passing] = parent[taker[passing]]  # as often as auxiliary nodes are stacked
        self.givers, self.highest = self.active[taker >= 0], self.active[taker < 0]
        self.unknown = np.bincount(taker[taker >= 0], minlength=len(parent))
        self.lowest = self.active[self.unknown[self.active] == 0]

        by_node = self.active[np.argsort(self.parts.selects[self.active])]
        owners = by_node[np.searchsorted(self.parts.selects[by_node], middles[0])]
        self.takers, self.owners, self.middles = taker[taker >= 0], owners, middles[1]

    def sweep(self) -> tuple[Array, Array]:
        """In closed clusters, what each row selects, and what it gives."""
        parts, size = self.parts, len(self.cluster)
        selected = np.zeros(size, parts.low.dtype)
        given = np.concatenate([parts.low, self.middles])
        offer = np.concatenate([self.givers, np.arange(size, len(given))])
        taker = np.concatenate([self.takers, self.owners])
        order = rows.stable_order(taker - self.shape.level[taker] * np.int64(size))
        offer, taker = offer[order], taker[order]
        borders = [*np.flatnonzero(rows.run_starts(self.shape.level[taker])), len(taker)]
        for start, stop in pairwise(borders):
            values, takers = given[offer[start:stop]], taker[start:stop]
            values = values[np.lexsort((values, takers))]
            firsts = np.flatnonzero(rows.run_starts(takers))
            at = takers[firsts]
            selected[at] = values[firsts + np.minimum(parts.rank[at], self.unknown[at])]
            given[at] = np.clip(selected[at], parts.low[at], parts.high[at])
        return selected, given[:size]

    def climb(self, bottom: Array) -> tuple[Array, Array]:
        """The same in open clusters, by a scan. `bottom` is what the lowest row of each selects."""
        parts, size, owners = self.parts, len(self.cluster), self.owners
        floor, ceiling = (np.full(size, end, bottom.dtype) for end in extremes(bottom.dtype))
        is_floor = rows.run_starts(owners) & (parts.rank[owners] > 0)
        floor[owners[is_floor]] = self.middles[is_floor]
        ceiling[owners[~is_floor]] = self.middles[~is_floor]
        # A clamp to one value forgets what is below it, so one scan serves all the clusters.
        floor[self.lowest] = ceiling[self.lowest] = bottom[self.cluster[self.lowest]]
        at = self.active
        at = at[rows.stable_order(self.cluster[at] * size - self.shape.level[at])]
        selects = floor[at], ceiling[at]
        gives = rows.prefixes(_then, _then(selects, (parts.low[at], parts.high[at])))[0]
        selected, given = np.zeros_like(floor), parts.low.copy()
        selected[at], given[at] = np.clip(np.roll(gives, 1), *selects), gives
        return selected, given


def _then(inner: Rows, outer: Rows) -> Rows:
    """One clamp for two."""
    return np.clip(inner[0], *outer), np.clip(inner[1], *outer)


def _values(shape: Shape, nodes: Rows, _: Rows, open_: Rows, middles: Rows) -> tuple[Rows, Rows]:
    """Closed clusters: all that the layers above need are the values given to nodes outside."""
    batch = _Batch(shape, nodes, open_, middles)
    leaving = batch.highest[batch.parts.gives_to[batch.highest] >= 0]
    found = batch.parts.gives_to[leaving], batch.sweep()[1][leaving]
    return np.zeros(batch.cluster[-1] + 1, bool), found


def _clamps(shape: Shape, nodes: Rows, _: Rows, open_: Rows, middles: Rows) -> tuple[Rows]:
    """Open clusters: a clamp is known by what it makes of the two extremes."""
    batch = _Batch(shape, nodes, open_, middles)
    parts, size = batch.parts, batch.cluster[-1] + 1
    dtype = parts.low.dtype
    low, high = (batch.climb(np.full(size, end, dtype))[1] for end in extremes(dtype))
    lowest, highest = batch.lowest, batch.highest
    summary = rows.blank(parts, size)
    summary.selects[:] = -1
    clamp = (parts.selects[lowest], parts.rank[lowest], low[highest], high[highest])
    rows.put(summary, batch.cluster[highest], _Part(*clamp, parts.gives_to[highest]))
    return (summary,)


def _label(
    kind: int, shape: Shape, nodes: Rows, _: Rows, open_: Rows, labels: Array, middles: Rows
) -> tuple[Rows, Rows, Rows]:
    batch = _Batch(shape, nodes, open_, middles)
    selected, given = batch.climb(labels) if kind == OPEN else batch.sweep()
    nothing = np.zeros(np.count_nonzero(shape.kind == CLOSED), bool)
    return given[shape.kind == NODE], nothing, selected[shape.kind == OPEN]
