"""Totals and prefixes, over a tree of machines whose fan-in is as large as their memory allows.

Where a machine has room for a row from every other, as at δ ≥ 0.5, the tree has one level and both
take one round. It never has more than O(1/δ) levels.
"""

from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Operation, Rows
from treempc.mpc.simulate.memories import Held, Spread
from treempc.mpc.simulate.network import Post, announce, even_out, send


def latest(left: Rows, right: Rows) -> Rows:
    """The operation on rows (flag, content) that copies flagged rows over those that follow."""
    size = len(left[0])
    return rows.take(rows.concatenate([left, right]), np.arange(size) + size * right[0])


def scan(operation: Operation, table: Held, share: int) -> Rows:
    """The prefixes of an evenly spread table."""
    machines = table.machines
    if len(table) <= share:
        return _local_prefixes(operation, table.rows, max(len(table), 1))
    local = Spread(machines, _local_prefixes(operation, table.rows, share), share)
    sums = local.held().only(local.lasts()[:-1])
    later = table.home[share:]  # each needs the sum of the machines before it
    if len(sums) * local.width <= machines.room:
        (known,) = send(Post(sums, len(sums) + 1))
        carry = rows.take(
            _local_prefixes(operation, known.copies(len(sums) + 1), len(sums)), later - 1
        )
    else:
        fan_in = _fan_in(sums)
        above = Spread(machines, even_out(sums, share=fan_in)[0], fan_in).held()
        above = above.beside(scan(operation, above, fan_in))
        carry = send(Post(above, sums.home + 1))[0].read(later - 1, later)
    joined = operation(carry, rows.take(local.rows, slice(share, None)))
    return rows.each(_continue, rows.take(local.rows, slice(share)), joined)


def total(operation: np.ufunc, column: Held) -> Any:
    """Reduce a column that is not empty, and tell the driver and the machines."""
    while True:
        starts = np.flatnonzero(rows.run_starts(column.home))
        sums = Held(column.machines, operation.reduceat(column.rows, starts), column.home[starts])
        if len(sums) * sums.width <= sums.machines.digest:
            return announce(sums, lambda known: operation.reduce(known, keepdims=True)).tolist()[0]
        (column,) = send(Post(sums, sums.home // _fan_in(sums)))


def _fan_in(sums: Held) -> int:
    """The first machine is on every level of the tree, so one level takes only part of its room."""
    return max(sums.machines.room // (2 * sums.width), 2)


def _continue(head: Any, rest: Any) -> Any:
    return rows.concatenate([head, rest if rest.dtype == head.dtype else rest.astype(head.dtype)])


def _local_prefixes(operation: Operation, content: Rows, share: int) -> Rows:
    """Each machine's prefixes of its own rows."""
    size = rows.count(content)
    starts = np.arange(0, size, share)
    if operation is latest:
        source = np.where(content[0], np.arange(size), 0)
        source[starts] = starts  # so that nothing is copied across a border
        return rows.take(content, np.maximum.accumulate(source))
    if size <= share:
        return rows.prefixes(operation, content)
    if isinstance(operation, np.ufunc):
        result, full = np.empty(content.shape, content.dtype), size - size % share
        grid = content[:full].reshape(-1, share, *content.shape[1:])
        operation.accumulate(grid, 1, content.dtype, result[:full].reshape(grid.shape))
        result[full:] = rows.prefixes(operation, content[full:])
        return result
    result = rows.each(np.copy, content)
    for first, stride in rows.sweeps(share):
        right: Array = (starts[:, None] + np.arange(first - 1, share, 2 * stride)).ravel()
        right = right[right < size]
        joined = operation(rows.take(result, right - stride), rows.take(result, right))
        rows.put(result, right, joined)
    return result
