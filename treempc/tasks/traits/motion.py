"""Brownian motion at rate 1 on a tree: Kalman smoothing in one dimension, with exact limits.

Going up, a subtree's observations amount to one noisy measurement of the node above. Coming down,
the label of a branch is the posterior of its parent. No observation is a measurement of precision
0, and an observation is one of variance 0, so precision is kept as a fraction that can say both.
Two exact measurements of one point never meet: the task refuses observations at distance 0.
"""

from typing import Any, NamedTuple

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole

_ROUNDING = 2**-47


class Node(NamedTuple):
    observation: Any
    """NaN for none."""
    length: Any


class Posterior(NamedTuple):
    mean: Any
    variance: Any
    squares: Any
    """The branch's share in the residual sum of squares."""
    log_determinant: Any
    """Its share in that of the observations' covariance matrix, given the root."""


class _Measurement(NamedTuple):
    """Its mean is `weighted / weight` and its variance `slack / weight`. The two add up to 1."""

    weighted: Array
    weight: Array
    slack: Array


class _Step(NamedTuple):
    """The lower point is `gain` times the upper, plus N(`shift`, `variance`)."""

    gain: Array
    shift: Array
    variance: Array


class Motion(OneHole):
    """A function is what its own observations say of its top, and the step down to its hole."""

    def empty(self, count: int) -> _Measurement:
        return _Measurement(np.zeros(count), np.zeros(count), np.ones(count))

    def merge(self, left: _Measurement, right: _Measurement) -> _Measurement:
        return _measurement(
            left.weighted * right.slack + right.weighted * left.slack,
            left.weight * right.slack + right.weight * left.slack,
            left.slack * right.slack,
        )

    def send(self, data: Node, below: _Measurement) -> _Measurement:
        weighted, weight, slack = _with_own(data, below)
        return _measurement(weighted, weight, slack + data.length * weight)

    def function(self, data: Node) -> tuple[_Measurement, _Step]:
        empty = self.empty(len(data.length))
        return self.send(data, empty), _given(_along(data.length), _with_own(data, empty))

    def hole(self, left: _Measurement, right: _Measurement) -> tuple[_Measurement, _Step]:
        return self.merge(left, right), _along(np.zeros(len(left.weight)))

    def compose(self, outer: Rows, inner: Rows) -> tuple[_Measurement, _Step]:
        upper, lower = _given(outer[1], inner[0]), inner[1]
        step = _Step(upper.gain * lower.gain, *_moved(lower, upper.shift, upper.variance))
        return self.apply(outer, inner[0]), step

    def apply(self, function: Rows, message: _Measurement) -> _Measurement:
        (gain, shift, variance), (weighted, weight, slack) = function[1], message
        seen_from_top = _Measurement(
            gain * (weighted - shift * weight), gain * gain * weight, slack + variance * weight
        )
        return self.merge(function[0], seen_from_top)

    def top(self, message: _Measurement) -> tuple[Array, Array]:
        """Under a flat prior, the posterior is the measurement. Without one it is NaN."""
        weight = np.where(message.weight > 0, message.weight, np.nan)
        return message.weighted / weight, message.slack / weight

    def descend(self, function: Rows, below: _Measurement, label: Rows) -> tuple[Array, Array]:
        return _moved(_given(function[1], below), *label)

    def _visit(self, data: Node, below: _Measurement, label: Rows) -> tuple[Posterior, Rows]:
        weighted, weight, slack = inside = _with_own(data, below)
        under = _moved(_given(_along(data.length), inside), *label)
        spread = _or_one(slack + data.length * weight)
        residual = weighted - weight * label[0]
        # Over a branch that is short enough, mere rounding would outweigh all real differences.
        residual[abs(residual) < _ROUNDING * abs(weighted)] = 0
        squares = data.length * (residual / spread) ** 2
        return Posterior(*under, squares, np.log(spread / _or_one(slack))), under


def _measurement(weighted: Array, weight: Array, slack: Array) -> _Measurement:
    total = weight + slack
    return _Measurement(weighted / total, weight / total, slack / total)


def _with_own(data: Node, below: _Measurement) -> _Measurement:
    """An observation is exact, so it hides all that lies below it."""
    hidden = np.isnan(data.observation)
    return _Measurement(
        np.where(hidden, below.weighted, data.observation),
        np.where(hidden, below.weight, 1),
        below.slack * hidden,
    )


def _along(length: Array) -> _Step:
    return _Step(np.ones(len(length)), np.zeros(len(length)), length)


def _given(step: _Step, seen: _Measurement) -> _Step:
    """The step, given a measurement of its lower point. If both are exact, the step holds."""
    spread = seen.slack + step.variance * seen.weight
    trust = np.where(spread > 0, seen.slack, 1) / _or_one(spread)
    shift = trust * step.shift + step.variance / _or_one(spread) * seen.weighted
    return _Step(trust * step.gain, shift, trust * step.variance)


def _moved(step: _Step, mean: Array, variance: Array) -> tuple[Array, Array]:
    return step.gain * mean + step.shift, step.gain**2 * variance + step.variance


def _or_one(numbers: Array) -> Array:
    return numbers + (numbers == 0)
