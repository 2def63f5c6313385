"""The operations on distributed tables. Each takes O(1) rounds, for any fixed δ; `map` takes none.

Functions handed to a primitive see one machine's rows as NumPy arrays. They must not change their
arguments, must cope with no rows at all, and may hold small constants but no column.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, overload

import numpy as np

from treempc.mpc import rows
from treempc.mpc.column import Column, Made, T, Table, backend_of, where
from treempc.mpc.rows import Array, Operation, Plain, Rows
from treempc.mpc.text import Text


@overload
def map(function: Callable[..., Array | Text], *tables: Table) -> Column: ...
@overload
def map(function: Callable[..., Plain], *tables: Table) -> Made: ...
def map(function: Callable[..., Plain], *tables: Table) -> Made:
    """Call `function` on each machine's rows of equally long tables. It returns as many rows."""
    return backend_of(tables).map(function, tables)


@overload
def flat_map(function: Callable[..., Array | Text], *tables: Table) -> Column: ...
@overload
def flat_map(function: Callable[..., Plain], *tables: Table) -> Made: ...
def flat_map(function: Callable[..., Plain], *tables: Table) -> Made:
    """As `map`, but rows may be dropped, or turned into a few. The result is evened out."""
    return backend_of(tables).flat_map(function, tables)


def split(function: Callable[..., Sequence[Plain]], *tables: Table) -> tuple[Made, ...]:
    """As `flat_map`, into several tables at once. The given tables are not empty."""
    return backend_of(tables).split(function, tables)


def concat(*tables: T) -> T:
    """Table after table. Where integers meet text, they become text."""
    return backend_of(tables).concat(tables)


def window(table: T, start: int, stop: int) -> T:
    """The rows from `start` up to `stop`, where 0 ≤ start ≤ stop ≤ length."""
    return backend_of(table).window(table, start, stop)


def number(keys: Column) -> tuple[Column, Column]:
    """Give equal keys, integers or text, one dense id, in order of first appearance.

    Returns each row's id, and for each id the position of its first row.
    """
    return keys.backend.number(keys)


def order(*keys: Column) -> Column:
    """Sort: the positions of the rows by ascending integer or float keys, ties in given order."""
    result = keys[-1].backend.order(keys[-1])
    for key in reversed(keys[:-1]):
        result = lookup(result, key.backend.order(lookup(key, result)))
    return result


def scan(operation: Operation, table: T) -> T:
    """Row i of the result combines rows 0 to i, in the same type.

    `operation` is a NumPy ufunc on one column, or any associative function on rows. It must be
    exactly associative, which a sum of floats is not.
    """
    return backend_of(table).scan(operation, table)


def lookup(table: T, index: Column, missing: Any = None) -> T:
    """Each row fetches the row of `table` at `index`; many may ask for one.

    An index of -1 is allowed if `missing` is given: a scalar, or a tuple built like the table.
    """
    if missing is None:
        return index.backend.lookup(table, index)
    return index.backend.lookup_or(table, index, rows.each(_one_row, table, missing))


def scatter(table: T, index: Column, into: T) -> T:
    """`into` with its rows at `index` replaced by `table`. Indices are distinct; -1 is skipped."""
    return index.backend.scatter(table, index, into)


def reduce_by_key(operation: np.ufunc, values: Column, index: Column, into: Column) -> Column:
    """Combine each value into the row of `into` at `index`; -1 is skipped.

    `operation` is `np.minimum`, `np.maximum` or, on integers, `np.add`.
    """
    return index.backend.reduce_by_key(operation, values.astype(into.dtype), index, into)


def apply_to_groups(
    function: Callable[..., Sequence[Plain]], *grouped: tuple[Column, Table]
) -> tuple[Made, ...]:
    """Bring each group to one machine, and call `function` on batches of whole groups.

    Each argument is (ascending integer keys, table); a group is the rows with one key, O(n^δ) in
    all. The first table holds every group and is not empty. `function` gets a batch's rows of each
    table, and returns its rows of several new tables, which are joined in order.
    """
    return grouped[0][0].backend.apply_to_groups(function, grouped)


def total(operation: np.ufunc, column: Column) -> Any:
    """One column under one ufunc, as a Python scalar for the driver. Only a sum may be empty."""
    return column.backend.total(operation, column)


def row(table: Table, position: int) -> Any:
    """One row, as Python values for the driver."""
    return rows.each(lambda array: array.tolist()[0], backend_of(table).row(table, position))


# Shorthands for one or two of the above.


def count(mask: Column) -> int:
    return int(total(np.add, mask))


def first(mask: Column) -> int | None:
    """The position of the first true row."""
    if not count(mask):
        return None
    return int(total(np.minimum, where(mask, mask.backend.arange(len(mask)), len(mask))))


def select(mask: Column, table: T) -> T:
    """The rows where `mask` is true."""
    return mask.backend.select(mask, table)


def positions(mask: Column) -> Column:
    return select(mask, mask.backend.arange(len(mask)))


def ranks(mask: Column) -> Column:
    """The number of true rows before each row: its position after `select`."""
    return scan(np.add, mask.astype(rows.index_type(len(mask)))) - mask


def offsets(sizes: Column) -> Column:
    """The sum of the rows before each row."""
    return scan(np.add, sizes) - sizes


def histogram(index: Column, size: int) -> Column:
    """How often each of 0 to size - 1 occurs; -1 is skipped."""
    return index.backend.histogram(index, size)


def occurs(index: Column, size: int) -> Column:
    """Whether each of 0 to size - 1 occurs at all."""
    full = index.backend.full
    return reduce_by_key(np.maximum, full(len(index), True), index, full(size, False))


def number_by_first(first: Column) -> tuple[Column, Column]:
    """The result of `number`, given for each row the position of the first with its key."""
    is_first = first == first.backend.arange(len(first))
    return lookup(ranks(is_first), first), positions(is_first)


def permute(table: T, index: Column) -> T:
    """Move each row to the position `index`, which is a permutation."""
    return scatter(table, index, table)


def previous(column: Column, before: Any) -> Column:
    """Each row's predecessor, and `before` for the first."""
    return column.backend.previous(column, _one_row(column, before))


def run_starts(keys: Column) -> Column:
    """Whether each row begins a run of equal numbers."""
    return (keys != previous(keys, 0)) | (keys.backend.arange(len(keys)) == 0)


def run_heads(starts: Column) -> Column:
    """The position at which each row's run begins."""
    return scan(np.maximum, where(starts, starts.backend.arange(len(starts)), 0))


def run_ranks(starts: Column) -> Column:
    """Each row's distance from the start of its run."""
    return starts.backend.arange(len(starts)) - run_heads(starts)


def scan_runs(operation: Operation, table: T, starts: Column) -> T:
    """As `scan`, beginning anew wherever `starts` is true."""
    return scan(partial(_within_runs, operation), (starts, table))[1]


def _within_runs(operation: Operation, left: Rows, right: Rows) -> Rows:
    anew = right[0]

    def choose(alone: Array, joined: Array) -> Array:
        return np.where(anew.reshape(-1, *[1] * (alone.ndim - 1)), alone, joined)

    return left[0] | anew, rows.each(choose, right[1], operation(left[1], right[1]))


def _one_row(like: Column, value: Any) -> Column:
    if like.is_text:
        return like.backend.distribute(Text.of([value]))
    return like.backend.full(1, np.broadcast_to(value, like.shape[1:]), like.dtype)
