"""A state on every node, which may change along each branch: inside times outside.

A message has a weight for each of the parent's k states, and a label has the weight of all that is
outside. Weights are logarithms, so that they add and none underflows. A branch treats all changes
alike, so a message crosses it in O(k), and in the same way up and down.

Only an open cluster has a matrix. Column j is the message that the cluster sends if its hole allows
state j alone, so the matrix crosses a branch as k messages side by side.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import Wide

_NARROW = 16  # up to so many states, NumPy is faster on rows that are stored state by state


class Node(NamedTuple):
    allowed: Any
    """A bit for each state that the observation allows."""
    branch: Any
    """What `cross` needs to know of the branch above."""


@dataclass(frozen=True, eq=False)
class Chain(Wide):
    prior: Array
    """The weight of each state at a root. A label leaves it out."""

    @abstractmethod
    def cross(self, branch: Array, weights: Array) -> Array:
        """The weights at the other end of each branch. States are the second axis."""

    @abstractmethod
    def conclude(self, branch: Array, inside: Array, outside: Array, above: Array) -> Rows:
        """A node's result. `outside` is what `above`, the label, becomes at the node."""

    def empty(self, count: int) -> Array:
        return np.zeros((count, len(self.prior)), self.prior.dtype, self._layout)

    def merge(self, left: Array, right: Array) -> Array:
        return left + right

    def send(self, data: Node, below: Array) -> Array:
        return self.cross(data.branch, below + self._observed(data))

    def hole(self, left: Array, right: Array) -> Array:
        same = np.eye(len(self.prior), dtype=bool)
        return np.asarray(np.where(same, (left + right)[:, :, None], -np.inf), order=self._layout)

    def function(self, data: Node) -> Array:
        empty = self.empty(len(data.branch))
        return self.extend(data, self.hole(empty, empty))

    def extend(self, data: Node, inner: Array) -> Array:
        return self.cross(data.branch, inner + self._observed(data)[:, :, None])

    def flank(self, left: Array, inner: Array, right: Array) -> Array:
        return inner + (left + right)[:, :, None]

    def apply(self, function: Array, message: Array) -> Array:
        return self.compose(function, message[:, :, None])[:, :, 0]

    def top(self, message: Array) -> Array:
        return self.empty(len(message))

    def split(self, left: Array, right: Array, label: Array) -> tuple[Array, Array]:
        return label + right, label + left

    def descend(self, function: Array, below: Array, label: Array) -> Array:
        return self.compose((label + self.prior)[:, None, :], function)[:, 0] - self.prior

    def _visit(self, data: Node, below: Array, label: Array) -> tuple[Rows, Array]:
        observed, outside = self._observed(data), self.cross(data.branch, label)
        return self.conclude(data.branch, below + observed, outside, label), outside + observed

    @property
    def _layout(self) -> Literal["C", "F"]:
        return "F" if len(self.prior) <= _NARROW else "C"

    def _observed(self, data: Node) -> Array:
        """A weight of 0 for each state that is allowed, and -∞ for the others."""
        weights = np.array([-np.inf, 0], self.prior.dtype)
        allowed = np.unpackbits(data.allowed, axis=1, count=len(self.prior))
        return weights.take(allowed.T).T if self._layout == "F" else weights.take(allowed)
