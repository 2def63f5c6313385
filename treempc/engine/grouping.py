"""Choosing the clusters of one layer: sections 4.2 and 4.3 of the paper.

The paper puts t uncoloured elements in a cluster, in case each has t coloured leaves. We count the
leaves that each really has, and fill the cluster to its capacity.

O(log D) rounds, O(n) words.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.cycles import CycleError
from treempc.mpc import Column
from treempc.mpc.pointers import rank_chains
from treempc.mpc.rows import Array
from treempc.mpc.subtrees import small_subtrees


class Grouping(NamedTuple):
    """Each element's part in the new clusters, which are numbered from 0."""

    heads: Column
    """The cluster that it is the top of, or -1."""
    under: Column
    """Its parent's cluster, or -1."""
    level: Column
    """Its level in the parent's cluster."""
    absorbed: Column
    """Whether it is a member of the parent's cluster, and not that cluster's hole."""


def threshold(capacity: int) -> int:
    """The paper's n^(δ/2): the largest t with t(t + 1) ≤ capacity."""
    return (math.isqrt(4 * capacity + 1) - 1) // 2


def most_levels(capacity: int) -> int:
    """The levels that a light subtree may have: a power of two above t.

    It is solved level by level, so what is taller and thin is better cut into fragments.
    """
    return 1 << min(max(threshold(capacity), 63), capacity).bit_length()


def light_subtrees(parent: Column, children: Column, capacity: int) -> Grouping:
    """A subtree that fits a cluster is light. Each largest one becomes a cluster, if uncoloured."""
    top, level = small_subtrees(parent, children, capacity, most_levels(capacity))
    absorbed = level > 0
    is_top = (top >= 0) & ~absorbed & ((children > 0) | (parent < 0))
    heads = mpc.where(is_top, mpc.ranks(is_top), -1)
    return Grouping(heads, mpc.where(absorbed, mpc.lookup(heads, top, -1), -1), level, absorbed)


def path_fragments(parent: Column, children: Column, on_path: Column, capacity: int) -> Grouping:
    """Lay the paths end to end, each from its top, and cut them by the children that they hold."""
    place, is_first = _laid_out(parent, on_path)
    nothing = parent.backend.full(mpc.count(on_path), 0, children.dtype)
    weight = mpc.scatter(mpc.where(is_first, -children, children), place, into=nothing)
    # The element before a cut may reach t - 1 children past it.
    span = capacity - threshold(capacity) + 1
    begins = mpc.map(partial(_begins, span), weight, mpc.scan(np.add, abs(weight)))
    fragments = mpc.scan(np.add, begins.astype(parent.dtype)) - 1, mpc.run_ranks(begins) + 1
    del is_first, weight, begins
    own = mpc.lookup(fragments, place, missing=(-1, 0))
    del fragments, place
    under, level = mpc.lookup(own, parent, missing=(-1, 0))
    absorbed = (under >= 0) & ((under == own[0]) | (children == 0))
    return Grouping(mpc.where(own[1] == 1, own[0], -1), under, level, absorbed)


def _laid_out(parent: Column, on_path: Column) -> tuple[Column, Column]:
    """Each element's place among all that are on paths, or -1; and whether it begins its path."""
    continues = on_path & mpc.lookup(on_path, parent, missing=False)
    top, distance = rank_chains(mpc.where(continues, parent, -1))
    if (lost := mpc.first(top < 0)) is not None:
        raise CycleError(lost)  # a path with no top; what hung from it was clustered before
    top = mpc.where(on_path, top, -1)
    start = mpc.lookup(mpc.offsets(mpc.histogram(top, len(top))), top, missing=-1)
    return start + distance, ~continues


def _begins(span: int, weight: Array, so_far: Array) -> Array:
    """A negative weight marks the top of a path."""
    return (weight < 0) | ((so_far - 1) // span != (so_far - weight - 1) // span)
