"""Joining text along each path from a root.

Text does not fit the sweeps' arrays, so this implements Definition 1 directly. An open cluster's
summary is the text along its spine, and any cluster's label is the text above it. No machine sees
more of a node's ancestors than those in its own cluster.

O(1) rounds per layer. A row is one text, however long.
"""

import numpy as np

from treempc import mpc
from treempc.engine import passes
from treempc.engine.clustering import Clustering
from treempc.engine.layer import CLOSED, HOLE, NODE, OPEN, ByKind, Layer, Shape
from treempc.mpc import Column, Made, Table, Text
from treempc.mpc.rows import Array, Rows
from treempc.problems.levels import slots


def spell_down(clustering: Clustering, parts: Column) -> Column:
    """For each node, the parts from its root down to itself, end to end."""
    return passes.solve(clustering, _Spelling(), parts)


class _Spelling(passes.Problem):
    def summarise(self, layer: Layer, members: ByKind[Table]) -> Made:
        if layer.kind == CLOSED:  # nothing lies below it
            return layer.cluster.backend.full(layer.size, False)
        return layer.apply(_spines, members)[0]

    def label_top(self, summaries: Table) -> Made:
        return mpc.map(_nothing, summaries)

    def label(self, layer: Layer, members: ByKind[Table], labels: Table) -> ByKind[Made]:
        return ByKind(*layer.apply(_label, members, labels))


def _nothing(like: Array) -> Text:
    return Text(np.zeros(0, np.uint8), np.zeros(len(like) + 1, np.int64))


def _spines(shape: Shape, nodes: Text, _: Rows, spines: Text | None) -> tuple[Text]:
    batch = _Batch(shape, nodes, spines, _nothing(np.flatnonzero(shape.level == 0)))
    return (batch.down_to(HOLE),)


def _label(shape: Shape, nodes: Text, _: Rows, spines: Text | None, above: Text) -> Rows:
    batch = _Batch(shape, nodes, spines, above)
    return batch.down_to(NODE), batch.down_to(CLOSED), batch.down_to(OPEN)


class _Batch:
    """Whole clusters. `pieces` has the text above each, what each member adds, and then ""."""

    def __init__(self, shape: Shape, nodes: Text, spines: Text | None, above: Text) -> None:
        spines = Text.of([]) if spines is None else spines
        self.shape, self.pieces = shape, Text.concatenate([above, nodes, spines, Text.of([""])])
        self.cluster = np.cumsum(shape.level == 0) - 1
        slot = slots(shape) + len(above)
        self.piece = np.select(
            [shape.kind == NODE, shape.kind == OPEN], [slot, slot + len(nodes)], -1
        )

    def down_to(self, kind: int) -> Text:
        """The text down to each row of a kind. Only a node's own piece is a part of it."""
        shape, row = self.shape, np.flatnonzero(self.shape.kind == kind)
        borders = np.append(0, np.cumsum(shape.level[row] + 2, dtype=np.int64))
        chosen, at = np.full(borders[-1], -1), borders[1:] - 1
        chosen[borders[:-1]] = self.cluster[row]
        if kind == NODE:
            chosen[at] = self.piece[row]
        while len(going := np.flatnonzero(shape.level[row])):  # a step per piece of a text
            row, at = row[going] + shape.up[row[going]], at[going] - 1
            chosen[at] = self.piece[row]
        text = self.pieces[chosen]
        return Text(text.data, text.offsets[borders])
