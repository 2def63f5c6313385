"""Support values under a new root. Newick writes one as the label of the node below its branch."""

import re

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells import render
from treempc.tree.tree import Tree
from treempc.tree.values import is_given

_DIGITS = b"0123456789"
_NOT_IN_SUPPORT = re.sub(rb"[-+0-9.eE/%*]", b"", bytes(range(256)))  # as in 0.95 and 80.1/97


def moved_labels(tree: Tree, labels: Column, edge: Column) -> Column:
    """Each inner node gets the label of `edge`, the old lower end of the branch now above it."""
    node, is_inner = tree.backend.arange(len(tree)), mpc.occurs(tree.parent, len(tree))
    lost = mpc.first(is_inner & (tree.parent < 0) & (edge >= 0) & mpc.map(is_given, labels))
    if lost is not None:
        message = f"the old root's label {quoted(mpc.row(labels, lost))} belongs to no branch"
        warn(f"{message}, and is left out")
    has_support = mpc.lookup(is_inner, edge, missing=False)
    is_kept = ~is_inner | ((tree.parent < 0) & (edge < 0))
    chosen = mpc.where(is_kept, node, mpc.where(has_support, edge, -1))
    return mpc.lookup(labels, chosen, missing="")


def warn_if_moved(tree: Tree, labels: Column, parent: Column) -> None:
    """Where all inner labels are numbers, and one of them is now below another branch."""
    is_inner, is_named = mpc.occurs(tree.parent, len(tree)), mpc.map(is_given, labels)
    node = mpc.first(is_inner & is_named & (tree.parent >= 0) & (parent != tree.parent))
    if node is None:
        return
    is_number = mpc.map(_is_like_support, labels)
    # If every node has a number, tips and root too, those are ids.
    if mpc.count(~is_number) and not mpc.count(is_inner & is_named & ~is_number):
        message = (
            f"inner labels such as {quoted(mpc.row(labels, node))} stay with their nodes under "
            "--root; if they are support values, --support keeps them with their branches"
        )
        warn(tree.error(message, node))


def _is_like_support(labels: Text) -> Array:
    return render.holds(labels, _DIGITS) & ~render.holds(labels, _NOT_IN_SUPPORT)
