"""Dense ids for keys, by sorting. Text is sorted by fingerprints, which are then verified."""

from functools import partial
from itertools import count

from treempc import mpc
from treempc.mpc import Column, Text
from treempc.mpc.primitives import number_by_first


def number(keys: Column) -> tuple[Column, Column]:
    return number_by_first(_first_equal_text(keys) if keys.is_text else _first_equal(keys))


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
