"""Two kinds of number for expressions: residues, and floats with an exponent that cannot overflow.

Both work on many numbers at once, inside one machine. A fraction is a numerator and a denominator.
"""

from dataclasses import dataclass

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems import modular

_ZERO_EXPONENT = -(2**60)


@dataclass(frozen=True)
class Residues:
    modulus: int

    def of(self, values: Array) -> Array:
        return values.astype(np.int64) % self.modulus

    def is_zero(self, a: Array) -> Array:
        return a == 0

    def add(self, a: Array, b: Array) -> Array:
        return modular.add(a, b, self.modulus)

    def multiply(self, a: Array, b: Array) -> Array:
        return modular.multiply(a, b, self.modulus)

    def rounding(self, a: Array, b: Array) -> Array:
        return np.zeros(len(a), np.int64)

    def reduce(self, numerator: Array, denominator: Array) -> Rows:
        """Dividing is slow, so a fraction stays one until the end."""
        return numerator, denominator

    def quotient(self, numerator: Array, denominator: Array) -> Array:
        """With a single inversion, of the product of all denominators. None is zero."""
        levels = [np.pad(denominator, (0, 1), constant_values=1)]
        while len(levels[-1]) > 1:
            levels[-1] = np.pad(levels[-1], (0, len(levels[-1]) % 2), constant_values=1)
            levels.append(self.multiply(levels[-1][::2], levels[-1][1::2]))
        inverse = np.array([pow(int(levels.pop()[0]), -1, self.modulus)])
        for level in reversed(levels):
            partners = level.reshape(-1, 2)[:, ::-1].ravel()
            inverse = self.multiply(inverse.repeat(2)[: len(level)], partners)
        return self.multiply(numerator, inverse[: len(numerator)])


class WideFloats:
    """A mantissa and a 64-bit exponent. Results round as floats do, but are never out of range."""

    def of(self, values: Array) -> Rows:
        return _normal(values.astype(np.float64, copy=False), np.zeros(len(values), np.int64))

    def is_zero(self, a: Rows) -> Array:
        return a[0] == 0

    def add(self, a: Rows, b: Rows) -> Rows:
        exponent = np.maximum(a[1], b[1])
        return _normal(_float(a[0], a[1] - exponent) + _float(b[0], b[1] - exponent), exponent)

    def multiply(self, a: Rows, b: Rows) -> Rows:
        return _normal(a[0] * b[0], a[1] + b[1])

    def rounding(self, a: Rows, b: Rows) -> Array:
        """What `add` loses, as a plain float (Knuth's two-sum)."""
        x, y = _float(*a), _float(*b)
        total = x + y
        lost = (x - (total - (total - x))) + (y - (total - x))
        return np.where(np.isfinite(lost), lost, 0.0)

    def reduce(self, numerator: Rows, denominator: Rows) -> Rows:
        """A plain float over 1."""
        value = self.quotient(numerator, denominator)
        return self.of(value), (np.full(len(value), 0.5), np.ones(len(value), np.int64))

    def quotient(self, numerator: Rows, denominator: Rows) -> Array:
        return _float(numerator[0] / denominator[0], numerator[1] - denominator[1])


def is_prime(number: int) -> bool:
    """Miller and Rabin's test, with bases that are known to decide every 64-bit number."""
    bases = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
    if number <= bases[-1]:
        return number in bases
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos
    return all(
        pow(base, odd, number) == 1
        or any(pow(base, odd << doubled, number) == number - 1 for doubled in range(twos))
        for base in bases
    )


def _normal(mantissa: Array, exponent: Array) -> Rows:
    mantissa, shift = np.frexp(mantissa)
    return mantissa, np.where(mantissa == 0, _ZERO_EXPONENT, exponent + shift)


def _float(mantissa: Array, exponent: Array) -> Array:
    return np.ldexp(mantissa, np.minimum(np.maximum(exponent, -2000), 2000).astype(np.int32))
