"""Quoted names and comments: hiding them from the lexer, and cutting the input outside them.

Each quote or `[` would begin something that ends at a known later mark. The ones that really do are
those on the chain from the start, which doubling follows. A block of the input reports how it ends
for each way in which it could begin, and so the driver learns how each one does begin.
"""

import re
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.engine import parser
from treempc.errors import InputError
from treempc.io.source import Source, Span
from treempc.mpc import Backend
from treempc.mpc.rows import Array
from treempc.mpc.text import among
from treempc.tree.cells.blanks import BLANKS

HINT = "put the whole name in single quotes, with '' for a quote"

_QUOTE, _LEFT, _RIGHT = _MARKS = b"'[]"
_PLAIN, _QUOTED, _COMMENT = range(3)  # each comment within a comment adds one to the state


class Syntax(NamedTuple):
    before_names: bytes
    """After any other byte, a quote is an apostrophe, as in `d'Azur`."""
    nests: bool
    """Whether a comment may hold comments."""


NEWICK = Syntax(BLANKS + b"(),:;" + _MARKS, nests=False)


class Hidden(NamedTuple):
    """A piece of the input."""

    span: Span
    data: bytes
    skeleton: bytes
    """`data` with line breaks for comments and letters for quoted text."""
    quotes: Array
    """The positions of the quotes that open and close, in turn."""
    comments: Array
    """Likewise, of the brackets around comments."""

    def error(self, message: str, at: int) -> InputError:
        return self.span.source.error(message, self.span.start + int(at), column=True)

    def refuse(self, places: Array, message: str) -> None:
        if len(places):
            raise self.error(message, places[0])


def cut(source: Source, backend: Backend, syntax: Syntax) -> list[Span]:
    """At least one piece, each beginning after punctuation that is in no name or comment."""
    spans, state, begun = source.blocks(), _PLAIN, []
    outcomes = backend.survey(partial(_last_states, syntax), spans[:-1])
    for span, (after, deeper) in zip(spans[1:], outcomes, strict=True):
        state = after[state] if state < len(after) else state + deeper
        begun.append((span, state))
    borders = backend.survey(partial(_first_border, syntax), begun)
    inner = [at for at in borders if at and at < source.size]
    return [Span(source, *ends) for ends in pairwise([0, *inner, source.size])]


def hide(span: Span, syntax: Syntax) -> Hidden:
    """Read a piece that `cut` has made."""
    data = span.read()
    marks = _Marks(data, syntax)
    met = marks.chain(0)
    kind, at, is_open = marks.kind[met], marks.at[met], marks.end[met] == len(marks.at)
    piece = Hidden(span, data, data, at[:0], at[:0])
    piece.refuse(at[kind == _RIGHT], f"this ] closes no comment; {HINT}")
    for mark, noun in {_QUOTE: "quote", _LEFT: "comment"}.items():
        piece.refuse(
            at[is_open & (kind == mark)], f"this {noun} is never closed; in a name, {HINT}"
        )
    met = met[marks.end[met] > met]
    pairs, kind = np.stack([marks.at[met], marks.at[marks.end[met]]], axis=1), marks.kind[met]
    quotes, comments = pairs[kind == _QUOTE].ravel(), pairs[kind == _LEFT].ravel()
    return Hidden(span, data, _covered(data, pairs, kind), quotes, comments)


class _Marks:
    """The quotes and brackets of some bytes. `before` is the byte before those."""

    def __init__(self, data: bytes, syntax: Syntax, before: bytes = b";") -> None:
        self.at = np.flatnonzero(among(data, _MARKS))
        self.kind, size = np.frombuffer(data, np.uint8)[self.at], len(self.at)
        self.quotes = quotes = np.flatnonzero(self.kind == _QUOTE)
        self.end = np.arange(size)
        """The mark that would end what each begins: itself if it begins nothing, `size` if none."""
        if len(quotes):
            last = np.frombuffer(before + data, np.uint8)[self.at[quotes]]
            opens = among(last.tobytes(), syntax.before_names)
            self.end[quotes[opens]] = np.append(quotes[1:], size)[opens]
        left, right = np.flatnonzero(self.kind == _LEFT), np.flatnonzero(self.kind == _RIGHT)
        self.exits = right[:1]
        """The marks that would end one, two, ... comments that were open at the start."""
        self.steps = np.zeros(size, np.int8)
        if syntax.nests and size:
            self.steps[left], self.steps[right] = parser.OPEN, parser.CLOSE
            partner = parser.match_locally(self.steps)[0][right]
            self.end[left] = size
            self.end[partner[partner >= 0]], self.exits = right[partner >= 0], right[partner < 0]
        else:
            self.end[left] = np.append(right, size)[right.searchsorted(left)]

    def chain(self, first: int) -> Array:
        """The marks that lie in no name or comment, if `first` is such a mark."""
        size = len(self.at)
        met, jump = np.array([first]), np.append(np.minimum(self.end + 1, size), size)
        while met[-1] < size:
            met, jump = np.append(met, jump[met]), jump[jump]
        return met[met < size]


def _covered(data: bytes, pairs: Array, kind: Array) -> bytes:
    if not len(pairs):
        return data
    runs = np.diff(np.add(pairs, [0, 1]).ravel(), prepend=0, append=len(data))
    covers = np.zeros(len(runs), np.uint8)
    covers[1::2] = np.where(kind == _QUOTE, ord("x"), ord("\n"))
    cover = np.repeat(covers, runs)
    return (np.frombuffer(data, np.uint8) * (cover == 0) + cover).tobytes()


def byte_before(span: Span) -> bytes:
    """The input begins as if after a semicolon."""
    return span.source.read(span.start - 1, span.start) if span.start else b";"


def _last_states(syntax: Syntax, span: Span) -> tuple[list[int], int]:
    """The state at the end for the first few states at the start, and what the others gain."""
    marks = _Marks(span.read(), syntax, byte_before(span))
    size = len(marks.at)
    last = np.where(marks.end + 1 < size, marks.end + 1, np.arange(size))
    for _ in range(size.bit_length()):
        last = last[last]
    depth = np.maximum(np.cumsum(marks.steps[::-1])[::-1], 1)
    unclosed = np.where(marks.kind == _QUOTE, _QUOTED, _COMMENT + depth - 1)
    from_mark = np.append(np.where(marks.end == size, unclosed, _PLAIN)[last], _PLAIN)
    from_quoted = from_mark[marks.quotes[0] + 1] if len(marks.quotes) else _QUOTED
    after = [from_mark[0], from_quoted, *from_mark[marks.exits + 1]]
    return list(map(int, after)), int(marks.steps.sum())


def _first_border(syntax: Syntax, begun: tuple[Span, int]) -> int | None:
    span, state = begun
    for stop in min(span.start + 4096, span.stop), span.stop:  # it is nearly always close by
        data = span.source.read(span.start, stop)
        marks, skipped, first = _Marks(data, syntax, byte_before(span)), 0, 0
        if state != _PLAIN:
            ends = marks.quotes if state == _QUOTED else marks.exits[state - _COMMENT :]
            if not len(ends):
                continue
            skipped, first = int(marks.at[ends[0]]), ends[0] + 1
        met = marks.chain(first)
        pairs = np.stack([marks.at[met], np.append(marks.at, len(data) - 1)[marks.end[met]]], 1)
        if found := re.search(rb"[(),;]", _covered(data, pairs, marks.kind[met])[skipped:]):
            return span.start + skipped + found.end()
    return None
