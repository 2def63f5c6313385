"""Bringing groups of rows to one machine each, and spreading evenly what the machines then make."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import accumulate, pairwise

import numpy as np

from treempc import mpc
from treempc.mpc import rows
from treempc.mpc.column import Column
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, even_out, send
from treempc.mpc.simulate.scan import share_counts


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
    ends = [np.append(0, spread.lasts() + 1) for spread in spreads]

    def home(key: Array) -> Array:
        before = (end[mark.rows.searchsorted(key)] for end, mark in zip(ends, marks, strict=True))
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


def joined(machines: Machines, made: Rows, parts: list[Rows], busy: Array) -> list[Held]:
    """Store `made`, which joins a part from each busy machine, as a table for each array."""
    lengths = zip(*([len(leaf) for leaf in rows.leaves(part)] for part in parts), strict=True)
    homes = cache(partial(np.repeat, busy))
    return [
        Held(machines, leaf, homes(counts)).store()
        for leaf, counts in zip(rows.leaves(made), lengths, strict=True)
    ]


def spread(tables: list[Held]) -> list[Rows]:
    """Even out tables that are in order of their homes: the counts to all, and then the rows."""
    machines = tables[0].machines
    machines.measure()
    homes = {id(table.home): table.home for table in tables}.values()
    used = 1 + max(int(home.max(initial=0)) for home in homes)
    counts = np.stack([np.bincount(home, minlength=used) for home in homes], axis=1)
    share_counts(Held(machines, counts, np.arange(used)))
    return even_out(*tables) if counts.any() else [table.lined_up() for table in tables]
