"""The Newick lexer, inside one machine.

Each of `( ) , ;` ends one token: an opening parenthesis, a leaf, or the closing parenthesis before
it, the last two with their name and branch length. So a piece may end after any of them.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.engine import parser
from treempc.errors import InputError, quoted
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree.cells import render

LEFT, RIGHT, COMMA, SEMICOLON, END = b"(),;$"
BLANKS = b" \t\v\f\r\n"
NOT_NUMERALS = bytes(range(256)).translate(None, b"0123456789+-.eE")

_PLAIN, _QUOTED, _COMMENT = range(3)
_AFTER = np.zeros((128, 3), np.uint8)  # the state after a byte, for each state before it
_AFTER[list(b"'[]")] = [
    (_QUOTED, _PLAIN, _COMMENT), (_COMMENT, _QUOTED, _COMMENT), (_PLAIN, _QUOTED, _PLAIN),
]  # fmt: skip
_BORDER = re.compile(rb"'[^']*'?|\[[^\]]*\]?|([(),;])")
_HINT = "put the whole name in single quotes, with '' for a quote"


class Tokens(NamedTuple):
    step: Rows
    offset: Rows
    ender: Rows
    """The punctuation that ends the token, or `END`."""


def cut(source: Source, backend: Backend) -> list[Span]:
    """At least one piece, each beginning after punctuation that is in no name or comment."""
    spans, state, begun = source.blocks(), _PLAIN, []
    for span, after in zip(spans[1:], backend.survey(_last_states, spans[:-1]), strict=True):
        state = after[state]
        begun.append((span, state))
    inner = [at for at in backend.survey(_first_border, begun) if at and at < source.size]
    return [Span(source, *ends) for ends in pairwise([0, *inner, source.size])]


def lex(span: Span) -> tuple[Tokens, tuple[Text, Text]]:
    """The tokens, and the name and branch length of each that is no opening parenthesis."""
    data = span.read() + b";"
    skeleton, quotes = _hide(span, data)
    marks = np.flatnonzero(among(skeleton, b"(),;:"))
    mark, buffer = np.frombuffer(skeleton, np.uint8)[marks], np.frombuffer(data, np.uint8)
    mark[-1] = END
    opener = span.source.read(span.start - 1, span.start) if span.start else b";"
    before = np.append(np.uint8(opener[0]), mark[:-1])
    borders = np.append(0, marks[:-1] + 1)
    starts, stops = _trimmed(span, skeleton, borders, marks)
    is_length, has_length, filled = before == ord(":"), mark == ord(":"), starts < stops
    misplaced = (mark == LEFT) & (filled | is_length | (before == RIGHT))
    _refuse(span, marks[misplaced], "expected a comma or a semicolon before this (")
    _refuse(span, marks[is_length & has_length], f"a second colon; if it is in a name, {_HINT}")

    # Nothing between two semicolons is no tree, and what follows a piece belongs to the next.
    is_token = ~is_length & (filled | (before != SEMICOLON) | (mark != SEMICOLON))
    is_token[-1] &= span.stop == span.source.size and (filled[-1] or before[-1] != SEMICOLON)
    field = np.flatnonzero(is_token)
    ender, closes = mark[field + has_length[field]], before[field] == RIGHT
    steps = (ender == LEFT).astype(np.int8) * parser.OPEN + closes.astype(np.int8) * parser.CLOSE
    offsets = np.where(closes, borders[field] - 1, starts[field]) + span.start

    field, places = field[ender != LEFT], starts
    if len(quotes):
        dropped = _markup(span, quotes, starts, stops)
        buffer = np.delete(buffer, dropped)
        starts, stops = (at - dropped.searchsorted(at) for at in (starts, stops))
    length = field + has_length[field]
    ends = stops[length]
    lengths = _cut(buffer, np.where(length > field, starts[length], ends), ends)
    for at in np.flatnonzero(render.holds(lengths, NOT_NUMERALS))[:1]:
        found = quoted(lengths[at : at + 1].tolist()[0])
        message = f"the branch length {found} is not a number; if the colon is in a name, {_HINT}"
        raise _error(span, places[length[at]], message)
    tokens = Tokens(steps, offsets.astype(rows.index_type(span.source.size)), ender)
    return tokens, (_cut(buffer, starts[field], stops[field]), lengths)


def _cut(buffer: Array, starts: Array, stops: Array) -> Text:
    """As `Text.cut`, but for strings that lie in order, which needs no index of every byte."""
    runs = np.diff(np.stack([starts, stops], axis=1).ravel(), prepend=0)
    wanted = np.repeat(np.tile([False, True], len(starts)), runs)
    return Text(buffer[: len(wanted)][wanted], np.append(0, np.cumsum(runs[1::2])))


def _states(data: bytes) -> tuple[Array, Array]:
    """The bytes at which the state may change, and for each start state, the state after them."""
    at = np.flatnonzero(among(data, b"'[]"))
    return at, rows.prefixes(_then, _AFTER[np.frombuffer(data, np.uint8)[at]])


def _then(first: Array, second: Array) -> Array:
    return np.take_along_axis(second, first, axis=1)


def _last_states(span: Span) -> list[int]:
    at, after = _states(span.read())
    return after[-1].tolist() if len(at) else [_PLAIN, _QUOTED, _COMMENT]


def _first_border(begun: tuple[Span, int]) -> int | None:
    span, state = begun
    opener = (b"", b"'", b"[")[state]
    ends = (match.end() for match in _BORDER.finditer(opener + span.read()) if match.lastindex)
    return next((span.start + end - len(opener) for end in ends), None)


def _hide(span: Span, data: bytes) -> tuple[bytes, Array]:
    """`data` with line breaks for comments and letters for quoted text, and its quotes."""
    at, after = _states(data)
    if not len(at):
        return data, at
    buffer, after = np.frombuffer(data, np.uint8), after[:, _PLAIN]
    before = np.append(np.uint8(_PLAIN), after[:-1])
    _refuse(span, at[(before == _PLAIN) & (after == _PLAIN)], f"this ] closes no comment; {_HINT}")
    if after[-1] != _PLAIN:
        what = "comment is never closed" if after[-1] == _COMMENT else "quote is never closed"
        raise _error(span, at[before == _PLAIN][-1], f"this {what}; in a name, {_HINT}")
    runs = np.diff(at + (after == _PLAIN), prepend=0, append=len(data))
    cover = np.repeat(np.array([0, *b"x\n"], np.uint8)[np.append(_PLAIN, after)], runs)
    quotes = at[(before == _QUOTED) != (after == _QUOTED)]
    return np.where(cover == 0, buffer, cover).tobytes(), quotes


def _trimmed(span: Span, skeleton: bytes, starts: Array, stops: Array) -> tuple[Array, Array]:
    """The fields without the white space around them. Only blanks may lie within one."""
    blank = among(skeleton, BLANKS)
    if not blank.any():
        return starts, stops
    changes = np.flatnonzero(np.diff(blank, prepend=False))
    begins, ends = changes[::2], changes[1::2]
    field = stops.searchsorted(begins)
    leads, trails = begins == starts[field], ends == stops[field]
    if (inner := ~leads & ~trails).any():
        breaks = np.flatnonzero(among(skeleton, BLANKS[1:]))
        broken = inner & (breaks.searchsorted(begins) < breaks.searchsorted(ends))
        _refuse(span, ends[broken], f"expected a comma before this; if it is one name, {_HINT}")
    starts, stops = starts.copy(), stops.copy()
    starts[field[leads]] = ends[leads]
    stops[field[trails & ~leads]] = begins[trails & ~leads]
    return starts, stops


def _markup(span: Span, quotes: Array, starts: Array, stops: Array) -> Array:
    """The quotes that are not content: those around a name, and one of each doubled pair."""
    opens, closes = quotes[::2], quotes[1::2]
    apart = opens[1:] != closes[:-1] + 1
    first, last = opens[np.append(True, apart)], closes[np.append(apart, True)]
    field = stops.searchsorted(first, "right")
    partial = (starts[field] != first) | (stops[field] != last + 1)
    _refuse(span, first[partial], f"these quotes hold only a part of a name; {_HINT}")
    return np.sort(np.append(opens, last))


def _refuse(span: Span, places: Array, message: str) -> None:
    if len(places):
        raise _error(span, places[0], message)


def _error(span: Span, at: int, message: str) -> InputError:
    return span.source.error(message, span.start + int(at), column=True)
