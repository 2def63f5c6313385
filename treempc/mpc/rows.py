"""Rows inside one machine. Nothing here communicates.

Rows are an array whose first axis counts them, a `Text`, or a tuple (named or nested) of those,
all equally long. `None` stands for a part that is absent. A distributed table is built in the same
way from columns, so `each` and `leaves` serve both.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from treempc.mpc.text import Text, as_text

Array: TypeAlias = NDArray[Any]
Plain: TypeAlias = "Array | Text | tuple[Plain, ...] | None"
"""Rows of any build, as an argument: a column or a list in their place is a mistake."""
Rows: TypeAlias = Any
"""Rows whose build only their own problem or lexer knows, and which it takes apart freely."""
R = TypeVar("R", bound=Plain)
Operation: TypeAlias = Callable[[Rows, Rows], Rows]

_CACHE = 1 << 23  # bytes


def each(function: Callable[..., Any], first: Rows, *others: Rows) -> Rows:
    """Call `function` on matching arrays of equally built tuples, and build the result alike."""
    if first is None:
        return None
    if not isinstance(first, tuple):
        return function(first, *others)
    if others:
        parts = [each(function, *matching) for matching in zip(first, *others, strict=True)]
    else:  # the same, but quicker, which shows on small tables
        parts = [each(function, part) for part in first]
    return type(first)(*parts) if hasattr(first, "_fields") else tuple(parts)


def leaves(rows: Rows) -> list[Any]:
    if isinstance(rows, tuple):
        return [leaf for part in rows for leaf in leaves(part)]
    return [] if rows is None else [rows]


def count(rows: Rows) -> int:
    return len(leaves(rows)[0])


def width(rows: Rows) -> int:
    """Words in a row. Any number, flag or token is one word."""
    return sum(math.prod(leaf.shape[1:]) for leaf in leaves(rows))


def index_type(size: int) -> type[np.signedinteger[Any]]:
    """The narrowest type for positions among `size` rows, with room to add two of them."""
    return np.int32 if size < 2**30 else np.int64


def narrowed(cells: Array | Text) -> Array | Text:
    """Integers in 32 bits, if they fit. Joined with wider ones, they widen again."""
    if isinstance(cells, Text) or cells.min(initial=0) <= -(2**31) or cells.max(initial=0) >= 2**31:
        return cells
    return cells.astype(np.int32)


def take(rows: R, index: Array | slice) -> R:
    """The rows at some positions, or in a range."""
    if isinstance(index, slice):
        return each(itemgetter(index), rows)
    index = _native(index)
    return each(lambda array: _take(array, index), rows)


def put(rows: Plain, index: Array | slice, new: Plain) -> None:
    """Overwrite some rows in place."""
    index = index if isinstance(index, slice) else _native(index)
    each(lambda array, values: _put(array, index, values), rows, new)


def blank(like: R, size: int, make: Callable[..., Array] = np.zeros) -> R:
    """`size` rows of zeros with the types and the memory layout of `like`."""
    return each(lambda a: make((size, *a.shape[1:]), a.dtype, _layout(a)), like)


def concatenate(parts: Sequence[R], empty: Callable[..., Array] = np.empty) -> R:
    """Rows after rows. Where integers meet text, they become text."""
    return parts[0] if len(parts) == 1 else each(partial(_concatenate, empty), *parts)


def choose(condition: Array, yes: Any, no: Any) -> Array:
    """`np.where`, but on integers without a branch per row, which is often mispredicted."""
    dtype = np.result_type(yes, no)
    if dtype.kind != "i" or condition.dtype != bool or len(condition) < 1000:
        return np.where(condition, yes, no)
    chosen = np.multiply(condition, np.bitwise_xor(yes, no, dtype=dtype), dtype=dtype)
    return np.bitwise_xor(chosen, no, out=chosen)


def stable_order(keys: Array, dtype: Any = None) -> Array:
    """The positions of `keys` in ascending order, ties in the order given."""
    size, dtype = len(keys), dtype or index_type(len(keys))
    if size > 256 and keys.dtype.kind == "i" and keys.itemsize > 2:
        low, shift = int(keys.min()), size.bit_length()
        if (int(keys.max()) - low).bit_length() + shift < 64:
            both = packed(keys, low, shift)
            both.sort()
            both &= (1 << shift) - 1
            return both.astype(dtype, copy=False)
    return np.argsort(keys, kind="stable").astype(dtype, copy=False)


def packed(keys: Array, low: int, shift: int, start: int = 0) -> Array:
    """Each key and its position in one word: values sort several times faster than positions."""
    both = np.subtract(keys, low, dtype=np.int64)
    both <<= shift
    both |= np.arange(start, start + len(keys))
    return both


def run_starts(keys: Array) -> Array:
    """Whether each key differs from the one before it."""
    starts = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:])
    return starts


def run_heads(starts: Array) -> Array:
    """The position at which each row's run begins."""
    return np.maximum.accumulate(np.arange(len(starts), dtype=index_type(len(starts))) * starts)


def run_ranks(starts: Array) -> Array:
    """Each row's distance from the start of its run."""
    return np.arange(len(starts), dtype=index_type(len(starts))) - run_heads(starts)


def extremes(dtype: np.dtype[Any]) -> tuple[Any, Any]:
    """Values that none of this type is below, or above."""
    return (-np.inf, np.inf) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def prefixes(operation: Operation, rows: Rows) -> Rows:
    """Row i of the result combines rows 0 to i, under any associative operation."""
    if isinstance(operation, np.ufunc):
        return operation.accumulate(rows, dtype=rows.dtype)
    result = each(np.copy, rows)
    size = count(rows)
    for first, stride in sweeps(size):
        left = slice(first - 1 - stride, size - stride, 2 * stride)
        right = slice(first - 1, size, 2 * stride)
        put(result, right, operation(take(result, left), take(result, right)))
    return result


def sweeps(size: int) -> list[tuple[int, int]]:
    """Brent and Kung's two sweeps: complete the ends of aligned blocks, then all between them.

    In step (first, stride), every 2·stride-th row from row first - 1 takes in the one stride back.
    """
    strides = [1 << power for power in range(max(size - 1, 0).bit_length())]
    steps = [(2 * s, s) for s in strides] + [(3 * s, s) for s in reversed(strides)]
    return [(first, stride) for first, stride in steps if first <= size]


def _native(index: Array) -> Array:
    """NumPy would widen an index again for each array, and slowly."""
    return index.astype(np.intp) if index.dtype == np.int32 else index


def _layout(array: Array) -> Any:
    """Narrow rows compute fastest when stored column by column; keep that where we find it."""
    return "F" if array.ndim > 1 and array.strides[0] == array.itemsize else "C"


def _take(array: Any, index: Array) -> Any:
    if isinstance(array, Text):
        return array[index]
    if _layout(array) == "F":
        if array.flags.f_contiguous:
            return array.T.take(index, axis=-1).T
        return np.asfortranarray(array[index])  # take() would first copy the whole array
    if not array.flags.c_contiguous:
        return array[index]
    if array.nbytes > _CACHE and index.size and -1 <= index.min() <= index.max() < len(array):
        return array.take(index, axis=0, mode="wrap")  # a shorter loop: more cache misses overlap
    return array.take(index, axis=0)


def _put(array: Array, index: Array | slice, values: Array) -> None:
    if array.ndim == 2 and array.shape[1] <= 8 and not isinstance(index, slice):
        for column in range(array.shape[1]):
            array[:, column][index] = values[:, column]
    else:
        array[index] = values


def _concatenate(empty: Callable[..., Array], *arrays: Any) -> Any:
    if any(isinstance(array, Text) for array in arrays):
        return Text.concatenate([as_text(array) for array in arrays], empty)
    if arrays[0].ndim > 1:  # NumPy keeps their layout
        return np.concatenate(arrays)
    dtype = np.result_type(*{array.dtype for array in arrays})
    return np.concatenate(arrays, out=empty((sum(map(len, arrays)),), dtype))
