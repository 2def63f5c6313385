"""Sums, extremes and counts: over each subtree, or along each path from a root."""

import numpy as np

from treempc import mpc
from treempc.mpc import Column
from treempc.mpc.rows import extremes
from treempc.problems.accumulation import accumulate_down, accumulate_up
from treempc.problems.exact import magnitude, require_summable
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import Numbers, node_numbers


@task({"sum": "the sum of the values in its subtree"}, "the sum of all values")
def subtree_sum(tree: Tree) -> Result:
    """Add up the values in each node's subtree, its own included. A missing one counts as 0."""
    values, _, places = _summable(tree, gathers=True)
    sums = accumulate_up(tree.clustering, values, np.add, 0)
    total = mpc.total(np.add, mpc.lookup(sums, tree.clustering.roots))
    return Result({"sum": sums}, decimal(total, places), places={"sum": places})


@task({"min": "the least value in its subtree, if it has any"}, "the least of all values")
def subtree_min(tree: Tree) -> Result:
    """Find the least value in each node's subtree. Missing values are skipped."""
    return _extreme(tree, "min", np.minimum)


@task({"max": "the greatest value in its subtree, if it has any"}, "the greatest of all values")
def subtree_max(tree: Tree) -> Result:
    """Find the greatest value in each node's subtree. Missing values are skipped."""
    return _extreme(tree, "max", np.maximum)


@task({"size": "the number of nodes in its subtree"}, "the number of nodes", uses_values=False)
def subtree_size(tree: Tree) -> Result:
    """Count the nodes in each node's subtree, itself included. Values are ignored."""
    sizes = accumulate_up(tree.clustering, _ones(tree), np.add, 0)
    return Result({"size": sizes}, mpc.total(np.add, mpc.lookup(sizes, tree.clustering.roots)))


@task({"depth": "the number of edges up to its root"}, "the largest depth", uses_values=False)
def depth(tree: Tree) -> Result:
    """Count the edges from each node up to its root. Values are ignored."""
    depths = accumulate_down(tree.clustering, _ones(tree), np.add, 0) - 1
    return Result({"depth": depths}, mpc.total(np.maximum, depths))


@task({"sum": "the sum of the values on the path from its root"}, "the largest sum")
def path_sum(tree: Tree) -> Result:
    """Add up the values from the root down to each node, both included."""
    values, _, places = _summable(tree)
    sums = accumulate_down(tree.clustering, values, np.add, 0)
    largest = decimal(mpc.total(np.maximum, sums), places)
    return Result({"sum": sums}, largest, places={"sum": places})


def _ones(tree: Tree) -> Column:
    return tree.backend.full(len(tree), 1, tree.parent.dtype)


def _summable(tree: Tree, gathers: bool = False) -> Numbers:
    numbers = node_numbers(tree, gathers=gathers)
    require_summable(magnitude(numbers.values))
    return numbers


def _extreme(tree: Tree, name: str, better: np.ufunc) -> Result:
    values, present, places = node_numbers(tree, gathers=True)
    worst = extremes(values.dtype)[better is np.minimum]
    missing = {}
    if present is not None:
        values = mpc.where(present, values, worst)
        missing[name] = ~accumulate_up(tree.clustering, present, np.logical_or, False)
    best = accumulate_up(tree.clustering, values, better, worst)
    nothing = present is not None and not mpc.count(present)
    overall = None if nothing else decimal(mpc.total(better, best), places)
    return Result({name: best}, overall, missing, places={name: places})
