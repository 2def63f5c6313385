"""The Newick lexer, inside one machine.

Each of `( ) , ;` ends one token: an opening parenthesis, a leaf, or the closing parenthesis before
it, the last two with their name and branch length. So a piece may end after any of them.
"""

from typing import NamedTuple

import numpy as np

from treempc.engine import parser
from treempc.errors import quoted
from treempc.formats.newick.hiding import HINT, Hidden, byte_before
from treempc.mpc import Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree.cells import render
from treempc.tree.cells.blanks import BLANKS

LEFT, RIGHT, COMMA, COLON, SEMICOLON, END = b"(),:;$"
NUMERALS = b"0123456789+-.eE"


class Tokens(NamedTuple):
    step: Rows
    offset: Rows
    ender: Rows
    """The punctuation that ends the token, or `END`."""


class Fields:
    """What lies between two marks of punctuation, colons included, without outer white space."""

    def __init__(self, piece: Hidden) -> None:
        span, skeleton = piece.span, piece.skeleton + b";"
        self.at = np.flatnonzero(among(skeleton, b"(),;:"))
        """Where the mark after each field is."""
        self.mark = mark = np.frombuffer(skeleton, np.uint8).take(self.at)
        mark[-1] = END
        self.before = before = np.append(np.uint8(byte_before(span)[0]), mark[:-1])
        self.starts, self.stops = _trimmed(piece, np.append(0, self.at[:-1] + 1), self.at)
        is_length, filled = before == COLON, self.starts < self.stops
        misplaced = (mark == LEFT) & (filled | is_length | (before == RIGHT))
        piece.refuse(self.at[misplaced], "expected a comma or a semicolon before this (")
        second = is_length & (mark == COLON)
        piece.refuse(self.at[second], f"a second colon; if it is in a name, {HINT}")

        # Nothing between two semicolons is no tree, and what follows a piece belongs to the next.
        self.is_token = ~is_length & (filled | (before != SEMICOLON) | (mark != SEMICOLON))
        """Whether a token begins with the field."""
        is_last = span.stop == span.source.size
        self.is_token[-1] &= is_last and (filled[-1] or before[-1] != SEMICOLON)


def lex(piece: Hidden) -> tuple[Tokens, tuple[Text, Text]]:
    """The tokens, and the name and branch length of each that is no opening parenthesis."""
    fields, span = Fields(piece), piece.span
    name = np.flatnonzero(fields.is_token)
    length = name + (fields.mark.take(name) == COLON)  # the name's own field, if there is no length
    ender, closes = fields.mark.take(length), fields.before.take(name) == RIGHT
    steps = (ender == LEFT).view(np.int8) * parser.OPEN + closes.view(np.int8) * parser.CLOSE
    offsets = rows.choose(closes, np.append(-1, fields.at).take(name), fields.starts.take(name))
    offsets = (offsets + span.start).astype(rows.index_type(span.source.size))

    name, length = rows.take((name, length), np.flatnonzero(ender != LEFT))
    buffer, starts, stops = unquoted(piece, fields.starts, fields.stops)
    ends = stops.take(length)
    lengths = Text.cut(buffer, rows.choose(length > name, starts.take(length), ends), ends)
    if others := lengths.joined().tobytes().translate(None, NUMERALS):
        at = int(render.holds(lengths, others[:1]).argmax())
        found = quoted(lengths[at : at + 1].tolist()[0])
        message = f"the branch length {found} is not a number; if the colon is in a name, {HINT}"
        raise piece.error(message, fields.starts[length[at]])
    names = Text.cut(buffer, starts.take(name), stops.take(name))
    return Tokens(steps, offsets, ender), (names, lengths)


def unquoted(piece: Hidden, starts: Array, stops: Array) -> tuple[Array, Array, Array]:
    """The piece and all its fields, without the quotes around a name and one of each pair in it."""
    buffer = np.frombuffer(piece.data, np.uint8)
    if not len(piece.quotes):
        return buffer, starts, stops
    opens, closes = piece.quotes[::2], piece.quotes[1::2]
    apart = opens[1:] != closes[:-1] + 1
    first, last = opens[np.append(True, apart)], closes[np.append(apart, True)]
    field = stops.searchsorted(first, "right")
    partial = (starts[field] != first) | (stops[field] != last + 1)
    piece.refuse(first[partial], f"these quotes hold only a part of a name; {HINT}")
    starts, stops = starts.copy(), stops.copy()
    starts[field], stops[field] = first + 1, last
    if len(doubled := opens[1:][~apart]):
        buffer = np.delete(buffer, doubled)
        starts, stops = (at - doubled.searchsorted(at) for at in (starts, stops))
    return buffer, starts, stops


def _trimmed(piece: Hidden, starts: Array, stops: Array) -> tuple[Array, Array]:
    """The fields without the white space around them. Only blanks may lie within one."""
    if not any(blank in piece.skeleton for blank in BLANKS):
        return starts, stops
    changes = np.flatnonzero(np.diff(among(piece.skeleton, BLANKS), prepend=False, append=False))
    begins, ends = changes[::2], changes[1::2]
    field = stops.searchsorted(begins)
    leads, trails = begins == starts[field], ends == stops[field]
    if (inner := ~leads & ~trails).any():
        breaks = np.flatnonzero(among(piece.skeleton, BLANKS[1:]))
        broken = inner & (breaks.searchsorted(begins) < breaks.searchsorted(ends))
        piece.refuse(ends[broken], f"expected a comma before this; if it is one name, {HINT}")
    starts, stops = starts.copy(), stops.copy()
    starts[field[leads]] = ends[leads]
    stops[field[trails & ~leads]] = begins[trails & ~leads]
    return starts, stops
