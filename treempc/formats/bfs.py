"""The `bfs` format: an array of parents whose nodes are in breadth-first order."""

from treempc import mpc
from treempc.formats import parents
from treempc.formats.options import ReadOptions, Written
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.problems.traversal import traverse
from treempc.tree import Tree

OPTIONS, NODE_MARK = parents.OPTIONS, parents.NODE_MARK


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    """The order is right if parents come before their children and never decrease.

    A forest may be given level by level, or one tree after another.
    """
    tree = parents.read(source, backend, options, "bfs")
    parents.check_parents_first(tree, "BFS")
    by_tree = mpc.where(tree.parent < 0, backend.arange(len(tree)), tree.parent)
    faults = [mpc.first(key < mpc.previous(key, -1)) for key in (tree.parent, by_tree)]
    if None in faults:
        return tree
    node = max(fault or 0 for fault in faults)
    raise parents.order_error(tree, "BFS", node, f"must come before node {tree.name(node - 1)}")


def write(tree: Tree) -> Written:
    walk = traverse(tree.clustering)
    order = mpc.order(walk.depth, walk.preorder)
    return parents.write_in_order(tree, mpc.permute(tree.backend.arange(len(tree)), order))
