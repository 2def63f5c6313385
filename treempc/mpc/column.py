"""A distributed column, and the operations on it that need no communication."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from treempc.mpc.rows import Array, Rows, choose, leaves
from treempc.mpc.text import Text

if TYPE_CHECKING:
    from treempc.mpc.backend import Backend

Table: TypeAlias = "Column | tuple[Table, ...] | None"
"""A column, or a tuple (named or nested) of equally long columns. Parts may be `None`."""

Made: TypeAlias = Any
"""A table whose build follows from a function or a problem, which no annotation can follow."""

T = TypeVar("T", bound=Table)


def _operator(function: np.ufunc, swap: bool = False) -> Callable[[Column, Any], Column]:
    def method(self: Column, other: Any) -> Column:
        return rowwise(function, other, self) if swap else rowwise(function, self, other)

    return method


class Column:
    """An immutable array whose rows are spread over machines. Only its backend opens `data`.

    Where a row lives depends on its position and the column's length alone, so equally long
    columns line up, and arithmetic on them, written as on NumPy arrays, is local to each machine.
    Whatever communicates is a named function in `primitives`.
    """

    __slots__ = ("backend", "data", "dtype", "shape")
    __array_ufunc__ = None  # NumPy scalars defer to the operators below

    def __init__(self, backend: Backend, data: Any, dtype: Any, shape: tuple[int, ...]) -> None:
        self.backend, self.data, self.shape = backend, data, shape
        self.dtype: np.dtype[Any] = dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        raise TypeError("a column has no truth value; use mpc.count or mpc.first")

    @property
    def is_text(self) -> bool:
        return self.dtype == Text.dtype

    def astype(self, dtype: Any) -> Column:
        return self if self.dtype == dtype else rowwise(partial(np.asarray, dtype=dtype), self)

    def __neg__(self) -> Column:
        return rowwise(np.negative, self)

    def __invert__(self) -> Column:
        return rowwise(np.invert, self)

    def __abs__(self) -> Column:
        return rowwise(np.absolute, self)

    __add__, __radd__ = _operator(np.add), _operator(np.add, swap=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, swap=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, swap=True)
    __floordiv__, __mod__ = _operator(np.floor_divide), _operator(np.remainder)
    __and__, __or__ = _operator(np.bitwise_and), _operator(np.bitwise_or)
    __xor__ = _operator(np.bitwise_xor)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)

    def __eq__(self, other: Any) -> Column:  # type: ignore[override]
        return rowwise(np.equal, self, other)

    def __ne__(self, other: Any) -> Column:  # type: ignore[override]
        return rowwise(np.not_equal, self, other)


def backend_of(table: Table) -> Backend:
    return leaves(table)[0].backend


def where(condition: Column, yes: Any, no: Any) -> Column:
    return rowwise(choose, condition, yes, no)


def minimum(a: Any, b: Any) -> Column:
    return rowwise(np.minimum, a, b)


def maximum(a: Any, b: Any) -> Column:
    return rowwise(np.maximum, a, b)


def rowwise(function: Callable[..., Array], *arguments: Any) -> Column:
    """One of NumPy's elementwise functions, on columns and scalars."""
    columns = tuple(a for a in arguments if isinstance(a, Column))
    if any(len(column) != len(columns[0]) for column in columns):
        raise ValueError(f"columns of different lengths: {[len(c) for c in columns]}")
    scalars = tuple(None if isinstance(a, Column) else a for a in arguments)
    return columns[0].backend.rowwise(WithScalars(function, scalars), columns)


@dataclass(frozen=True)
class WithScalars:
    """`function` with some arguments fixed; arrays fill the gaps, marked by `None`."""

    function: Callable[..., Array]
    scalars: tuple[Any, ...]

    def __call__(self, *arrays: Rows) -> Array:
        rest = iter(arrays)
        return self.function(*(next(rest) if s is None else s for s in self.scalars))
