"""Many strings in two NumPy arrays: the form that text has inside one machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treempc.mpc.windows import end_to_end

# Below this many strings, a Python loop is over before PyArrow has been imported.
_FEW = 20_000
_POWERS = 10 ** np.arange(1, 20, dtype=np.uint64)
_QUADS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + 48).astype(np.uint8).view("u4")


class Text:
    """UTF-8 strings laid end to end: string i is `data[offsets[i]:offsets[i + 1]]`.

    This is Arrow's layout, so PyArrow works on it without a copy, but is not needed to hold it.
    """

    __slots__ = ("data", "offsets")
    dtype = np.dtype(object)

    def __init__(self, data: NDArray[np.uint8], offsets: NDArray[np.int64]) -> None:
        self.data, self.offsets = data, offsets

    @classmethod
    def of(cls, strings: Iterable[str]) -> Text:
        encoded = [string.encode() for string in strings]
        data = np.frombuffer(b"".join(encoded), np.uint8)
        return cls(data, _offsets(np.fromiter(map(len, encoded), np.int64, len(encoded))))

    @classmethod
    def cut(cls, buffer: NDArray[np.uint8], starts: NDArray[Any], stops: NDArray[Any]) -> Text:
        """The strings `buffer[start:stop]`."""
        offsets = _offsets(stops - starts)
        return cls(end_to_end(buffer, starts, offsets), offsets)

    @classmethod
    def of_integers(cls, numbers: NDArray[Any]) -> Text:
        """The integers in decimal."""
        digits, lengths = decimal_digits(numbers)
        return cls(digits[digits != 0], _offsets(lengths))

    @classmethod
    def of_arrow(cls, array: Any) -> Text:
        """Any Arrow array that can be cast to strings. A null becomes the empty string."""
        import pyarrow as pa

        array = array.cast(pa.large_string())
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if array.null_count:
            array = array.fill_null("")
        if not len(array):
            return cls.of([])
        _, offsets, data = array.buffers()
        return cls(
            np.frombuffer(data or b"", np.uint8),
            np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1],
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Text], empty: Callable[..., Any] = np.empty) -> Text:
        offsets, row = empty((sum(map(len, parts)) + 1,), np.int64), 0
        offsets[0] = 0
        for part in parts:
            shift = offsets[row] - part.offsets[0]
            np.add(part.offsets, shift, out=offsets[row : row + len(part) + 1])
            row += len(part)
        data = empty((offsets[-1],), np.uint8)
        return cls(np.concatenate([part.joined() for part in parts], out=data), offsets)

    def to_arrow(self) -> Any:
        import pyarrow as pa

        buffers = (pa.py_buffer(np.ascontiguousarray(a)) for a in (self.offsets, self.data))
        return pa.LargeStringArray.from_buffers(len(self), *buffers)

    def tolist(self) -> list[str]:
        data, offsets = self.joined().tobytes(), (self.offsets - self.offsets[0]).tolist()
        return [data[start:stop].decode(errors="replace") for start, stop in pairwise(offsets)]

    def joined(self) -> NDArray[np.uint8]:
        """The bytes of all the strings, with nothing between them."""
        return self.data[self.offsets[0] : self.offsets[-1]]

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, rows: slice | NDArray[Any]) -> Text:
        """The strings in a range, at some positions, or under a mask."""
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self))
            return Text(self.data, self.offsets[start : max(start, stop) + 1])
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Text.cut(self.data, self.offsets[:-1].take(rows), self.offsets[1:].take(rows))

    def __sizeof__(self) -> int:
        return self.joined().nbytes + self.offsets.nbytes  # Dask spills by this

    def __reduce__(self) -> tuple[Any, ...]:
        return Text, (self.joined(), self.offsets - self.offsets[0])  # a slice travels alone

    def equals(self, other: Text | str) -> NDArray[np.bool_]:
        """Row by row, whether the string is `other`, or the same row of `other`."""
        if isinstance(other, str):
            wanted = other.encode()
            rows = np.flatnonzero(self.lengths == len(wanted))
            for at, byte in enumerate(wanted):
                rows = rows[self.data[self.offsets[rows] + at] == byte]
            same = np.zeros(len(self), bool)
            same[rows] = True
            return same
        same = self.lengths == other.lengths
        rows = np.flatnonzero(same)
        ours, theirs = self[rows], other[rows]
        differing = np.flatnonzero(ours.joined() != theirs.joined()) + ours.offsets[0]
        same[rows[np.searchsorted(ours.offsets, differing, "right") - 1]] = False
        return same

    def fingerprints(self, seed: int = 0) -> NDArray[np.uint64]:
        """64 bits per string: the sum of a scrambled word for each byte at its place."""
        offsets = self.offsets - self.offsets[0]
        place = np.arange(offsets[-1]) - np.repeat(offsets[:-1], self.lengths)
        words = ((place + 1 + (seed << 40)) << 8 | self.joined()).astype(np.uint64)
        for factor in 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB:
            words *= np.uint64(factor)
            words ^= words >> np.uint64(31)
        return np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(words)])[offsets])

    def codes(self) -> NDArray[Any]:
        """Equal strings get equal numbers: 0, 1, ... in order of first appearance."""
        if len(self) >= _FEW:
            # Not `to_numpy`, which first imports pandas, where that is installed.
            indices = self.to_arrow().dictionary_encode().indices
            return np.frombuffer(indices.buffers()[1], np.int32, len(self))
        data, seen = self.joined().tobytes(), dict[bytes, int]()
        spans = pairwise((self.offsets - self.offsets[0]).tolist())
        return np.array([seen.setdefault(data[a:b], len(seen)) for a, b in spans], np.int32)


def as_text(array: NDArray[Any] | Text) -> Text:
    """Text as it is, and integers in decimal. Readers keep ids like `7` as integers."""
    return array if isinstance(array, Text) else Text.of_integers(array)


def decimal_digits(numbers: NDArray[Any]) -> tuple[NDArray[np.uint8], NDArray[Any]]:
    """A row of characters per integer, padded on the left with zero bytes, and their lengths."""
    if numbers.dtype == bool:
        return numbers[:, None] + np.uint8(ord("0")), np.ones(len(numbers), np.int8)
    negative = numbers < 0
    signed = bool(negative.any())
    rest = (np.abs(numbers.astype(np.int64)) if signed else numbers).astype(np.uint64)
    most = len(str(rest.max(initial=0)))
    if most < 10:
        rest = rest.astype(np.uint32)
    lengths = np.ones(len(rest), np.int8)
    for power in _POWERS[: most - 1].tolist():
        lengths += rest >= power
    quads = np.empty((len(rest), (most + signed + 3) // 4), np.uint32)
    for place in reversed(range(quads.shape[1])):
        higher = rest // 10_000
        quads[:, place] = _QUADS.take(rest - higher * 10_000)
        rest = higher
    digits = quads.view(np.uint8)
    width = digits.shape[1]
    shown = np.arange(width) >= width - np.arange(width + 1)[:, None]
    digits *= shown.view(np.uint8).take(lengths, axis=0)
    if signed:
        lengths += negative
        digits[negative, width - lengths[negative]] = ord("-")
    return digits[:, width - most - signed :], lengths


def _offsets(lengths: NDArray[Any]) -> NDArray[np.int64]:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def among(data: bytes, members: bytes) -> NDArray[np.bool_]:
    """Whether each byte is one of `members`."""
    # A comparison per member that occurs is several times faster than a table look-up per byte.
    array, found = np.frombuffer(data, np.uint8), np.zeros(len(data), bool)
    for member in members:
        if member in data:
            found |= array == member
    return found
