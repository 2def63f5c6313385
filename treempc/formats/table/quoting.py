"""Whether the quotes of a table enclose cells. Many programs write TSV with no quoting at all."""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc.errors import warn
from treempc.formats.table.table_layout import Layout
from treempc.io.source import Source, Span
from treempc.mpc import Backend
from treempc.mpc.text import among


class _Findings(NamedTuple):
    stray: bool = False
    """Whether a quote stands in the middle of a cell."""
    swallows: int | None = None
    """The first quoted line break, if each line around it would be a whole row without quotes."""
    breaks: bool = False
    """Whether there are other quoted line breaks."""


def is_meant(source: Source, backend: Backend, layout: Layout, spans: list[Span]) -> bool:
    """They do, unless that cannot be so in a TSV file. Where they may not, a warning says so."""
    header = (source.read(layout.start, layout.start + (1 << 16)).splitlines() or [b""])[0]
    if b'"' in header:
        return True
    found = list(backend.survey(partial(_examine, layout, header.count(layout.delimiter)), spans))
    if any(piece.stray for piece in found):
        return layout.delimiter != b"\t"
    swallows = [piece.swallows for piece in found if piece.swallows is not None]
    if swallows and (layout.delimiter == b"\t" or not any(piece.breaks for piece in found)):
        message = (
            "a quoted cell runs over several lines, which look like rows of their own; "
            "if they are, give --no-quotes"
        )
        warn(source.error(message, swallows[0]))
    return True


def _examine(layout: Layout, delimiters: int, span: Span) -> _Findings:
    if b'"' not in (data := span.read()):
        return _Findings()
    data = b"\n" + data + b"\n"
    quotes, ends = np.flatnonzero(among(data, b'"')), np.flatnonzero(among(data, b"\r\n"))
    if layout.delimiter == b"\t":
        solid = data.translate(None, layout.blanks)
        at, border = np.flatnonzero(among(solid, b'"')), among(solid, b'\t\r\n"')
        if not (border[at[::2] - 1].all() and border[at[1::2] + 1].all()):
            return _Findings(stray=True)
    is_quoted = quotes.searchsorted(ends) % 2 == 1
    if len(quotes) % 2 or not is_quoted.any():
        return _Findings()
    # Line i lies between ends i and i + 1.
    counts = np.diff(np.flatnonzero(among(data, layout.delimiter)).searchsorted(ends))
    is_odd = (counts != delimiters) & (np.diff(ends) > 1)
    row = np.cumsum(~is_quoted[:-1])
    fits = np.bincount(row, is_odd)[row[is_quoted[1:]]] == 0
    first = span.start + int(ends[:-1][is_quoted[1:]][fits.argmax()])
    return _Findings(swallows=first if fits.any() and delimiters else None, breaks=not fits.all())
