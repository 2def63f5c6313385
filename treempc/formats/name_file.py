"""Files that name nodes, one or a few on a line: for `--nodes` and `--pairs`."""

from functools import partial

import numpy as np

from treempc.formats.text import pieces
from treempc.formats.text.fields import ROWS, split, warn_of_touching
from treempc.io.encodings import as_utf8
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text
from treempc.mpc.rows import Rows
from treempc.tree import Places
from treempc.tree.cells import render
from treempc.tree.cells.commas import matches
from treempc.tree.names import Names

_EDGES = ROWS._replace(if_empty="each line needs all its names")
_LINES = _EDGES._replace(separators=b" \t\r\n", quote=b"", comment=b"", delimiter=b"", spaced=True)
_TABS = _LINES._replace(delimiter=b"\t")


def read_names(source: Source, backend: Backend, width: int) -> Names:
    """A single name is its whole line. Several are split at tabs, or else as in an edge list."""
    source = as_utf8(source, backend)
    dialect = _LINES if width == 1 else _TABS if b"\t" in source.read(0, 1 << 16) else _EDGES
    spans = pieces.cut(source, backend, dialect)
    (offsets, *cells), touching = backend.read(partial(_lex, dialect, width), spans)
    if not len(offsets):
        raise source.error("this file names no node")
    warn_of_touching(source, touching)
    return Names(tuple(cells), Places(source, offsets))


def _lex(dialect: pieces.Dialect, width: int, span: Span) -> tuple[Rows, ...]:
    fields = split(span, dialect)
    firsts, widths = fields.rows()
    for row in np.flatnonzero(widths != width)[:1]:
        if dialect.spaced:
            hint = "; this file is split at tabs"
        else:
            hint = "; put a tab between names that hold blanks" * bool(widths[row] > width)
        raise fields.error(f"expected {width} names but found {widths[row]}{hint}", firsts[row])
    cells = (
        Text.cut(fields.buffer, fields.starts[firsts + at], fields.stops[firsts + at])
        for at in range(width)
    )
    names = cells if dialect.quote else map(_unquoted, cells)
    return (fields.offsets[firsts], *names), fields.touching


def _unquoted(names: Text) -> Text:
    """Only a whole name can be in quotes, as in a TSV file. Other quotes are a part of it."""
    if not render.holds(names, b'"').any():
        return names
    import pyarrow.compute as pc

    is_quoted = matches('^"([^"]|"")+"$', names)
    inner = Text.cut(names.data, names.offsets[:-1] + is_quoted, names.offsets[1:] - is_quoted)
    inner = Text.of_arrow(pc.replace_substring(inner.to_arrow(), '""', '"'))
    return render.join_cells(render.replace(inner, ~is_quoted), render.replace(names, is_quoted))
