"""What the shape alone says of each subtree: its leaves, its height and its place in a walk."""

import numpy as np

from treempc import mpc
from treempc.problems.accumulation import accumulate_down, accumulate_up
from treempc.problems.traversal import traverse
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree


@task({"leaves": "the number of leaves in its subtree"}, "the number of leaves", uses_values=False)
def leaves(tree: Tree) -> Result:
    """Count the leaves in each node's subtree. A leaf counts itself. Values are ignored."""
    is_leaf = ~mpc.occurs(tree.parent, len(tree))
    counts = accumulate_up(tree.clustering, is_leaf.astype(tree.parent.dtype), np.add, 0)
    return Result({"leaves": counts}, mpc.count(is_leaf))


@task(
    {"height": "the number of edges down to its deepest leaf"},
    "the largest height",
    uses_values=False,
)
def height(tree: Tree) -> Result:
    """Count the edges from each node down to its deepest leaf. Values are ignored."""
    edges = (tree.parent >= 0).astype(tree.parent.dtype)
    depths = accumulate_down(tree.clustering, edges, np.add, 0)
    heights = accumulate_up(tree.clustering, depths, np.maximum, 0) - depths
    return Result({"height": heights}, mpc.total(np.maximum, heights))


@task(
    {"left": "the step at which a walk enters it", "right": "the step at which the walk leaves it"},
    "the last step",
    uses_values=False,
)
def nested_set(tree: Tree) -> Result:
    """Number the nodes so that a subtree is those between its top's left and right.

    Steps count from 1, and on through a forest. Values are ignored.
    """
    walk = traverse(tree.clustering)
    # Before a node is entered, all earlier ones have been, and all but its ancestors were left.
    left = 2 * walk.preorder - walk.depth + 1
    right = left + 2 * walk.size - 1
    return Result({"left": left, "right": right}, mpc.total(np.maximum, right))
