"""Vectorised searches in one chunk's bytes. A span is a start and a stop."""

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array
from treempc.mpc.windows import read_windows

_BLOCK, _FEW = 1 << 21, 30
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)
NOWHERE = np.zeros(0, np.intp)


def view(data: bytes) -> Array:
    return np.frombuffer(data, np.uint8)


def one_of(members: bytes) -> Array:
    """A set of bytes, for `seek`."""
    table = np.zeros(256, bool)
    table[view(members)] = True
    return table


NOT_BLANK = ~one_of(b" \t\r\n")


def find(data: bytes, text: bytes, rare: int = 0) -> Array:
    """Every position of `text`. The search goes by its byte number `rare`."""
    # Looking for one byte is nearly free, so a few are found one by one.
    few, last = list[int](), -1
    while len(few) < _FEW and (last := data.find(text[rare], last + 1)) >= 0:
        few.append(last - rare)
    if last < 0:
        return np.array([at for at in few if at >= 0 and data.startswith(text, at)], np.intp)
    if len(data) > _BLOCK and text not in data:
        return NOWHERE
    buffer, found = view(data), []
    for start in range(0, len(data), _BLOCK):
        at = (buffer[start : start + _BLOCK] == text[rare]).nonzero()[0]
        if start != rare:
            at += start - rare
        found.append(at if len(text) == 1 else at[begins(data, at, text)])
    return found[0] if len(found) == 1 else np.concatenate(found)


def begins(data: bytes, at: Array, text: bytes) -> Array:
    """Whether `text` stands at each position."""
    same = (at >= 0) & (at <= len(data) - len(text))
    if len(at):
        buffer = view(data)
        for shift, byte in enumerate(text):
            same &= buffer.take(at + shift, mode="clip") == byte
    return same


def seek(data: bytes, at: Array, wanted: Array) -> Array:
    """From each position on, the first byte in the set `wanted`, or the end of the data."""
    buffer, result = view(data), at.copy()
    left, width, table = np.arange(len(at)), 16, wanted.tobytes()
    while len(left):
        here = result[left]
        ahead = read_windows(buffer, here, width).tobytes()
        hits = np.frombuffer(ahead.translate(table), bool).reshape(-1, width)
        first = hits.argmax(axis=1)
        missed = (first == 0) & ~hits[:, 0]
        result[left] = here = here + np.where(missed, width, first)
        left, width = left[missed & (here < len(data))], min(2 * width, 1 << 16)
    return np.minimum(result, len(data))


def holder(starts: Array, stops: Array, at: Array) -> Array:
    """Which of some ascending, disjoint spans holds each position, or -1."""
    if not len(starts):
        return np.full(len(at), -1)
    span = starts.searchsorted(at, "right") - 1
    return np.where(at < stops[span], span, -1)


def is_among(values: Array, ascending: Array) -> Array:
    if not len(ascending):
        return np.zeros(len(values), bool)
    return ascending.take(ascending.searchsorted(values), mode="clip") == values


class Groups:
    """The positions of each code, ascending."""

    def __init__(self, code: Array, size: int) -> None:
        self._order = rows.stable_order(code)
        self._borders = [0, *np.cumsum(np.bincount(code, minlength=size)).tolist()]

    def __getitem__(self, code: int) -> Array:
        return self._order[self._borders[code] : self._borders[code + 1]]


def intern(data: bytes, starts: Array, stops: Array) -> tuple[Array, list[bytes]]:
    """Number the spans by their content: each one's number, and the content of each number."""
    if not len(starts):
        return NOWHERE, []
    lengths = stops - starts
    first = np.arange(len(starts))
    if len(starts) > 200 and (longest := int(lengths.max())) <= 128:
        # Sort out equal spans eight bytes at a time, so that Python sees few of each.
        keys = [lengths.astype(np.uint64)] + [
            read_windows(view(data), starts + at, 8).view("<u8")
            & _MASKS.take(lengths - at, mode="clip")
            for at in range(0, longest, 8)
        ]
        like = _an_equal_row(keys)
        shown = np.flatnonzero(like == first)
        first[shown] = np.arange(len(shown))
        first, starts, stops = first.take(like), starts[shown], stops[shown]
    seen: dict[bytes, int] = {}
    pairs = zip(starts.tolist(), stops.tolist(), strict=True)
    codes = np.array([seen.setdefault(data[a:b], len(seen)) for a, b in pairs], np.intp)
    return codes[first], list(seen)


def _an_equal_row(keys: list[Array]) -> Array:
    """For each row, the holder of its slot in a hash table if they are equal, or else itself."""
    row, mixed = np.arange(len(keys[0])), np.zeros_like(keys[0])
    for key in keys:
        mixed = (mixed ^ mixed >> 32 ^ key) * _ODD
    bits = len(row).bit_length() + 1
    slot, table = (mixed >> 64 - bits).view(np.int64), np.empty(1 << bits, np.intp)
    table[slot] = row
    holder = table.take(slot)
    is_equal = np.all([key.take(holder) == key for key in keys], axis=0)
    return holder if is_equal.all() else np.where(is_equal, holder, row)


def digests(texts: list[bytes], salt: bytes) -> Array:
    """A word for each text, to compare texts across chunks. With a salt that no author of a
    document can know, two different texts get the same word with probability 2^-64."""
    if not texts:
        return np.zeros(0, np.int64)
    from hashlib import blake2b  # slow to import, and most documents of one chunk need none

    joined = b"".join([blake2b(text, digest_size=8, salt=salt).digest() for text in texts])
    return np.frombuffer(joined, np.int64)
