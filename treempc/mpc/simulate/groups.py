"""Bringing groups of rows to one machine each."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from treempc import mpc
from treempc.mpc.column import Column
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, send


def gather(machines: Machines, keys: Sequence[Column], tables: Sequence[Rows]) -> list[Held]:
    """The rows of tables with ascending keys, each on the machine of its key."""
    homes = _homes(machines, keys)
    batches = send(*(
        Post(key.data.held().beside(table), home)
        for key, table, home in zip(keys, tables, homes, strict=True)
    ))  # fmt: skip
    most = max(int(np.bincount(home).max(initial=0)) for home in homes)
    machines.take_in(most, f"a simulated machine would have to receive {most} rows")
    return batches


def _homes(machines: Machines, keys: Sequence[Column]) -> list[Array]:
    """A machine for each row, by about where its group would start if the tables were merged."""
    share = machines.packed(sum(map(len, keys)))
    spreads = [key.data for key in keys if len(key)]
    used = [machines.used(spread.size) for spread in spreads]
    if sum(used) > machines.room or max(used) * len(used) > machines.limit:
        return [home.data.rows for home in _homes_by_sorting(keys, share)]
    # Each machine shows its last key. A machine's worth of rows comes before any greater key.
    marks = send(*(Post(spread.held().only(spread.lasts()), max(used)) for spread in spreads))
    shown = [mark.copies(max(used)) for mark in marks]
    ends = [np.append(0, spread.lasts() + 1) for spread in spreads]

    def home(key: Array) -> Array:
        before = (end[last.searchsorted(key)] for end, last in zip(ends, shown, strict=True))
        return sum(before, np.zeros(len(key), np.intp)) // share

    return [home(key.data.rows) for key in keys]


def _homes_by_sorting(keys: Sequence[Column], share: int) -> list[Column]:
    """For a small δ, at which no machine has room for a key from every other."""
    if len(keys) == 1:
        return [mpc.run_heads(mpc.run_starts(keys[0])) // share]
    joined = mpc.concat(*keys)
    order = mpc.order(joined)
    homes = mpc.permute(mpc.run_heads(mpc.run_starts(mpc.lookup(joined, order))) // share, order)
    return [mpc.window(homes, *span) for span in pairwise([0, *accumulate(map(len, keys))])]
