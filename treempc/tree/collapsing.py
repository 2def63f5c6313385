"""Removing the nodes that have one child, while distances stay.

A chain is a node that stays, with those just above it that go. The node takes the place of the
chain's top, and the sum of its values.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.mpc import Column
from treempc.mpc.rows import Rows
from treempc.problems.accumulation import accumulate_down
from treempc.problems.exact import TooLargeError, magnitude, require_summable
from treempc.tree.cells import fixed_point, render
from treempc.tree.numbers import numbers_of
from treempc.tree.parts import rearranged
from treempc.tree.tree import Tree
from treempc.tree.values import are_branch_lengths, is_given


def collapsed(tree: Tree, picked: Column) -> Tree:
    """The tree without the nodes that have one child and are not picked."""
    goes = (mpc.histogram(tree.parent, len(tree)) == 1) & ~picked
    if not mpc.count(goes):
        return tree
    node, begins = tree.backend.arange(len(tree)), ~mpc.lookup(goes, tree.parent, missing=False)
    (top,) = _along_chains(tree, begins, mpc.where(begins, node, 0))
    parent = mpc.lookup(tree.parent, top)
    _warn_of_dropped(tree, goes & (parent < 0))
    adds_up = (goes | ~begins) & (parent >= 0)

    def summed(each: Tree) -> Tree:
        values, edge_values = (
            None if cells is None else _added_up(tree, cells, begins, adds_up, goes)
            for cells in (each.values, each.edge_values)
        )
        valued = {name: summed(other) for name, other in each.valued.items()}
        return replace(each, values=values, edge_values=edge_values, turned=None, valued=valued)

    whole = summed(tree)
    # Siblings swap rows among themselves, until they are in the order of their chains' tops.
    node, top, parent = mpc.select(~goes, (node, top, parent))
    node = mpc.permute(mpc.lookup(node, mpc.order(parent, top)), mpc.order(parent))
    return rearranged(whole, node, parent)


def _added_up(tree: Tree, cells: Column, begins: Column, wanted: Column, goes: Column) -> Column:
    """The cells, with each wanted chain's sum at its end. All others stay as they are written."""

    def error(node: int, fault: str) -> InputError:
        what = f"the value {quoted(mpc.row(cells, node))} of node {tree.name(node)}"
        return tree.error(f"--collapse adds values up, but {what} {fault}", node)

    values, present, places = numbers_of(cells, error, wanted)
    try:
        require_summable(magnitude(values))
    except TooLargeError as large:
        raise tree.error(large.message) from None
    moves = goes if present is None else goes & present
    sums, moved = _along_chains(tree, begins, values, moves.astype(tree.parent.dtype))
    sums, node = mpc.select(~goes & (moved > 0), (sums, tree.backend.arange(len(tree))))
    if not cells.is_text:
        wide = np.result_type(cells.dtype, sums.dtype)
        return mpc.scatter(sums.astype(wide), node, into=cells.astype(wide))
    spelt = mpc.map(partial(fixed_point.to_text, places) if places else render.to_text, sums)
    return mpc.scatter(spelt, node, into=cells)


def _along_chains(tree: Tree, begins: Column, *columns: Column) -> list[Column]:
    """The sums of each column, from the top of each node's chain down to the node."""
    identity = (False, *[0] * len(columns))
    return list(accumulate_down(tree.clustering, (begins, *columns), _add_unless_new, identity)[1:])


def _add_unless_new(upper: Rows, lower: Rows) -> Rows:
    goes_on = ~lower[0]
    return upper[0] | lower[0], *(
        a * goes_on + b for a, b in zip(upper[1:], lower[1:], strict=True)
    )


def _warn_of_dropped(tree: Tree, above_root: Column) -> None:
    if tree.values is None or are_branch_lengths(tree):
        return
    lost = above_root & mpc.map(is_given, tree.values)
    if (node := mpc.first(lost)) is not None:
        count = mpc.count(lost)
        message = (
            f"--collapse drops {count} value{'s' * (count > 1)} above a new root, "
            f"first {quoted(mpc.row(tree.values, node))} of node {tree.name(node)}"
        )
        warn(message)
