"""Cutting text into pieces that can be lexed apart: never inside a quoted field or a comment.

Each byte maps the state before it (plain, quoted or comment) to the state after it. Such maps
compose, so every block reports its own, and the driver learns the state in which each one begins.
"""

import re
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from treempc.errors import InputError
from treempc.io.source import Source, Span
from treempc.mpc import Backend, rows
from treempc.mpc.rows import Array

LONGEST_TOKEN = 1 << 24
"""The most bytes in an id, label, value or cell."""

PLAIN, QUOTED, COMMENT = range(3)
_MAPS = np.array(list(product(range(3), repeat=3)), np.uint8)  # map 9a + 3b + c is (a, b, c)
_THEN = (_MAPS[:, _MAPS] @ [9, 3, 1]).T.astype(np.uint8)
_ON_QUOTE = 9 * QUOTED + 3 * PLAIN + COMMENT
_ON_COMMENT = 9 * COMMENT + 3 * QUOTED + COMMENT
_ON_LINE_BREAK = 9 * PLAIN + 3 * QUOTED + PLAIN


class Dialect(NamedTuple):
    """The punctuation of a text format."""

    separators: bytes = b" \t\v\f\r\n,"
    row_breaks: bytes = b"\r\n"
    """The separators that begin a new row."""
    border: bytes = rb"[\r\n]"
    """A regular expression. A piece may end where a match ends."""
    quote: bytes = b'"'
    comment: bytes = b"#"
    """Each of these begins a comment that runs to the end of the line."""
    delimiter: bytes = b","
    """The separators of which two in a row enclose an empty field."""
    spaced: bool = False
    """Whether blanks inside a field belong to it."""
    if_empty: str = "a root's parent is written -"
    """The advice for an empty field."""


def refuse_long(source: Source, lengths: Array, offsets: Array, origin: int = 0) -> None:
    if lengths.max(initial=0) > LONGEST_TOKEN:
        raise too_long(source, origin + int(offsets[lengths.argmax()]))


def too_long(source: Source, offset: int | None) -> InputError:
    return source.error(f"a token is longer than the limit of {LONGEST_TOKEN:,} bytes", offset)


def cut(source: Source, backend: Backend, dialect: Dialect, start: int = 0) -> list[Span]:
    """At least one piece, each beginning in the plain state, at a border of the dialect."""
    spans, state, begun = source.blocks(start), PLAIN, []
    for span, after in zip(
        spans[1:], backend.survey(partial(_block_map, dialect), spans[:-1]), strict=True
    ):
        state = after[state]
        begun.append((span, state))
    borders = backend.survey(partial(_first_border, dialect), begun)
    inner = [at for at in borders if at is not None and at < source.size]
    return [Span(source, *ends) for ends in pairwise([start, *inner, source.size])]


def states(data: Array, dialect: Dialect) -> tuple[Array, Array]:
    """The bytes at which the state may change, and for each start state, the state after them."""
    events = np.zeros(256, np.uint8)
    events[list(b"\r\n")] = _ON_LINE_BREAK
    events[list(dialect.quote)] = _ON_QUOTE
    events[list(dialect.comment)] = _ON_COMMENT
    maps = np.frombuffer(data.tobytes().translate(events.tobytes()), np.uint8)
    at = np.flatnonzero(maps != 0)
    composed: Array = rows.prefixes(lambda a, b: _THEN[a, b], maps[at])
    return at, _MAPS.take(composed, axis=0)


def _block_map(dialect: Dialect, span: Span) -> list[int]:
    data = span.read()
    if not any(byte in data for byte in dialect.quote + dialect.comment):
        return [PLAIN, QUOTED, PLAIN if b"\n" in data or b"\r" in data else COMMENT]
    return states(np.frombuffer(data, np.uint8), dialect)[1][-1].tolist()


def _first_border(dialect: Dialect, begun: tuple[Span, int]) -> int | None:
    span, state = begun
    opener = (b"", dialect.quote, dialect.comment)[state]
    skipped = b"%b[^%b]*%b?" % ((dialect.quote,) * 3)
    if not dialect.quote:
        skipped = b"(?!)"
    if dialect.comment:
        skipped += b"|[%b][^\r\n]*" % re.escape(dialect.comment)
    for match in re.finditer(b"%b|(%b)" % (skipped, dialect.border), opener + span.read()):
        if match.lastindex:
            return span.start + match.end() - len(opener)
    return None
