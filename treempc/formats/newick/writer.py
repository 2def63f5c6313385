"""A tree as Newick, with its nodes in postorder."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.formats.newick import nhx
from treempc.formats.newick.tokens import NUMERALS
from treempc.formats.options import Written
from treempc.formats.text.unwritable import refuse_unwritable
from treempc.mpc import Column, Text, rows
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.decimals import WRONG, parse_numbers
from treempc.tree.values import is_given, row_values

_SPECIAL = bytes(range(33)) + b"()[],:;\"'"
_NOT_NUMERALS = bytes(range(256)).translate(None, NUMERALS)


def write(tree: Tree) -> Written:
    """A line per tree. Where there are no labels, the ids stand in for them."""
    walk, names = traverse(tree.clustering), tree.ids if tree.labels is None else tree.labels
    refuse_unwritable(tree, "newick", {"name": names})
    postorder = walk.preorder - walk.depth + walk.size - 1
    order = mpc.permute(tree.backend.arange(len(tree)), postorder)
    columns = names, _branch_lengths(tree), walk.depth, tuple(tree.kept.values())
    names, lengths, depth, kept = mpc.lookup(columns, order)
    keys = [name.strip() or "unnamed" for name in tree.kept]
    table = names, lengths, depth, mpc.previous(depth, 0), kept
    chunks = tree.backend.emit(partial(_render, keys), table)
    return Written(chunks, walk.preorder + 1)


def _branch_lengths(tree: Tree) -> Column | None:
    values = row_values(tree)
    if values is None or not values.is_text:
        return values
    wrong = mpc.map(_is_no_number, values)
    if (node := mpc.first(wrong)) is None:
        return values
    message = (
        f"newick holds only values that are numbers; it leaves out {mpc.count(wrong)}, "
        f"first {quoted(mpc.row(values, node))} of node {tree.name(node)}"
    )
    warn(message)
    return mpc.map(render.replace, values, wrong)


def _is_no_number(values: Text) -> Array:
    """Nearly all lengths are a few digits with one point at most, and need not be parsed."""
    data, lengths = values.joined(), values.lengths
    at = np.flatnonzero(data - np.uint8(ord("0")) > 9)
    cell = values.offsets.searchsorted(at + values.offsets[0], "right") - 1
    doubtful = lengths > 18
    doubtful[cell[(data[at] != ord(".")) | ~rows.run_starts(cell) | (lengths[cell] == 1)]] = True
    if doubtful.any():
        rest = values[doubtful]
        doubtful[doubtful] = render.holds(rest, _NOT_NUMERALS) | (parse_numbers(rest)[0] == WRONG)
    return doubtful


def _render(
    keys: list[str],
    names: Array | Text,
    lengths: Array | Text | None,
    depth: Array,
    last: Array,
    kept: tuple[Array | Text, ...],
) -> bytes:
    """Nodes in postorder. `last` is the depth of the node before."""
    names, is_leaf = as_text(names), last <= depth
    alone = is_leaf & (depth == 0) & (names.lengths == 0)  # a tree of one node must not be nothing
    parts: list[render.Part] = [
        render.repeat(is_leaf & (last > 0), b","),
        render.repeat(np.maximum(depth - last, 0), b"("),
        render.repeat(~is_leaf, b")"),
        render.quote(names, _SPECIAL, also=alone, mark=b"'"),
    ]
    if lengths is not None:
        lengths = render.to_text(lengths)
        parts += [render.repeat(is_given(lengths), b":"), lengths]
    if kept:
        parts += nhx.written(keys, kept)
    return render.join_rows(*parts, render.repeat(depth == 0, b";\n"))
