"""A batch of clusters, arranged so that one NumPy call serves a whole level of all of them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.engine.layer import HOLE, Shape
from treempc.mpc import rows
from treempc.mpc.rows import Array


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
    pairs: list[tuple[Array, int]]
    """The steps that merge all siblings into the eldest."""
    eldest: Array | slice
    above: Array
    """Each row's parent, on the level above."""

    @property
    def parents(self) -> Array:
        """The same for each eldest sibling."""
        return rows.take(self.above, self.eldest)


def arrange(shape: Shape) -> list[Level]:
    """The levels, tops first. The tops are in the order of their clusters."""
    parent = np.arange(len(shape.up), dtype=shape.up.dtype) + shape.up
    return in_levels(parent, shape.level, shape.kind, slots(shape))


def in_levels(parent: Array, level: Array, kind: Array, slot: Array) -> list[Level]:
    """The same, for any rows. A top has distinct numbers for its `parent`, which give its order."""
    size, shift = len(parent), len(parent).bit_length()
    order = rows.stable_order(np.left_shift(level, shift, dtype=np.int64) | parent, np.intp)
    place = np.empty_like(parent)
    place[order] = np.arange(size, dtype=parent.dtype)
    parent, level, kind, slot = rows.take((parent, level, kind, slot), order)
    borders = level.searchsorted(np.arange(1, level[-1] + 1, dtype=level.dtype)).tolist()
    levels, above = [], 0
    for start, stop in pairwise([0, *borders, size]):
        is_eldest = rows.run_starts(parent[start:stop])
        pairs = list(pairings(is_eldest))
        eldest = np.flatnonzero(is_eldest).astype(parent.dtype) if pairs else slice(None)
        parents = rows.take(place, parent[start:stop]) - above
        levels.append(Level(kind[start:stop], slot[start:stop], pairs, eldest, parents))
        above = start
    return levels


def slots(shape: Shape) -> Array:
    """Each row's position among the rows of its kind."""
    if not shape.kind.any():
        return np.arange(len(shape.up), dtype=shape.up.dtype)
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


def pairings(starts: Array) -> Iterator[tuple[Array, int]]:
    """Steps that fold each run into its first row, by halving: rows, and how far back each goes."""
    waiting, stride = np.flatnonzero(~starts).astype(rows.index_type(len(starts))), 1
    if not len(waiting):
        return
    run = waiting - np.arange(1, len(waiting) + 1)
    rank = (waiting - np.flatnonzero(starts).take(run)).astype(waiting.dtype)
    while len(waiting):
        now = rank & stride != 0
        yield waiting.compress(now), stride
        later = np.flatnonzero(~now)
        waiting, rank, stride = waiting.take(later), rank.take(later), 2 * stride


def sides(step: tuple[Array, int]) -> tuple[Array, Array]:
    """The left and the right rows of a step."""
    right = step[0].astype(np.intp)
    return right - step[1], right
