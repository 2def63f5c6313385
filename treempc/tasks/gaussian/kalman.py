"""Linear Gaussian models as functions with one hole: section 6.2 of the paper.

A message is the distribution of what a subtree adds to its parent's state, given the observations
in it. A label is the likelihood of all other observations, as a function of that same term.
Covariances and information matrices may be singular: only I + CJ is inverted, which never is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole


class Normal(NamedTuple):
    mean: Rows
    covariance: Rows


class Likelihood(NamedTuple):
    """exp(η'u - u'Ju / 2), as a function of u."""

    eta: Rows
    J: Rows


class Step(NamedTuple):
    """Given the input u, the output is Au + `noise`; and what is observed between says `seen`."""

    A: Rows
    noise: Normal
    seen: Likelihood


class Node(NamedTuple):
    own: Step
    """From the sum of the children's terms to the node's state."""
    F: Rows


@dataclass(frozen=True)
class Kalman(OneHole):
    """For states of `size` numbers. A vector is a matrix with one column."""

    size: int

    # Linear algebra on many small matrices

    def zeros(self, count: int) -> tuple[Array, Array]:
        return np.zeros((count, self.size, 1)), np.zeros((count, self.size, self.size))

    def identity(self) -> Array:
        return np.eye(self.size)

    def times(self, a: Array, b: Array) -> Array:
        return a @ b

    def turned(self, a: Array) -> Array:
        return a.swapaxes(1, 2)

    def symmetric(self, a: Array) -> Array:
        return (a + self.turned(a)) / 2

    def inverse(self, a: Array) -> Array:
        """NaN where floating point cannot give one."""
        try:
            inverse = np.linalg.inv(a)
        except np.linalg.LinAlgError:
            inverse, regular = np.full_like(a, np.nan), np.linalg.slogdet(a).sign != 0
            inverse[regular] = np.linalg.inv(a[regular])
        return inverse + 0 * a

    def unexplained(self, explained: Array, R: Array, precision: Array) -> Array:
        """I - KH."""
        return self.identity() - explained

    # The model

    @np.errstate(all="ignore")
    def observe(self, c: Array, Q: Array, y: Array, H: Array, R: Array) -> Step:
        """The step x = u + c + N(0, Q), given y = Hx + N(0, R). HQH' + R must be regular."""
        times, turned = self.times, self.turned
        precision = self.inverse(self._around(H, Q) + R)
        weight = times(turned(H), precision)
        gain, surprise = times(Q, weight), y - times(H, c)
        A = self.unexplained(times(gain, H), R, precision)
        # Joseph's form is a sum of two covariances, so nothing cancels under a very wide prior.
        noise = Normal(c + times(gain, surprise), self._around(A, Q) + self._around(gain, R))
        return Step(A, noise, Likelihood(times(weight, surprise), self.symmetric(times(weight, H))))

    def empty(self, count: int) -> Normal:
        return Normal(*self.zeros(count))

    def top(self, message: Normal) -> Likelihood:
        return Likelihood(*self.zeros(len(message.mean)))

    @np.errstate(all="ignore")
    def merge(self, left: Normal, right: Normal) -> Normal:
        return Normal(left.mean + right.mean, left.covariance + right.covariance)

    @np.errstate(all="ignore")
    def function(self, data: Node) -> Step:
        (A, noise, seen), F = data
        return Step(self.times(F, A), self._mapped(F, noise), seen)

    def hole(self, left: Normal, right: Normal) -> Step:
        identity = np.zeros_like(left.covariance) + self.identity()
        return Step(identity, self.merge(left, right), self.top(left))

    @np.errstate(all="ignore")
    def compose(self, outer: Step, inner: Step) -> Step:
        kept = self._kept(inner.noise, outer.seen)
        noise = self._mapped(outer.A, self._updated(inner.noise, outer.seen, kept))
        A = self.times(outer.A, self.times(kept, inner.A))
        return Step(A, self.merge(noise, outer.noise), self._before(inner, outer.seen, kept))

    @np.errstate(all="ignore")
    def apply(self, function: Step, message: Normal) -> Normal:
        informed = self._updated(message, function.seen, self._kept(message, function.seen))
        return self.merge(self._mapped(function.A, informed), function.noise)

    @np.errstate(all="ignore")
    def split(self, left: Normal, right: Normal, label: Likelihood) -> tuple[Rows, Rows]:
        return (
            self._blurred(label, right, self._kept(right, label)),
            self._blurred(label, left, self._kept(left, label)),
        )

    @np.errstate(all="ignore")
    def descend(self, function: Step, below: Normal, label: Likelihood) -> Likelihood:
        return self._before(function, label, self._kept(function.noise, label))

    @np.errstate(all="ignore")
    def result(self, data: Node, below: Normal, label: Likelihood) -> Normal:
        filtered, above = self.apply(data.own, below), self._pulled(data.F, label)
        mean, covariance = self._updated(filtered, above, self._kept(filtered, above))
        return Normal(mean + 0.0, self.symmetric(covariance) + 0.0)  # no negative zeros

    def _around(self, a: Array, middle: Array) -> Array:
        return self.symmetric(self.times(self.times(a, middle), self.turned(a)))

    def _mapped(self, A: Array, u: Normal) -> Normal:
        """The distribution of Au."""
        return Normal(self.times(A, u.mean), self._around(A, u.covariance))

    def _pulled(self, A: Array, seen: Likelihood) -> Likelihood:
        """What a likelihood of Au says about u."""
        back = self.turned(A)
        return Likelihood(self.times(back, seen.eta), self._around(back, seen.J))

    def _kept(self, prior: Normal, seen: Likelihood) -> Array:
        """The inverse of I + CJ: how much of the prior an update keeps."""
        return self.inverse(self.identity() + self.times(prior.covariance, seen.J))

    def _updated(self, prior: Normal, seen: Likelihood, kept: Array) -> Normal:
        covariance = self.times(kept, prior.covariance)
        pull = seen.eta - self.times(seen.J, prior.mean)
        return Normal(prior.mean + self.times(covariance, pull), covariance)

    def _blurred(self, seen: Likelihood, noise: Normal, kept: Array) -> Likelihood:
        """What a likelihood of u + noise says about u."""
        pull, back = seen.eta - self.times(seen.J, noise.mean), self.turned(kept)
        return Likelihood(self.times(back, pull), self.symmetric(self.times(back, seen.J)))

    def _before(self, step: Step, seen: Likelihood, kept: Array) -> Likelihood:
        """What a step, and a likelihood of its output, say about its input."""
        eta, J = self._pulled(step.A, self._blurred(seen, step.noise, kept))
        return Likelihood(eta + step.seen.eta, J + step.seen.J)


@dataclass(frozen=True)
class ScalarKalman(Kalman):
    """The same on plain columns of numbers, which is many times faster."""

    size: int = 1

    def zeros(self, count: int) -> tuple[Array, Array]:
        return np.zeros(count), np.zeros(count)

    def identity(self) -> Array:
        return np.ones(())

    def times(self, a: Array, b: Array) -> Array:
        return a * b

    def turned(self, a: Array) -> Array:
        return a

    def symmetric(self, a: Array) -> Array:
        return a

    def inverse(self, a: Array) -> Array:
        return 1 / a + 0 * a  # an overflow must not pass for a zero

    def unexplained(self, explained: Array, R: Array, precision: Array) -> Array:
        return R * precision
