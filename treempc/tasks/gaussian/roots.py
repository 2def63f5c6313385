"""Covariances as square roots: C = S·diag(w)·S', with weights w ≥ 0.

A column of S is how one independent source of noise, of variance w, moves the coordinates. A wide
source and a narrow one keep their own columns, where in C the narrow one would be rounded away.
"""

from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array
from treempc.tasks.gaussian.precision import DOUBLED, Plain

_UNDERFLOWING = 1e-290
_ROUNDING = 1e-29
_NEARLY_ALL = 1 - 1e-6


class Normal(NamedTuple):
    mean: Array
    """One column."""
    root: Array
    weights: Array
    """One row."""


class Orthogonal(NamedTuple):
    """A table as `shares` times `rows`, of which the first are independent."""

    rows: Array
    shares: Array
    variances: Array


def orthogonalised(numbers: Plain, table: Array, weights: Array, count: int) -> Orthogonal:
    """Take from each row the part that the first `count` rows explain: weighted Gram-Schmidt.

    The columns that have no weight, at the right, are only carried along.
    """
    rows, sources = table.copy(), weights.shape[2]
    shares = np.zeros((*table.shape[:2], count), table.dtype)
    variances = np.empty((len(table), 1, count), table.dtype)
    for at in range(count):
        row, later = rows[:, at : at + 1], slice(at + 1, None)
        weighted = numbers.multiply(weights, row[:, :, :sources])
        moments = numbers.times(rows[:, at:, :sources], weighted.swapaxes(1, 2))
        shares[:, at, at], variances[:, 0, at] = 1, moments[:, 0, 0]
        if at + 1 < rows.shape[1]:
            share = ratio(numbers, moments[:, 1:], moments[:, :1])
            shares[:, later, at : at + 1] = share
            rows[:, later] = numbers.add(rows[:, later], numbers.multiply(-share, row))
            _mend(numbers, rows[:, later], weighted, row[:, :, :sources], moments[:, 0, 0].real)
    return Orthogonal(rows, shares, variances)


def _mend(numbers: Plain, rests: Array, weighted: Array, row: Array, variance: Array) -> None:
    """Where one source is nearly all of a row, its column has cancelled in the `rests`.

    The rounding that is left would be multiplied by that source's width. But the rests are
    orthogonal to the row, so their other columns tell what this one must be.
    """
    parts = (weighted.real * row.real)[:, 0]
    at, source = np.nonzero(parts > _NEARLY_ALL * variance[:, None] + _UNDERFLOWING)
    if len(at):
        rests[at, :, source] = 0
        others = numbers.times(rests[at, :, : row.shape[2]], weighted[at].swapaxes(1, 2))
        rests[at, :, source] = numbers.divide(-others[:, :, 0], weighted[at, :, source])


def ratio(numbers: Plain, a: Array, variance: Array) -> Array:
    """0 where there is no variance."""
    return np.where(variance.real < _UNDERFLOWING, 0, numbers.divide(a, variance))


@np.errstate(all="ignore")
def factored(mean: Array, covariance: Array) -> Normal:
    """Cholesky's method in 32 digits, with pivoting, since a covariance may be singular."""
    size = covariance.shape[1]
    own = np.diagonal(covariance, axis1=1, axis2=2)
    root, weights = DOUBLED.cast(np.eye(size) + 0 * covariance), DOUBLED.cast(own[:, None])
    full = np.flatnonzero(np.count_nonzero(covariance * (1 - np.eye(size)), axis=(1, 2)))
    rest = DOUBLED.cast(covariance[full] / 2 + covariance[full].swapaxes(1, 2) / 2)
    own, each = own[full], np.arange(len(full))
    for at in range(size if len(full) else 0):
        unexplained = np.nan_to_num(np.diagonal(rest.real, axis1=1, axis2=2) / own)
        pivot = unexplained.argmax(axis=1)
        matters = unexplained[each, pivot, None] > _ROUNDING
        row = rest[each, pivot] * matters
        weight = row[each, pivot, None]
        column = ratio(DOUBLED, row, weight)
        root[full, :, at], weights[full, :, at] = column, weight
        rest = DOUBLED.add(rest, DOUBLED.multiply(-column[:, :, None], row[:, None]))
    return Normal(DOUBLED.cast(mean), root, weights)
