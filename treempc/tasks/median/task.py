"""The tree median: a leaf has its value, and any other node the lower median of its children."""

import numpy as np

from treempc import mpc
from treempc.mpc.rows import extremes
from treempc.problems.accumulation import accumulate_up
from treempc.tasks.median.selection import select_up
from treempc.tasks.result import Result, at_roots, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import leaf_numbers


@task(
    {"median": "its value, or the lower median of its children"},
    "the median at the root; for a forest, a list",
)
def median(tree: Tree) -> Result:
    """Give each leaf its value, and any other node the lower median of its children's results.

    Missing values are skipped, and the values of nodes that have children are ignored.
    """
    values, present, places = leaf_numbers(tree)
    counted, missing = tree.parent, {}
    if present is not None:  # a child without a median sorts last, and is not counted
        empty = ~accumulate_up(tree.clustering, present, np.logical_or, False)
        values = mpc.where(present, values, extremes(values.dtype)[1])
        counted, missing = mpc.where(empty, -1, tree.parent), {"median": empty}
    rank = mpc.maximum(mpc.histogram(counted, len(tree)) - 1, 0) // 2
    medians = select_up(tree.clustering, values, rank)
    at_top = decimal(at_roots(tree, medians, missing.get("median")), places)
    return Result({"median": medians}, at_top, missing, places={"median": places})
