"""The stream of numbers in a UAI model or evidence file. Line breaks mean nothing in it."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted
from treempc.formats.text import pieces
from treempc.formats.text.fields import split
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array, Rows

_DIALECT = pieces.Dialect(separators=b" \t\v\f\r\n", border=rb"(?<=\S)(?=\s)", comment=b"#c")
_LATE_C = re.compile(rb"(?<![^\r\n])[ \t]*[^\s#c][^#c\r\n]*+c")
_FEW = 20_000  # below this many words, a Python loop is over before PyArrow has been imported
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NOT_ZERO = re.compile(r"[^eE]*[1-9]")


@dataclass(frozen=True)
class Words:
    source: Source
    number: Column
    """NaN for a word that is no number, or one that floating point cannot hold."""
    offsets: Column

    def __len__(self) -> int:
        return len(self.number)

    def text(self, at: int) -> str:
        start = mpc.row(self.offsets, at)
        return b"".join(self.source.read(start, start + 80).split()[:1]).decode(errors="replace")

    def error(self, message: str, at: int) -> InputError:
        return self.source.error(message, mpc.row(self.offsets, min(at, len(self) - 1)))

    def expected(self, what: str, at: int) -> InputError:
        found = f"found {quoted(self.text(at))}" if at < len(self) else "the file ends"
        return self.error(f"expected {what}, but {found}", at)

    def counts(self, start: int, stop: int) -> Column:
        """Some words as whole numbers, with -1 for any other word."""
        return mpc.map(_counts, mpc.window(self.number, start, stop))

    def count(self, what: str, at: int) -> int:
        if at >= len(self) or (count := mpc.row(self.counts(at, at + 1), 0)) < 0:
            raise self.expected(what, at)
        return int(count)


def read_words(source: Source, backend: Backend) -> Words:
    (table,) = backend.read(_lex, pieces.cut(source, backend, _DIALECT))
    return Words(source, *table)


def records(lengths: Column, most: int) -> Column:
    """Where the first `most` records begin, if each is a count and that many words.

    Every word points to where the next record would begin, and the known beginnings double as the
    pointers do: O(log most) rounds. Fewer come back if the words run out.
    """
    position = lengths.backend.arange(len(lengths))
    jump = position + lengths + 1
    jump = mpc.where((lengths < 0) | (jump >= len(lengths)), -1, jump).astype(position.dtype)
    starts = mpc.window(position, 0, min(most, len(lengths), 1))
    while len(starts) < most:
        further = mpc.lookup(jump, starts)
        further = mpc.select(further >= 0, further)
        ended = not 0 < len(further) == len(starts)
        starts = mpc.concat(starts, further)
        if ended:
            break
        jump = mpc.lookup(jump, jump, missing=-1)
    return mpc.window(starts, 0, min(most, len(starts)))


def _counts(number: Array) -> Array:
    is_count = (number >= 0) & (number < 2**31) & (np.floor(number) == number)
    return np.where(is_count, number, -1).astype(np.int64)


def _lex(span: Span) -> tuple[Rows]:
    fields = split(span, _DIALECT)
    number = np.full(len(fields), np.nan)
    rest = fields.buffer[fields.starts] <= ord("9")
    if b"." not in fields.skeleton:
        values, valid, _ = fields.integers()
        number[valid], rest = values[valid], rest & ~valid
    cells = Text.cut(fields.buffer, fields.starts[rest], fields.stops[rest])
    number[rest] = _floats(cells)
    late = _late_c(span)
    at = fields.offsets.searchsorted(late)
    return ((np.insert(number, at, np.nan), np.insert(fields.offsets, at, late)),)


def _late_c(span: Span) -> list[int]:
    """Where a `c` follows a word on its line. There it is a wrong word, and no comment."""
    start = max(span.start - 1, 0)  # a piece begins just after a word
    data = span.source.read(start, span.stop)
    return [start + found.end() - 1 for found in _LATE_C.finditer(data)] if b"c" in data else []


def _floats(cells: Text) -> Array:
    floats = None
    if len(cells) >= _FEW:
        with suppress(ValueError):  # some word is no number, and the loop finds out which
            floats = cells.to_arrow().cast("float64").to_numpy()
    if floats is None:
        floats = np.array([float(w) if _NUMBER.fullmatch(w) else np.nan for w in cells.tolist()])
    lost = np.isinf(floats)
    # 1e-400 must not pass for an impossible event. Nothing shorter rounds to zero.
    tiny = np.flatnonzero((np.abs(floats) < np.finfo(float).tiny) & (cells.lengths > 5))
    spelled = cells[tiny]
    kind = spelled.codes()
    words = spelled[np.unique(kind, return_index=True)[1]].tolist()
    lost[tiny] |= np.array([bool(_NOT_ZERO.match(word)) for word in words], bool)[kind]
    return np.where(lost, np.nan, floats)
