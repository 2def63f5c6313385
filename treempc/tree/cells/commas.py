"""Decimal commas: a column of values such as `1,5` becomes the one that has `1.5`."""

import numpy as np

from treempc import mpc
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells.decimals import FRACTION, parse_numbers

_OTHER, _POINT, _EITHER, _COMMA = range(4)


def with_points(values: Column, sure: bool = False) -> Column:
    """Where commas may as well group thousands, they stay unless `sure`, and are no numbers.

    That is so if all are like `1,234`, or if other cells have a point.
    """
    if not values.is_text:
        return values
    kind = mpc.map(_kinds, values)
    if not mpc.count(kind >= _EITHER) or mpc.count(kind == _POINT):
        return values
    if not sure and not mpc.count(kind == _COMMA):
        return values
    return mpc.map(_pointed, values, kind >= _EITHER)


def _kinds(cells: Text) -> Array:
    data, borders = cells.joined(), cells.offsets - cells.offsets[0]
    kind = np.full(len(cells), _OTHER, np.int8)
    kind[borders.searchsorted(np.flatnonzero(data == ord(".")), "right") - 1] = _POINT
    at = np.flatnonzero(data == ord(","))
    row = borders.searchsorted(at, "right") - 1
    some = cells[row]
    numeric = parse_numbers(_pointed(some, np.ones(len(row), bool)))[0] == FRACTION
    at, row = at[numeric], row[numeric]
    first = borders[row] + np.isin(data[borders[row]], list(b"+-"))
    grouped = (borders[row + 1] - at == 4) & (at > first) & (at - first <= 3)
    kind[row] = np.where(grouped & (data[first] != ord("0")), _EITHER, _COMMA)
    return kind


def _pointed(cells: Text, which: Array) -> Text:
    data = cells.joined().copy()
    data[(data == ord(",")) & np.repeat(which, cells.lengths)] = ord(".")
    return Text(data, cells.offsets - cells.offsets[0])
