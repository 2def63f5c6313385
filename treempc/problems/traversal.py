"""Preorder, depth and subtree size in one run: what conversions need (section 6.3 of the paper).

Sizes go up. Coming down, a node's children start one after it, and each starts where the subtrees
of its elder siblings end.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.mpc import Column, Made
from treempc.mpc.rows import Array, Rows, index_type
from treempc.problems import sweeps
from treempc.problems.one_hole import OneHole


class Traversal(NamedTuple):
    """In node order. Preorder and depth count from 0, and preorder runs on from tree to tree."""

    preorder: Column
    depth: Column
    size: Column


def traverse(clustering: Clustering) -> Traversal:
    nodes = len(clustering.parent)
    ones = clustering.backend.full(nodes, 1, index_type(nodes))
    return Traversal(*sweeps.solve(clustering, _Traverse(ones.dtype), ones, top=_one_after_another))


def _one_after_another(sizes: Column) -> Made:
    return mpc.offsets(sizes), sizes * 0


@dataclass(frozen=True)
class _Traverse(OneHole):
    """A message is a size, and a label is (preorder, depth). A function adds to all three."""

    dtype: Any

    def empty(self, count: int) -> Array:
        return np.zeros(count, self.dtype)

    def merge(self, left: Array, right: Array) -> Array:
        return left + right

    def function(self, data: Array) -> Rows:
        return data, data, data

    def hole(self, left: Array, right: Array) -> Rows:
        return left + right, left, np.zeros_like(left)

    def compose(self, outer: Rows, inner: Rows) -> Rows:
        return tuple(map(np.add, outer, inner))

    def apply(self, function: Rows, message: Array) -> Array:
        return function[0] + message

    def split(self, left: Array, right: Array, label: Rows) -> tuple[Rows, Rows]:
        return label, (label[0] + left, label[1])

    def descend(self, function: Rows, below: Array, label: Rows) -> Rows:
        return label[0] + function[1], label[1] + function[2]

    def result(self, data: Array, below: Array, label: Rows) -> Rows:
        return *label, below + data
