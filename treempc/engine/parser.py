"""Matching parentheses: section 3 of the paper.

Each machine cancels the pairs inside its own chunk. What is left is the chunk's summary: some
closing parentheses, then some opening ones. A scan, whose tree has as many levels as δ needs, adds
up the chunks and so gives each its starting depth. A token that found no partner at home then
belongs to the latest leftover opening parenthesis of the right depth, and one sort joins them.

O(1) rounds at any depth, O(n) words.
"""

from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.mpc import Column, rows
from treempc.mpc.rows import Array

OPEN, LEAF, CLOSE = 1, 0, -1
_ELSEWHERE = -2


class Nesting(NamedTuple):
    inside: Column
    """For each token, the position of the innermost `OPEN` before it that is still open, or -1.

    That is the parent of an `OPEN` or a `LEAF`, and the partner of a `CLOSE`.
    """
    stray: int | None
    """The first `CLOSE` with nothing to close. `inside` means nothing from there on."""
    unclosed: int | None
    """If there is no stray token, the innermost `OPEN` that is never closed."""


def match(steps: Column) -> Nesting:
    """Nest a column of `OPEN`, `LEAF` and `CLOSE` tokens."""
    size = len(steps)
    position = steps.backend.arange(size)
    after = mpc.scan(np.add, steps.astype(position.dtype))
    inside, left_open = mpc.map(_match_chunk, steps, after, position)
    inside = _match_leftovers(steps, after, inside, left_open)
    stray, unclosed = mpc.first(after < 0), None
    if size and stray is None and (depth := mpc.row(after, size - 1)):
        unclosed = mpc.total(np.maximum, mpc.where((after == depth) & (steps == OPEN), position, 0))
    return Nesting(inside, stray, unclosed)


def parents(steps: Column, inside: Column) -> Column:
    """The forest of balanced tokens: a node per `OPEN` or `LEAF`, numbered in preorder."""
    is_node = steps != CLOSE
    return mpc.lookup(mpc.ranks(is_node), mpc.select(is_node, inside), missing=-1)


def match_locally(steps: Array) -> tuple[Array, Array]:
    """Within one chunk: each token's innermost open `OPEN` or -1, and whether it is left open."""
    size = len(steps)
    after = np.cumsum(steps, dtype=rows.index_type(size))
    depth = after - steps
    if size and int(depth.max()) - int(depth.min()) < 2**15:
        depth = (depth - depth.min()).astype(np.int16)  # NumPy sorts these by radix
    # The tokens at one depth, in order, fall into runs that each follow one opening parenthesis.
    order = rows.stable_order(depth, np.intp)
    begins = rows.run_starts(depth.take(order))
    begins[1:] |= steps.take(order[:-1]) == CLOSE
    before = order.compress(begins) - 1
    opener = rows.choose(steps.take(before) == OPEN, before, -1).astype(after.dtype)
    inside = np.empty(size, after.dtype)
    inside[order] = opener.take(np.cumsum(begins) - 1)
    lowest_later = np.minimum.accumulate(after[::-1])[::-1]
    return inside, (steps == OPEN) & (lowest_later == after)


def _match_chunk(steps: Array, after: Array, position: Array) -> tuple[Array, Array]:
    inside, left_open = match_locally(steps)
    outside = rows.choose(after - steps > 0, np.int8(_ELSEWHERE), np.int8(-1))
    return rows.choose(inside >= 0, inside + position[:1], outside), left_open


def _match_leftovers(steps: Column, after: Column, inside: Column, left_open: Column) -> Column:
    """Join the tokens that ask for a depth with the leftover parentheses that opened it."""
    position = steps.backend.arange(len(steps))
    depth, token, offers = mpc.flat_map(
        _leftovers, inside == _ELSEWHERE, left_open, after - steps, position
    )
    token, offers = mpc.lookup((token, offers), mpc.order(depth))
    latest = mpc.scan(np.maximum, mpc.where(offers, token.backend.arange(len(token)), 0))
    return mpc.scatter(mpc.lookup(token, latest), mpc.where(offers, -1, token), into=inside)


def _leftovers(asks: Array, offers: Array, depth: Array, position: Array) -> tuple[Array, ...]:
    token, is_offer = np.divmod(np.flatnonzero(np.stack([asks, offers], axis=1)), 2)
    return depth[token] + is_offer.astype(depth.dtype), position[token], is_offer.astype(bool)
