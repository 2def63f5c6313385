"""A tree as rows `child parent [value]` that read back as the same tree."""

import re

import numpy as np

from treempc import mpc
from treempc.formats.edges.row_layout import EDGE_MARK, edge_order
from treempc.formats.options import Written
from treempc.formats.records import headers
from treempc.formats.text.fields import ROWS
from treempc.formats.text.unwritable import refuse_unwritable
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.values import row_values


def write(tree: Tree) -> Written:
    is_root, values = tree.parent < 0, row_values(tree)
    refuse_unwritable(tree, "edges", {"id": tree.ids, "value": values})
    parent = mpc.lookup(tree.ids, mpc.maximum(tree.parent, 0))
    needs_row = ~is_root | ~mpc.occurs(tree.parent, len(tree))
    first = mpc.first(needs_row) or 0
    names = [str(mpc.row(ids, first)) for ids in (tree.ids, parent)]
    marked = (tree.backend.arange(len(tree)) == first) & _misleads(*names)
    table = tree.ids, parent, values, is_root, needs_row, marked
    return Written(tree.backend.emit(_render, table))


def _misleads(child: str, parent: str) -> bool:
    """Whether a first row would be taken for a header, or for the start of another format."""
    return (
        child.startswith((*"<({[\ufeff", "sep=", "BZh", "PAR1"))
        or edge_order([child, parent]) is not None
        or bool(headers.parent_names([child, parent]))
        or re.search("[;|]", child + parent) is not None
    )


def _render(
    child: Rows, parent: Rows, values: Rows, is_root: Array, needs_row: Array, marked: Array
) -> bytes:
    if values is not None:
        values = render.to_text(values)
        needs_row = needs_row | (values.lengths > 0)
    keep = np.flatnonzero(needs_row)
    parts = [_field(child[keep]), b"\t", _replace(_field(parent[keep]), is_root[keep], "-")]
    ends: list[bytes | Text] = [b"\n"]
    for word in render.to_text(child[marked]).tolist():
        if re.search(r'[\s,#"]', word):  # quotes that it needs anyway say nothing
            ends.insert(0, render.repeat(marked[keep], b"\t" + EDGE_MARK))
        else:
            parts[0] = _replace(_field(child[keep]), marked[keep], f'"{word}"')
    if values is not None:
        values = values[keep]
        parts += [Text.of(["", "\t"])[np.minimum(values.lengths, 1)], _field(values)]
    return render.join_rows(*parts, *ends)


def _field(cells: Array | Text) -> Array | Text:
    if not isinstance(cells, Text):
        return cells
    return _replace(render.quote(cells, ROWS.separators + b'#"'), cells.equals("-"), '"-"')


def _replace(cells: Array | Text, mask: Array, word: str) -> Array | Text:
    if not mask.any():
        return cells
    both = Text.concatenate([render.to_text(cells), Text.of([word])])
    return both[np.where(mask, len(cells), np.arange(len(cells)))]
