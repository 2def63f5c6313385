"""The `dfs` format: an array of parents whose nodes are in preorder."""

from treempc import mpc
from treempc.formats import parents
from treempc.formats.options import ReadOptions, Written
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.problems.traversal import traverse
from treempc.tree import Tree

OPTIONS, NODE_MARK = parents.OPTIONS, parents.NODE_MARK


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tree = parents.read(source, backend, options, "dfs")
    parents.check_parents_first(tree, "DFS")
    preorder = traverse(tree.clustering).preorder
    early = mpc.first(preorder != backend.arange(len(tree)))
    if early is None:
        return tree
    node = mpc.first(preorder == early)
    assert node is not None
    raise parents.order_error(tree, "DFS", node, f"must come before node {tree.name(early)}")


def write(tree: Tree) -> Written:
    return parents.write_in_order(tree, traverse(tree.clustering).preorder)
