"""Dense ids for keys inside one memory, in order of first appearance."""

import numpy as np

from treempc.mpc.local.threads import Threads
from treempc.mpc.rows import Array, index_type, run_heads, run_starts, take
from treempc.mpc.text import Text
from treempc.mpc.windows import read_windows

_LONGEST_HASHED = 64
_KEPT = (np.tri(_LONGEST_HASHED + 1, _LONGEST_HASHED, -1, np.uint8) * 255).view(np.uint64)
"""For each length, the words that keep so many bytes."""


def number(threads: Threads, keys: Array | Text) -> tuple[Array, Array]:
    """Each row's id, and each id's first row."""
    if isinstance(keys, Text):
        return _by_first(threads, _firsts(threads, _Words(keys)))
    return _by_table(threads, keys) or _by_first(threads, _firsts(threads, _Integers(keys)))


def _by_table(threads: Threads, keys: Array) -> tuple[Array, Array] | None:
    """For integers close together whose first half is distinct, as a column of children is."""
    size, half, dtype = len(keys), len(keys) // 2, index_type(len(keys))
    low, high = int(keys.min()), int(keys.max())
    if not threads.is_large(size) or high - low > 4 * size:
        return None
    known, own = threads.empty((high - low + 1,), dtype), threads.arange(size).data
    known.fill(-1)

    def enter(block: slice) -> None:
        known[np.subtract(keys[:half][block], low, dtype=np.intp)] = own[:half][block]

    def find(block: slice) -> None:
        own[half:][block] = take(known, np.subtract(keys[half:][block], low, dtype=np.intp))

    threads.for_blocks(half, enter)
    if np.count_nonzero(known >= 0) < half:
        return None
    threads.for_blocks(size - half, find)
    if not len(new := half + np.flatnonzero(own[half:] < 0)):
        return own, own[:half]
    ids, firsts = number(threads, keys[new])
    own[new] = ids + half
    return own, np.concatenate([own[:half], new[firsts].astype(dtype)])


def _firsts(threads: Threads, keys: "_Integers | _Words") -> Array:
    """The first row with each key: sort by hash, and compare each with the first of its hash."""
    size = keys.size
    shift, first = size.bit_length(), threads.arange(size).data
    mask = (1 << shift) - 1

    def hash_and_row(block: slice) -> Array:
        return keys.hashes(block) >> shift << shift | first[block].astype(np.uint64)

    def point_back(block: slice) -> None:
        row, starts = (packed[block] & mask).view(np.int64), run_starts(packed[block] >> shift)
        later = np.flatnonzero(~starts)
        # The block may begin inside a run.
        head = packed[packed.searchsorted(packed[block.start] >> shift << shift)] & mask
        first[row[0]], row[0] = head, head
        first[row.take(later)] = row.take(run_heads(starts).take(later))

    packed = threads.fill(size, hash_and_row)
    threads.sort(packed)
    threads.for_blocks(size, point_back)
    packed = packed[:0].copy()
    unsure = np.flatnonzero(~threads.fill(size, lambda block: keys.confirm(block, first[block])))
    if len(unsure):
        first[unsure] = unsure[keys.firsts(unsure)]
    return first


def _by_first(threads: Threads, first: Array) -> tuple[Array, Array]:
    def own_rows(block: slice) -> Array:
        row = np.arange(len(first[block]), dtype=first.dtype) + block.start
        return row.compress(first[block] == row)

    firsts = threads.joined(list(threads.survey(own_rows, threads.blocks(len(first)))))
    ids = np.empty_like(first)
    ids[firsts] = own = np.arange(len(firsts), dtype=first.dtype)
    leading = int(np.count_nonzero(firsts == own))  # these rows are their own ids already

    def renumber(block: slice) -> None:
        later = np.flatnonzero(first[block] >= leading)
        first[block][later] = ids.take(first[block].take(later))

    threads.for_blocks(len(first), renumber)
    return first, firsts


class _Integers:
    def __init__(self, keys: Array) -> None:
        self.keys, self.size, self.low = keys, len(keys), keys.min()
        self.spare = 64 - max(int(keys.max()) - int(self.low), 1).bit_length()
        self.exact = self.spare >= self.size.bit_length()  # the key is its own hash

    def hashes(self, block: slice) -> Array:
        word = self.keys[block].astype(np.uint64) - self.low.astype(np.uint64)
        return word << self.spare if self.exact else _mixed(word)

    def confirm(self, block: slice, others: Array) -> Array:
        if self.exact:
            return np.ones(len(others), bool)
        return self.keys[block] == self.keys.take(others)

    def firsts(self, rows: Array) -> Array:
        _, first, code = np.unique(self.keys[rows], return_index=True, return_inverse=True)
        return first[code]


def _mixed(word: Array) -> Array:
    word = word * 0x9E3779B97F4A7C15
    return (word ^ word >> 32) * 0xBF58476D1CE4E5B9


class _Words:
    """Strings read eight bytes at a time."""

    def __init__(self, text: Text) -> None:
        self.text, self.size = text, len(text)
        self.starts, self.stops = text.offsets[:-1], text.offsets[1:]

    def hashes(self, block: slice) -> Array:
        lengths = self.stops[block] - self.starts[block]
        hashes = lengths.astype(np.uint64)
        for place, word in enumerate(self._words(self.starts[block], lengths).T):
            hashes += _mixed(word) * (2 * place + 1)  # the zeros past the end add nothing
        return _mixed(hashes)

    def confirm(self, block: slice, others: Array) -> Array:
        """Whether each string is short, and equal to the one at `others`."""
        lengths = self.stops[block] - self.starts[block]
        same = lengths <= _LONGEST_HASHED
        rows = np.flatnonzero(same & (others != np.arange(block.start, block.start + len(others))))
        others, lengths = others.take(rows).astype(np.intp), lengths.take(rows)
        theirs, stops = take((self.starts, self.stops), others)
        ours = self._words(self.starts[block].take(rows), lengths)
        differences = ours ^ self._words(theirs, lengths)
        same[rows] = stops - theirs == lengths
        same[rows[np.flatnonzero(differences != 0) // differences.shape[1]]] = False
        return same

    def firsts(self, rows: Array) -> Array:
        codes = self.text[rows].codes()
        return np.flatnonzero(run_starts(np.maximum.accumulate(codes)))[codes]

    def _words(self, starts: Array, lengths: Array) -> Array:
        """A row of words for each string, with zeros past its end."""
        count = min(int(lengths.max(initial=1)) + 7, _LONGEST_HASHED) // 8
        words = read_windows(self.text.data, starts, 8 * count).view(np.uint64).reshape(-1, count)
        words &= _KEPT[:, :count].take(lengths, axis=0, mode="clip")
        return words
