"""`--values FILE`: rows `node value`, or one value a line in node order."""

from dataclasses import replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted
from treempc.formats.edges.row_layout import value_layout
from treempc.formats.text import pieces
from treempc.formats.text.fields import split, warn_of_touching
from treempc.io.encodings import as_utf8
from treempc.io.source import Source, Span
from treempc.mpc import Column
from treempc.mpc.rows import Rows
from treempc.tree import Places, Tree
from treempc.tree.cells.commas import with_points
from treempc.tree.names import first_repeat, naming_rows
from treempc.tree.values import pick


def with_values(tree: Tree, file: str | Source, decimal_comma: bool = False) -> Tree:
    """The tree with the file's values in place of its own."""
    if file == "-" and tree.source is not None and tree.source.name == "<stdin>":
        raise UsageError("the tree and --values cannot both come from standard input")
    backend = tree.backend
    source = as_utf8(file if isinstance(file, Source) else Source.open(file), backend)
    dialect, start, header, _ = value_layout(source)
    if decimal_comma or len(header) == 1:  # then `1,5` is one value, not a node and its value
        dialect = dialect if dialect.spaced else dialect._replace(separators=b" \t\v\f\r\n")
    spans = pieces.cut(source, backend, dialect, start)
    (values, named, offsets), names, touching = backend.read(partial(_lex, dialect), spans)
    sure = decimal_comma or dialect.delimiter == b";"
    values = with_points(values, sure, tree.thousands, Places(source, offsets).error)
    if not len(values):
        raise source.error("the file of values is empty")
    warn_of_touching(source, touching)
    if (other := mpc.first(named != mpc.row(named, 0))) is not None:
        message = "rows `node value` are mixed with rows of one value; use one form throughout"
        message += ", or --decimal-comma if 1,5 is one value"
        raise source.error(message, mpc.row(offsets, other))
    if len(names):
        row = _rows_of_nodes(tree, names, Places(source, offsets))
        values, offsets = pick(values, row), mpc.lookup(offsets, row, missing=0)
    elif len(values) != len(tree):
        raise source.error(
            f"expected {len(tree)} values, one a line for each node, but found {len(values)}; "
            "to leave some out, write rows `node value`"
        )
    places = Places(source, offsets)
    return replace(tree, values=values, edge_values=None, value_places=places, clash=None)


def _lex(dialect: pieces.Dialect, span: Span) -> tuple[Rows, ...]:
    fields = split(span, dialect).with_decimal_commas(2)
    firsts, widths = fields.rows()
    for row in np.flatnonzero(widths > 2)[:1]:
        message = f"expected `node value` or one value but found {widths[row]} fields"
        raise fields.error(message, firsts[row])
    table = fields.cells(firsts + widths - 1), widths == 2, fields.offsets[firsts]
    return table, fields.cells(firsts[widths == 2]), fields.touching


def _rows_of_nodes(tree: Tree, names: Column, places: Places) -> Column:
    """The row that names each node, or -1."""
    row = naming_rows(tree, names, "--values", places)
    if repeat := first_repeat(names):
        first, again = (mpc.row(places.offsets, at) for at in repeat)
        lines = f"on lines {places.source.place(first)[0]} and {places.source.place(again)[0]}"
        message = f"node {quoted(mpc.row(names, repeat[1]))} has two values, {lines}"
        raise places.source.error(message, again)
    return row
