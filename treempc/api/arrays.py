"""The caller's arrays, checked and copied. No number is changed on the way without an error."""

from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from treempc.errors import InputError, UsageError
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.tree.cells.decimals import ABSENT


def integer(given: Any, name: str) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise UsageError(f"{name} must be an integer, not {given!r}")
    return int(given)


def plain(given: Any, name: str) -> Array:
    """A copy of an array of booleans or numbers, in its own type."""
    if np.ma.is_masked(given):
        raise UsageError(f"{name} has masked entries; fill them first")
    array = _copy(given, name)
    if array.dtype == object:
        array = _copy(array.tolist(), name)
    if array.dtype.kind not in "biufc":
        raise UsageError(f"{name} must hold numbers of at most 64 bits, not {array.dtype}")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def positions(given: Any, name: str) -> Array:
    """Integers, as int64."""
    array = plain(given, name)
    if array.size and array.dtype.kind not in "iu":
        raise UsageError(f"{name} must hold integers, not {array.dtype}")
    return widened(array, name).astype(np.int64, copy=False)


def widened(array: Array, name: str) -> Array:
    """Booleans and integers as int64, and floats as float64."""
    if array.dtype.kind == "c" or array.itemsize > 8:
        raise UsageError(f"{name} must hold real numbers of at most 64 bits, not {array.dtype}")
    if array.dtype.kind == "f":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind != "b":
        refuse((array >= 2**63) | (array == ABSENT), array, name, "is not strictly within ±2^63")
    return array.astype(np.int64, copy=False)


def converted(array: Array, dtype: Any, name: str) -> Array:
    """The same numbers in another type. Only fractions may be rounded, and only to fractions."""
    with np.errstate(all="ignore"):
        new = array.astype(dtype)
        if array.dtype.kind in "fc" and new.dtype.kind in (array.dtype.kind, "c"):
            changed = np.isinf(new) != np.isinf(array)
        else:
            changed = (new != array) | (new.real.astype(array.dtype) != array)
    refuse(changed, array, name, f"does not fit {new.dtype}")
    return new


def values(given: Any, count: int, noun: str, name: str = "values") -> Array | Text:
    """A task's values as a reader gives them. Masked entries, `None` and NaN are missing."""
    if any(hasattr(given, f"__arrow_{form}__") for form in ("c_stream", "c_array", "array")):
        given = _from_arrow(given)
    masked = np.ma.isMaskedArray(given)
    array = one_each(_copy(given.data if masked else given, name), count, name, noun)
    gaps = np.ma.getmaskarray(given) if masked else np.zeros(count, bool)
    if array.dtype == object:
        gaps = gaps | np.array([cell is None or _is_not_available(cell) for cell in array], bool)
        array[gaps] = 0
        cells = [str(cell) if isinstance(cell, Decimal) else cell for cell in array]
        array = one_each(_copy(cells, name), count, name, noun)
    if array.dtype.kind in "UT":
        array[gaps] = ""
        return Text.of(array.tolist())
    array = plain(array, name)
    array[gaps] = 0
    array = widened(array, name)
    array[gaps] = np.nan if array.dtype.kind == "f" else ABSENT
    return array


def _from_arrow(given: Any) -> Any:
    """A column of pandas, Polars or Arrow. Through NumPy, integers with gaps would be floats."""
    import pyarrow as pa

    try:
        column = pa.chunked_array(
            given if hasattr(given, "__arrow_c_stream__") else [pa.array(given)]
        )
    except (pa.ArrowException, OverflowError):
        return given
    if not pa.types.is_integer(column.type) or not column.null_count:
        return column.to_numpy() if not pa.types.is_struct(column.type) else given
    return np.ma.MaskedArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())


def _is_not_available(cell: Any) -> bool:
    return type(cell).__name__ == "NAType"  # pandas's, which need not be installed


def node_rows(given: Any, count: int, name: str) -> Rows:
    """An array with a row per node, or a tuple of such."""
    if not isinstance(given, tuple):
        array = plain(given, name)
        if array.shape[:1] != (count,):
            raise UsageError(
                f"{name} needs a row for each of the {count} nodes, but has shape {array.shape}"
                + " (a tuple stands for several arrays)" * (not array.ndim)
            )
        return array
    if not given:
        raise UsageError(f"{name} is an empty tuple")
    parts = [node_rows(part, count, f"{name}[{at}]") for at, part in enumerate(given)]
    return type(given)(*parts) if hasattr(given, "_fields") else tuple(parts)


def one_row(given: Any, like: Rows, name: str) -> Rows:
    """A single row, in the types and shapes of the rows `like`."""
    if isinstance(like, tuple):
        if not isinstance(given, tuple) or len(given) != len(like):
            raise UsageError(f"{name} must be a tuple of {len(like)}, like the values")
        return tuple(one_row(given[at], part, f"{name}[{at}]") for at, part in enumerate(like))
    row = converted(plain(given, name), like.dtype, name)
    if row.shape not in ((), like.shape[1:]):
        raise UsageError(f"{name} must have the shape of a row, {like.shape[1:]}, not {row.shape}")
    return row


def one_each(array: Array, count: int, name: str, noun: str = "node") -> Array:
    if array.shape != (count,):
        raise UsageError(f"{name} must have shape ({count},), one per {noun}, not {array.shape}")
    return array


def refuse(wrong: Array, array: Array, name: str, reason: str) -> None:
    """Name the first entry that is wrong."""
    if wrong.any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        place = f"{name}[{', '.join(map(str, at))}]" if at else name
        raise InputError(f"{place} is {array[at]}, which {reason}")


def _copy(given: Any, name: str) -> Array:
    try:
        array = np.array(given, order="C")
    except ValueError:
        raise UsageError(f"{name} is no array: its rows differ in length") from None
    # NumPy rounds a list's integers if it also holds a fraction, or one beyond int64.
    may_round = isinstance(given, list | tuple) and array.dtype == np.float64
    if may_round and (large := np.abs(array) >= 2.0**53).any():
        cells = np.array(given, object)
        large[large] = [isinstance(cell, Integral) for cell in cells[large]]
        refuse(large, cells, name, "is too large to stay exact beside the other entries")
    return array
