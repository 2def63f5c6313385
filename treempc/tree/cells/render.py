"""Numbers and text to bytes, a whole partition at a time. Nothing here communicates."""

from codecs import BOM_UTF8
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import TypeAlias

import numpy as np

from treempc.mpc.rows import Array
from treempc.mpc.text import Text, among, decimal_digits

Part: TypeAlias = Array | Text | bytes
"""A cell for each row, or the same bytes in every row."""

# Below this many floats, a Python loop is over before PyArrow has been imported.
_FEW = 2_000
_JSON_ESCAPES = {bytes([code]): b"\\u%04x" % code for code in (*range(32), 127)} | {
    b'"': b'\\"', b"\\": b"\\\\", b"\n": b"\\n", b"\r": b"\\r", b"\t": b"\\t",
}  # fmt: skip


def join_rows(*parts: Part) -> bytes:
    """Row after row, each with its parts end to end. At least one part is not constant."""
    if all(map(_is_narrow, parts)):
        return _join_narrow(parts, _count(parts))[0]
    return join_cells(*parts).joined().tobytes()


def join_cells(*parts: Part) -> Text:
    """As `join_rows`, but each row stays a string of its own."""
    size, texts = _count(parts), list[Text]()
    for narrow, run in groupby(parts, _is_narrow):
        if narrow:
            data, lengths = _join_narrow(run, size)
            texts.append(_text(np.frombuffer(data, np.uint8), lengths))
        else:
            texts += [_repeated(p, size) if isinstance(p, bytes) else to_text(p) for p in run]
    starts, stops = np.empty((2, size, len(texts)), np.int64)
    before = 0
    for place, text in enumerate(texts):
        offsets = text.offsets + (before - text.offsets[0])
        starts[:, place], stops[:, place], before = offsets[:-1], offsets[1:], offsets[-1]
    cells = Text.cut(np.concatenate([t.joined() for t in texts]), starts.ravel(), stops.ravel())
    return Text(cells.data, cells.offsets[:: len(texts)].copy())


def to_text(array: Array | Text) -> Text:
    """Booleans as 0 and 1, floats in the fewest digits that read back, wide rows as JSON lists."""
    if isinstance(array, Text):
        return array
    if array.ndim > 1:
        return _lists(array)
    if array.dtype.kind != "f":
        return Text.of_integers(array)
    array = array.astype(np.float64, copy=False)
    if len(array) < _FEW:
        return Text.of(map(_float_as_in_arrow, array.tolist()))
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(array))]
    return Text.of_arrow(pa.Array.from_buffers(pa.float64(), len(array), buffers))


def to_json(array: Array | Text) -> Text:
    """Each cell as a JSON value. JSON has no infinity and no NaN, so those are null."""
    if isinstance(array, Text):
        return join_cells(b'"', escape(array, _JSON_ESCAPES), b'"')
    if array.ndim == 1 and array.dtype.kind == "f":
        return replace(to_text(array), ~np.isfinite(array), b"null")
    return to_text(array)


def ragged_lists(array: Array, beyond: Array) -> Text:
    """Rows as JSON lists without the items marked `beyond`. Each keeps at least one."""
    kept = ~beyond.all(axis=tuple(range(2, beyond.ndim)))
    inner = ragged_lists(array[kept], beyond[kept]) if beyond.ndim > 2 else to_json(array[kept])
    return _bracketed(inner, np.append(0, np.cumsum(kept.sum(axis=1))))


def quote(text: Text, special: bytes, also: Array | None = None, mark: bytes = b'"') -> Text:
    """Quote the cells that hold a `special` byte or the quote `mark`, and those in `also`."""
    marked = holds(text, special + mark)
    filled = np.flatnonzero(text.lengths > 2)
    for at, byte in enumerate(BOM_UTF8):  # bare, it would be dropped at the start of a line
        filled = filled[text.data[text.offsets[filled] + at] == byte]
    marked[filled] = True
    if also is not None:
        marked |= also
    if not marked.any():
        return text
    marks = repeat(marked, mark)
    return join_cells(marks, escape(text, {mark: mark * 2}), marks)


def holds(text: Text, special: bytes) -> Array:
    """Whether each cell holds one of the bytes."""
    found = np.zeros(len(text), bool)
    found[np.searchsorted(text.offsets, _find(text, special) + text.offsets[0], "right") - 1] = True
    return found


def escape(text: Text, escapes: Mapping[bytes, bytes]) -> Text:
    """Replace single bytes by what `escapes` gives for them."""
    at = _find(text, b"".join(escapes))
    if not len(at):
        return text
    data, offsets = text.joined(), text.offsets - text.offsets[0]
    spellings = [escapes.get(bytes([code]), b"") for code in range(256)]
    table = _text(np.frombuffer(b"".join(spellings), np.uint8), np.array([*map(len, spellings)]))
    new = table[data[at].astype(np.intp)]
    shifts = new.offsets - np.arange(len(at) + 1)
    result = np.empty(len(data) + shifts[-1], np.uint8)
    inserted = np.zeros(len(result), bool)
    inserted[np.repeat(at - np.arange(len(at)), new.lengths) + np.arange(new.offsets[-1])] = True
    result[inserted] = new.joined()
    result[~inserted] = np.delete(data, at)
    return Text(result, offsets + shifts[np.searchsorted(at, offsets)])


def replace(text: Text, mask: Array, cell: bytes = b"") -> Text:
    """`text` with `cell` in the rows where `mask` is true."""
    if not mask.any():
        return text
    lengths = text.lengths
    kept = _text(text.joined()[np.repeat(~mask, lengths)], np.where(mask, 0, lengths))
    if not cell:
        return kept
    return join_cells(kept, _text(_repeated(cell, int(mask.sum())).data, mask * len(cell)))


def repeat(times: Array, cell: bytes) -> Text:
    """`cell` in the rows of a mask, or as often as each row says."""
    lengths = times.astype(np.int64) * len(cell)
    return _text(np.frombuffer(cell * int(times.sum()), np.uint8), lengths)


def _is_narrow(part: Part) -> bool:
    """Whether the cells are short and free of zero bytes, so that zeros can pad them."""
    if isinstance(part, bytes):
        return b"\0" not in part
    return not isinstance(part, Text) and part.ndim == 1 and part.dtype.kind != "f"


def _join_narrow(parts: Iterable[Part], size: int) -> tuple[bytes, Array]:
    """The rows and their lengths: pad the cells with zeros, put them side by side, drop those."""
    cells = [
        (np.frombuffer(part, np.uint8), len(part))
        if isinstance(part, bytes)
        else decimal_digits(part)
        for part in parts
        if not isinstance(part, Text)
    ]
    padded = np.empty((size, sum(block.shape[-1] for block, _ in cells)), np.uint8)
    lengths, start = np.zeros(size, np.int32), 0
    for block, length in cells:
        if width := block.shape[-1]:
            # Copying a cell as one item is several times faster than copying its few bytes.
            item = f"V{width}" if width > 1 else "u1"
            padded[:, start : start + width].view(item)[:] = block.view(item)
            lengths += length
            start += width
    return padded.tobytes().translate(None, b"\0"), lengths


def _lists(array: Array) -> Text:
    size, width = array.shape[:2]
    if not width:
        return _repeated(b"[]", size)
    items = to_json(array.reshape(size * width, *array.shape[2:]))
    return _bracketed(items, slice(None, None, width))


def _bracketed(items: Text, borders: Array | slice) -> Text:
    """A JSON list of the items between each border and the next."""
    items = join_cells(items, b",")
    bodies = Text(items.data, items.offsets[borders])
    bodies.data[bodies.offsets[1:] - 1] = ord("]")
    return join_cells(b"[", bodies)


def _float_as_in_arrow(number: float) -> str:
    if number == 0 or 1e-6 <= abs(number) < 1e10:
        return np.format_float_positional(number, trim="-")
    return np.format_float_scientific(number, trim="-", exp_digits=1)


def _find(text: Text, special: bytes) -> Array:
    return np.flatnonzero(among(text.joined().tobytes(), special))


def _count(parts: tuple[Part, ...]) -> int:
    return next(len(part) for part in parts if not isinstance(part, bytes))


def _repeated(cell: bytes, size: int) -> Text:
    return _text(np.frombuffer(cell * size, np.uint8), np.full(size, len(cell)))


def _text(data: Array, lengths: Array) -> Text:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return Text(data, offsets)
