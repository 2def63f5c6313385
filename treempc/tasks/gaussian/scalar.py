"""The algebra of `kalman` for states and observations of one number, which is many times faster.

Here variances are only added, multiplied and divided, and means are weighted averages. So a wide
prior costs no accuracy, and no square roots are needed.
"""

from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole
from treempc.tasks.gaussian.model import Model


class Normal(NamedTuple):
    mean: Array
    variance: Array


class Likelihood(NamedTuple):
    """exp(ηu - Ju²/2), as a function of u."""

    eta: Array
    J: Array


class Step(NamedTuple):
    """Given the input u, the output is Au + `noise`; and what is observed between says `seen`."""

    A: Array
    noise: Normal
    seen: Likelihood


class Node(NamedTuple):
    own: Step
    """From the sum of the children's terms to the node's state."""
    F: Array


@np.errstate(all="ignore")
def observed(model: Model) -> Node:
    """The steps x = u + c + N(0, Q), given y = Hx + N(0, R)."""
    F, c, Q, y, H, R = map(np.ravel, model)
    precision = _inverse(H * Q * H + R)
    weight, A = H * precision, R * precision
    noise = Normal(A * c + Q * weight * y, A * Q)
    return Node(Step(A, noise, Likelihood(weight * (y - H * c), weight * H)), F)


class ScalarKalman(OneHole):
    def empty(self, count: int) -> Normal:
        return Normal(np.zeros(count), np.zeros(count))

    def top(self, message: Normal) -> Likelihood:
        return Likelihood(*self.empty(len(message.mean)))

    @np.errstate(all="ignore")
    def merge(self, left: Normal, right: Normal) -> Normal:
        return Normal(left.mean + right.mean, left.variance + right.variance)

    @np.errstate(all="ignore")
    def function(self, data: Node) -> Step:
        (A, noise, seen), F = data
        return Step(F * A, _mapped(F, noise), seen)

    def hole(self, left: Normal, right: Normal) -> Step:
        return Step(np.ones(len(left.mean)), self.merge(left, right), self.top(left))

    @np.errstate(all="ignore")
    def compose(self, outer: Step, inner: Step) -> Step:
        A = outer.A * _kept(inner.noise, outer.seen) * inner.A
        return Step(A, self.apply(outer, inner.noise), _before(inner, outer.seen))

    @np.errstate(all="ignore")
    def apply(self, function: Step, message: Normal) -> Normal:
        return self.merge(_mapped(function.A, _updated(message, function.seen)), function.noise)

    @np.errstate(all="ignore")
    def split(self, left: Normal, right: Normal, label: Likelihood) -> tuple[Rows, Rows]:
        return _blurred(label, right), _blurred(label, left)

    @np.errstate(all="ignore")
    def descend(self, function: Step, below: Normal, label: Likelihood) -> Likelihood:
        return _before(function, label)

    @np.errstate(all="ignore")
    def result(self, data: Node, below: Normal, label: Likelihood) -> Normal:
        mean, variance = _updated(self.apply(data.own, below), _pulled(data.F, label))
        return Normal(mean + 0.0, variance + 0.0)  # no negative zeros


def _inverse(a: Array) -> Array:
    return 1 / a + 0 * a  # an overflow must not pass for a zero


def _mapped(A: Array, u: Normal) -> Normal:
    """The distribution of Au."""
    return Normal(A * u.mean, A * u.variance * A)


def _pulled(A: Array, seen: Likelihood) -> Likelihood:
    """What a likelihood of Au says about u."""
    return Likelihood(A * seen.eta, A * seen.J * A)


def _kept(prior: Normal, seen: Likelihood) -> Array:
    """How much of the prior an update keeps."""
    return _inverse(1 + prior.variance * seen.J)


def _updated(prior: Normal, seen: Likelihood) -> Normal:
    kept = _kept(prior, seen)
    variance = kept * prior.variance
    return Normal(kept * prior.mean + variance * seen.eta, variance)


def _blurred(seen: Likelihood, noise: Normal) -> Likelihood:
    """What a likelihood of u + noise says about u."""
    kept = _kept(noise, seen)
    return Likelihood(kept * (seen.eta - seen.J * noise.mean), kept * seen.J)


def _before(step: Step, seen: Likelihood) -> Likelihood:
    """What a step, and a likelihood of its output, say about its input."""
    eta, J = _pulled(step.A, _blurred(seen, step.noise))
    return Likelihood(eta + step.seen.eta, J + step.seen.J)
