"""Stable, deterministic sorting.

Where the keys are spread over their range, four rounds do it: the range to all, each row to the
machine for its part of the range, the machines' counts to all, and each row to its place. Rows that
must wait their turn add two. Keys that crowd one machine take a radix sort, at four rounds a digit
where a scan takes one. A column that fits one machine is sorted there, in two rounds.
"""

import math

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array
from treempc.mpc.simulate.balancing import balance
from treempc.mpc.simulate.direct import Quota, offer, quota_for
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held, Spread
from treempc.mpc.simulate.network import Post, deliver, even_out, send
from treempc.mpc.simulate.scan import scan, total

_SIGN = np.uint64(1 << 63)


def order(keys: Held) -> Array:
    """The positions of an evenly spread column by ascending key."""
    machines, size = keys.machines, len(keys)
    if size <= 2 * machines.capacity:
        (gathered,) = send(Post(keys, np.zeros(size, np.intp)))
        return even_out(gathered.beside(rows.stable_order(gathered.rows)))[0]
    codes = _unsigned(keys.rows)
    inverted_low, high = total(np.maximum, keys.beside(np.stack([~codes, codes], axis=1)))
    low = inverted_low ^ (2**64 - 1)
    pairs = keys.beside((codes - np.uint64(low), np.arange(size, dtype=rows.index_type(size))))
    span, senders = high - low + 1, int(keys.home[-1]) + 1
    if span == 1:
        return pairs.rows[1]
    # With fewer keys than machines, some would surely be crowded.
    if span > senders and (quota := quota_for(keys, 2)).each:
        positions = _order_by_ranges(pairs, span, min(2 * senders, machines.count), quota)
        if positions is not None:
            return positions
    return radix_sort(pairs, span, machines.share(size)).rows[1]


def _order_by_ranges(pairs: Held, span: int, ranges: int, quota: Quota) -> Array | None:
    to = (pairs.rows[0] // np.uint64(-(-span // ranges))).astype(np.intp)
    inbox = offer(pairs, to, quota)
    if inbox is None:
        return None
    keys, positions = inbox.rows
    ranked = inbox.beside(positions).only(np.lexsort((positions, keys, inbox.home)))
    inbox.free()
    return balance([ranked.store()])[0]


def radix_sort(table: Held, span: int, share: int | None = None) -> Spread:
    """Sort evenly spread rows (key, content) by keys from 0 up to `span`, last digit first.

    The result has `share` rows on each machine, or else is packed.

    For each digit, the machines count their rows per value. These counts are put in order of
    value, scanned and sent back, which tells each row its place.
    """
    machines, size = table.machines, len(table)
    digits, radix = _digits(machines, span)
    for place in range(digits):
        digit = (table.rows[0] // radix**place % radix).astype(np.intp)
        slots = _places(table, digit, radix)
        # A short table is packed on few machines, so that the next digit has fewer counts.
        each = share if share and place == digits - 1 else machines.packed(size)
        result = None  # the rows leave their machines as they are sent
        result = Spread(machines, deliver(table, slots, each), each)
        table = result.held()
    assert result is not None
    return result


def _digits(machines: Machines, span: int) -> tuple[int, int]:
    """As few digits as there is room to count the values of, and the number of those values."""
    most, digits = max(min(machines.room // 4, 4 * machines.capacity), 2), 1
    while most**digits < span:
        digits += 1
    radix = max(math.ceil(span ** (1 / digits)), 1)
    while radix**digits < span:  # the root was rounded down
        radix += 1
    return digits, radix


def _places(table: Held, digit: Array, radix: int) -> Array:
    """Each row's position after a stable sort by one digit."""
    machines, used = table.machines, int(table.home[-1]) + 1
    cell = digit * used + table.home
    # Sorted by value and then by machine, the counts are `radix` to a machine again.
    counts = np.bincount(cell, minlength=used * radix)
    counters = np.tile(np.arange(used), radix)
    by_value = Spread(machines, even_out(Held(machines, counts, counters), share=radix)[0], radix)
    starts = by_value.held().beside(scan(np.add, by_value.held(), radix) - counts)
    del by_value
    (known,) = send(Post(starts, counters))
    local = rows.stable_order(cell)  # rows with one cell are on one machine
    rank = np.empty(len(cell), np.intp)
    rank[local] = rows.run_ranks(rows.run_starts(cell[local]))
    return known.read(cell, table.home) + rank


def _unsigned(keys: Array) -> Array:
    """Unsigned integers that sort as the keys do in NumPy: -0.0 equals 0.0, and NaN comes last."""
    if keys.dtype.kind in "ub":
        return keys.astype(np.uint64)
    if keys.dtype.kind == "i":
        return keys.astype(np.int64).view(np.uint64) ^ _SIGN
    bits = np.where(np.isnan(keys), np.nan, keys.astype(np.float64) + 0.0).view(np.uint64)
    return np.where(bits >= _SIGN, ~bits, bits | _SIGN)
