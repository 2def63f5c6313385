"""A tree as nested JSON: a line per node, with `name`, `value`, kept keys and `children`."""

import json
from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.formats.keeping import renamed
from treempc.formats.options import Written
from treempc.formats.records import headers
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import as_text
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.decimals import WRONG, parse_numbers
from treempc.tree.values import row_values

_DEEPEST_INDENT = 20  # or a deep tree's file would grow with the square of its size
_DIGIT = np.isin(np.arange(256), list(b"0123456789"))


def write(tree: Tree) -> Written:
    """A forest is a list. The ids stand in for labels, or go under `id` unless in preorder."""
    backend, size, walk = tree.backend, len(tree), traverse(tree.clustering)
    ids, names = (None, tree.ids) if tree.labels is None else (tree.ids, tree.labels)
    if not tree.ids.is_text and not mpc.count(tree.ids != walk.preorder + 1):
        ids = None
    order = mpc.permute(backend.arange(size), walk.preorder)
    kept = renamed(tree.kept, ["id", "name", "value", "children", *headers.parent_names(tree.kept)])
    quotes = [_is_quoted(tree, name, column) for name, column in tree.kept.items()]
    keys = [("value", None), *zip(kept, quotes, strict=True)]
    cells, depth = mpc.lookup(((ids, names, row_values(tree), *kept.values()), walk.depth), order)
    following = mpc.window(mpc.concat(depth, backend.full(1, -1, depth.dtype)), 1, size + 1)
    is_forest = mpc.count(tree.parent < 0) > 1
    lines = backend.emit(partial(_lines, is_forest, keys), (cells, depth, following))
    return Written(chain([b"[\n"], lines, [b"]\n"]) if is_forest else lines, walk.preorder + 1)


def _is_quoted(tree: Tree, name: str, column: Column) -> bool:
    """As JSON gave it, or else all numbers or all strings, so that a name `12` stays a name."""
    if (given := tree.is_quoted(name)) is not None:
        return given
    return column.is_text and mpc.count(mpc.map(_is_word, column)) > 0


def _is_word(cells: Text) -> Array:
    return (cells.lengths > 0) & ~_is_json_number(cells)


def _lines(
    is_forest: bool,
    keys: list[tuple[str, bool | None]],
    cells: Rows,
    depth: Array,
    following: Array,
) -> bytes:
    """`keys` name the cells after the ids and names, and say if all are quoted or none is."""
    ids, names, *others = cells
    parts: list[render.Part] = [
        render.repeat(np.minimum(depth + is_forest, _DEEPEST_INDENT), b"  "),
        b"{",
    ]
    if ids is not None:
        parts += [b'"id": ', render.to_json(as_text(ids)), b", "]
    parts += [b'"name": ', render.to_json(as_text(names))]
    for (key, quoted), column in zip(keys, others, strict=True):
        if column is None:
            continue
        values = render.to_text(column)
        given = values.lengths > 0
        is_bare = _is_json_number(values) if quoted is None else given & (not quoted)
        parts += [
            render.repeat(given, b", %b: " % json.dumps(key).encode()),
            render.replace(values, ~is_bare),
            render.replace(render.to_json(values), is_bare | ~given),
        ]
    is_leaf = following <= depth
    return render.join_rows(
        *parts,
        Text.of([', "children": [', "}"])[is_leaf * 1],
        render.repeat(is_leaf * (depth - np.maximum(following, 0)), b"]}"),
        render.repeat(is_leaf & (following >= 0), b","),
        b"\n",
    )


def _is_json_number(values: Text) -> Array:
    """Not `+1`, `.5`, `1.` or `007`, which keep their spelling as strings."""
    spaced = render.join_cells(values, b"  ")
    data, starts = spaced.joined(), spaced.offsets[:-1]
    first = starts + (data[starts] == ord("-"))
    found: Array = _DIGIT[data[first]] & ~((data[first] == ord("0")) & _DIGIT[data[first + 1]])
    points = np.flatnonzero(data == ord("."))
    found[starts.searchsorted(points[~_DIGIT[data[points + 1]]], "right") - 1] = False
    found &= ~render.holds(values, b" \t\r\n")
    found[found] = parse_numbers(values[found])[0] != WRONG
    return found
