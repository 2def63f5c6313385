"""Reading scattered rows of large arrays, which is most of what `local` waits for.

A row that is not in the cache costs the same whether 4 of its bytes are wanted or 16.
"""

from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.local.threads import Threads
from treempc.mpc.rows import Array, Rows


def take(threads: Threads, arrays: Rows, index: Array) -> Rows:
    parts = rows.leaves(arrays)
    if not parts:
        return arrays
    large = threads.is_large(min(len(index), len(parts[0]))) and 2 * len(index) > len(parts[0])
    if large and (record := _record_type(parts)) and _is_scattered(index):
        return _take_records(threads, arrays, index, record)
    return threads.fill(len(index), lambda block: rows.take(arrays, index[block]))


def order(threads: Threads, keys: Array) -> Array:
    """As `rows.stable_order`."""
    size, shift = len(keys), len(keys).bit_length()
    if not threads.is_large(size) or keys.dtype.kind != "i":
        return rows.stable_order(keys)
    if (int(keys.max()) - (low := int(keys.min()))).bit_length() + shift >= 64:
        return rows.stable_order(keys)
    packed = threads.fill(size, lambda b: rows.packed(keys[b], low, shift, b.start))
    threads.sort(packed)
    return threads.fill(
        size, lambda b: (packed[b] & (1 << shift) - 1).astype(rows.index_type(size))
    )


def histogram(threads: Threads, index: Array, size: int) -> Array:
    """Only one thread can count at a time. But any can sort, and sorted rows are counted fast."""
    counts, step = np.zeros(size + 1, rows.index_type(len(index))), 8 * threads.block
    parts = [index[at : at + step] for at in range(0, len(index), step)]
    for part in threads.survey(_ascending, parts) if threads.is_large(size) else parts:
        np.add.at(counts, part, counts.dtype.type(1))
    return counts[:-1]


def _ascending(index: Array) -> Array:
    index = np.sort(index.compress(index >= 0) if index.min() < 0 else index)
    return index.astype(np.intp)


def _take_records(threads: Threads, arrays: Rows, index: Array, record: np.dtype[Any]) -> Rows:
    """Put each row's cells side by side, so that fetching it misses the cache only once."""
    records = np.empty(rows.count(arrays), record)

    def pack(block: slice) -> None:
        for field, array in enumerate(rows.leaves(arrays)):
            records[str(field)][block] = array[block]

    def unpack(block: slice) -> Rows:
        found = rows.take(records.view(f"V{record.itemsize}"), index[block]).view(record)
        fields = (found[name] for name in record.names or ())
        return rows.each(lambda _: next(fields), arrays)

    threads.for_blocks(len(records), pack)
    return threads.fill(len(index), unpack)


def _is_scattered(index: Array) -> bool:
    """Whether, to judge by a sample, most steps from one position to the next are long."""
    at = np.linspace(0, len(index) - 2, 64).astype(np.intp)
    return int(np.count_nonzero(np.abs(index[at + 1] - index[at]) > 64)) > 32


def _record_type(arrays: list[Any]) -> np.dtype[Any] | None:
    """A record with a field for each array, in a size that NumPy copies fast, if there is one."""
    if len(arrays) < 2 or not all(isinstance(a, np.ndarray) and a.ndim == 1 for a in arrays):
        return None
    sizes = [array.itemsize for array in arrays]
    if sum(sizes) > 32 or sum(sizes) - max(sizes) < 4:  # so few more bytes stay in the cache
        return None
    ranked = sorted(range(len(sizes)), key=lambda field: -sizes[field])  # keeps each aligned
    offsets = [sum(sizes[f] for f in ranked[: ranked.index(field)]) for field in range(len(sizes))]
    fields = {"names": [str(f) for f in range(len(sizes))], "formats": [a.dtype for a in arrays]}
    return np.dtype(fields | {"offsets": offsets, "itemsize": 1 << (sum(sizes) - 1).bit_length()})  # type: ignore[call-overload]
