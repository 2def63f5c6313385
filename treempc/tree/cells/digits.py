"""Decimal integers from bytes, eight digits at a time, inside one machine."""

from typing import NamedTuple

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array

MARGIN = 8
"""A buffer has this many spare bytes before its first number, and at least one after its last."""

_EACH_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
_MOST_DIGITS = 19


class Integers(NamedTuple):
    values: Array
    valid: Array
    """Whether the text is an integer, of at most 19 digits, that fits 64 bits."""
    canonical: Array
    """Whether it is also written in the one usual way: not `007`, `+7` or `-0`."""


def integers_of(cells: Text) -> Integers:
    borders = cells.offsets - cells.offsets[0] + MARGIN
    return parse_integers(np.pad(cells.joined(), MARGIN), borders[:-1], borders[1:])


def parse_integers(buffer: Array, starts: Array, stops: Array) -> Integers:
    """Read each `buffer[start:stop]` as an integer."""
    words = np.ndarray(len(buffer) - 7, "<u8", buffer, strides=(1,))
    lead = buffer.take(starts)
    negative, plus = lead == ord("-"), lead == ord("+")
    lengths = stops - starts
    if signed := negative.any() or plus.any():
        lengths -= negative | plus
        lead = buffer.take(stops - lengths, mode="clip")
    values, valid = _eight_digits(words, stops, lengths)
    valid &= (lengths > 0) & (lengths <= _MOST_DIGITS)
    for done in range(8, min(int(lengths.max(initial=0)), _MOST_DIGITS), 8):
        longer = np.flatnonzero(valid & (lengths > done))
        higher, digits = _eight_digits(words, stops[longer] - done, lengths[longer] - done)
        values[longer] += higher * 10**done
        valid[longer] = digits & (values[longer] < 2**63)
    values = values.view(np.int64)
    canonical = valid & ~plus & ((lead != ord("0")) | ((lengths == 1) & ~negative))
    return Integers(np.where(negative, -values, values) if signed else values, valid, canonical)


def _eight_digits(words: Array, stops: Array, lengths: Array) -> tuple[Array, Array]:
    """The number in the last eight or fewer bytes before each stop, and whether all are digits."""
    word = words[stops - 8]
    word ^= ord("0") * _EACH_BYTE
    word &= _LAST_BYTES.take(lengths, mode="clip")
    above_nine = word + (0x80 - 10) * _EACH_BYTE
    above_nine |= word
    above_nine &= 0x80 * _EACH_BYTE
    # One multiplication joins all neighbouring digits, the next all pairs, the last both fours.
    for digits, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        word *= (10**digits << 8 * digits) + 1
        word >>= 8 * digits
        word &= keep
    return word, above_nine == 0
