"""Linear Gaussian models as functions with one hole: section 6.2 of the paper.

A message is the distribution of what a subtree adds to its parent's state, given the observations
in it. A label is the likelihood of all other observations, as a function of that same term. Both
are kept as square roots (see `roots`) and may be singular; no matrix is ever inverted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole
from treempc.tasks.gaussian.precision import Plain
from treempc.tasks.gaussian.roots import Normal, orthogonalised, ratio


class Likelihood(NamedTuple):
    """Independent observations of u: each row of Hu + `offset` is N(0, 1 / its precision)."""

    H: Array
    offset: Array
    precisions: Array


class Step(NamedTuple):
    """Given the input u, the output is Au + `noise`; and what is observed between says `seen`."""

    A: Array
    noise: Normal
    seen: Likelihood


class Node(NamedTuple):
    own: Step
    """From the sum of the children's terms to the node's state."""
    F: Array


@dataclass(frozen=True)
class Kalman(OneHole):
    """For states of `size` numbers. A vector is a matrix with one column."""

    size: int
    numbers: Plain

    @np.errstate(all="ignore")
    def observed(self, F: Array, noise: Normal, H: Array, error: Normal) -> Node:
        """The steps x = u + `noise`, given that Hx + `error` is 0."""
        A, noise, seen = self._conditioned(self._identities(len(F)), noise, H, error)
        return Node(Step(A, self._sum(noise), self._product(self.top(noise), seen)), F)

    def empty(self, count: int) -> Normal:
        shapes = (self.size, 1), (self.size, self.size), (1, self.size)
        return Normal(*(np.zeros((count, *shape), self.numbers.dtype) for shape in shapes))

    def top(self, message: Normal) -> Likelihood:
        offset, H, precisions = self.empty(len(message.mean))
        return Likelihood(H, offset, precisions)

    @np.errstate(all="ignore")
    def merge(self, left: Normal, right: Normal) -> Normal:
        mean = self.numbers.add(left.mean, right.mean)
        return self._sum(Normal(mean, *map(_beside, left[1:], right[1:])))

    @np.errstate(all="ignore")
    def function(self, data: Node) -> Step:
        (A, noise, seen), F = data
        return Step(self.numbers.times(F, A), self._mapped(F, noise), seen)

    def hole(self, left: Normal, right: Normal) -> Step:
        return Step(self._identities(len(left.mean)), self.merge(left, right), self.top(left))

    @np.errstate(all="ignore")
    def compose(self, outer: Step, inner: Step) -> Step:
        A, noise, seen = self._informed(inner.A, inner.noise, outer.seen)
        noise = self.merge(self._mapped(outer.A, noise), outer.noise)
        return Step(self.numbers.times(outer.A, A), noise, self._product(inner.seen, seen))

    @np.errstate(all="ignore")
    def apply(self, function: Step, message: Normal) -> Normal:
        informed = self._updated(message, function.seen)
        return self.merge(self._mapped(function.A, informed), function.noise)

    @np.errstate(all="ignore")
    def split(self, left: Normal, right: Normal, label: Likelihood) -> tuple[Rows, Rows]:
        same = self._identities(len(left.mean))
        return self._informed(same, right, label).seen, self._informed(same, left, label).seen

    @np.errstate(all="ignore")
    def descend(self, function: Step, below: Normal, label: Likelihood) -> Likelihood:
        return self._product(function.seen, self._informed(function.A, function.noise, label).seen)

    @np.errstate(all="ignore")
    def result(self, data: Node, below: Normal, label: Likelihood) -> tuple[Array, Array]:
        """The mean and the covariance, whose diagonal is a sum of squares."""
        above = label._replace(H=self.numbers.times(label.H, data.F))
        mean, root, weights = (
            part.real for part in self._updated(self.apply(data.own, below), above)
        )
        covariance = (root * weights) @ root.swapaxes(1, 2)
        return mean + 0.0, (covariance + covariance.swapaxes(1, 2)) / 2 + 0.0  # no negative zeros

    def _identities(self, count: int) -> Array:
        return np.tile(np.eye(self.size, dtype=self.numbers.dtype), (count, 1, 1))

    def _mapped(self, A: Array, u: Normal) -> Normal:
        """The distribution of Au."""
        return Normal(self.numbers.times(A, u.mean), self.numbers.times(A, u.root), u.weights)

    def _sum(self, u: Normal) -> Normal:
        """The same distribution, from only `size` sources of noise."""
        _, shares, variances = orthogonalised(self.numbers, u.root, u.weights, self.size)
        return Normal(u.mean, shares, variances)

    def _product(self, one: Likelihood, other: Likelihood) -> Likelihood:
        """What both say, as only `size` observations. It is `_sum`, transposed."""
        table = _beside(*(_beside(seen.H, seen.offset).swapaxes(1, 2) for seen in (one, other)))
        weights = _beside(one.precisions, other.precisions)
        _, shares, precisions = orthogonalised(self.numbers, table, weights, self.size)
        return Likelihood(shares[:, :-1].swapaxes(1, 2), shares[:, -1:].swapaxes(1, 2), precisions)

    def _updated(self, prior: Normal, seen: Likelihood) -> Normal:
        return self._informed(prior.root[:, :, :0], prior, seen).noise

    def _informed(self, A: Array, noise: Normal, seen: Likelihood) -> Step:
        """The step x = Au + `noise`, given a likelihood of x."""
        variances = ratio(self.numbers, np.ones(()), seen.precisions)
        says = (variances != 0).swapaxes(1, 2)
        error = Normal(seen.offset, self._identities(len(A)), variances)
        return self._conditioned(A, noise, seen.H * says, error)

    def _conditioned(self, A: Array, noise: Normal, H: Array, error: Normal) -> Step:
        """The step x = Au + `noise`, given that Hx + `error` is 0.

        Each row of the table is a number in terms of the error's sources, the noise's sources, u
        and 1: first the observations, then x. What the observations leave of x is its posterior.
        """
        numbers, outputs = self.numbers, H.shape[1]
        x = _beside(noise.root, A, noise.mean)
        y = numbers.times(H, x)
        y[:, :, -1:] = numbers.add(y[:, :, -1:], error.mean)
        table = np.zeros((len(x), outputs + self.size, outputs + x.shape[2]), x.dtype)
        table[:, :outputs], table[:, outputs:, outputs:] = _beside(error.root, y), x
        weights = _beside(error.weights, noise.weights)
        table, _, variances = orthogonalised(numbers, table, weights, outputs)
        y, x, sources = table[:, :outputs], table[:, outputs:], weights.shape[2]
        precisions = ratio(numbers, np.ones(()), variances) + 0 * variances  # keep an overflow
        return Step(
            x[:, :, sources:-1],
            Normal(x[:, :, -1:], x[:, :, :sources], weights),
            Likelihood(y[:, :, sources:-1], y[:, :, -1:], precisions),
        )


def _beside(*matrices: Array) -> Array:
    return np.concatenate(matrices, axis=2)
