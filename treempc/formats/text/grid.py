"""A quick lexer for a piece whose rows are all alike, as they are in most large files."""

from typing import NamedTuple

import numpy as np

from treempc.formats.text.fields import cells
from treempc.formats.text.pieces import LONGEST_TOKEN, Dialect
from treempc.io.source import Span
from treempc.mpc import Text, rows
from treempc.mpc.rows import Array
from treempc.mpc.text import among
from treempc.tree.cells.digits import MARGIN


class Grid(NamedTuple):
    columns: list[Array | Text]
    offsets: Array
    """Where each row is in the whole input."""


def split_grid(span: Span, dialect: Dialect, widths: tuple[int, ...]) -> Grid | None:
    """The fields that `fields.split` would find, or `None` if anything needs a closer look.

    Every row must have one of the `widths`, the same, with one mark after each field: no quote,
    comment, empty field or lone `-`. The piece begins a row.
    """
    data = b"".join([b"0" * (MARGIN - 1), b"\n", span.read()])
    first_row = data[MARGIN : data.find(b"\n", MARGIN) + 1]
    special = dialect.separators + dialect.quote + dialect.comment
    marks = first_row.translate(None, bytes(set(range(256)) - set(special)))
    between = set(dialect.delimiter if dialect.spaced else special) & set(dialect.separators)
    if len(marks) not in widths or not set(marks[:-1]) <= between - set(dialect.row_breaks):
        return None
    buffer, at = np.frombuffer(data, np.uint8), np.flatnonzero(among(data, special))
    width, size = len(marks), (len(at) - 1) // len(marks)
    if (
        data[-1:] != b"\n"
        or len(data) > LONGEST_TOKEN
        or buffer.take(at[1:]).tobytes() != marks * size
    ):
        return None
    columns = []
    for place in range(width):
        starts, stops = at[place:-1:width] + 1, at[place + 1 :: width].copy()
        short = starts.compress(stops - starts < 2)
        if set(buffer.take(short).tobytes()) & set(marks + b"-"):
            return None
        columns.append(rows.narrowed(cells(buffer, starts, stops)))
    offsets = at[:-1:width] + (span.start + 1 - MARGIN)
    return Grid(columns, offsets.astype(rows.index_type(span.source.size)))
