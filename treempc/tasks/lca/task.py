"""The task: a common ancestor as a range minimum over preorder, and a distance from depths."""

import numpy as np

from treempc import mpc
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.options import FILE, Option
from treempc.problems.accumulation import accumulate_down
from treempc.problems.exact import magnitude, require_summable
from treempc.problems.traversal import traverse
from treempc.tasks.lca.range_minima import range_minima
from treempc.tasks.pointing import pointing
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Places, Tree
from treempc.tree.names import Names, node_each
from treempc.tree.values import edge_numbers

PAIRS = Option[Names]("pairs", "The pairs of nodes for lca: two names a line.", FILE, names=2)
_KEYS = ("first", "second")


@task(
    {
        "first": "the pair's first name, as given",
        "second": "its second",
        "lca": "the id of their lowest common ancestor",
        "distance": "the sum of the edges' values between the two",
    },
    "the number of pairs",
    needs=(PAIRS,),
    example="treempc solve lca --pairs <(echo A B; echo A C) <(echo '((A:1,B:2)X:3,C:4)Y;')",
    alone=True,
)
def lca(tree: Tree, pairs: Names) -> Result:
    """Find the lowest common ancestor of each pair in --pairs, and the distance between the two.

    There is a row per pair. Both cells are empty for nodes in different trees.
    """
    preorder = traverse(tree.clustering).preorder
    tree.backend.size_for(len(tree) + len(pairs.cells[0]))  # the pairs are input too
    first, second = _nodes(tree, pairs)
    above = _common_ancestors(tree, preorder, first, second)
    lengths, _, places = edge_numbers(tree)
    columns, missing = pointing(tree, "lca", above)
    distance = _distances(tree, lengths, first, second, mpc.maximum(above, 0))
    return Result(
        dict(zip(_KEYS, pairs.cells, strict=True)) | columns | {"distance": distance},
        len(above),
        missing | {"distance": above < 0},
        places={"distance": places},
        keys=_KEYS,
    )


def _nodes(tree: Tree, pairs: Names) -> tuple[Column, Column]:
    """Both columns are looked up at once, so that all names are ids or all are labels."""
    size, places = len(pairs.cells[0]), pairs.places
    if places is not None:
        places = Places(places.source, mpc.concat(places.offsets, places.offsets))
    nodes = node_each(tree, mpc.concat(*pairs.cells), "--pairs", places)
    return mpc.window(nodes, 0, size), mpc.window(nodes, size, 2 * size)


def _common_ancestors(tree: Tree, preorder: Column, first: Column, second: Column) -> Column:
    """The lowest common ancestors, or -1 for nodes in different trees.

    Take the nodes that follow one of a pair in preorder, up to the other. All lie below the common
    ancestor, and one is its child. So it is the earliest of their parents.
    """
    above = mpc.lookup(preorder, tree.parent, missing=-1)
    node, above = mpc.permute((tree.backend.arange(len(tree)), above), preorder)
    one, other = mpc.lookup(preorder, first), mpc.lookup(preorder, second)
    start, stop = mpc.minimum(one, other), mpc.maximum(one, other)
    earliest = range_minima(above, mpc.minimum(start + 1, stop), stop)
    return mpc.where(first == second, first, mpc.lookup(node, earliest, missing=-1))


def _distances(tree: Tree, lengths: Column, first: Column, second: Column, above: Column) -> Column:
    def between(depths: Column) -> Column:
        one, other, top = (mpc.lookup(depths, nodes) for nodes in (first, second, above))
        return (one - top) + (other - top)

    require_summable(magnitude(lengths))
    if lengths.dtype.kind != "f":
        return between(accumulate_down(tree.clustering, lengths, np.add, 0))
    # A short distance is the difference of two long ones, so keep what their sums round off.
    depths, errors = accumulate_down(tree.clustering, (lengths, lengths * 0), _add_fully, (0, 0))
    return between(depths) + between(errors)


def _add_fully(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    """Knuth's two-sum, on pairs of a float and its error."""
    total = a[0] + b[0]
    from_b = total - a[0]
    return total, (a[0] - (total - from_b)) + (b[0] - from_b) + a[1] + b[1]
