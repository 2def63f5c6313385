"""Turning a choice of clusters into a layer, and into the smaller forest that is left.

O(1) rounds, O(n) words.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.grouping import Grouping
from treempc.engine.layer import HOLE, OPEN, Shape, clusters_of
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
        top_of = mpc.scatter(parent.backend.arange(len(parent)), heads, into=tops[0])
        parent = mpc.where(under >= 0, mpc.lookup(top_of, under, missing=-1), parent)
        tops = mpc.permute(tops, tops[0])  # only light subtrees are numbered by their positions
    joining = grouping.under, grouping.level, grouping.absorbed
    del stays, heads, under, grouping
    row, count, unsorted = _lay_out(forest, tops, *joining)
    del joining
    # Each cluster's rows fill up in order, so sending them misses the cache less than fetching.
    shape, element = mpc.scatter(unsorted, row, into=mpc.window(unsorted, 0, count))
    del row, unsorted
    layer = clusters_of(shape), shape, element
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
    forest: Forest, tops: tuple[Column, ...], under: Column, level: Column, absorbed: Column
) -> tuple[Column, int, tuple[Shape, Column]]:
    """Sort the tops, and the children of members, by cluster. A child is a member or the hole.

    Returns the row of each top and then each element, or -1; the number of rows; and their cells.
    """
    numbers, top_kind, top_element = tops
    backend, size = numbers.backend, len(numbers)
    everything, outside = size + len(forest.parent), mpc.count(under < 0)
    order = mpc.window(mpc.order(mpc.concat(numbers, under)), outside, everything)
    row = mpc.scatter(backend.arange(len(order)), order, backend.full(everything, -1, order.dtype))
    del order
    # A top is its own parent. Its other row, if it has one, is the hole of the cluster above.
    parent, kind = mpc.map(
        partial(_as_child, size), forest.parent, forest.kind, under, level, absorbed
    )
    up = mpc.lookup(row, mpc.concat(numbers, parent)) - row
    del parent
    tops = backend.full(size, 0, level.dtype), top_kind, top_element
    level, kind, element = mpc.concat(tops, (level, kind, forest.element))
    return row, everything - outside, (Shape(up, level, kind), element)


def _as_child(
    tops: int, parent: Array, kind: Array, under: Array, level: Array, absorbed: Array
) -> tuple[Array, Array]:
    """The parent, counted among the tops and then the elements, and the kind."""
    above = rows.choose(level == 1, under, parent + tops)
    return above, rows.choose(absorbed, kind, HOLE)
