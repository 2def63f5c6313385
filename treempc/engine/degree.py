"""Degree reduction: section 4.4 of the paper.

A node with more than t children hands them, t at a time and in order, to new auxiliary nodes, which
become its children instead. Each step divides the degree by t, so O(1/δ) steps suffice. One sort
brings siblings together, and they stay together from step to step.

O(1) rounds, fewer than n auxiliary nodes.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.mpc import Column, rows
from treempc.mpc.rows import Array


class _Crowd(NamedTuple):
    """The children of the hubs, which are the nodes with too many. Siblings are side by side."""

    child: Any
    hub: Any
    degree: Any
    rank: Any


def reduce_degree(parent: Column, t: int) -> tuple[Column, Column]:
    """The new parents, auxiliary nodes last, and the node that each row is, or is a part of.

    Siblings stay in order of position. Saved clusterings rely on the numbers of auxiliary nodes:
    they go step by step, and within a step by hub.
    """
    size, node = len(parent), parent.backend.arange(len(parent))
    degree = mpc.lookup(mpc.histogram(parent, size), parent, missing=0)
    crowded = mpc.select(degree > t, (node, parent, degree))
    if not rows.count(crowded):
        return parent, node
    child, hub, degree = mpc.lookup(crowded, mpc.order(crowded[1]))
    crowd = _Crowd(child, hub, degree, mpc.run_ranks(mpc.run_starts(hub)))
    del crowded, child, hub, degree
    forest, moves = [(parent, node)], []
    while len(crowd.child):
        auxiliary = mpc.scan(np.add, (crowd.rank % t == 0).astype(parent.dtype)) + (size - 1)
        moves.append((auxiliary, crowd.child))
        hubs, crowd = mpc.split(partial(_handed_over, t), crowd, auxiliary)
        forest.append((hubs, hubs))
        size += len(hubs)
    parent, owner = mpc.concat(*forest)
    return mpc.scatter(*mpc.concat(*moves), into=parent), owner


def _handed_over(t: int, crowd: _Crowd, auxiliary: Array) -> tuple[Array, _Crowd]:
    """The hub of each new auxiliary node, and those of them that are still too many."""
    new = rows.take(crowd._replace(child=auxiliary), np.flatnonzero(crowd.rank % t == 0))
    new = new._replace(degree=-(-new.degree // t), rank=new.rank // t)
    return new.hub, rows.take(new, np.flatnonzero(new.degree > t))
