"""The JSON lexer, inside one machine. It checks all of RFC 8259 that needs no nesting.

Pieces end after a brace. So a key stays with its value, and the two become one token; and a list
without objects, such as a matrix, lies in one piece and becomes one token too.
"""

import json
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.engine import parser
from treempc.errors import quoted
from treempc.io.source import PIECE_BYTES, Source, Span
from treempc.mpc import Backend, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among

OBJECT, END_OBJECT, LIST, END_LIST = b"{}[]"
STRING, ATOM, NULL, PLAIN_LIST, EMPTY_LIST = b'"xnle'
_KEY, _COLON, _COMMA, _START, _END = b"k:,^$"

_VALUE = b'{["x'
_FOLLOWERS = {
    b"^:": (_VALUE, "a value"),
    b"[": (_VALUE + b"]", "a value or ]"),
    b"{": (b"k}", "a key in double quotes and a colon, or }"),
    b"k": (b":", "a colon"),
    b",": (_VALUE + b"k", "another item after the comma"),
    b'"x]}': (b",]}$", "a comma or a closing bracket"),
}
_ALLOWED = np.zeros((128, 128), bool)
for _before, (_after, _) in _FOLLOWERS.items():
    _ALLOWED[np.ix_(list(_before), list(_after))] = True

_ATOMS = re.compile(
    rb"(?:(?:-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][+-]?+[0-9]++)?+|true|false|null) )*+"
)
_BAD_ESCAPE = re.compile(rb"\\(?![/bfnrt]|u[0-9a-fA-F]{4})")


class Tokens(NamedTuple):
    """The values and the closing brackets."""

    kind: Rows
    offset: Rows
    has_key: Rows
    key: Rows
    text: Rows
    """A string's content, nothing for null, and any other token as it is written."""


def cut(source: Source, backend: Backend) -> list[Span]:
    """At least one piece, each beginning after a brace that is in no string."""
    borders, in_string = [0], False
    for flips, lasts in backend.survey(_examine, source.blocks()[:-1]):
        if (border := lasts[in_string]) is not None:
            borders.append(border)
        in_string ^= flips
    return [Span(source, *ends) for ends in pairwise([*borders, source.size])]


def _examine(span: Span) -> tuple[bool, list[int | None]]:
    """Whether a block has an odd number of quotes, and its last border, by where it begins."""
    start = span.start
    while start and span.source.read(start - 1, start) == b"\\":  # these may escape a quote
        before = span.source.read(max(start - PIECE_BYTES, 0), start)
        start -= len(before) - len(before.rstrip(b"\\"))
    data = _masked(span.source.read(start, span.stop))
    quotes, braces = (np.flatnonzero(among(data, marks)) for marks in (b'"', b"{}"))
    odd = quotes.searchsorted(braces) % 2 == 1
    sides = braces[~odd], braces[odd]
    return len(quotes) % 2 == 1, [start + int(at[-1]) + 1 if len(at) else None for at in sides]


def _masked(data: bytes) -> bytes:
    """As long as `data`, but without escaped quotes and backslashes."""
    return data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data


def lex(span: Span) -> tuple[Tokens]:
    data = span.read() + b" "
    kind, starts, stops = _scan(span, data)
    kind[:-1][(kind[:-1] == STRING) & (kind[1:] == _COLON)] = _KEY
    _check_order(span, kind, starts)
    buffer = np.frombuffer(data, np.uint8)
    kind[(kind == ATOM) & (buffer[starts] == ord("n"))] = NULL
    hidden = _fuse_lists(kind, stops)
    at = np.flatnonzero(~hidden & ~among(kind.tobytes(), b"k:,"))
    has_key = (at > 1) & (kind[at - 1] == _COLON)
    key = np.where(has_key, at - 2, at)
    keys = _contents(span, data, starts[key], np.where(has_key, stops[key], starts[key]), has_key)
    kind, starts, stops = kind[at], starts[at], stops[at]
    text = _contents(span, data, starts, np.where(kind == NULL, starts, stops), kind == STRING)
    offset = (starts + span.start).astype(rows.index_type(span.source.size))
    return (Tokens(kind, offset, has_key, keys, text),)


def _scan(span: Span, data: bytes) -> tuple[Array, Array, Array]:
    """Each token's kind, start and stop. Strings and atoms are checked."""

    def fault(message: str, at: int) -> Exception:
        return span.source.error(f"broken JSON: {message}", span.start + int(at), column=True)

    masked = _masked(data)
    buffer = np.frombuffer(masked, np.uint8)
    quote = buffer == STRING
    within = np.logical_xor.accumulate(quote)  # from an opening quote to just before its partner
    outside = ~(within | quote)
    mark = among(masked, b"{}[]:,") & outside
    atom = outside & ~mark & ~among(masked, b" \t\r\n")
    begins, ends = atom.copy(), atom.copy()
    begins[1:] &= ~atom[:-1]
    ends[:-1] &= ~atom[1:]

    words = np.where(atom, buffer, np.uint8(32))[atom | np.roll(ends, 1)].tobytes()
    faults = []
    if (good := _ATOMS.match(words)) and good.end() < len(words):
        at = np.flatnonzero(begins)[words.count(b" ", 0, good.end())]
        word = data[at : at + words.index(b" ", good.end()) - good.end()].decode(errors="replace")
        faults.append((at, f"{quoted(word)} is not a number, true, false, null or a quoted string"))
    for at in np.flatnonzero(within & (buffer < 32))[:1]:
        faults.append(
            (at, "a string is not closed, or holds a raw line break or control character")
        )
    if escape := _BAD_ESCAPE.search(masked):
        faults.append((escape.start(), r"this \ begins no escape; a backslash is written \\"))
    if within[-1]:
        faults.append((np.flatnonzero(quote)[-1], "this string is never closed"))
    if faults:
        at, message = min(faults)
        raise fault(message, at)
    starts = np.flatnonzero(mark | begins | (quote & within))
    stops = np.flatnonzero(mark | ends | (quote & ~within)) + 1
    return np.where(atom[starts], np.uint8(ATOM), buffer[starts]), starts, stops


def _check_order(span: Span, kind: Array, starts: Array) -> None:
    source = span.source
    first = source.read(span.start - 1, span.start) if span.start else bytes([_START])
    last = bytes([_END]) * (span.stop == source.size)
    order = np.frombuffer(first + kind.tobytes() + last, np.uint8)
    pairs = order[:-1].astype(np.uint16) << 7 | order[1:]
    for at in np.flatnonzero(~_ALLOWED.take(pairs))[:1]:
        expected = next(words for before, (_, words) in _FOLLOWERS.items() if order[at] in before)
        if at == len(kind):
            raise source.error(
                f"broken JSON: it ends where {expected} is expected", source.size - 1
            )
        raise source.error(f"broken JSON: expected {expected}", span.start + int(starts[at]), True)


def _fuse_lists(kind: Array, stops: Array) -> Array:
    """Make each list without objects one token, in place, and mark the tokens that it swallows."""
    at = np.flatnonzero(among(kind.tobytes(), b"[]"))
    steps = np.where(kind[at] == LIST, parser.OPEN, parser.CLOSE)
    if not len(at):
        return np.zeros(len(kind), bool)
    partner, _ = parser.match_locally(steps)
    paired = (steps == parser.CLOSE) & (partner >= 0)
    opens, closes = at[partner[paired]], at[paired]
    others = np.cumsum(among(kind.tobytes(), b"{}k"), dtype=rows.index_type(len(kind)))
    plain = others[opens] == others[closes]
    opens, closes = opens[plain], closes[plain]
    kind[opens], stops[opens] = np.where(closes == opens + 1, EMPTY_LIST, PLAIN_LIST), stops[closes]
    change = np.zeros(len(kind) + 1, others.dtype)
    change[opens + 1] += 1
    change[closes + 1] -= 1
    return np.cumsum(change[:-1]) > 0


def _contents(span: Span, data: bytes, starts: Array, stops: Array, is_string: Array) -> Text:
    """The text of some tokens. Strings lose their quotes and their escapes."""
    buffer = np.frombuffer(data, np.uint8)
    text = Text.cut(buffer, starts + is_string, stops - is_string)
    if b"\\" not in data:
        return text
    slashes = np.flatnonzero(buffer == ord("\\"))
    at = np.flatnonzero(is_string & (slashes.searchsorted(starts) < slashes.searchsorted(stops)))
    items = Text.cut(buffer, starts[at], stops[at] + 1)
    items.data[items.offsets[1:] - 1] = _COMMA
    strings = json.loads(b"[%b]" % items.data[:-1].tobytes())
    try:
        decoded = Text.of(strings)
    except UnicodeEncodeError as error:
        offset = span.start + int(starts[at[strings.index(error.object)]])
        message = "broken JSON: this string holds half of a surrogate pair"
        raise span.source.error(message, offset, column=True) from None
    index = np.arange(len(text))
    index[at] = len(text) + np.arange(len(at))
    return Text.concatenate([text, decoded])[index]
