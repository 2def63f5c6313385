"""`--undirected` and `--root`: choosing each edge's direction, while values keep their place."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from treempc import mpc
from treempc.engine import rooting
from treempc.engine.cycles import CycleError
from treempc.errors import UsageError, quoted
from treempc.mpc import Column
from treempc.tree.names import root_named
from treempc.tree.support import moved_labels, warn_if_moved
from treempc.tree.tree import Places, Tree
from treempc.tree.values import pick, value_places

ROOTINGS = {"euler": "treempc.engine.rooting", "logd": "treempc.engine.log_rooting"}


def rooted(
    tree: Tree,
    name: str | None,
    undirected: bool = False,
    method: str = "euler",
    support: bool = False,
) -> Tree:
    """The same nodes in the same order, rooted at the node `name`, or as undirected edges are."""
    root = root_named(tree, name)
    try:
        if undirected:
            node = tree.backend.arange(len(tree))
            above = mpc.where(tree.parent < 0, node, tree.parent)
            parent, edge = root_edges(node, above, len(tree), root, method)
        else:
            assert root is not None
            parent, edge = rooting.reroot(tree.parent, root)
    except CycleError as cycle:
        raise tree.cycle_error(cycle.node) from None
    except rooting.EdgeCycleError as cycle:
        raise tree.cycle_error(cycle.edge) from None
    if support and tree.labels is not None:
        tree = replace(tree, labels=moved_labels(tree, tree.labels, edge))
    elif tree.format in ("newick", "nexus") and tree.labels is not None:
        warn_if_moved(tree, tree.labels, parent)
    return with_edge_values(replace(tree, parent=parent, turned=edge == parent))


def with_edge_values(tree: Tree) -> Tree:
    """For tasks about edges, a value stays with the edge that was above its node in the input."""
    if tree.values is None or tree.turned is None:
        return tree
    edge = mpc.where(tree.turned | (tree.parent < 0), tree.parent, tree.backend.arange(len(tree)))
    places = value_places(tree)
    if places is not None:
        places = Places(places.source, mpc.lookup(places.offsets, edge, missing=0))
    return replace(tree, edge_values=pick(tree.values, edge), edge_places=places)


def root_edges(
    a: Column, b: Column, nodes: int, root: int | None, method: str = "euler"
) -> tuple[Column, Column]:
    """Each node's parent, and the row of its edge to it, or -1. A row `x x` only mentions x."""
    backend, alone, orient = a.backend, a == b, orienter(method)
    # A stand-in leaf makes such a row an edge, so that it counts as x's appearance.
    b = mpc.where(alone, mpc.ranks(alone) + nodes, b)
    a_is_child = orient(a, b, nodes + mpc.count(alone))
    child = mpc.where(alone, -1, mpc.where(a_is_child, a, b))
    above, row = mpc.where(a_is_child, b, a), backend.arange(len(a))
    none = backend.full(nodes, -1, above.dtype), backend.full(nodes, -1, row.dtype)
    parent, row = mpc.scatter((above, row), child, into=none)
    if root is None:
        return parent, row
    parent, moved = rooting.reroot(parent, root)
    return parent, mpc.lookup(row, moved, missing=-1)


def orienter(method: str) -> Callable[[Column, Column, int], Column]:
    if method not in ROOTINGS:
        raise UsageError(f"unknown rooting {quoted(method)}; choose from {', '.join(ROOTINGS)}")
    return import_module(ROOTINGS[method]).orient


def cycle_message(a: object, b: object) -> str:
    return f"not a tree: the edge between {quoted(a)} and {quoted(b)} is repeated or on a cycle"
