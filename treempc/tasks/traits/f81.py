"""Felsenstein's 1981 model: along a branch, the state either stays or is drawn anew from π.

A branch is its length. Above a root it is infinite, so the root is drawn from π, and every weight
in its message is the log-likelihood of its tree. The model is reversible, which lets a label cross
a branch as a message does.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.mpc import Column
from treempc.mpc.rows import Array, Rows
from treempc.problems import logarithms, sweeps
from treempc.problems.exact import TooLargeError
from treempc.tasks.traits.chain import Chain, Node

_LOWEST = np.finfo(np.float64).min / 4
_CERTAIN = 1000.0  # with so many draws expected, the chance of none is 0 in floating point
_TIED = 1 - 1e-9  # rounding must not decide between states that are equally probable


@dataclass(frozen=True, eq=False)
class F81(Chain):
    """A node's result is its most probable state, and that state's probability."""

    frequencies: Array
    rate: float
    differ: float
    """The chance that a draw changes the state. The rate over this is the *speed* of draws."""

    @classmethod
    def of(cls, rate: float, frequencies: Array) -> Self:
        return cls(np.log(frequencies), frequencies, rate, 1 - frequencies @ frequencies or 1.0)

    def log_likelihood(self, clustering: Clustering, nodes: Node) -> float:
        return _sum_over_trees(sweeps.summarise(clustering, self, nodes))

    def solve(self, clustering: Clustering, nodes: Node) -> tuple[float, Rows]:
        """The log-likelihood, and each node's result."""
        found = []

        def top(messages: Column) -> Column:
            found.append(_sum_over_trees(messages))
            return mpc.map(self.top, messages)

        results = sweeps.solve(clustering, self, nodes, top)
        return found[0], results

    def cross(self, branch: Array, weights: Array) -> Array:
        draws = self._draws(branch).reshape(-1, *[1] * (weights.ndim - 1))
        crossed, peak = _scaled(weights)
        drawn = np.einsum("nk...,k->n...", crossed, self.frequencies)[:, None]
        crossed *= np.exp(-draws)
        crossed -= np.expm1(-draws) * drawn
        with np.errstate(divide="ignore"):
            np.log(crossed, out=crossed)
        crossed += peak
        # Where nothing is drawn, even a weight that underflowed just now may win further on.
        still = np.flatnonzero(draws == 0)
        crossed[still] = weights[still]
        return crossed

    def compose(self, outer: Array, inner: Array) -> Array:
        return logarithms.matmul(outer, inner)

    def conclude(self, branch: Array, inside: Array, outside: Array, above: Array) -> Rows:
        return _likeliest(self._posterior(inside, outside))

    def _posterior(self, inside: Array, outside: Array) -> Array:
        weights, _ = _scaled(inside + outside + self.prior)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def _draws(self, length: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.minimum(self.rate * length / self.differ, _CERTAIN)


class AllStates(F81):
    """As `F81`, followed by the probability of each state."""

    def conclude(self, branch: Array, inside: Array, outside: Array, above: Array) -> Rows:
        posterior = self._posterior(inside, outside)
        return *_likeliest(posterior), posterior


class Slopes(F81):
    """A branch's share in the slopes of the log-likelihood: by log speed, and by each log π.

    The latter is the probability that the branch ends in a draw of that state.
    """

    def conclude(self, branch: Array, inside: Array, outside: Array, above: Array) -> Rows:
        draws, (lower, _), (upper, _) = self._draws(branch), _scaled(inside), _scaled(above)
        lower *= self.frequencies
        together, elsewhere = (lower * upper).sum(axis=1), upper @ self.frequencies
        apart = lower.sum(axis=1) * elsewhere
        stays, changes = np.exp(-draws), -np.expm1(-draws)
        total = np.where(draws > 0, stays * together + changes * apart, 1)
        lower *= (changes * elsewhere / total)[:, None]
        return draws * stays * (apart - together) / total, lower


def _scaled(logs: Array) -> tuple[Array, Array]:
    """The weights over the largest of them, and the logarithm of that."""
    peak = logs.max(axis=1, keepdims=True, initial=_LOWEST)
    weights = logs - peak
    return np.exp(weights, out=weights), peak


def _likeliest(posterior: Array) -> tuple[Array, Array]:
    best = posterior.max(axis=1)
    return (posterior >= (best * _TIED)[:, None]).argmax(axis=1).astype(np.int16), best


def _sum_over_trees(messages: Column) -> float:
    total = mpc.total(np.add, mpc.map(lambda weights: weights[:, 0], messages))
    if not total > _LOWEST:
        raise TooLargeError("a change is needed where rate times length is beyond floating point")
    return total
