"""Records from CSV and its kin: a header, then rows of cells, quoted as in RFC 4180."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc.formats.records.records import Records, of_spans
from treempc.formats.table import quoting
from treempc.formats.table.table_layout import Layout
from treempc.formats.text import pieces
from treempc.formats.text.formulas import unguard
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among

_OR_NOT = "; --no-quotes makes it an ordinary character"


class _Cells(NamedTuple):
    """The rows of one piece that are not blank. Cell i is `buffer[starts[i]:stops[i]]`."""

    buffer: Array
    starts: Array
    stops: Array
    firsts: Array
    """Each row's first cell."""
    widths: Array
    offsets: Array
    """Where each row is in the whole input."""

    guarded: bool
    """Whether a cell may have the apostrophe that CSV puts before a formula."""

    def text(self, cells: Array) -> Text:
        text = Text.cut(self.buffer, self.starts[cells], self.stops[cells])
        return unguard(text) if self.guarded else text


def records(
    source: Source, backend: Backend, layout: Layout, known: Sequence[str] | None = None
) -> Records:
    """`known` names the first columns of a table that has no header."""
    spans = _cut(source, backend, layout)
    if layout.quote and not quoting.is_meant(source, backend, layout, spans):
        layout = layout._replace(quote=b"")
        spans = _cut(source, backend, layout)
    for span in spans:
        (header,) = backend.survey(partial(_header, layout), [span])
        if header is not None:
            break
    else:
        raise source.error("the input is empty: it holds no rows")
    names, offset = header
    width = max(at for at, name in enumerate(names) if name) + 1
    if known is not None:
        names, offset = list(known[:width]), -1
    elif layout.row_names:
        names, width = ["", *names], width + 1
    shape = _Shape(offset, width, max(len(header[0]), width), known is None)
    found = of_spans(source, backend, names[:width], partial(_lex, layout, shape, names), spans)
    return replace(found, decimal_comma=layout.delimiter == b";")


def _cut(source: Source, backend: Backend, layout: Layout) -> list[Span]:
    return pieces.cut(
        source, backend, pieces.Dialect(quote=layout.quote, comment=b""), layout.start
    )


class _Shape(NamedTuple):
    header: int
    """The header's offset."""
    least: int
    """A row has a cell for every column with a name. Beyond `most`, its cells are empty."""
    most: int
    named: bool


def _header(layout: Layout, span: Span) -> tuple[list[str], int] | None:
    cells = _split(layout, span)
    if not len(cells.firsts):
        return None
    return cells.text(cells.firsts[0] + np.arange(cells.widths[0])).tolist(), int(cells.offsets[0])


def _lex(
    layout: Layout, shape: _Shape, names: list[str], wanted: Sequence[str], span: Span
) -> tuple[Rows]:
    cells = _split(layout, span)
    body, wrong = cells.offsets > shape.header, cells.widths < shape.least
    if (cells.widths > shape.most).any():
        filled, ends = np.cumsum(cells.starts < cells.stops), cells.firsts + cells.widths
        wrong |= filled[ends - 1] > filled[np.minimum(cells.firsts + shape.most, ends) - 1]
    for row in np.flatnonzero(wrong & body)[:1]:
        found, mark = int(cells.widths[row]), layout.delimiter.decode()
        message = (
            f"this row has {found} cell{'s' * (found > 1)}, "
            f"but the {'header' if shape.named else 'first'} has {shape.most}"
        )
        if found > shape.most and layout.quote:
            message += f"; put a cell that holds {mark!r} in double quotes"
        raise span.source.error(message, int(cells.offsets[row]))
    columns = (cells.text(cells.firsts[body] + names.index(name)) for name in wanted)
    return ((cells.offsets[body], *columns),)


def _split(layout: Layout, span: Span) -> _Cells:
    separator = layout.delimiter
    data = span.read() + b"\n"
    buffer = np.frombuffer(data, np.uint8)
    stops, quotes = (
        np.flatnonzero(among(data, separator + b"\r\n")),
        np.flatnonzero(among(data, layout.quote)),
    )
    if len(quotes):
        stops = stops[(quotes.searchsorted(stops) % 2 == 0) | (stops == len(data) - 1)]
    starts = np.append(0, stops[:-1] + 1)
    firsts = np.flatnonzero(np.append(True, buffer[stops[:-1]] != ord(separator)))
    offsets = (starts[firsts] + span.start).astype(rows.index_type(span.source.size))
    pieces.refuse_long(span.source, stops - starts, starts, span.start)
    if any(blank in data for blank in layout.blanks):
        starts, stops = _trimmed(among(data, layout.blanks), starts, stops)
    if len(quotes):
        dropped = _markup(span, quotes, starts, stops)
        buffer = np.delete(buffer, dropped)
        starts, stops = (at - dropped.searchsorted(at) for at in (starts, stops))
    filled = np.logical_or.reduceat(starts < stops, firsts)
    widths = np.diff(firsts, append=len(starts))
    guarded = bool(layout.quote) and separator != b"\t" and b"'" in data
    return _Cells(buffer, starts, stops, firsts[filled], widths[filled], offsets[filled], guarded)


def _trimmed(blank: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    if not (blank[starts] | blank[stops - 1]).any():
        return starts, stops
    solid = np.append(-1, np.flatnonzero(~blank))
    starts = np.minimum(solid[solid.searchsorted(starts)], stops)
    return starts, np.maximum(solid[solid.searchsorted(stops) - 1] + 1, starts)


def _markup(span: Span, quotes: Array, starts: Array, stops: Array) -> Array:
    """The quotes that are not content: those around a cell, and one of each doubled pair."""
    opens, closes = quotes[::2], quotes[1::2]
    reopens = np.append(False, opens[1:] == closes[: len(opens) - 1] + 1)
    doubled = np.append(reopens[1:], False)[: len(closes)]
    stray = np.append(
        opens[~reopens & (starts[stops.searchsorted(opens)] != opens)],
        closes[~doubled & (stops[stops.searchsorted(closes)] != closes + 1)],
    )
    if len(stray):
        message = 'a quote in the middle of a cell; quote the whole cell, with "" for a quote'
        message += _OR_NOT
        raise span.source.error(message, span.start + int(stray.min()), column=True)
    if len(opens) > len(closes):
        offset = span.start + int(opens[~reopens][-1])
        raise span.source.error(f"this quote is never closed{_OR_NOT}", offset, column=True)
    return np.sort(np.append(opens, closes[~doubled]))
