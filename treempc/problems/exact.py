"""Knowing beforehand that no sum can wrap, round or overflow."""

import math

import numpy as np

from treempc import mpc
from treempc.errors import InputError
from treempc.mpc import Column
from treempc.mpc.rows import Array


class TooLargeError(InputError):
    """The values could add up to more than the arithmetic holds."""


def magnitude(values: Column) -> int | float:
    """The sum of the absolute values, which bounds every sum of some of them. Exact on integers."""
    if values.dtype.kind == "f":
        return mpc.total(np.add, abs(values) * 2.0**-64) * 2.0**64
    if not len(values):
        return 0
    low, high = mpc.total(np.minimum, values), mpc.total(np.maximum, values)
    if max(-low, high) * len(values) < 2**63:
        wide = values.astype(np.int64)
        return mpc.total(np.add, abs(wide) if low < 0 else wide)
    return sum(mpc.total(np.add, part) << 22 * i for i, part in enumerate(mpc.map(_thirds, values)))


def require_summable(bound: int | float) -> None:
    if isinstance(bound, int) and bound >= 2**63:
        raise TooLargeError(
            f"the absolute values add up to {bound}, too much for exact 64-bit integers; "
            "scale them down, or write them as fractions (such as 1e18) to accept rounding"
        )
    if not math.isfinite(bound):
        raise TooLargeError("the absolute values add up to more than floating point can hold")


def _thirds(values: Array) -> tuple[Array, ...]:
    size = np.abs(values.astype(np.int64)).view(np.uint64)
    return tuple((size >> shift & (1 << 22) - 1).view(np.int64) for shift in (0, 22, 44))
