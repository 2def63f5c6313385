"""The two passes: section 5 of the paper.

Upward, layer by layer, each cluster is summarised from the summaries of its members. Then the edge
that leaves each tree is labelled. Downward, each cluster knows the labels of its outgoing edge and
its incoming one, and labels everything inside. The engine knows no more about a problem than that:
it is the paper's Definition 1.

O(1) rounds per layer, O(n) words.
"""

from abc import ABC, abstractmethod

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.engine.layer import CLOSED, OPEN, ByKind, Layer
from treempc.mpc import Column, Made, Table, Text, rows


class Problem(ABC):
    """Definition 1, a layer at a time. `Layer.apply` runs a function on whole clusters.

    `members` holds the data of the layer's nodes and the summaries of its member clusters, or
    `None` for a kind of which there are none so far. A method may call further primitives first.
    """

    @abstractmethod
    def summarise(self, layer: Layer, members: ByKind[Table]) -> Made:
        """A row of O(1) words for each cluster."""

    @abstractmethod
    def label_top(self, summaries: Table) -> Made:
        """A label for each tree, from its summary. Trees are in the order of their roots."""

    @abstractmethod
    def label(self, layer: Layer, members: ByKind[Table], labels: Table) -> ByKind[Made]:
        """Given a label for each cluster, one for each member. A node's label is the result."""


def solve(clustering: Clustering, problem: Problem, data: Table) -> Made:
    """Run both passes over a table with a row per node, and return a row per node."""
    with clustering.backend.phase("solve"):
        summaries, members = _upward(clustering, problem, data)
        top = problem.label_top(mpc.lookup(summaries, clustering.tops))
        del summaries
        return _downward(clustering, problem, members, top)


def summarise(clustering: Clustering, problem: Problem, data: Table) -> Made:
    """Run the upward pass alone, and return each tree's summary, in the order of the roots."""
    with clustering.backend.phase("solve"):
        return mpc.lookup(_upward(clustering, problem, data)[0], clustering.tops)


def _upward(
    clustering: Clustering, problem: Problem, data: Table
) -> tuple[Made, list[ByKind[Made]]]:
    known: list[Table] = [data, None, None]  # by kind of element
    members = []
    for layer in clustering.layers:
        fetched = (_fetch(t, who.element) for t, who in zip(known, layer.members, strict=True))
        members.append(ByKind(*fetched))
        new, old = problem.summarise(layer, members[-1]), known[layer.kind]
        known[layer.kind] = new if old is None else mpc.concat(old, new)
    return known[CLOSED], members


def _downward(
    clustering: Clustering, problem: Problem, members: list[ByKind[Table]], top: Table
) -> Made:
    labels = {CLOSED: _store(top, clustering.tops, None, clustering.clusters(CLOSED)), OPEN: None}
    results = []
    for layer in reversed(clustering.layers):
        ours = mpc.window(labels[layer.kind], layer.first, layer.first + layer.size)
        inside = problem.label(layer, members.pop(), ours)
        for kind in (CLOSED, OPEN):
            if len(element := layer.members[kind].element):
                size = clustering.clusters(kind)
                labels[kind] = _store(inside[kind], element, labels[kind], size)
        if len(node := layer.members.nodes.element):
            results.append((inside.nodes, node))
    return mpc.permute(*mpc.concat(*results))


def _fetch(table: Table, index: Column) -> Made:
    return None if table is None else mpc.lookup(table, index)


def _store(table: Table, index: Column, into: Table, size: int) -> Made:
    if into is None:
        into = rows.each(lambda column: _blank(column, size), table)
    return mpc.scatter(table, index, into)


def _blank(like: Column, size: int) -> Column:
    if like.is_text:
        return like.backend.generate(size, _empty_strings)
    return like.backend.full(size, np.zeros(like.shape[1:], like.dtype))


def _empty_strings(start: int, stop: int) -> Text:
    return Text(np.zeros(0, np.uint8), np.zeros(stop - start + 1, np.int64))
