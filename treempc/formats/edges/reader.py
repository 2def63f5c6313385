"""Reading an edge list: its header, its rows, and what is wrong with them."""

import re
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.formats.detect import opening
from treempc.formats.edges.edge_rows import PARENT_FIRST, EdgeRows, directed_tree, undirected_tree
from treempc.formats.edges.row_layout import Layout, edge_layout, edge_order
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import DECIMAL_COMMA, DELIMITER, THOUSANDS, UNDIRECTED, ReadOptions
from treempc.formats.records.options import NO_QUOTES
from treempc.formats.text import pieces
from treempc.formats.text.fields import ROWS, Fields, split, warn_of_touching
from treempc.formats.text.grid import Grid, split_grid
from treempc.formats.text.pieces import Dialect
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Made, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree import Tree
from treempc.tree.cells.commas import with_points

OPTIONS = (PARENT_FIRST, DELIMITER, NO_QUOTES, UNDIRECTED)
NODE_MARK = NodeMark(ROW, rb'"')

_PAIRS = Dialect(ROWS.separators + b"[]()", row_breaks=b"(", border=rb"\)")
# What may follow what in a list of pairs: ^ is its start, $ its end and x a field.
_NEIGHBOURS = [int.from_bytes(pair) for pair in b"^[ [( [] (x xx x) )( )] ]$".split()]


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    head = opening(source)
    if re.match(rb"\[\s*[(\]#]", head):
        python_strings = re.match(rb"[^\"#]*'", head)
        layout = Layout(_PAIRS._replace(quote=b"'") if python_strings else _PAIRS, 0, [], 0)
    else:
        layout = edge_layout(source, options[DELIMITER])
    if options[NO_QUOTES]:
        layout = layout._replace(dialect=layout.dialect._replace(quote=b""))
    order = edge_order(layout.header)
    if order == "child" and options[PARENT_FIRST]:
        message = "the header has the child first, but --parent-first overrides it"
        warn(f"{source.name}: {message}")
    ordered = options.but(parent_first=True) if order == "parent" else options
    table, values, touching, gaps = _rows(source, backend, layout, ordered)
    if any(_occurs(name, ids) for name in layout.header[:2] for ids in table[:2]):
        message = (
            f"the row {quoted(' '.join(layout.header))} looks like a header but names nodes, "
            "so it is read as an edge; put # before a header"
        )
        warn(f"{source.name}: {message}")
        layout = layout._replace(start=layout.top)
        table, values, touching, gaps = _rows(source, backend, layout, options)
    else:
        options = ordered

    def blame(message: str, value: int) -> InputError:
        *_, offsets, valued = table
        return source.error(message, mpc.row(mpc.select(valued, offsets), value))

    sure = options[DECIMAL_COMMA] or layout.dialect.delimiter == b";"
    values = with_points(values, sure, options[THOUSANDS], blame)
    edges = EdgeRows(source, values, *table)
    if not len(edges.child):
        raise source.error("the input is empty: it holds no edges")
    backend.size_for(len(edges.child) + 1)
    warn_of_touching(source, touching)
    if len(gaps) and len(values):  # without values, several tabs only line the columns up
        message = "two tabs count as one, so this row has no value; a root's parent is written -"
        warn(source.error(message, mpc.row(gaps, 0)))
    return (undirected_tree if options[UNDIRECTED] else directed_tree)(edges, options)


def _rows(
    source: Source, backend: Backend, layout: Layout, options: ReadOptions
) -> tuple[Made, ...]:
    lex = partial(_lex, layout.dialect, options[PARENT_FIRST])
    return backend.read(lex, pieces.cut(source, backend, layout.dialect, layout.start))


def _occurs(name: str, ids: Column) -> bool:
    return ids.is_text and mpc.count(mpc.map(partial(Text.equals, other=name), ids)) > 0


def _lex(dialect: Dialect, parent_first: bool, span: Span) -> tuple[Rows, ...]:
    in_pairs = dialect.row_breaks == _PAIRS.row_breaks
    if not in_pairs and (grid := split_grid(span, dialect, widths=(2, 3))):
        return _of_grid(grid, parent_first)
    fields = split(span, dialect)
    if in_pairs:
        _check_brackets(fields)
    else:
        fields = fields.with_decimal_commas(3)
    firsts, widths = fields.rows()
    for row in np.flatnonzero((widths < 2) | (widths > 3))[:1]:
        raise _width_error(fields, firsts[row], widths[row], parent_first)
    child, parent = (firsts + 1, firsts) if parent_first else (firsts, firsts + 1)
    dash, empty = fields.dashes(), fields.starts == fields.stops
    if dash.any():  # a root's row is kept as `x x`
        if parent_first:
            child = np.where(dash[child], parent, child)
        parent = np.where(dash[parent], child, parent)
        for field in child[dash[child]][:1]:
            raise fields.error('- stands for no parent; a node of that name is written "-"', field)
    for field in firsts[empty[child] | empty[parent]][:1]:
        raise fields.error("an id is empty; a root's parent is written -", field)
    valued = widths == 3
    valued[valued] = ~empty[firsts[valued] + 2]
    children, parents, values = (
        rows.narrowed(fields.cells(which)) for which in (child, parent, firsts[valued] + 2)
    )
    gaps = _after_empty_cell(fields, firsts[widths == 2] + 1)
    return (children, parents, fields.offsets[firsts], valued), values, fields.touching, gaps


def _of_grid(grid: Grid, parent_first: bool) -> tuple[Rows, ...]:
    first, second, *values = grid.columns
    child, parent = (second, first) if parent_first else (first, second)
    valued, nothing = np.full(len(child), bool(values)), np.zeros(0, np.int32)
    return (child, parent, grid.offsets, valued), values[0] if values else nothing, nothing, nothing


def _after_empty_cell(fields: Fields, which: Array) -> Array:
    """The offset of the first of these fields that follows two tabs, if any does."""
    which = which[fields.starts[which] - fields.stops[which - 1] > 1]
    if not len(which):
        return fields.offsets[:0]
    tab, offsets = among(fields.skeleton, b"\t"), fields.offsets[which]
    at = offsets - fields.span.start
    return offsets[tab[at - 1] & tab[at - 2]][:1]


def _width_error(fields: Fields, first: int, width: int, parent_first: bool) -> Exception:
    shown = " ".join(fields.text(first + at) for at in range(min(width, 30)))
    if width > 3:
        hint = "put an id that holds a blank or comma in double quotes, or give --delimiter"
    elif re.search("[;|]", shown):
        hint = "fields are split by blanks or commas, unless --delimiter names another mark"
    else:
        hint = "a root's parent is written -"
    return fields.error(
        f"expected `{'parent child' if parent_first else 'child parent'} [value]` but found "
        f"{width} field{'s' * int(width > 1)}, {quoted(shown)}; {hint}",
        first,
    )


def _check_brackets(fields: Fields) -> None:
    span, (at, marks) = fields.span, fields.marks(b"[]()")
    before = np.searchsorted(at, fields.offsets)
    tokens = np.insert(marks, before, ord("x")).tobytes()
    at = np.append(np.insert(at, before, fields.offsets), span.stop - 1)
    tokens = (b")" if span.start else b"^") + tokens + b"$" * (span.stop == span.source.size)
    codes = np.frombuffer(tokens, np.uint8).astype(np.uint16)
    for wrong in np.flatnonzero(~np.isin(codes[:-1] << 8 | codes[1:], _NEIGHBOURS))[:1]:
        what = "ends too early" if tokens[wrong + 1] == ord("$") else "is broken here"
        message = f"the list {what}; expected pairs like [(1,4), (2,3)]"
        raise span.source.error(message, int(at[wrong]), column=True)
