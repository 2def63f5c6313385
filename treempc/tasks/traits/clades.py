"""The largest subtrees whose leaves all lie close together: clusters of transmission, say.

A subtree's width is the greatest distance between two of its leaves, and -∞ if it has only one.
Widths grow toward the root, so a clade begins at a narrow node whose parent is too wide.
"""

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array, Rows
from treempc.options import Option
from treempc.problems import sweeps
from treempc.problems.one_hole import OneHole
from treempc.problems.traversal import traverse
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tasks.traits.branches import MIN_LENGTH, require_amount, scaled, scaled_lengths
from treempc.tree import Tree

WITHIN = Option[float]("within", "The greatest distance between two leaves of a clade.", float, "T")

_ROUNDING = 1 + 2**-50
"""One length with many digits makes floats of all. Even then 0.1 + 0.2 is within 0.3."""


@task(
    {"clade": "the number of its clade, from 1 in preorder, if it is in one"},
    "the number of clades",
    needs=(WITHIN,),
    takes=(MIN_LENGTH,),
    example="echo '((A:1,B:1):5,(C:1,D:3):5);' | treempc solve clades --within 2",
)
def clades(tree: Tree, within: float, min_length: float | None) -> Result:
    """Number the largest subtrees that have two or more leaves, all --within a distance.

    Values are the branch lengths, and the distance between two leaves is their sum.
    """
    require_amount(WITHIN, within)
    lengths, places = scaled_lengths(tree, min_length)
    width = sweeps.solve(tree.clustering, _Widths(), (lengths, mpc.occurs(tree.parent, len(tree))))
    is_narrow = (width >= 0) & (width <= scaled(within, places) * _ROUNDING)
    is_top = is_narrow & ~mpc.lookup(is_narrow, tree.parent, missing=False)

    # In preorder a clade is one stretch, which begins at its top.
    preorder, _, size = traverse(tree.clustering)
    ends = mpc.permute(mpc.where(is_top, preorder + size, 0), preorder)
    begun = mpc.scan(np.add, (ends > 0).astype(ends.dtype))
    clade = mpc.where(mpc.scan(np.maximum, ends) > tree.backend.arange(len(tree)), begun, 0)
    clade = mpc.lookup(clade, preorder)
    return Result({"clade": clade}, mpc.count(is_top), {"clade": clade == 0})


class _Widths(OneHole):
    """A message is the distance down to the furthest leaf, and the width.

    A function has the message of its own leaves, the length of its path, and the distance from its
    hole to the furthest of those leaves.
    """

    def empty(self, count: int) -> Rows:
        return np.full(count, -np.inf), np.full(count, -np.inf)

    def merge(self, left: Rows, right: Rows) -> Rows:
        across = np.maximum(left[0] + right[0], np.maximum(left[1], right[1]))
        return np.maximum(left[0], right[0]), across

    def send(self, data: Rows, below: Rows) -> Rows:
        length, has_children = data
        return np.where(has_children, below[0], 0) + length, below[1]

    def function(self, data: Rows) -> Rows:
        empty = self.empty(len(data[0]))
        return self.send(data, empty), data[0], empty[0]

    def hole(self, left: Rows, right: Rows) -> Rows:
        own = self.merge(left, right)
        return own, np.zeros(len(own[0])), own[0]

    def compose(self, outer: Rows, inner: Rows) -> Rows:
        reach = np.maximum(inner[2], inner[1] + outer[2])
        return self.apply(outer, inner[0]), outer[1] + inner[1], reach

    def apply(self, function: Rows, message: Rows) -> Rows:
        (own_height, own_width), length, reach = function
        across = np.maximum(message[0] + reach, np.maximum(own_width, message[1]))
        return np.maximum(own_height, message[0] + length), across

    def result(self, data: Rows, below: Rows, label: Rows) -> Array:
        return below[1]
