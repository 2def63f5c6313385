"""A batch of clusters, arranged so that one NumPy call serves a whole level of all of them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.engine.layer import HOLE, Shape
from treempc.mpc import rows
from treempc.mpc.rows import Array, run_ranks


class Group(NamedTuple):
    """Some rows of one kind."""

    kind: int
    at: Array | slice
    """Where they are among the rows that were grouped."""
    slots: Array
    """Where they are among the batch's rows of that kind."""


class Level(NamedTuple):
    """The rows at one distance from their tops. Siblings are adjacent and in order."""

    kinds: Array
    slots: Array
    pairs: list[tuple[Array, Array]]
    """The steps that merge all siblings into the eldest."""
    eldest: Array | slice
    parents: Array
    """Each eldest sibling's parent, on the level above."""


def arrange(shape: Shape) -> list[Level]:
    """The levels, tops first. The tops are in the order of their clusters."""
    parent = np.arange(len(shape.up), dtype=shape.up.dtype) + shape.up
    return in_levels(parent, shape.level, shape.kind, slots(shape))


def in_levels(parent: Array, level: Array, kind: Array, slot: Array) -> list[Level]:
    """The same, for any rows. A top has distinct numbers for its `parent`, which give its order."""
    size = len(parent)
    order = rows.stable_order(level * np.int64(size) + parent)
    place = np.empty_like(parent)
    place[order] = np.arange(size, dtype=parent.dtype)
    parent, kind, slot = place.take(parent.take(order)), kind.take(order), slot.take(order)
    borders = [0, *np.cumsum(np.bincount(level)).tolist()]
    levels, above = [], 0
    for start, stop in pairwise(borders):
        is_eldest = rows.run_starts(parent[start:stop])
        pairs = list(pairings(run_ranks(is_eldest))) if not is_eldest.all() else []
        eldest = np.flatnonzero(is_eldest) if pairs else slice(None)
        parents = parent[start:stop][eldest] - above
        levels.append(Level(kind[start:stop], slot[start:stop], pairs, eldest, parents))
        above = start
    return levels


def slots(shape: Shape) -> Array:
    """Each row's position among the rows of its kind."""
    slot = np.empty_like(shape.up)
    for kind in range(HOLE + 1):
        chosen = shape.kind == kind
        slot[chosen] = np.arange(np.count_nonzero(chosen), dtype=slot.dtype)
    return slot


def by_kind(kinds: Array, slot: Array) -> Iterator[Group]:
    low, high = int(kinds.min()), int(kinds.max())
    if low == high:
        yield Group(low, slice(None), slot)
        return
    for kind in range(low, high + 1):
        if len(at := np.flatnonzero(kinds == kind)):
            yield Group(kind, at, slot.take(at))


def pairings(rank: Array) -> Iterator[tuple[Array, Array]]:
    """Steps of (left rows, right rows) that fold each run into its first row, by halving."""
    waiting, stride = np.flatnonzero(rank), 1
    rank = rank.take(waiting)
    while len(waiting):
        now = rank & stride != 0
        right = waiting.compress(now)
        yield right - stride, right
        waiting, rank, stride = waiting.compress(~now), rank.compress(~now), 2 * stride
