"""The `outline` format: a node a line, below the last line that is indented less."""

import re

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import ReadOptions
from treempc.formats.records import levels, lines
from treempc.io.source import Source
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Array, index_type
from treempc.mpc.text import among
from treempc.tree import Tree

NODE_MARK = NodeMark(ROW, rb"\0")

_ODD_INDENT = re.compile("\xa0|\u2002|\u2003|\u2009|\u3000|│|├|└".encode())
"""Other blanks, and the lines that `tree` draws."""


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    records = lines.records(source, backend, (), _split)
    offsets, labels, width, tabs = records.rows("text", "width", "tabs")
    parent = _parents(source, offsets, width)
    # Editors differ on the width of a tab, so it must not matter.
    if mpc.count(tabs > 0) and mpc.count(tabs < width):
        other = _parents(source, offsets, width + 7 * tabs)
        if (row := mpc.first(other != parent)) is not None:
            message = "tabs and blanks are mixed, so this line's parent depends on a tab's width"
            raise source.error(message, mpc.row(offsets, row))
    if len(parent) > 1 and not mpc.count(parent >= 0):
        message = f"{source.name}: no line is indented with blanks or tabs, so each is a root"
        warn(message)
    ids = backend.arange(len(parent)).astype(np.int64) + 1
    return Tree(parent, ids, labels=labels, source=source, offsets=offsets, positional=True)


def _parents(source: Source, offsets: Column, width: Column) -> Column:
    """Siblings must line up. A node's first child is the row after it."""
    depth = width - mpc.row(width, 0)
    if (row := mpc.first(depth < 0)) is None:
        unit = max(mpc.total(np.minimum, mpc.where(depth > 0, depth, source.size)), 1)
        parent = levels.parents(depth if mpc.count(depth % unit != 0) else depth // unit)
        if (row := mpc.first(depth != mpc.lookup(depth, parent + 1))) is None:
            return parent
    message = "this line is indented less than the one before it, and unlike any that it could join"
    raise source.error(message, mpc.row(offsets, row))


def _split(found: lines.Lines) -> dict[str, tuple[Array, Array] | Array]:
    text, tabs = found.blanks.skip(found.starts), np.flatnonzero(among(found.data, b"\t"))
    if not found.data.isascii():
        odd = [mark.start() for mark in _ODD_INDENT.finditer(found.data)]
        found.refuse(np.isin(text, odd), "an indentation of plain blanks or tabs")
    count = index_type(8 * found.span.source.size)
    return {
        "text": (text, found.stops),
        "width": (text - found.starts).astype(count),
        "tabs": (tabs.searchsorted(text) - tabs.searchsorted(found.starts)).astype(count),
    }
