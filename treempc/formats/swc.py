"""The `swc` format: the points of a neuron, as rows `id type x y z radius parent`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import quoted
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import ReadOptions
from treempc.formats.records.ids import refuse_repeats
from treempc.formats.records.records import of_spans, tree_of
from treempc.formats.text import pieces
from treempc.formats.text.fields import ROWS, Fields, split
from treempc.formats.text.heading import heading, is_number
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.cells.decimals import FRACTION, INTEGER, parse_numbers
from treempc.tree.cells.fixed_point import INEXACT, parse_decimals

NODE_MARK = NodeMark(ROW, rb"#")

_NAMES = ("id", "type", "x", "y", "z", "radius", "parent")
_POWERS = 10.0 ** np.arange(INEXACT + 1)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    start, width = _layout(source)
    spans = pieces.cut(source, backend, ROWS, start)
    records = of_spans(source, backend, _NAMES, partial(_cells, width), spans)
    ((offsets, ids, above, point),) = backend.read(partial(_points, width), spans)
    if not (size := len(ids)):
        raise source.error("the input is empty: it holds no points")
    backend.size_for(size)
    numbers = mpc.number(mpc.concat(ids, above))[0]
    refuse_repeats(source, ids, mpc.window(numbers, 0, size), offsets)
    parent = mpc.window(numbers, size, 2 * size)
    if (row := mpc.first((parent >= size) & (above != -1) & (above != 0))) is not None:
        message = f"the parent {mpc.row(above, row)} is no point; a root's parent is -1"
        raise source.error(message, mpc.row(offsets, row))
    node = backend.arange(size)
    parent = mpc.where((parent >= size) | (parent == node), -1, parent)
    other = mpc.lookup(point, mpc.where(parent < 0, node, parent))
    tree = tree_of(records, options, ("id", "parent"), parent, ids, offsets, ())
    return replace(tree, values=mpc.map(_distances, point, other))


def _layout(source: Source) -> tuple[int, int]:
    """Where the rows start, and how many fields they have."""
    rows, _, start = heading(source, comments=True)
    if rows and not any(map(is_number, rows[0].cells(" "))):  # a header without its #
        header = rows.pop(0)
        for at, name in enumerate(map(str.lower, header.cells(" "))):
            if name in _NAMES and at != _NAMES.index(name):
                message = f"the columns must be in the order `{' '.join(_NAMES)}`"
                raise source.error(f"{message}, or be read with --from table", header.start)
        start = header.stop
    for row in rows:
        if len(row.text.split()) >= len(_NAMES) and re.search(r"\d,\d", row.text):
            raise source.error("the decimal mark must be a point, not a comma", row.start)
    return start, max(len(rows[0].cells(" ")) if rows else 0, len(_NAMES))


def _rows(width: int, span: Span) -> tuple[Fields, Array]:
    fields = split(span, ROWS)
    firsts, widths = fields.rows()
    for row in np.flatnonzero(widths != width)[:1]:
        message = f"expected `{' '.join(_NAMES)}` in {width} fields, but found {widths[row]}"
        raise fields.error(message, firsts[row])
    return fields, firsts


def _text(fields: Fields, which: Array) -> Text:
    return Text.cut(fields.buffer, fields.starts[which], fields.stops[which])


def _cells(width: int, wanted: Sequence[str], span: Span) -> tuple[Rows]:
    fields, firsts = _rows(width, span)
    return ((fields.offsets[firsts], *(_text(fields, firsts + _NAMES.index(n)) for n in wanted)),)


def _points(width: int, span: Span) -> tuple[Rows]:
    fields, firsts = _rows(width, span)
    ids, above = (_whole(fields, firsts, name) for name in ("id", "parent"))
    return (
        (fields.offsets[firsts], ids, above, tuple(_numbers(fields, firsts, n) for n in "xyz")),
    )


def _numbers(fields: Fields, firsts: Array, name: str) -> Array:
    which = firsts + _NAMES.index(name)
    kind, digits, places = parse_decimals(cells := _text(fields, which))
    floats: Array = digits / _POWERS[places]
    floats[places == INEXACT] = parse_numbers(cells[places == INEXACT])[2]
    for at in which[(kind != INTEGER) & (kind != FRACTION) | (abs(floats) > 1e150)][:1]:
        raise fields.error(f"expected a number as {name}, but found {quoted(fields.text(at))}", at)
    return floats


def _whole(fields: Fields, firsts: Array, name: str) -> Array:
    """Programs that save a matrix write ids such as `1.0e+00`."""
    which = firsts + _NAMES.index(name)
    if not isinstance(cells := fields.cells(which), Text):
        return cells
    floats = _numbers(fields, firsts, name)
    for at in which[(floats % 1 != 0) | (abs(floats) >= 2**53)][:1]:
        raise fields.error(f"the {name} {quoted(fields.text(at))} is no whole number", at)
    return floats.astype(np.int64)


def _distances(point: Rows, other: Rows) -> Array:
    return np.sqrt(sum((ours - theirs) ** 2 for ours, theirs in zip(point, other, strict=True)))
