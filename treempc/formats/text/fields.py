"""The lexer for fields between blanks or commas, with comments and quoting, inside one machine."""

from dataclasses import dataclass, replace

import numpy as np

from treempc import mpc
from treempc.errors import InputError, warn
from treempc.formats.text.pieces import COMMENT, PLAIN, QUOTED, Dialect, refuse_long, states
from treempc.io.source import Source, Span
from treempc.mpc import Column, Text, rows
from treempc.mpc.rows import Array
from treempc.mpc.text import among
from treempc.tree.cells.digits import MARGIN, Integers, parse_integers

ROWS = Dialect()
ENTRIES = Dialect(ROWS.separators + b";|", border=rb"(?<=[^\s,;|])(?=[\s,;|])", delimiter=b",;|")
"""For numbers, which may fill one long line: a piece may end after any field."""


@dataclass(frozen=True)
class Fields:
    """The fields of one piece. Field i, unquoted, is `buffer[starts[i]:stops[i]]`."""

    span: Span
    buffer: Array
    starts: Array
    stops: Array
    offsets: Array
    """Where each field is in the whole input."""
    begins_row: Array
    skeleton: bytes
    """The piece, with blanks for comments and a quote for every quoted byte."""
    touching: Array
    """The offset of the first comment, if any, that follows a field with no blank between."""

    def __len__(self) -> int:
        return len(self.starts)

    def rows(self) -> tuple[Array, Array]:
        """Each row's first field, and its number of fields."""
        firsts = np.flatnonzero(self.begins_row)
        return firsts, np.diff(firsts, append=len(self))

    def integers(self) -> Integers:
        return parse_integers(self.buffer, self.starts, self.stops)

    def cells(self, which: Array) -> Array | Text:
        return cells(self.buffer, self.starts[which], self.stops[which])

    def dashes(self) -> Array:
        """Whether each field is a `-` without quotes."""
        if b"-" not in self.skeleton:
            return np.zeros(len(self), bool)
        dash = self.stops - self.starts == 1
        at = self.offsets[dash] - self.span.start
        dash[dash] = np.frombuffer(self.skeleton, np.uint8)[at] == ord("-")
        return dash

    def marks(self, punctuation: bytes) -> tuple[Array, Array]:
        """The offsets and bytes of some punctuation, outside quotes and comments."""
        at = np.flatnonzero(among(self.skeleton, punctuation))
        return at + self.span.start, np.frombuffer(self.skeleton, np.uint8)[at]

    def with_decimal_commas(self, width: int) -> "Fields":
        """Rows with one field more than `width`, like `a b 1,5`, get their last two joined."""
        if b"," not in self.skeleton:
            return self
        firsts, widths = self.rows()
        last = firsts[widths == width + 1] + width
        text, at = np.frombuffer(self.skeleton, np.uint8), self.offsets - self.span.start
        digit = (text >= ord("0")) & (text <= ord("9"))
        last = last[(text[at[last] - 1] == ord(",")) & digit[at[last] - 2] & digit[at[last]]]
        if not len(last):
            return self
        commas = np.cumsum(text == ord(","))
        last = last[commas[at[last]] - commas[at[last - width]] == 1]
        return replace(
            self,
            starts=np.delete(self.starts, last),
            stops=np.delete(self.stops, last - 1),
            offsets=np.delete(self.offsets, last),
            begins_row=np.delete(self.begins_row, last),
        )

    def text(self, field: int) -> str:
        return self.buffer[self.starts[field] : self.stops[field]].tobytes().decode()

    def error(self, message: str, field: int, column: bool = False) -> InputError:
        return self.span.source.error(message, int(self.offsets[field]), column)


def cells(buffer: Array, starts: Array, stops: Array) -> Array | Text:
    """Each `buffer[start:stop]`: as integers if that loses nothing, else as text."""
    if not len(starts) or buffer[starts[0]] <= ord("9"):
        integers = parse_integers(buffer, starts, stops)
        if integers.canonical.all():
            return integers.values
    return Text.cut(buffer, starts, stops)


def split(span: Span, dialect: Dialect) -> Fields:
    """Lex a piece that was cut for this dialect."""
    source, origin = span.source, span.start - MARGIN
    fresh = not span.start or source.read(span.start - 1, span.start) in dialect.row_breaks
    data = skeleton = b"".join([b" " * MARGIN, span.read(), b" "])
    buffer = np.frombuffer(data, np.uint8)
    dropped = touching = np.zeros(0, np.int64)
    if any(byte in data for byte in dialect.quote + dialect.comment):
        skeleton, dropped, touching = _hide(buffer, dialect, source, origin)
    gap = among(skeleton, dialect.separators)
    changes = np.flatnonzero(gap[1:] != gap[:-1])
    starts, stops = changes[::2] + 1, changes[1::2] + 1
    if dialect.spaced and len(starts):
        new = _follow_break(among(skeleton, dialect.delimiter + b"\r\n"), starts, stops)
        new[0] = True
        starts, stops = starts[new], stops[np.append(new[1:], True)]
    refuse_long(source, stops - starts, starts, origin)
    breaks = among(skeleton, dialect.row_breaks)
    begins_row = _follow_break(breaks, starts, stops)
    begins_row[:1] |= fresh
    marks = bytes(m for m in dialect.delimiter if m in dialect.separators and m in skeleton)
    if marks and (empty := _after_empty(among(skeleton, marks), breaks, gap, starts, begins_row)):
        raise source.error(f"a field is empty; {dialect.if_empty}", origin + empty, True)
    offsets = (starts + origin).astype(rows.index_type(source.size))
    if len(dropped):
        buffer = np.delete(buffer, dropped)
        starts, stops = (at - np.searchsorted(dropped, at) for at in (starts, stops))
    return Fields(
        span, buffer, starts, stops, offsets, begins_row, skeleton[MARGIN:], touching + origin
    )


def warn_of_touching(source: Source, touching: Column) -> None:
    """`C#` is the id `C` and a comment, which its author may not expect."""
    if len(touching):
        message = "# begins a comment here; put a field that holds # in double quotes"
        warn(source.error(message, mpc.row(touching, 0)))


def _hide(
    buffer: Array, dialect: Dialect, source: Source, origin: int
) -> tuple[bytes, Array, Array]:
    """The skeleton, the quotes that are not content, and the first comment touching a field."""
    at, after = states(buffer, dialect)
    changes = np.diff(after[:, PLAIN], prepend=PLAIN) != 0
    at, after = at[changes], after[changes, PLAIN]
    state = np.repeat(np.append(np.uint8(PLAIN), after), np.diff(at, prepend=0, append=len(buffer)))
    quote = ord(dialect.quote or b'"')
    skeleton = np.where(state == PLAIN, buffer, np.array([0, quote, 32], np.uint8).take(state))
    opens, closes = at[after == QUOTED], at[state[at - 1] == QUOTED]
    neighbours = list(dialect.separators + dialect.quote)
    stray = np.append(
        opens[~np.isin(skeleton[opens - 1], neighbours)],
        closes[~np.isin(skeleton[closes + 1], neighbours)],
    )
    if len(stray):
        message = 'a quote in the middle of a field; quote the whole field, with "" for a quote'
        raise source.error(message, origin + int(stray.min()), column=True)
    if len(opens) > len(closes):
        raise source.error("this quote is never closed", origin + int(opens[-1]), column=True)
    dropped = np.sort(np.append(opens, closes[buffer[closes + 1] != quote]))
    comments = at[after == COMMENT]
    return skeleton.tobytes(), dropped, comments[~np.isin(buffer[comments - 1], neighbours)][:1]


def _follow_break(breaks: Array, starts: Array, stops: Array) -> Array:
    """Whether a row break lies between each field and the one before it."""
    follows = breaks.take(starts - 1)
    # Most gaps are one byte, or end in the break; only the others are searched.
    follows[:1] = breaks[: starts[:1].sum()].any()
    unsure = np.flatnonzero(~follows[1:] & (starts[1:] - stops[:-1] > 1)) + 1
    if len(unsure):
        at = np.flatnonzero(breaks)
        follows[unsure] = at.searchsorted(stops[unsure - 1]) < at.searchsorted(starts[unsure])
    return follows


def _after_empty(comma: Array, breaks: Array, gap: Array, starts: Array, begins: Array) -> int:
    """The start of the first field that has an empty one before it in its row, or 0."""
    if not (comma[1:] & gap[:-1]).any():
        return 0
    events = comma | breaks
    events[starts] = True
    at = np.flatnonzero(events)
    is_comma = np.append([False, False], comma[at])
    field = np.flatnonzero(~gap[at])
    empty = is_comma[field + 1] & (is_comma[field] | begins)
    return int(starts[empty.argmax()]) if empty.any() else 0
