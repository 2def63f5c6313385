"""Finding the small subtrees of a forest by pointer doubling, in O(log min(D, levels)) rounds."""

import numpy as np

from treempc.mpc import primitives as mpc
from treempc.mpc.column import Column, minimum, where
from treempc.mpc.local import shortcuts
from treempc.mpc.local.shortcuts import on_local
from treempc.mpc.pointers import climb


@on_local(shortcuts.small_subtrees)
def small_subtrees(
    parent: Column, children: Column, most: int, levels: int
) -> tuple[Column, Column]:
    """For each node, the top of the largest small subtree that holds it, and its distance from it.

    A subtree is small if it has at most `most` nodes on at most `levels` levels, a power of two
    from 2. A node in none gets (-1, 0). `children` is each node's number of them.
    """
    size, ancestor = children + 1, mpc.lookup(parent, parent, missing=-1)
    counted = 2  # the levels below each node that `size` covers; `ancestor` is as far above it
    while mpc.count(ancestor >= 0):
        if counted == levels:
            size = where(mpc.occurs(ancestor, len(parent)), most + 1, size)
            break
        size = minimum(mpc.reduce_by_key(np.add, size, ancestor, into=size), most + 1)
        ancestor, counted = mpc.lookup(ancestor, ancestor, missing=-1), 2 * counted
    small = size <= most
    del size, ancestor
    top, distance = climb(where(mpc.lookup(small, parent, missing=False), parent, -1))
    return where(small, top, -1), distance.astype(np.min_scalar_type(-levels))
