"""Turning a choice of clusters into a layer, and into the smaller forest that is left.

O(1) rounds, O(n) words.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.grouping import Grouping
from treempc.engine.layer import HOLE, OPEN, Shape
from treempc.mpc import Column, rows
from treempc.mpc.rows import Array, Rows


class Forest(NamedTuple):
    """The elements that no cluster holds yet. Siblings are in order of position."""

    parent: Any
    children: Any
    """How many it has."""
    kind: Any
    element: Any
    """Its number among the elements of its kind."""
    top: Any
    """The input node at its top, or the one that the auxiliary node there is a part of."""


class Contracted(NamedTuple):
    rows: tuple[Column, Shape, Column]
    """The layer: each row's cluster, its place in that, and which element it is."""
    numbers: Column
    """The numbers of the new clusters."""
    rest: Forest
    finished: tuple[Column, Column]
    """The roots whose whole trees are now one cluster each, and those clusters."""


def contract(forest: Forest, grouping: Grouping, kind: int, first: int) -> Contracted:
    """Make clusters of a kind, numbered from `first`. Each takes the place of its top element."""
    stays = ~grouping.absorbed & ((grouping.heads < 0) | (forest.parent >= 0))
    tops, finished, (rest, heads, under) = mpc.split(
        partial(_sort_out, kind, first), forest, grouping, stays
    )
    parent = mpc.lookup(mpc.ranks(stays), rest.parent, missing=-1)
    if kind == OPEN:  # what hangs from a hole now hangs from the cluster
        top_of = mpc.scatter(parent.backend.arange(len(rest.parent)), heads, into=tops[0])
        parent = mpc.where(under >= 0, mpc.lookup(top_of, under, missing=-1), parent)
    del stays, heads, under
    layer = _lay_out(forest, grouping, *tops)
    return Contracted(layer, tops[0] + first, rest._replace(parent=parent), finished)


def _sort_out(kind: int, first: int, forest: Forest, grouping: Rows, stays: Array) -> Rows:
    """The tops of the clusters, the finished trees, and what stays."""
    heads, is_top = grouping.heads, np.flatnonzero(grouping.heads >= 0)
    whole = is_top[forest.parent[is_top] < 0]
    rest, own, under = rows.take((forest, heads, grouping.under), np.flatnonzero(stays))
    made = np.flatnonzero(own >= 0)
    rest.kind[made], rest.element[made], rest.children[made] = kind, own[made] + first, kind == OPEN
    tops = rows.take((heads, forest.kind, forest.element), is_top)
    return tops, (forest.top[whole], heads[whole] + first), (rest, own, under)


def _lay_out(
    forest: Forest, grouping: Grouping, heads: Column, top_kind: Column, top_element: Column
) -> tuple[Column, Shape, Column]:
    """Sort the tops, and the children of members, by cluster. A child is a member or the hole."""
    backend, size = heads.backend, len(heads)
    # A top is its own parent. Its other row, if it has one, is the hole of the cluster above.
    own_row = backend.arange(size).astype(forest.parent.dtype)
    tops = heads, own_row, top_element, backend.full(size, 0, grouping.level.dtype), top_kind
    kind = mpc.where(grouping.absorbed, forest.kind, HOLE)
    children = grouping.under, forest.parent + size, forest.element, grouping.level, kind
    unsorted = mpc.concat(tops, children)
    del kind, children
    everything, outside = len(unsorted[0]), mpc.count(grouping.under < 0)
    order = mpc.window(mpc.order(unsorted[0]), outside, everything)
    cluster, parent, element, level, kind = mpc.lookup(unsorted, order)
    del unsorted
    row = backend.arange(len(order))
    row_of = mpc.scatter(row, order, into=backend.full(everything, 0, row.dtype))
    above = mpc.where(level > 1, mpc.lookup(row_of, parent), mpc.run_heads(level == 0))
    return cluster, Shape(above - row, level, kind), element
