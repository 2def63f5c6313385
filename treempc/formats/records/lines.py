"""Records from a format that has one on each line, and no quoting."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc.errors import quoted
from treempc.formats.records.records import Records, of_spans
from treempc.formats.text import pieces
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree.cells.digits import MARGIN, parse_integers

_PLAIN = pieces.Dialect(quote=b"", comment=b"")


class Lines(NamedTuple):
    """The lines of one piece that are not blank, without the blanks at their ends."""

    span: Span
    data: bytes
    starts: Array
    stops: Array
    blanks: "Runs"

    @property
    def buffer(self) -> Array:
        return np.frombuffer(self.data, np.uint8)

    def are_integers(self, starts: Array, stops: Array) -> Array:
        return parse_integers(np.pad(self.buffer, MARGIN), starts + MARGIN, stops + MARGIN).valid

    def refuse(self, wrong: Array, expected: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            line = self.data[self.starts[row] : self.stops[row]].decode()
            message = f"expected {expected}, but found {quoted(line)}"
            raise self.span.source.error(message, self.span.start + int(self.starts[row]))


class Runs(NamedTuple):
    """Where the runs of some bytes start and stop. An empty one stands at either end."""

    starts: Array
    stops: Array

    @classmethod
    def of(cls, data: bytes, members: bytes) -> "Runs":
        edges = np.flatnonzero(np.diff(among(data, members), prepend=False, append=False))
        return cls(*(np.r_[-1, at, len(data) + 1] for at in (edges[::2], edges[1::2])))

    def skip(self, at: Array) -> Array:
        """The first position from each of these on that is in no run."""
        return np.maximum(at, self.stops[self.starts.searchsorted(at, "right") - 1])

    def trim(self, at: Array) -> Array:
        """Each of these ends, moved back over the run that comes just before it."""
        return np.minimum(at, self.starts[self.stops.searchsorted(at)])


Split = Callable[[Lines], Mapping[str, tuple[Array, Array] | Array | Text]]
"""Gives each column of some lines: its cells, or where in the lines they start and stop."""


def records(
    source: Source, backend: Backend, names: Sequence[str], split: Split, start: int = 0
) -> Records:
    """`split` may give further columns, which are loaded like the others but have no name."""
    spans = pieces.cut(source, backend, _PLAIN, start)
    return of_spans(source, backend, names, partial(_lex, split), spans)


def after_comments(source: Source) -> int:
    """The offset after the first lines that begin with `# `. A path may well begin with `#`."""
    found = re.match(rb"(?:#(?:[ \t][^\r\n]*)?[\r\n]+)*", source.read(0, 1 << 16))
    return found.end() if found else 0


def _lex(split: Split, wanted: Sequence[str], span: Span) -> tuple[Rows]:
    data = span.read() + b"\n"
    ends, blanks = np.flatnonzero(among(data, b"\r\n")), Runs.of(data, b" \t")
    starts, stops = np.append(0, ends[:-1] + 1), blanks.trim(ends)
    lines = Lines(span, data, starts[starts < stops], stops[starts < stops], blanks)
    pieces.refuse_long(span.source, lines.stops - lines.starts, lines.starts, span.start)
    columns = map(split(lines).__getitem__, wanted)
    cells = (Text.cut(lines.buffer, *each) if isinstance(each, tuple) else each for each in columns)
    return (((lines.starts + span.start).astype(rows.index_type(span.source.size)), *cells),)
