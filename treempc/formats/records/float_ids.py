"""Ids that a data frame or a database has given a fraction: `1.0` for `1`."""

import numpy as np

from treempc import mpc
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells.digits import MARGIN, parse_integers


def restored(ids: Column, above: Column, unknown: Column) -> Column | None:
    """`above` without the `.0` of those parents that are `unknown`, or `None` if none has one.

    Where ids look like floats too, a parent changes only if that makes it known.
    """
    is_float, integers = mpc.map(_whole, above)
    is_float &= unknown
    if not mpc.count(is_float):
        return None
    if ids.is_text and mpc.count(mpc.map(_whole, ids)[0]):
        numbers = mpc.number(mpc.concat(ids, integers))[0]
        is_float &= (mpc.window(numbers, len(ids), len(numbers)) < len(ids)) | (integers == -1)
    row = above.backend.arange(len(above))
    return mpc.lookup(mpc.concat(above, integers), mpc.where(is_float, row + len(above), row))


def whole(ids: Column) -> Column | None:
    """The ids as integers, if all of them end in `.0`."""
    is_float, integers = mpc.map(_whole, ids)
    return None if mpc.count(~is_float) else integers


def _whole(cells: Text) -> tuple[Array, Array]:
    """Whether each cell is an integer that a float holds exactly, then `.0`; and that integer."""
    buffer = np.pad(cells.joined(), MARGIN)
    borders = cells.offsets - cells.offsets[0] + MARGIN
    significant = np.flatnonzero(buffer != ord("0"))
    starts, point = borders[:-1], significant[significant.searchsorted(borders[1:]) - 1]
    shaped = (point > starts) & (point + 1 < borders[1:]) & (buffer[point] == ord("."))
    integers = parse_integers(buffer, starts, np.maximum(point, starts))
    return shaped & integers.canonical & (abs(integers.values) < 2**53), integers.values
