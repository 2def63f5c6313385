"""Two more uses of sums: the mean of a subtree, and what is left of a node's total."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array, Rows
from treempc.problems import sweeps
from treempc.problems.accumulation import accumulate_up
from treempc.problems.exact import magnitude, require_summable
from treempc.problems.one_hole import OneHole
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import node_numbers


@task({"mean": "the mean of the values in its subtree, if it has any"}, "the mean of all values")
def subtree_mean(tree: Tree) -> Result:
    """Average the values in each node's subtree, its own included. Missing values are skipped."""
    values, present, places = node_numbers(tree, missing="is skipped", gathers=True)
    if magnitude(values) >= 2**63:  # a mean is rounded anyway
        values = values.astype(np.float64)
        require_summable(magnitude(values))
    ones = tree.backend.full(len(tree), True) if present is None else present
    sums = accumulate_up(tree.clustering, values, np.add, 0)
    counts = accumulate_up(tree.clustering, ones.astype(tree.parent.dtype), np.add, 0)
    means = mpc.map(np.divide, sums, mpc.maximum(counts, 1) * 10.0**places)
    total, count = mpc.total(np.add, mpc.lookup(sums, tree.clustering.roots)), mpc.count(ones)
    overall = total / (count * 10**places) if count else None
    return Result({"mean": means}, overall, {} if present is None else {"mean": counts == 0})


@task({"own": "its value less its children's values"}, "the sum of these")
def own_value(tree: Tree) -> Result:
    """Take the children's values from each node's value. This undoes subtree-sum."""
    values, _, places = node_numbers(tree, missing="counts as 0")
    require_summable(magnitude(values))
    own = sweeps.solve(tree.clustering, _Own(values.dtype), values)
    total = mpc.total(np.add, mpc.lookup(values, tree.clustering.roots))  # all others cancel
    return Result({"own": own}, decimal(total, places), places={"own": places})


@dataclass(frozen=True)
class _Own(OneHole):
    """A message is a sum of siblings' values. A function is a constant, or else adds one."""

    dtype: np.dtype[Any]

    def empty(self, count: int) -> Array:
        return np.zeros(count, self.dtype)

    def merge(self, left: Array, right: Array) -> Array:
        return left + right

    def function(self, data: Array) -> Rows:
        return data, np.zeros(len(data), bool)

    def hole(self, left: Array, right: Array) -> Rows:
        return left + right, np.ones(len(left), bool)

    def compose(self, outer: Rows, inner: Rows) -> Rows:
        return self.apply(outer, inner[0]), outer[1] & inner[1]

    def apply(self, function: Rows, message: Array) -> Array:
        constant, adds = function
        return constant + message * adds

    def result(self, data: Array, below: Array, label: Rows) -> Array:
        return data - below
