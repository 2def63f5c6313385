"""Annotations in comments, inside one machine: NHX's `[&&NHX:k=v:...]` and BEAST's `[&k=v,...]`.

NHX has no quoting, and viewers split it at punctuation. So we write such a byte as in a URL, `%3A`
for a colon, and read exactly those escapes back.
"""

import re
from collections.abc import Sequence

import numpy as np

from treempc.formats.annotations import Cells
from treempc.formats.newick.hiding import Hidden
from treempc.formats.newick.tokens import COLON, COMMA, Fields
from treempc.mpc import Text, rows
from treempc.mpc.rows import Array
from treempc.mpc.text import among
from treempc.tree.cells import render
from treempc.tree.cells.blanks import stripped

_NHX = b"[&&NHX"
_RESERVED = bytes(range(32)) + b"(),:;=[]\\"
_ESCAPES = {bytes([code]): b"%%%02X" % code for code in _RESERVED}
_MEANINGS = {escape: byte for byte, escape in _ESCAPES.items()} | {b"%25": b"%"}
_STAND_IN = b"\xff"  # no UTF-8 holds it


def may_hold_any(piece: Hidden) -> bool:
    return len(piece.comments) > 0 and re.search(rb"\[&[^][=]*+=", piece.data) is not None


def read(piece: Hidden) -> tuple[Cells, int]:
    """The annotations, each owned by the token that it stands in, and the number of tokens."""
    fields, data = Fields(piece), piece.data
    buffer, tokens = np.frombuffer(data, np.uint8), np.cumsum(fields.is_token)
    opens, closes = piece.comments[::2], piece.comments[1::2]
    field = fields.at.searchsorted(opens)
    wanted = (buffer[opens + 1] == ord("&")) & (fields.is_token | (fields.before == COLON))[field]
    opens, closes, field = opens[wanted], closes[wanted], field[wanted]
    is_nhx = np.all([buffer.take(opens + at, mode="clip") == b for at, b in enumerate(_NHX)], 0)

    comment, starts, equals, stops = _pairs(data, opens, closes, is_nhx)
    starts += (buffer[starts] == ord("&")) & ~is_nhx[comment]
    keys, values = stripped(data, starts, equals), (equals + 1, stops)
    # NHX's values stand as they are, while BEAST's may have blanks and quotes around them.
    starts, stops = stripped(data, *values)
    in_quotes = (stops - starts > 1) & (buffer[starts] == 34) & (buffer[stops - 1] == 34)
    starts, stops = np.where(is_nhx[comment], values, (starts + in_quotes, stops - in_quotes))
    key = _decoded(Text.cut(buffer, *keys), is_nhx[comment])
    text = _decoded(Text.cut(buffer, starts, stops), is_nhx[comment])
    cells = Cells(tokens[field[comment]] - 1, key, text)
    return cells if key.lengths.all() else rows.take(cells, key.lengths.nonzero()[0]), tokens[-1]


def written(names: Sequence[str], columns: Sequence[Array | Text]) -> list[render.Part]:
    """A comment for each row that has a cell."""
    parts, is_any = list[render.Part](), np.zeros(len(columns[0]), bool)
    for key, cells in zip(_encoded(Text.of(names)).tolist(), columns, strict=True):
        text = _encoded(render.to_text(cells))
        parts += [render.repeat(text.lengths > 0, f":{key}=".encode()), text]
        is_any |= text.lengths > 0
    return [render.repeat(is_any, _NHX), *parts, render.repeat(is_any, b"]")]


def _pairs(data: bytes, opens: Array, closes: Array, is_nhx: Array) -> tuple[Array, ...]:
    """For each `key=value` in these comments: the comment, its start, its `=` and its stop."""
    at = np.flatnonzero(among(data, b'[]{}",:='))
    comment = opens.searchsorted(at, "right") - 1
    at, comment = rows.take((at, comment), np.flatnonzero(at <= np.append(closes, -1)[comment]))
    mark, begins, ends = (
        np.frombuffer(data, np.uint8)[at],
        at == opens[comment],
        at == closes[comment],
    )
    head = rows.run_heads(begins)

    def so_far(changes: Array) -> Array:
        sums = np.cumsum(changes)
        return sums - sums[head]

    # A comma within quotes or within a list such as {1,2} is a part of the value.
    is_bare = so_far(mark == ord('"')) % 2 == 0
    steps = among(mark.tobytes(), b"{[").view(np.int8) - among(mark.tobytes(), b"}]")
    is_bare &= so_far(steps * is_bare) <= 0
    is_equals = mark == ord("=")
    splits = np.where(is_nhx[comment], mark == COLON, is_bare & (mark == COMMA))
    events = np.flatnonzero(begins | splits | ends | is_equals)
    at, comment, ends, is_equals = rows.take((at, comment, ends, is_equals), events)
    is_pair = ~is_equals & ~ends & np.roll(is_equals, -1)
    # In NHX, what has no `=` goes on with the value before it, as in `term=GO:0042`.
    goes_on = is_nhx[comment] & ~is_pair & ~ends & (np.roll(at, -1) > at + 1)
    pair, borders = np.flatnonzero(is_pair), np.flatnonzero(~is_equals & ~goes_on)
    stops = at[borders[borders.searchsorted(pair, "right")]]
    return comment[pair], at[pair] + 1, at[pair + 1], stops


def _escapes(text: Text) -> tuple[Array, Array]:
    """Where in its bytes a cell has one of our escapes, and the byte that each stands for."""
    data, borders = text.joined(), text.offsets - text.offsets[0]
    at = np.flatnonzero(data == ord("%"))
    at = at[borders[borders.searchsorted(at, "right")] - at > 2]
    meaning = np.full(1 << 16, -1, np.int16)
    for (_, high, low), (byte,) in _MEANINGS.items():
        meaning[high << 8 | low] = byte
    byte = meaning[data[at + 1].astype(np.intp) << 8 | data[at + 2]]
    return at[byte >= 0], byte[byte >= 0]


def _decoded(text: Text, is_nhx: Array) -> Text:
    at, byte = _escapes(text)
    at, byte = rows.take(
        (at, byte), is_nhx[text.offsets.searchsorted(at, "right") - 1].nonzero()[0]
    )
    if not len(at):
        return text
    data = text.joined().copy()
    data[at] = byte
    return Text(np.delete(data, [at + 1, at + 2]), text.offsets - 2 * at.searchsorted(text.offsets))


def _encoded(text: Text) -> Text:
    """A `%` is escaped only where it would be taken for an escape."""
    data = text.joined().copy()
    data[_escapes(text)[0]] = ord(_STAND_IN)
    return render.escape(Text(data, text.offsets - text.offsets[0]), _ESCAPES | {_STAND_IN: b"%25"})
