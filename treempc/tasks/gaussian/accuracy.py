"""Posteriors of vectors that are right to six digits, or known not to be.

Square roots keep what a covariance would lose, but some models need more than 16 digits in any
form. So a model is solved twice, the second time in other units, which changes every rounding and
nothing else. Where the two disagree, it is solved twice more, in 32 digits.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.mpc import Column
from treempc.mpc.rows import Array, each
from treempc.problems import sweeps
from treempc.tasks.gaussian.kalman import Kalman, Node
from treempc.tasks.gaussian.model import Model
from treempc.tasks.gaussian.precision import DOUBLED, PLAIN, Plain
from treempc.tasks.gaussian.roots import Normal, factored

AGREEMENT = 1e-8
"""Far stricter than six digits, since two wrong results may be close by chance."""


class Checked(NamedTuple):
    mean: Column
    variance: Column
    doubtful: int | None
    """A node whose result depends on the rounding."""


def posterior(clustering: Clustering, model: Model) -> Checked:
    size = model.Q.shape[1]
    finest = mpc.total(np.minimum, mpc.map(_finest_noise, model))
    for numbers in (PLAIN, DOUBLED):
        problem = Kalman(size, numbers)
        first, second = (
            sweeps.solve(clustering, problem, mpc.map(partial(_nodes, problem, odd), model))
            for odd in (False, True)
        )
        if (doubtful := mpc.first(mpc.map(partial(_differ, finest), first, second))) is None:
            break
    return Checked(first[0], first[1], doubtful)


def _units(size: int) -> Array:
    """A column of factors near 1, with no short ratio between any two."""
    return 1 + np.sin(np.arange(1.0, size + 1))[None, :, None] / 4


@np.errstate(all="ignore")
def _nodes(problem: Kalman, odd_units: bool, model: Model) -> Node:
    numbers = problem.numbers
    given = model.F, factored(model.c, model.Q), model.H, factored(-model.y, model.R)
    F, noise, H, error = each(numbers.cast, given)
    if odd_units:
        of_x, of_y = _units(problem.size), _units(H.shape[1]) * np.pi / 3
        per_x = of_x.swapaxes(1, 2)
        F, noise = numbers.divide(numbers.multiply(of_x, F), per_x), _scaled(numbers, of_x, noise)
        H, error = numbers.divide(numbers.multiply(of_y, H), per_x), _scaled(numbers, of_y, error)
    return problem.observed(F, noise, H, error)


def _scaled(numbers: Plain, units: Array, u: Normal) -> Normal:
    return Normal(numbers.multiply(units, u.mean), numbers.multiply(units, u.root), u.weights)


def _finest_noise(model: Model) -> Array:
    """Each node's smallest standard deviation in Q and R, other than 0."""
    Q, R = (np.diagonal(matrix, axis1=1, axis2=2) for matrix in (model.Q, model.R))
    variances = np.hstack([Q, R * model.H.any(axis=2)])
    return np.sqrt(variances.min(axis=1, where=variances > 0, initial=np.inf))


@np.errstate(all="ignore")
def _differ(finest: float, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
    """A true 0 has no digits to get right, so what is far below the finest noise may differ."""
    (mean, variance), units = first, _units(first[0].shape[1])
    finest = finest if np.isfinite(finest) else 1.0
    spread = np.sqrt(np.diagonal(variance, axis1=1, axis2=2))[:, :, None] + 1e-6 * finest
    means = np.abs(second[0] / units - mean) <= AGREEMENT * (np.abs(mean) + 1e-2 * finest)
    gap = np.abs(second[1] / units / units.swapaxes(1, 2) - variance)
    variances = gap <= AGREEMENT * spread * spread.swapaxes(1, 2)
    return np.asarray(~(means & variances).all(axis=(1, 2)))
