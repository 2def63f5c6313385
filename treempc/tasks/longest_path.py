"""The longest path, by the lengths of its edges. One node alone is a path of length 0."""

import numpy as np

from treempc import mpc
from treempc.problems.accumulation import accumulate_down
from treempc.problems.optimum import optimise
from treempc.problems.rules import StateRules
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import edge_numbers

# How many of a node's children the path runs to; or the whole path lies below the node.
NONE, ONE, TWO, BELOW = range(4)

PATH = StateRules(
    states=4,
    edge=[(NONE, NONE), (NONE, ONE), (ONE, ONE), (ONE, BELOW), (TWO, BELOW), (BELOW, BELOW)],
    merge=[*((NONE, state, state) for state in range(4)), (ONE, ONE, TWO)],
)


@task({"selected": "1 for a node on the path, else 0"}, "the path's length")
def longest_path(tree: Tree) -> Result:
    """Find one path whose edges' values have the greatest sum. It may go up and then down."""
    (length, _, places), roots = edge_numbers(tree), tree.clustering.roots
    best = optimise(tree.clustering, PATH, {NONE: 0}, {(NONE, ONE): length, (ONE, ONE): length})
    is_lone_root = (tree.parent < 0) & (best.state == NONE)
    on_path = (best.state == ONE) | (best.state == TWO) | (best.gives == ONE) | is_lone_root
    longest = mpc.total(np.maximum, best.values)
    if len(roots) > 1:  # every tree has chosen a path; keep the first of the longest
        winner = mpc.row(roots, mpc.first(best.values == longest) or 0)
        is_winner = tree.backend.arange(len(tree)) == winner
        on_path &= accumulate_down(tree.clustering, is_winner, np.logical_or, False)
    return Result({"selected": on_path}, decimal(longest, places))
