"""Sums, extremes and counts: over each subtree, or along each path from a root."""

import numpy as np

from treempc import mpc
from treempc.mpc import Column
from treempc.problems.accumulation import accumulate_down, accumulate_up
from treempc.problems.exact import magnitude, require_summable
from treempc.tasks.result import Result
from treempc.tree import Tree
from treempc.tree.values import node_numbers


def subtree_sum(tree: Tree) -> Result:
    sums = accumulate_up(tree.clustering, _summable(tree), np.add, 0)
    return Result({"sum": sums}, mpc.total(np.add, mpc.lookup(sums, tree.clustering.roots)))


def subtree_min(tree: Tree) -> Result:
    return _extreme(tree, "min", np.minimum)


def subtree_max(tree: Tree) -> Result:
    return _extreme(tree, "max", np.maximum)


def subtree_size(tree: Tree) -> Result:
    sizes = accumulate_up(tree.clustering, _ones(tree), np.add, 0)
    return Result({"size": sizes}, mpc.total(np.add, mpc.lookup(sizes, tree.clustering.roots)))


def depth(tree: Tree) -> Result:
    depths = accumulate_down(tree.clustering, _ones(tree), np.add, 0) - 1
    return Result({"depth": depths}, mpc.total(np.maximum, depths))


def path_sum(tree: Tree) -> Result:
    sums = accumulate_down(tree.clustering, _summable(tree), np.add, 0)
    return Result({"sum": sums}, mpc.total(np.maximum, sums))


def _ones(tree: Tree) -> Column:
    return tree.backend.full(len(tree), 1, tree.parent.dtype)


def _summable(tree: Tree) -> Column:
    values = node_numbers(tree).values
    require_summable(magnitude(values))
    return values


def _extreme(tree: Tree, name: str, better: np.ufunc) -> Result:
    values, present = node_numbers(tree)
    limits = np.finfo(values.dtype) if values.dtype.kind == "f" else np.iinfo(values.dtype)
    worst = limits.max if better is np.minimum else limits.min
    missing = {}
    if present is not None:
        values = mpc.where(present, values, worst)
        missing[name] = ~accumulate_up(tree.clustering, present, np.logical_or, False)
    best = accumulate_up(tree.clustering, values, better, worst)
    nothing = present is not None and not mpc.count(present)
    return Result({name: best}, None if nothing else mpc.total(better, best), missing)
