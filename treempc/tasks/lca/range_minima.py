"""The least row in each of many ranges of a column.

The column is cut into blocks that fit a machine. A range is then the end of one block, some whole
blocks and the start of another, and the whole blocks are a range in the far shorter column of the
blocks' minima.

O(1/δ) rounds, O(n + ranges) words.
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.mpc import Column
from treempc.mpc.rows import Array, Rows, extremes


def range_minima(values: Column, first: Column, last: Column) -> Column:
    """For each range, the least of the integers from row `first` to row `last`, both included."""
    return _minima(values, first, last, values.backend.capacity(len(values)))


def _minima(values: Column, first: Column, last: Column, width: int) -> Column:
    backend, size = values.backend, len(first)
    if not size:
        return mpc.lookup(values, first)
    left, right = first // width, last // width
    starts = mpc.concat(first, mpc.maximum(first, right * width))
    stops = mpc.concat(mpc.minimum(last, left * width + (width - 1)), last)
    ends = _within_blocks(values, starts, stops, width)
    least = mpc.minimum(mpc.window(ends, 0, size), mpc.window(ends, size, 2 * size))

    row, left, right = mpc.select(right - left > 1, (backend.arange(size), left + 1, right - 1))
    blocks = backend.full(-(-len(values) // width), extremes(values.dtype)[1], values.dtype)
    blocks = mpc.reduce_by_key(np.minimum, values, backend.arange(len(values)) // width, blocks)
    return mpc.reduce_by_key(np.minimum, _minima(blocks, left, right, width), row, into=least)


def _within_blocks(values: Column, first: Column, last: Column, width: int) -> Column:
    """All ranges may lie in one block, so each group of `width` of them gets its own copy of it."""
    order = mpc.order(first // width)
    first, last = mpc.lookup((first, last), order)
    begins = mpc.run_ranks(mpc.run_starts(first // width)) % width == 0
    group = mpc.scan(np.add, begins.astype(order.dtype)) - 1
    block = mpc.select(begins, first // width)
    cell = values.backend.arange(len(block) * width)
    source = mpc.minimum(mpc.lookup(block, cell // width) * width + cell % width, len(values) - 1)
    (least,) = mpc.apply_to_groups(
        partial(_answer, width),
        (cell // width, mpc.lookup(values, source)),
        (group, (group, first % width, last - first + 1)),
    )
    return mpc.permute(least, order)


def _answer(width: int, spans: Array, ranges: Rows) -> tuple[Array]:
    """Two spans of a power of two cover a range. Only the spans of one length exist at a time."""
    group, start, length = ranges
    start = start + (group - group[:1]) * width
    least, power = np.empty(len(start), spans.dtype), np.frexp(length)[1] - 1
    for step in range(power.max(initial=0) + 1):
        now, reach = np.flatnonzero(power == step), 1 << step
        least[now] = np.minimum(spans[start[now]], spans[start[now] + length[now] - reach])
        spans = np.minimum(spans[:-reach], spans[reach:])
    return (least,)
