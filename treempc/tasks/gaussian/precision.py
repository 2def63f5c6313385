"""Arithmetic on many small matrices, in 16 digits or in 32.

A number of 32 digits is the unevaluated sum of two floats (Dekker, 1971). The pair is stored as the
two parts of a complex number, so NumPy can slice, join, negate and compare it as one.
"""

from functools import reduce
from typing import Any

import numpy as np

from treempc.mpc.rows import Array


class Plain:
    """The machine's floats."""

    dtype: type = np.float64

    def cast(self, a: Array) -> Array:
        return a.real.copy()

    def add(self, a: Array, b: Array) -> Array:
        return a + b

    def multiply(self, a: Array, b: Array) -> Array:
        return a * b

    def divide(self, a: Array, b: Array) -> Array:
        return a / b

    def times(self, a: Array, b: Array) -> Array:
        """The products of matrices."""
        return a @ b


class Doubled(Plain):
    """Pairs of floats, which take about ten times as long."""

    dtype = np.complex128

    def cast(self, a: Array) -> Array:
        return a.astype(self.dtype)

    def add(self, a: Array, b: Array) -> Array:
        high, lost = _exact_sum(a.real, b.real)
        return _pair(high, lost + (a.imag + b.imag))

    def multiply(self, a: Array, b: Array) -> Array:
        (a1, a2), (b1, b2), high = _halves(a.real), _halves(b.real), a.real * b.real
        lost = a1 * b1 - high + a1 * b2 + a2 * b1 + a2 * b2
        return _pair(high, lost + (a.real * b.imag + a.imag * b.real))

    def divide(self, a: Array, b: Array) -> Array:
        high = a.real / b.real
        return _pair(high, self.add(a, -self.multiply(high, b)).real / b.real)

    def times(self, a: Array, b: Array) -> Array:
        terms = (self.multiply(a[:, :, [at]], b[:, [at]]) for at in range(a.shape[2]))
        return reduce(self.add, terms)


PLAIN, DOUBLED = Plain(), Doubled()


def _exact_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and what the rounding lost."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _halves(a: Array) -> tuple[Any, Any]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high


def _pair(high: Array, low: Array) -> Array:
    pair = np.empty(high.shape, np.complex128)
    pair.real, pair.imag = _exact_sum(high, low)
    return pair
