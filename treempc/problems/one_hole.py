"""Functions with one hole: the kind of problem that the other kinds are built on.

Every edge carries a message up. A node merges its children's messages, left to right, and applies
its own function. Then a closed cluster is just a message, an auxiliary node is the identity, and an
open cluster is a function of the message that comes out of its hole.
"""

from abc import ABC, abstractmethod

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Rows


class OneHole(ABC):
    """A dynamic program whose node functions stay small when they are composed.

    Every method works on many rows at once. Data, messages, functions and labels are each an array
    whose first axis counts the rows, or a tuple of such arrays, always of the same types. A method
    must not change its arguments.

    The laws: `merge` is associative, though it need not commute, and `empty` is its identity;
    `apply(compose(f, g), x) == apply(f, apply(g, x))`; and
    `apply(hole(left, right), x) == merge(merge(left, x), right)`.

    To send something down as well, also define `top`, `split`, `descend` and `result`. `descend`
    must agree with `compose` and `hole` in the same way.
    """

    @abstractmethod
    def empty(self, count: int) -> Rows:
        """`count` times the merged message of no children at all."""

    @abstractmethod
    def merge(self, left: Rows, right: Rows) -> Rows:
        """One message for two adjacent runs of siblings."""

    @abstractmethod
    def function(self, data: Rows) -> Rows:
        """Each node's function, from its children's merged message to its own."""

    @abstractmethod
    def hole(self, left: Rows, right: Rows) -> Rows:
        """The function that puts a message between its left and its right siblings."""

    @abstractmethod
    def compose(self, outer: Rows, inner: Rows) -> Rows:
        """The function that applies `inner`, then `outer`."""

    @abstractmethod
    def apply(self, function: Rows, message: Rows) -> Rows:
        """The message that comes out."""

    def send(self, data: Rows, below: Rows) -> Rows:
        """A node's message. Override this if there is a faster way."""
        return self.apply(self.function(data), below)

    def top(self, message: Rows) -> Rows:
        """The label of the edge above a root."""
        return np.zeros(rows.count(message), bool)

    def split(self, left: Rows, right: Rows, label: Rows) -> tuple[Rows, Rows]:
        """The labels of two runs of siblings, from their messages and the label of both."""
        return label, label

    def descend(self, function: Rows, below: Rows, label: Rows) -> Rows:
        """The label under a function, from the message that enters it and the label above it."""
        return label

    def result(self, data: Rows, below: Rows, label: Rows) -> Rows:
        """What to return for a node. By default, its message."""
        return self.send(data, below)

    @property
    def _splits(self) -> bool:
        """Whether siblings can get different labels, so that their merges have to be undone."""
        return type(self).split is not OneHole.split

    def _visit(self, data: Rows, below: Rows, label: Rows) -> tuple[Rows, Rows]:
        """A node's result and the label under it, for problems that find both in one go."""
        if type(self).descend is OneHole.descend:
            return self.result(data, below, label), label
        return self.result(data, below, label), self.descend(self.function(data), below, label)

    def _extend(self, data: Rows, inner: Rows) -> Rows:
        return self.compose(self.function(data), inner)

    def _flank(self, left: Rows, inner: Rows, right: Rows) -> Rows:
        return self.compose(self.hole(left, right), inner)

    def _pin(self, message: Rows, label: Rows) -> Rows:
        """What a cluster may assume about its hole, once the label there has been chosen."""
        return message


class Wide(OneHole):
    """A problem whose functions are far larger than its messages: matrices beside vectors, say.

    Only an open cluster is given a function, which grows from its hole upward, a step at a time.
    Override `send` and `_visit` as well, so that no node needs one.
    """

    @abstractmethod
    def extend(self, data: Rows, inner: Rows) -> Rows:
        """`compose(function(data), inner)`, at less cost."""

    @abstractmethod
    def flank(self, left: Rows, inner: Rows, right: Rows) -> Rows:
        """`compose(hole(left, right), inner)`, at less cost."""

    def _extend(self, data: Rows, inner: Rows) -> Rows:
        return self.extend(data, inner)

    def _flank(self, left: Rows, inner: Rows, right: Rows) -> Rows:
        return self.flank(left, inner, right)
