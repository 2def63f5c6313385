"""Dense ids for keys inside one memory, in order of first appearance."""

from collections.abc import Callable

import numpy as np

from treempc.mpc.rows import Array, Rows, index_type, run_heads, run_starts, stable_order
from treempc.mpc.text import Text

Fill = Callable[[int, Callable[[slice], Rows]], Rows]
"""`Local.fill`: so many rows, made block by block."""

_STEP = 1 << 14  # so many scattered rows stay in the cache between two visits
_LONGEST_HASHED = 64
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)


def number_integers(keys: Array) -> tuple[Array, Array]:
    """Each row's id, and each id's first row."""
    dtype, low, high = index_type(len(keys)), int(keys.min()), int(keys.max())
    if high - low > 4 * len(keys):
        order = stable_order(keys)
        return _by_first(_first_in_run(order, run_starts(keys[order])))
    known, ids = np.full(high - low + 1, -1, dtype), np.empty(len(keys), dtype)
    firsts, count = [], 0
    for start in range(0, len(keys), _STEP):
        slot = np.subtract(keys[start : start + _STEP], low, dtype=np.intp)
        found = known.take(slot, out=ids[start : start + _STEP], mode="clip")
        if len(new := np.flatnonzero(found < 0)):
            slot = slot.take(new)
            known[slot[::-1].copy()] = new[::-1].astype(dtype)  # the last write is the first row
            first = np.flatnonzero(known.take(slot) == new)
            known[slot.take(first)] = np.arange(count, count + len(first), dtype=dtype)
            found[new] = known.take(slot)
            firsts.append((new.take(first) + start).astype(dtype))
            count += len(first)
    return ids, np.concatenate(firsts)


def number_text(keys: Text, fill: Fill) -> tuple[Array, Array]:
    """Sort by hash, and compare each string with the first of its hash. Few are left over."""
    size, shift, words = len(keys), len(keys).bit_length(), _Words(keys)

    def hash_and_row(block: slice) -> Array:
        return words.hashes(block) >> shift << shift | np.arange(*block.indices(size), dtype="u8")

    packed = fill(size, hash_and_row)
    packed.sort()
    order = (packed & (1 << shift) - 1).view(np.int64)
    packed >>= shift
    first = _first_in_run(order, run_starts(packed))
    del packed, order
    unsure = np.flatnonzero(~fill(size, lambda block: words.confirm(block, first[block])))
    if len(unsure):
        codes = keys[unsure].codes()
        first[unsure] = unsure[run_starts(np.maximum.accumulate(codes))][codes]
    return _by_first(first)


def _first_in_run(order: Array, starts: Array) -> Array:
    """For each row, the first row of its run in `order`."""
    first = np.arange(len(order), dtype=index_type(len(order)))
    later = np.flatnonzero(~starts)
    first[order.take(later)] = order.take(run_heads(starts).take(later))
    return first


def _by_first(first: Array) -> tuple[Array, Array]:
    is_first = first == np.arange(len(first), dtype=first.dtype)
    ids = np.cumsum(is_first, dtype=first.dtype).take(first)
    ids -= 1
    return ids, np.flatnonzero(is_first).astype(first.dtype)


class _Words:
    """Strings read eight bytes at a time."""

    def __init__(self, text: Text) -> None:
        data = np.concatenate([text.joined(), np.zeros(8, np.uint8)])
        self.words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
        offsets = text.offsets - text.offsets[0] if text.offsets[0] else text.offsets
        self.starts, self.stops = offsets[:-1], offsets[1:]

    def hashes(self, block: slice) -> Array:
        starts = self.starts[block]
        lengths = self.stops[block] - starts
        hashes = lengths.astype(np.uint64)
        for at in range(0, min(int(lengths.max(initial=0)), _LONGEST_HASHED), 8):
            rows = np.flatnonzero(lengths > at)
            mixed = (
                hashes[rows] ^ self._word(starts[rows] + at, lengths[rows] - at)
            ) * 0x9E3779B97F4A7C15
            hashes[rows] = (mixed ^ mixed >> 32) * 0xBF58476D1CE4E5B9
        return hashes

    def confirm(self, block: slice, others: Array) -> Array:
        """Whether each string is short, and equal to the one at `others`."""
        lengths = self.stops[block] - self.starts[block]
        same = lengths <= _LONGEST_HASHED
        rows = np.flatnonzero(same & (others != np.arange(block.start, block.start + len(others))))
        ours, theirs, rest = self.starts[block][rows], self.starts[others[rows]], lengths[rows]
        equal = self.stops[others[rows]] - theirs == rest
        while len(rows):
            equal &= self._word(ours, rest) == self._word(theirs, rest)
            same[rows[~equal]] = False
            going = np.flatnonzero(equal & (rest > 8))
            rows, equal = rows[going], equal[going]
            ours, theirs, rest = ours[going] + 8, theirs[going] + 8, rest[going] - 8
        return same

    def _word(self, starts: Array, lengths: Array) -> Array:
        return self.words[starts] & _LOW_BYTES.take(lengths, mode="clip")
