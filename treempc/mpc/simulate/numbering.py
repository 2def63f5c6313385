"""Dense ids for keys. Text goes by fingerprints, which are then verified."""

from functools import partial
from itertools import count

import numpy as np

from treempc import mpc
from treempc.mpc import Column, Text
from treempc.mpc.primitives import number_by_first


def number(keys: Column) -> tuple[Column, Column]:
    return number_by_first(_first_equal_text(keys) if keys.is_text else _first_integer(keys))


def _first_integer(keys: Column) -> Column:
    """Integers in a range no longer than the column are positions in a table, and need no sort."""
    low, high = int(mpc.total(np.minimum, keys)), int(mpc.total(np.maximum, keys))
    if high - low > len(keys) or keys.dtype.kind != "i":
        return _first_equal(keys)
    position, slot = keys.backend.arange(len(keys)), keys.astype(np.int64) - low
    never = keys.backend.full(high - low + 1, len(keys), position.dtype)
    return mpc.lookup(mpc.reduce_by_key(np.minimum, position, slot, never), slot)


def _first_equal(keys: Column) -> Column:
    """For each row, the position of the first row with its key."""
    order = mpc.order(keys)
    heads = mpc.run_heads(mpc.run_starts(mpc.lookup(keys, order)))
    return mpc.permute(mpc.lookup(order, heads), order)


def _first_equal_text(keys: Column) -> Column:
    seeds = count()
    while True:
        first = _first_equal(mpc.map(partial(Text.fingerprints, seed=next(seeds)), keys))
        if not mpc.count(~mpc.map(Text.equals, keys, mpc.lookup(keys, first))):
            return first
