"""Colourings in which neighbours differ: of nodes or edges with the fewest colours, or by sum."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array
from treempc.problems.accumulation import accumulate_down, at_odd_depth
from treempc.problems.optimum import optimise
from treempc.problems.rules import StateRules
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree


@task({"color": "its colour, from 1"}, "the number of colours", uses_values=False)
def vertex_coloring(tree: Tree) -> Result:
    """Colour the nodes so that neighbours differ: two colours alternate on the way down."""
    odd = at_odd_depth(tree.clustering)
    color = odd.astype(np.int8) + 1
    return Result({"color": color}, mpc.total(np.maximum, color))


@task({"color": "its colour, from 1"}, "the sum of the colours", uses_values=False)
def sum_coloring(tree: Tree) -> Result:
    """Colour the nodes so that neighbours differ, and the colours have the least sum."""
    colors = _colors_that_suffice(tree)
    proper = StateRules(states=colors, edge=list(permutations(range(colors), 2)))
    best = optimise(tree.clustering, proper, start={state: -state - 1 for state in range(colors)})
    return Result({"color": best.state + 1}, -best.value)


def _colors_that_suffice(tree: Tree) -> int:
    """The lesser of two bounds: Kubicka and Schwenk's by size, and Jiang and West's by degree."""
    by_size, smallest, next_smallest = 2, 2, 8  # the sizes of the smallest trees that need so many
    while next_smallest <= len(tree):
        by_size += 1
        smallest, next_smallest = next_smallest, 4 * next_smallest - 2 * smallest
    degree = mpc.total(np.maximum, tree.degrees())
    return max(min(by_size, 1 + (degree + 1) // 2), 2)


class _Step(NamedTuple):
    """A function of the colour above: `low` up to `limit`, else `high`. Limit 0 is the identity."""

    limit: Array
    low: Array
    high: Array

    def of(self, color: Array) -> Array:
        return np.where(self.limit == 0, color, np.where(color <= self.limit, self.low, self.high))


@task(
    {"color": "the colour of the edge above it, from 1"}, "the number of colours", uses_values=False
)
def edge_coloring(tree: Tree) -> Result:
    """Colour the edges with the fewest colours, so that those that share a node differ."""
    # An edge takes its rank among its siblings, skipping the colour of the edge above them.
    by_parent = mpc.order(tree.parent)
    rank = mpc.permute(mpc.run_ranks(mpc.run_starts(mpc.lookup(tree.parent, by_parent))), by_parent)
    is_root, unused = tree.parent < 0, len(tree) + 1
    low, high = (mpc.where(is_root, unused, rank + step) for step in (2, 1))
    _, color, _ = accumulate_down(tree.clustering, (rank + 1, low, high), _then, (0, 0, 0))
    used = mpc.total(np.maximum, mpc.where(is_root, 0, color))
    return Result({"color": color}, used, missing={"color": is_root})


def _then(upper: tuple[Array, ...], lower: tuple[Array, ...]) -> tuple[Array, ...]:
    first, second = _Step(*upper), _Step(*lower)
    both = (first.limit, second.of(first.low), second.of(first.high))
    return tuple(np.where(first.limit == 0, *parts) for parts in zip(second, both, strict=True))
