"""`--undirected` and `--root`: choosing each edge's direction, while values keep their place."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

from treempc import mpc
from treempc.engine import rooting
from treempc.engine.cycles import CycleError
from treempc.errors import InputError, UsageError, quoted
from treempc.formats.building.values import pick, value_places
from treempc.formats.options import ROOTINGS, ReadOptions
from treempc.formats.tree import Places, Tree
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text


def rooted(tree: Tree, options: ReadOptions) -> Tree:
    """The same nodes in the same order, with the edges turned as the options ask."""
    root = find_root(tree.ids, options, tree.source)
    try:
        if options.undirected:
            node = tree.backend.arange(len(tree))
            above = mpc.where(tree.parent < 0, node, tree.parent)
            parent, edge = root_edges(node, above, len(tree), root, options.rooting)
        else:
            assert root is not None
            parent, edge = rooting.reroot(tree.parent, root)
    except CycleError as cycle:
        raise tree.cycle_error(cycle.node) from None
    except rooting.EdgeCycleError as cycle:
        raise tree.cycle_error(cycle.edge) from None
    if tree.values is None:
        return replace(tree, parent=parent)
    places = value_places(tree)
    if places is not None:
        places = Places(places.source, mpc.lookup(places.offsets, edge, missing=0))
    return replace(tree, parent=parent, edge_values=pick(tree.values, edge), edge_places=places)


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


def find_root(ids: Column, options: ReadOptions, source: Source | None) -> int | None:
    """The position of the node that `--root` names."""
    if options.root is None:
        return None
    name = str(options.root)
    found = mpc.first(mpc.map(partial(_is_named, name), ids))
    if found is None:
        raise InputError(f"--root {quoted(name)} is not a node", source.name if source else None)
    return found


def cycle_message(a: object, b: object) -> str:
    return f"not a tree: the edge between {quoted(a)} and {quoted(b)} is repeated or on a cycle"


def _is_named(name: str, ids: Array | Text) -> Array:
    if not isinstance(ids, Text) and re.fullmatch("0|-?[1-9][0-9]{0,17}", name):
        return ids == int(name)
    return as_text(ids).equals(name)
